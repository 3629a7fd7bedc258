"""Streets and districts:  python -m benchmarks.streets [NAME...]"""

import logging
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import fleetcover
from benchmarks import instances
from benchmarks.drives import f1, sampled, simulate
from benchmarks.measuring import FLEETCOVER, PEERS, command, main, one_core, row, target
from benchmarks.own_matching import GAP, drives_in
from fleetcover.common.arrays import starts_of
from fleetcover.common.model.plan_facts import floor_cost
from fleetcover.producer.importer.importing import read_and_clean
from fleetcover.producer.importer.options import ImportOptions, NetworkOptions
from fleetcover.producer.importer.streets.loading import load_streets
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.space.streets.network import Network
from fleetcover.producer.space.streets.space import StreetSpace

PEER = [PEERS, Path(__file__).with_name("peer_matching.py")]
OWN = [sys.executable, "-m", "benchmarks.own_matching"]
DRIVES, NOISE = 400, 12.0


@cache
def _city() -> StreetSpace:
    return StreetSpace(load_streets(str(instances.STREETS), NetworkOptions(), None, Summary()))


def saved(network: Network, points: np.ndarray, folder: str) -> Path:
    path = Path(folder, "streets.npz")
    np.savez(
        path,
        points=points,
        **{k: getattr(network, k) for k in ("start", "tail", "head", "oneway", "speed")},
    )
    Path(f"{path}.packed").write_bytes(network.packed())
    return path


def accuracy() -> None:
    """F1 by length on simulated drives, beside the best of six settings of fastmm"""
    space = _city()
    drives, lengths = simulate(space, DRIVES, seed=2), space.network.kilometres
    with tempfile.TemporaryDirectory() as folder:
        paths = {every: Path(folder, f"{every}.npz") for every in (5, 30, 60, 120)}
        for every, path in paths.items():
            np.savez(path, **sampled(drives, every, NOISE, seed=every))
        command(*PEER, "match", saved(space.network, space.points, folder), *paths.values())
        for every, path in paths.items():
            pieces = drives_in(space.network, space.points, np.load(path))
            own = f1(
                drives, {pair for piece in pieces for pair in zip(*piece, strict=True)}, lengths
            )
            found = np.load(f"{path}.found.npz").values()
            peer = max(f1(drives, set(map(tuple, pairs)), lengths) for pairs in found)
            target(f"F1 with a fix each {every} s", own, least=round(peer, 4))


def speed() -> None:
    """all the cabs' fixes on one core, set-up included, beside fastmm"""
    space, fixes = (
        _city(),
        read_and_clean([instances.CABS], ImportOptions(), None, lambda share: None).log.whole(),
    )
    is_new = (np.diff(fixes.track, prepend=-1) != 0) | (np.diff(fixes.time, prepend=0) > GAP)
    x, y = space.place(fixes.x, fixes.y)
    one_core()
    with tempfile.TemporaryDirectory() as folder:
        streets, path = saved(space.network, space.points, folder), Path(folder, "fixes.npz")
        np.savez(path, track=np.cumsum(is_new, dtype=np.int32), time=fixes.time, x=x, y=y)
        own, peer = command(*OWN, streets, path), command(*PEER, "time", streets, path)
    row([f"{len(x):,} fixes", "seconds", "megabytes"])
    row(["fleetcover", *own])
    row(["fastmm", *peer])
    target("times as fast", peer[0] / own[0], least=2)
    target("share of its memory", own[1] / peer[1], most=0.5)


def size() -> None:
    """the memory for ten and a hundred such cities side by side"""
    network, points = _city().network, _city().points
    fixes, megabytes = sampled(simulate(_city(), 20, seed=0), 30, NOISE, seed=0), []
    junctions, width = max(network.tail.max(), network.head.max()) + 1, 1.1 * np.ptp(points, axis=0)
    for count in (1, 10, 100):
        shifts = range(count)
        larger = replace(
            network,
            start=starts_of(np.tile(np.diff(network.start), count)),
            points=np.tile(network.points, (count, 1)),
            tail=np.concatenate([network.tail + n * junctions for n in shifts]),
            head=np.concatenate([network.head + n * junctions for n in shifts]),
            oneway=np.tile(network.oneway, count),
            speed=np.tile(network.speed, count),
            names=network.names * count,
        )
        placed = np.concatenate([points + width * divmod(n, 10) for n in shifts])
        with tempfile.TemporaryDirectory() as folder:
            np.savez(path := Path(folder, "fixes.npz"), **fixes)
            megabytes.append(command(*OWN, saved(larger, placed, folder), path)[1])
        row([f"{len(larger):,} segments", megabytes[-1]])
    per_city = np.diff(megabytes) / (9, 90)
    target("ten times the network, times the memory", 10 * per_city[1] / per_city[0], most=12)


def cities() -> None:
    """from the raw files to a plan and its report, in two commands"""
    alegre = instances.DATA / "porto-alegre"
    people = ["--default-weight", 0, "--demand"]
    row(["", "seconds", "megabytes"])
    for name, importing, solving in (
        (
            "San Francisco",
            [
                instances.CABS,
                "--streets",
                instances.STREETS,
                "--timezone",
                "America/Los_Angeles",
                "--period",
                "1d",
            ],
            ["--budget", 30],
        ),
        (
            "Porto Alegre",
            [
                alegre / "gtfs.zip",
                "--streets",
                alegre / "streets.osm.pbf",
                *people,
                alegre / "population.csv",
                "--date",
                "2019-05-14",
                "--by",
                "duty",
            ],
            ["--budget", 30],
        ),
    ):
        with tempfile.TemporaryDirectory() as folder:
            scenario, plan, page = (Path(folder, end) for end in ("s.msgpack", "p.json", "p.html"))
            row([f"{name}: import", *command(*FLEETCOVER, "import", *importing, "-o", scenario)])
            row(
                [
                    "solve",
                    *command(
                        *FLEETCOVER, "solve", scenario, *solving, "-o", plan, "--report", page
                    ),
                ]
            )
            print(fleetcover.evaluate(scenario, plan))
            print(
                f"gap {fleetcover.load_plan(plan).gap:.2%}; page {page.stat().st_size / 1e6:.1f} MB"
            )


def districts() -> None:
    """floors for San Francisco's 41 neighbourhoods, with 30 cabs in 30 s"""
    for name, cells in (
        ("squares", {"cell_size": 250}),
        ("streets", {"streets": instances.STREETS, "period": "1d"}),
    ):
        scenario = instances.cabs(districts=instances.NEIGHBOURHOODS, **cells)
        plain = fleetcover.solve(scenario, budget=30, time_limit=3, forecast=False)
        worst, share = next(iter(fleetcover.evaluate(scenario, plain).districts.items()))
        print(f"{name}: with no floor, {worst} gets {share:.1%}")
        for floor in (round(share + 0.07, 2), round(share + 0.3, 2)):
            plan = fleetcover.solve(
                scenario, budget=30, time_limit=30, district_share=floor, forecast=False
            )
            print(
                f"{floor:.0%}",
                plan.status,
                plan.reason or f"gap {plan.gap:.1%}; {floor_cost(plan)}",
            )
            target("settled either way", plan.status != "unknown", least=1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(accuracy, cities, districts, size, speed)
