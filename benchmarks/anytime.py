"""`auto` beside SCIP, HiGHS and CP-SAT, on one core:  python -m benchmarks.anytime"""

import logging
import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import fleetcover
from benchmarks import instances
from benchmarks.measuring import main, one_core, row, target

PEERS = ("scip", "highs", "cp-sat")
MOMENTS = (0.1, 1.0, 10.0)  # seconds


def families() -> Iterator[tuple[str, fleetcover.Scenario, dict[str, Any]]]:
    for variant, side, budget in (("priority", 30, 100), ("multisensor", 10, 25)):
        scenario = fleetcover.generate(500, variant=variant, grid_size=side, seed=1)
        yield f"the paper's, {variant}", scenario, {"budget": budget}
    yield "BMCP", instances.bmcp("bmcp_800_785_0.05_2000"), {}
    yield "set cover, scpnrg1", instances.orlib("scpnrg1"), {}
    yield "set cover, rail516", instances.orlib("rail516"), {}
    city, radius, budget, _ = instances.mclp_cases()[2]
    yield f"maximal covering, {city}", instances.mclp(city, radius), {"budget": budget}
    buses = (instances.DATA / "austin-bus").glob("*2016-11-25*")
    yield "Austin's buses", fleetcover.import_fleet(*buses), {"budget": 30}
    yield "the T-Drive day", instances.tdrive_day(), {"budget": 200}
    yield "San Francisco's cabs", instances.cabs(cell_size=500), {"budget": 30}


def _standing(scenario: fleetcover.Scenario, **options: Any) -> tuple[list[float], float]:
    """Return the value that a solver had at each moment, where higher is better, and its last gap.

    HiGHS tells of its plans only at its end, so it is run once for each moment, and keeps its best.
    """
    sign = -1 if scenario.rules.objective == "min-cost" else 1
    values = []
    for moment in MOMENTS if options.get("backend") == "highs" else MOMENTS[-1:]:
        plan = fleetcover.solve(scenario, time_limit=moment, trace=True, forecast=False, **options)
        values.append(-math.inf if plan.objective is None else sign * plan.objective)
    if len(values) == 1:
        found = [(at, sign * value) for at, value, _ in plan.trace or () if value is not None]
        earlier = (max((v for at, v in found if at <= m), default=-math.inf) for m in MOMENTS[:-1])
        values = [*earlier, *values]
    return list(accumulate(values, max)), math.inf if plan.gap is None else plan.gap


def peers() -> None:
    """the best plan at 0.1, 1 and 10 s, and the gap at 10 s; the peers get the model of `mip`"""
    for name, scenario, rules in families():
        row([name, *(f"{moment:g} s" for moment in MOMENTS), "% gap"])
        results = {"auto": _standing(scenario, **rules)}
        results |= {p: _standing(scenario, solver="mip", backend=p, **rules) for p in PEERS}
        for solver, (values, gap) in results.items():
            row([f"  {solver}", *values, 100 * gap])
        (ours, our_gap), *theirs = results.values()
        best = map(max, zip(*(values for values, _ in theirs), strict=True))
        behind = sum(b > o and not math.isclose(b, o) for o, b in zip(ours, best, strict=True))
        behind += min(gap for _, gap in theirs) < our_gap - 1e-6
        target("figures in which a peer is ahead", behind, most=0)
        target("moments at which auto has a plan", sum(map(math.isfinite, ours)), least=3)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    one_core()
    main(peers)
