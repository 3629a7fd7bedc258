"""The solvers on one core:  python -m benchmarks.solvers [NAME...]"""

import logging
import statistics
import tempfile
import tracemalloc
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import fleetcover
from benchmarks import instances
from benchmarks.measuring import FLEETCOVER, best_of, command, main, one_core, peer, row, target
from fleetcover.common.arrays import owners, starts_of
from fleetcover.common.model.problem import compile_problem
from fleetcover.common.model.rules import Rules
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.reduce import reduced_core
from fleetcover.workers.solvers.heuristics.greedy import greedy_selection
from fleetcover.workers.solvers.proof.relaxation import Relaxation

MIP_LIMIT = 10.0


def bmcp() -> None:
    """`search` on budgeted maximum coverage, seeds 0 to 4"""
    row(["instance", "best known", "reached", "slowest s"])
    times = []
    for name, best in instances.best_known("bmcp").items():
        scenario = instances.bmcp(name)
        own = [_time_to_reach(scenario, best, seed) for seed in range(5)]
        row([name, best, sum(seconds <= 0.5 for seconds in own), round(max(own), 3)])
        times += own
    print(f"median time to the best-known value: {statistics.median(times):.3f} s")
    target("seconds of the slowest run", max(times), most=0.5)


def _time_to_reach(scenario: fleetcover.Scenario, best: float, seed: int) -> float:
    """The solver is not told the value: it is run afresh under limits that grow by half."""
    for limit in [*(0.002 * 1.5**step for step in range(14)), 0.49]:
        plan = fleetcover.solve(scenario, "search", seed=seed, time_limit=limit, certify=False)
        if plan.objective >= best:
            return plan.seconds
    return float("inf")


def orlib() -> None:
    """`auto` on set cover"""
    row(["instance", "best known", "cost", "bound", "seconds"])
    proved, excess = 0, {}
    for name, best in instances.best_known("orlib").items():
        large = name.startswith(("scpnr", "rail"))
        plan = fleetcover.solve(instances.orlib(name), time_limit=30 if large else 10)
        row([name, best, plan.cost, plan.bound, round(plan.seconds, 2)])
        proved += not large and plan.status == "optimal" and plan.cost == best
        excess |= {name: 100 * (plan.cost / best - 1)} if large else {}
    target("small instances proved", proved, least=10)
    for name, percent in excess.items():
        target(f"{name}, % above the best known", percent, most=2 if "rail" in name else 0)


def mclp() -> None:
    """`auto` on maximal covering, 10 s each"""
    row(["city, budget", "best known", "coverage", "% short", "% gap"])
    short = []
    for city, radius, budget, best in instances.mclp_cases():
        plan = fleetcover.solve(instances.mclp(city, radius), budget=budget)
        short.append(100 * (1 - plan.coverage / best))
        row(
            [
                f"{city} {budget}",
                best,
                int(plan.coverage),
                round(short[-1], 3),
                round(100 * plan.gap, 2),
            ]
        )
    target("% short on average", statistics.mean(short), most=0.03)
    target("cases at the best known", sum(each <= 0 for each in short), least=6)


def paper_size() -> None:
    """`auto` against `mip` on SCIP"""
    row(["variant, vehicles, side, budget", "mip s", "auto s", "at 0.2 s"])
    ratios, held, by_mip, open_ = [], [], [], 0
    cases = product(["priority", "multisensor"], [250, 500], [30, 10], [10, 25, 50, 100], range(2))
    for seed, (variant, vehicles, side, budget, _) in enumerate(cases):
        scenario = fleetcover.generate(vehicles, variant=variant, grid_size=side, seed=seed)
        mip, auto, quick = (
            fleetcover.solve(scenario, solver, budget=budget, time_limit=limit)
            for solver, limit in (("mip", MIP_LIMIT), ("auto", MIP_LIMIT), ("auto", 0.2))
        )
        times = [
            f"{plan.seconds:.3f}{'' if plan.status == 'optimal' else plan.status[0]}"
            for plan in (mip, auto)
        ]
        holds = auto.found and quick.found and quick.objective >= auto.objective * (1 - 1e-6)
        row([f"{variant} {vehicles} {side} {budget}", *times, "held" if holds else "-"])
        if auto.status == "optimal" or mip.status == "optimal":
            ratios.append(mip.seconds / auto.seconds)
            held.append(holds and quick.objective >= mip.objective * (1 - 1e-6))
        by_mip += held[-1:] * (mip.status == "optimal")
        open_ += auto.status == "feasible"
    print(f"f: stopped at {MIP_LIMIT:g} s, which counts as its time; i: infeasible, left out")
    print(f"{len(ratios)} proved by either; auto left {open_} open")
    print(f"optimal after 0.2 s in {sum(held)}, and in {sum(by_mip)} of mip's {len(by_mip)}")
    target("times faster, geometric mean", statistics.geometric_mean(ratios), least=3)
    target("% optimal after 0.2 s", 100 * statistics.mean(held), least=95)


def city() -> None:
    """a day of Beijing taxis, budget 200"""
    scenario = instances.tdrive_day()
    incidence = compile_problem(scenario).incidence
    print(
        f"{len(scenario.vehicles):,} taxis, {len(incidence.targets):,} targets, "
        f"{len(incidence.covered):,} visits"
    )
    runs = [fleetcover.solve(scenario, "greedy", budget=200, certify=False) for _ in range(7)]
    greedy = min(runs, key=lambda plan: plan.seconds)
    row(["solver", "coverage", "seconds", "gap"])
    row(["greedy", greedy.coverage, greedy.seconds])
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "day.msgpack"), Path(folder, "plan.json")
        fleetcover.save(scenario, path)
        _, megabytes = command(
            *FLEETCOVER, "solve", path, "--budget", 200, "--time-limit", 10, "-o", out
        )
        auto = fleetcover.load_plan(out)
        mip = fleetcover.solve(scenario, "mip", budget=200, time_limit=10)
        for plan in (auto, mip):
            row(
                [
                    plan.solver,
                    plan.coverage,
                    plan.seconds,
                    "none" if plan.gap is None else f"{plan.gap:.2%}",
                ]
            )
        np.savez(
            matrix := Path(folder, "day.npz"), start=incidence.start, covered=incidence.covered
        )
        peers = {
            name: peer(name, matrix, 200)["seconds"] for name in ("submodlib", "apricot", "spopt")
        }
    target("greedy, times faster than submodlib", peers["submodlib"] / greedy.seconds, least=3)
    target("greedy, times faster than apricot", peers["apricot"] / greedy.seconds, least=100)
    target("auto's lead over greedy", auto.coverage - greedy.coverage, least=1)
    target("auto's gap in %", 100 * auto.gap, most=1.5)
    target("auto's megabytes", megabytes, most=1000)


def scaling() -> None:
    """ten times the visits of that day"""
    day = instances.tdrive_day()
    fleet, shifts = day.fleet, range(10)
    # Ten times the taxis, each copy an hour later; and ten days, on which the taxis swap routes.
    more_taxis = replace(
        fleet,
        ids=tuple(f"{taxi}+{shift}" for shift in shifts for taxi in fleet.ids),
        cost=np.tile(fleet.cost, 10),
        reputation=np.tile(fleet.reputation, 10),
        carries=np.tile(fleet.carries, (10, 1)),
        start=starts_of(np.tile(np.diff(fleet.start), 10)),
        cell=np.tile(fleet.cell, 10),
        period=np.concatenate([(fleet.period + shift) % day.periods for shift in shifts]),
    )
    shuffle = np.random.default_rng(0).permutation
    taxi = np.concatenate([shuffle(len(fleet.ids))[owners(fleet.start)] for _ in shifts])
    order = np.argsort(taxi, kind="stable")
    more_days = replace(
        fleet,
        start=starts_of(np.bincount(taxi)),
        cell=np.tile(fleet.cell, 10)[order],
        period=np.concatenate([fleet.period + shift * day.periods for shift in shifts])[order],
    )
    base = _greedy_and_bound(day)
    row(["", "greedy s", "bound s", "megabytes"])
    row(["the day", *base])
    for name, larger in (
        ("taxis", replace(day, fleet=more_taxis)),
        ("days", replace(day, fleet=more_days, periods=10 * day.periods)),
    ):
        figures = _greedy_and_bound(larger)
        row([f"ten times the {name}", *figures])
        for what, after, before, most in zip(
            ("greedy", "bound", "memory"), figures, base, (15, 15, 12), strict=True
        ):
            target(f"{what}, times as much", after / before, most=most)


def _greedy_and_bound(scenario: fleetcover.Scenario) -> tuple[float, float, float]:
    """A round of the bound is one iteration, averaged over 32. Memory is the peak allocated."""
    tracemalloc.start()
    problem = compile_problem(replace(scenario), Rules(budget=200))
    greedy_selection(problem)
    core = reduced_core(problem)

    def bound() -> None:
        Relaxation(core).tighten(32, -np.inf, 0.0, Clock(600))

    bound()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"the core has {len(core.covered):,} entries and {len(core.weight):,} targets")
    return best_of(5, lambda: greedy_selection(problem)), best_of(3, bound) / 32, megabytes


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    one_core()
    main(bmcp, orlib, mclp, paper_size, city, scaling)
