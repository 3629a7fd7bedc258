"""The queue, on the embedded store:  python -m benchmarks.cluster [NAME...]"""

import multiprocessing
import random
import statistics
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import psutil

import fleetcover
from benchmarks import plain_celery
from benchmarks.measuring import FLEETCOVER, best_of, command, main, row, target
from fleetcover.producer.sweep_file import read_sweep
from tests.processes import Lab, Store, grid, until

Sweep = dict[str, Any]
REPEATS = 3


@contextmanager
def _lab() -> Iterator[tuple[Lab, Store]]:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        yield lab, lab.store(embedded=True)


def _small(runs: int, name: str = "small") -> Sweep:
    return grid(name, seeds=runs, vehicles=50)


def _keys(sweep: Sweep) -> list[dict[str, Any]]:
    parsed = read_sweep(sweep).sweep
    return [parsed.keys_of(run) for run in range(parsed.total)]


def _through_fleetcover(lab: Lab, sweep: Sweep) -> None:
    fleetcover.wait(fleetcover.submit(sweep, redis=lab.url, fresh=True), redis=lab.url)


def _side_by_side(lab: Lab, sweep: Sweep, chunk: int) -> tuple[float, float]:
    """Median seconds for fleetcover's two slots and for a pool of two, taken in turns."""
    keys = _keys(sweep)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        contenders = (
            partial(_through_fleetcover, lab, sweep),
            partial(pool.map, plain_celery.solve, keys, chunk),
        )
        times = [[best_of(1, contender) for contender in contenders] for _ in range(REPEATS)]
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    return ours, theirs


def small_runs() -> None:
    """20,000 runs of `greedy` on 50 vehicles, 2 slots"""
    sweep = _small(20_000)
    with _lab() as (lab, store):
        worker = lab.worker(slots=2, lease=None)
        ours, pool = _side_by_side(lab, sweep, chunk=200)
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
    target("% of the pool", 100 * pool / ours, least=75)


def medium_runs() -> None:
    """runs of about 100 ms, bounded by work and not by time"""
    keys = {
        "vehicles": 500,
        "variant": "multisensor",
        "grid_size": 12,
        "budget": 10,
        "solver": "search",
    }
    trial = _keys(grid(seeds=5, iterations=20_000, **keys))
    seconds = best_of(2, lambda: list(map(plain_celery.solve, trial))) / 5
    sweep = grid(seeds=300, iterations=int(20_000 * 0.1 / seconds), **keys)
    with _lab() as (lab, _):
        worker = lab.worker(slots=2, lease=None)
        two, pool = _side_by_side(lab, sweep, chunk=1)
        worker.destroy()
        lab.worker(slots=1, lease=None)
        one = best_of(1, lambda: _through_fleetcover(lab, sweep))
    row(["milliseconds a run", round(2 * pool / 300 * 1000)])
    target("% of the pool", 100 * pool / two, least=95)
    target("2 slots over 1", one / two, least=1.8)


def million() -> None:
    """a million small runs"""
    with _lab() as (lab, store):
        url, monitor = lab.url, lab.monitor()[1]

        def latencies(sweep_id: str) -> list[float]:
            status = best_of(30, lambda: fleetcover.status(sweep_id, redis=url))
            return [status, best_of(30, lambda: urllib.request.urlopen(f"{monitor}metrics").read())]

        sweeps = [_small(10, "ten"), _small(10**6, "million")]
        submits = [
            best_of(30, partial(fleetcover.submit, sweep, redis=url, fresh=True))
            for sweep in sweeps
        ]
        fleetcover.delete("million", redis=url)
        worker = lab.worker(slots=2, lease=None)
        fleetcover.wait("ten", redis=url)
        few, before, started = latencies("ten"), store.client.info(), time.perf_counter()
        sweep_id, memory = fleetcover.submit(sweeps[1], redis=url), []
        while not (progress := fleetcover.status(sweep_id, redis=url)).finished:
            if progress.done > 50_000:
                memory.append(max(slot.memory_info().rss for slot in worker.children()) / 1e6)
            time.sleep(2)
        seconds, after, many = (
            time.perf_counter() - started,
            store.client.info(),
            latencies(sweep_id),
        )
        overtake = (
            best_of(
                1,
                lambda: (
                    fleetcover.submit(_small(10**6, "rival"), redis=url),
                    time.sleep(5),
                    _through_fleetcover(lab, _small(100)),
                ),
            )
            - 5
        )
        worker.destroy()

        exports = {
            s: command(
                *FLEETCOVER, "results", sweep_id, "-o", lab.folder / f"r.{s}", "--redis", url
            )
            for s in ("csv", "parquet", "jsonl", "msgpack")
        }
        rows = fleetcover.load_results(lab.folder / "r.parquet")["run"]
        report, _ = command(
            *FLEETCOVER, "report", sweep_id, "-o", lab.folder / "r.html", "--redis", url
        )
        report_size = (lab.folder / "r.html").stat().st_size / 1e6

    def grown(*names: str) -> float:
        return sum(after[name] - before[name] for name in names)

    row(["runs a second", round(10**6 / seconds)])
    row(["Redis's CPU a run, microseconds", round(grown("used_cpu_sys", "used_cpu_user"), 2)])
    row(["seconds for 100 runs behind them", round(overtake, 1)])
    target("distinct runs exported", rows.n_unique() if len(rows) == 10**6 else 0, least=10**6)
    for name, (ten, more) in (
        ("submit", submits),
        ("status", (few[0], many[0])),
        ("scrape", (few[1], many[1])),
    ):
        target(f"{name}, {more * 1000:.1f} ms, times that for ten", more / ten, most=1.25)
    target("bytes of Redis a result", grown("used_memory") / 10**6, most=1000)
    for suffix, (seconds, megabytes) in exports.items():
        target(f"megabytes to export {suffix}, in {seconds:.0f} s", megabytes, most=500)
    target(
        f"a slot's memory, times its first {memory[0]:.0f} MB", max(memory) / memory[0], most=1.1
    )
    target("seconds for the report", report, most=60)
    target("megabytes of the report", report_size, most=5)


def redis_load() -> None:
    """Redis's CPU time for each busy slot"""
    row(["runs", "runs/s", "µs a run", "% of a core a slot"], 20)
    slow = grid(seeds=40, solver="search", time_limit=1, vehicles=500, grid_size=12, budget=10)
    for name, sweep in (("small", _small(40_000)), ("of one second", slow)):
        with _lab() as (lab, store):
            lab.worker(lease=None), lab.worker(lease=None)
            server, runs = psutil.Process(store.process.pid), len(sweep["grid"][0]["seed"])
            before, started = sum(server.cpu_times()[:2]), time.perf_counter()
            sweep_id = fleetcover.submit(sweep, redis=lab.url)
            while store.client.zscore("fleetcover:active", sweep_id):
                time.sleep(0.5)
            used, seconds = sum(server.cpu_times()[:2]) - before, time.perf_counter() - started
        row(
            [
                name,
                round(runs / seconds),
                round(used / runs * 1e6),
                round(100 * used / seconds / 2, 2),
            ],
            20,
        )


def faults() -> None:
    """30 seeded kills of workers, slots and Redis during one sweep"""
    sweep, chance = _small(80_000), random.Random(0)
    with _lab() as (lab, store):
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
    main(small_runs, medium_runs, million, redis_load, faults)
