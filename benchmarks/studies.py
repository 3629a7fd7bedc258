"""Samples, imports as axes, and patience:  python -m benchmarks.studies [NAME...]"""

import logging
import os
import statistics
import tempfile
from functools import partial

import fleetcover
from benchmarks import instances
from benchmarks.cluster import cluster
from benchmarks.measuring import best_of, main, one_core, row, target
from fleetcover.producer.sweeps.sweep_file import read_sweep

SIZES = (250, 500, 1000, 2000)
BUDGETS = (25, 50, 100, 200, 400)
PATIENCE = 1.0


def sample() -> None:
    """submitting 1,000 runs of a billion, beside a plain sweep of 1,000"""
    vast = {"vehicles": range(1, 1001), "seed": range(10**6), "sample": 1000}
    with cluster() as (lab, _):
        submit = partial(fleetcover.submit, redis=lab.url, fresh=True)
        grids = ({"vehicles": 50, "seed": range(1000)}, vast)
        turns = [[best_of(1, partial(submit, {"grid": [g]})) for g in grids] for _ in range(50)]
    plain, sampled = map(statistics.median, zip(*turns, strict=True))
    target(f"{sampled * 1000:.1f} ms, times the plain sweep", sampled / plain, most=2)


def imports() -> None:
    """four cell sizes of the T-Drive day"""
    day = instances.TDRIVE_DAY
    apart = best_of(1, lambda: [fleetcover.import_fleet(day, cell_size=size) for size in SIZES])
    with tempfile.TemporaryDirectory() as empty:
        os.environ["XDG_CACHE_HOME"] = empty
        study = partial(read_sweep, {"grid": [{"import.paths": day, "import.cell_size": SIZES}]})
        together, again = best_of(1, study), best_of(1, study)
    row(["seconds: apart, together, again", round(apart, 1), round(together, 1), round(again, 1)])
    target("of the time of four imports", together / apart, most=0.7)


def patience() -> None:
    """a budget curve on the T-Drive day"""
    one_core()
    solve = partial(fleetcover.solve, instances.tdrive_day(), objective="coverage")
    full, brief = ([solve(budget=b, patience=p) for b in BUDGETS] for p in (None, PATIENCE))
    seconds = [sum(plan.seconds for plan in plans) for plans in (brief, full)]
    target(f"{seconds[0]:.0f} s, of the time without", seconds[0] / seconds[1], most=1 / 3)
    lost = (1 - short.coverage / long.coverage for short, long in zip(brief, full, strict=True))
    target("% of coverage lost, at most", 100 * max(lost), most=0.05)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(sample, imports, patience)
