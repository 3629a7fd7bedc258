"""How sweeps share many slots:  python -m benchmarks.sharing [NAME...]"""

import sys
import time

import psutil

import fleetcover
from benchmarks.cluster import cluster
from benchmarks.measuring import main, row, target
from tests.needs import ROOT
from tests.processes import Lab, grid, until

PLUGINS = str(ROOT / "tests" / "plugins")
APART = 10**6  # seeds for each sweep, so that a seed tells the sweep


def _submit(lab: Lab, number: int, seconds: float, priority: float = 1) -> str:
    """Runs that sleep, and note when they start."""
    seeds = range(number * APART, (number + 1) * APART)
    keys = {"vehicles": 5, "required_share": 0, "solver": "naps", "time_limit": seconds}
    return fleetcover.submit(
        grid(str(number), seed=seeds, **keys), redis=lab.url, priority=priority
    )


def _workers(lab: Lab, count: int, slots: int) -> None:
    for _ in range(count):
        lab.worker(slots=slots, lease=None, PYTHONPATH=PLUGINS)


def _slept(lab: Lab, lengths: list[float], seconds: float) -> list[float]:
    """The seconds that slots spend in each sweep's runs, from now on."""
    time.sleep(seconds)
    end, slept = time.time(), [0.0] * len(lengths)
    for seed, _, at in lab.starts():
        slept[seed // APART] += max(
            0, min(at + lengths[seed // APART], end) - max(at, end - seconds)
        )
    return slept


def shares() -> None:
    """a sweep of 5 s runs beside one of 0.2 s runs, on two slots for a minute"""
    for priority, least, most in ((1, 40, 60), (3, 70, 80)):
        with cluster() as (lab, _):
            _workers(lab, 1, 2)
            _submit(lab, 0, 5, priority), _submit(lab, 1, 0.2)
            long, short = _slept(lab, [5, 0.2], 60)
        share = 100 * long / (long + short)
        target(f"% for the long runs, at priority {priority}", share, least, most)


def many_slots() -> None:
    """256 slots on 8 workers, with runs that sleep for a second"""
    with cluster() as (lab, store):
        _workers(lab, 8, 32)
        redis, busy = psutil.Process(store.process.pid), []
        for number in range(2):
            _submit(lab, number, 1)
            until(lambda: sum(s.running for s in fleetcover.status(redis=lab.url)) > 240, 120)
            time.sleep(5)
            redis.cpu_percent(), psutil.cpu_percent()
            busy.append(100 * sum(_slept(lab, [1, 1], 20)) / (256 * 20))
            load = [f"{redis.cpu_percent():.0f}%", f"{psutil.cpu_percent():.0f}%"]
            row([f"{number + 1} at once: busy; Redis; all cores", f"{busy[-1]:.1f}%", *load])
    target("% busy on two sweeps", busy[1], least=min(95, busy[0] - 1))


if __name__ == "__main__":
    sys.path.append(PLUGINS)
    main(shares, many_slots)
