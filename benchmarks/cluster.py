"""The queue, on the embedded store:  python -m benchmarks.cluster [NAME...]"""

import json
import multiprocessing
import pickle
import random
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import fleetcover
from benchmarks import plain_celery
from benchmarks.measuring import FLEETCOVER, PEERS, best_of, command, main, row, target
from fleetcover.common.store import leases
from fleetcover.common.store.connection import connect
from fleetcover.producer.sweeps.sweep_file import read_sweep
from fleetcover.workers.runner import solve_run
from tests.common.store.stand_ins import StandIn
from tests.processes import Lab, Store, grid, until

Sweep = dict[str, Any]
REPEATS = 5


@contextmanager
def cluster() -> Iterator[tuple[Lab, Store]]:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        yield lab, lab.store()


def _small(runs: int, name: str = "small") -> Sweep:
    return grid(name, seeds=runs, vehicles=50)


def _keys(sweep: Sweep) -> list[dict[str, Any]]:
    parsed = read_sweep(sweep).sweep
    return [parsed.keys_of(run) for run in range(parsed.total)]


def _through_fleetcover(lab: Lab, sweep: Sweep) -> None:
    fleetcover.wait(fleetcover.submit(sweep, redis=lab.url, fresh=True), redis=lab.url)


def _side_by_side(sweep: Sweep, chunk: int, *labs: Lab) -> list[float]:
    """Median seconds for a pool of two and for each cluster, taken in turns."""
    with multiprocessing.get_context("fork").Pool(2) as pool:
        contenders: list[Callable[[], object]] = [
            partial(pool.map, plain_celery.solve, _keys(sweep), chunk)
        ]
        contenders += [partial(_through_fleetcover, lab, sweep) for lab in labs]
        times = [[best_of(1, contender) for contender in contenders] for _ in range(REPEATS)]
    return list(map(statistics.median, zip(*times, strict=True)))


def small_runs() -> None:
    """20,000 runs of `greedy` on 50 vehicles, 2 slots"""
    sweep = _small(20_000)
    with cluster() as (lab, store):
        worker = lab.worker(slots=2, lease=None)
        pool, ours = _side_by_side(sweep, 200, lab)
        worker.destroy()
        plain_celery.app.conf.update(broker_url=store.url, result_backend=store.url)
        celery = [
            sys.executable,
            "-m",
            "celery",
            "-A",
            "benchmarks.plain_celery",
            "worker",
            "-c",
            2,
        ]
        lab.start(*celery, PYTHONPATH=str(Path(__file__).parents[1]))
        keys = _keys(sweep)
        plain_celery.task.delay(keys[0]).get(60)
        plain = best_of(
            1, lambda: [sent.get() for sent in [plain_celery.task.delay(each) for each in keys]]
        )
    for name, seconds in (("fleetcover", ours), ("bare pool", pool), ("plain Celery", plain)):
        row([f"{name}, runs a second", round(20_000 / seconds)])
    target("times plain Celery", plain / ours, least=3)
    target("% of the pool", 100 * pool / ours, least=95)


def dask() -> None:
    """10,000 such runs, and the same on Dask with its best batches"""
    sweep = _small(10_000)
    with cluster() as (lab, _):
        worker = lab.worker(slots=2, lease=None)
        ours = best_of(4, partial(_through_fleetcover, lab, sweep))
        worker.destroy()
        (keys := lab.folder / "keys.pickle").write_bytes(pickle.dumps(_keys(sweep)))
        words = [PEERS, "-P", Path(__file__).with_name("peer_dask.py"), keys, *sys.path]
        done = subprocess.run(words, capture_output=True, text=True, check=True)
    theirs = json.loads(done.stdout.splitlines()[-1])["seconds"]
    row(["runs a second: fleetcover, Dask", round(10_000 / ours), round(10_000 / theirs)])
    target("times as fast as Dask", theirs / ours, least=1)


def medium_runs() -> None:
    """runs of about 100 ms, bounded by work and not by time"""
    keys = {
        "vehicles": 500,
        "variant": "multisensor",
        "grid_size": 12,
        "budget": 10,
        "solver": "search",
    }
    trial = _keys(grid(seeds=5, iterations=40_000, **keys))
    seconds = best_of(2, lambda: list(map(plain_celery.solve, trial))) / 5
    sweep = grid(seeds=200, iterations=int(40_000 * 0.1 / seconds), **keys)
    with cluster() as (wide, _), cluster() as (narrow, _):
        wide.worker(slots=2, lease=None), narrow.worker(slots=1, lease=None)
        pool, two, one = _side_by_side(sweep, 1, wide, narrow)
    row(["milliseconds a run", round(2 * pool / 200 * 1000)])
    target("% of the pool", 100 * pool / two, least=95)
    target("2 slots over 1", one / two, least=1.8)


def million() -> None:
    """a million small runs, all solved"""
    with cluster() as (lab, store):
        worker = lab.worker(slots=2, lease=None)
        before, started = store.client.info(), time.perf_counter()
        sweep_id, memory = fleetcover.submit(_small(10**6), redis=lab.url), []
        while not (progress := fleetcover.status(sweep_id, redis=lab.url)).finished:
            if progress.done > 50_000:
                memory.append(max(slot.memory_info().rss for slot in worker.children()) / 1e6)
            time.sleep(2)
        seconds, after = time.perf_counter() - started, store.client.info()
        fleetcover.submit(_small(10**6, "rival"), redis=lab.url)
        time.sleep(5)
        overtake = best_of(1, lambda: _through_fleetcover(lab, _small(100, "late")))
        runs = fleetcover.results(sweep_id, redis=lab.url)["run"]
    row(["runs a second", round(10**6 / seconds)])
    row(["seconds for 100 runs behind them", round(overtake, 1)])
    target("distinct runs exported", runs.n_unique() if len(runs) == 10**6 else 0, least=10**6)
    target(
        "bytes of Redis a result", (after["used_memory"] - before["used_memory"]) / 1e6, most=1000
    )
    target(
        f"a slot's memory, times its first {memory[0]:.0f} MB", max(memory) / memory[0], most=1.1
    )


def million_stored() -> None:
    """a store of a million rows (a thousand real ones, repeated) beside a store of ten"""
    with cluster() as (few, _), cluster() as (many, _):
        requests = {lab: _requests_on(lab, runs) for lab, runs in ((few, 10), (many, 10**6))}
        for name in requests[few]:
            turns = [[best_of(1, each[name]) for each in requests.values()] for _ in range(200)]
            ten, more = map(statistics.median, zip(*turns, strict=True))
            target(f"{name}, {more * 1000:.1f} ms, times that for ten", more / ten, most=1.25)

        def timed(verb: str, out: str) -> tuple[float, float]:
            return command(*FLEETCOVER, verb, "small", "-o", many.folder / out, "--redis", many.url)

        for suffix in ("csv", "parquet", "jsonl", "msgpack"):
            seconds, megabytes = timed("results", f"r.{suffix}")
            target(f"megabytes to export {suffix}, in {seconds:.0f} s", megabytes, most=500)
        target("seconds for the report", timed("report", "r.html")[0], most=60)
        target("megabytes of the report", (many.folder / "r.html").stat().st_size / 1e6, most=5)


def fill(lab: Lab, runs: int) -> None:
    """Store a finished sweep named `small`, whose rows repeat a thousand real ones."""
    store = connect(lab.url)
    fleetcover.submit(_small(runs), redis=lab.url)
    outcomes = [solve_run(keys, scenario_of=None) for keys in _keys(_small(1000))]
    filler = StandIn(store, seconds=600)
    while lease := filler.claim():
        own = outcomes[: lease.stop - lease.first]
        leases.settle(store, leases.Settlement(lease, own, batch=len(outcomes)))
    filler.leave()


def _requests_on(lab: Lab, runs: int) -> dict[str, Callable[[], object]]:
    """Fill a store, and return what is to be timed on it."""
    monitor = lab.monitor()[1]
    fill(lab, runs)
    return {
        "status": partial(fleetcover.status, "small", redis=lab.url),
        "scrape": lambda: urllib.request.urlopen(f"{monitor}metrics").read(),
        "submit": partial(fleetcover.submit, _small(runs, "new"), redis=lab.url, fresh=True),
    }


def faults() -> None:
    """30 seeded kills of workers, slots and Redis during one sweep"""
    sweep, chance = _small(80_000), random.Random(0)
    with cluster() as (lab, store):
        workers = [lab.worker(lease=None) for _ in range(2)]
        _through_fleetcover(lab, sweep)
        calm = fleetcover.results("small", redis=lab.url)
        sweep_id, kills = fleetcover.submit(sweep, redis=lab.url, fresh=True), []
        while len(kills) < 30 and not fleetcover.status(sweep_id, redis=lab.url).finished:
            time.sleep(chance.uniform(0.2, 1.5))
            kills.append(victim := chance.choice(["worker", "slot", "redis"]))
            number = chance.randrange(2)
            if victim == "redis":
                store.process.destroy()
                store.start()
            elif victim == "worker":
                workers[number].destroy()
                workers[number] = lab.worker(lease=None)
            else:
                until(workers[number].children)[0].kill()
        progress = fleetcover.wait(sweep_id, redis=lab.url)
        rows = fleetcover.results(sweep_id, redis=lab.url)
        counted = sum(
            float(v)
            for k, v in store.client.hgetall("fleetcover:counters").items()
            if k.startswith(b"runs|")
        )
    target(
        ", ".join(f"{kills.count(v)} {v}" for v in sorted(set(kills))) + " kills",
        len(kills),
        least=20,
    )
    target("rows lost", calm.height - rows["run"].n_unique(), most=0)
    target("rows doubled", max(progress.done, counted - calm.height) - calm.height, most=0)
    target("objectives that differ", rows["objective"].ne_missing(calm["objective"]).sum(), most=0)


if __name__ == "__main__":
    main(small_runs, dask, medium_runs, million, million_stored, faults)
