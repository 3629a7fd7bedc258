"""Passes, chances and groups, on one core:  python -m benchmarks.sensing [NAME...]"""

import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import fleetcover
from benchmarks import instances
from benchmarks.measuring import FLEETCOVER, command, main, one_core, peer, row, target
from fleetcover.common.model.incidence import incidence_of

BUDGET = 30
DEPOTS = {
    "at most": {f"g{n}": {"max": most} for n, most in enumerate((10, 25, 40, 60, 80))},
    "both ways": {
        "g0": {"max": 10},
        "g1": {"max": 20},
        "g2": {"min": 70},
        "g3": {"min": 20, "max": 30},
        "g4": {"min": 60},
    },
}


def passes() -> None:
    """30 of San Francisco's cabs, four passes a fortnight"""
    scenario = instances.cabs(cell_size=250, period="14d", pass_every="1d")
    _compare(scenario, ["greedy", "mip"], passes=4)


def chances() -> None:
    """30 of those cabs, with each hour's chances"""
    scenario = instances.cabs(cell_size=250, fold="day", chances=True)
    _compare(scenario, ["greedy"])
    options = {"budget": BUDGET, "certify": False, "forecast": False}
    runs = (fleetcover.solve(scenario, "greedy", **options) for _ in range(7))
    greedy, table = min(runs, key=lambda plan: plan.seconds), incidence_of(scenario)
    row(["greedy, at best", greedy.coverage, greedy.seconds])
    with tempfile.TemporaryDirectory() as folder:
        matrix = Path(folder, "chances.npz")
        np.savez(matrix, start=table.start, covered=table.covered, chances=table.chances)
        other = peer("submodlib_chances", matrix, BUDGET)
    target("greedy, times faster than submodlib", other["seconds"] / greedy.seconds, least=3)
    target("its value over submodlib's", greedy.coverage / other["coverage"], least=1 - 1e-6)


def _compare(scenario: fleetcover.Scenario, others: list[str], **rules: int) -> None:
    print(scenario)
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "cabs.msgpack"), Path(folder, "plan.json")
        fleetcover.save(scenario, path)
        flags = [f"--{rule}={value}" for rule, value in rules.items()]
        _, megabytes = command(*FLEETCOVER, "solve", path, "--budget", BUDGET, *flags, "-o", out)
        auto = fleetcover.load_plan(out)
    plans = [fleetcover.solve(scenario, solver, budget=BUDGET, **rules) for solver in others]
    row(["solver", "coverage", "seconds", "gap"])
    for plan in (auto, *plans):
        row([plan.solver, plan.coverage, plan.seconds, f"{plan.gap:.2%}"])
    target("auto's least lead", min(auto.coverage - plan.coverage for plan in plans), least=0)
    target("auto's gap in %", 100 * auto.gap, most=1)
    target("auto's megabytes", megabytes, most=2000)


def groups() -> None:
    """200 of a day's Beijing taxis, with limits on five depots"""
    day = instances.tdrive_day()
    depots = tuple((f"g{number % 5}",) for number in range(len(day.vehicles)))
    day = replace(day, fleet=replace(day.fleet, groups=depots))
    row(["limits", "greedy", "auto"])
    for name, limits in DEPOTS.items():
        greedy, auto = (
            fleetcover.solve(day, s, budget=200, limits=limits) for s in ("greedy", "auto")
        )
        row([name, greedy.coverage, auto.coverage])
        target("auto's gap in %", 100 * auto.gap, most=1)


def forecast() -> None:
    """the cabs' first week, scored on their second"""
    row(["% of the reachable weight", "own week", "forecast", "next week"])
    for name, options, rules in (
        ("2 passes a week", {"period": "7d", "pass_every": "1d"}, {"passes": 2}),
        ("7 passes a week", {"period": "7d", "pass_every": "1d"}, {"passes": 7}),
        ("chances", {"fold": "day", "chances": True}, {}),
    ):
        known = instances.cabs(cell_size=250, end="2008-05-25", **options)
        plan = fleetcover.solve(known, budget=BUDGET, time_limit=3, **rules)
        if rules:
            later = fleetcover.import_fleet(instances.CABS, like=known, start="2008-05-25")
        else:  # what the chances stand for: each day's own coverage
            later = instances.cabs(cell_size=250, start="2008-05-25")
        own, then = (fleetcover.evaluate(each, plan).share for each in (known, later))
        row([name, *(round(100 * share, 1) for share in (own, plan.forecast.share, then))])
        target("points off", 100 * abs(plan.forecast.share - then), most=3)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    one_core()
    main(passes, chances, groups, forecast)
