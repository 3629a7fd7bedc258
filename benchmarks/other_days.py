"""Do plans hold?  python -m benchmarks.other_days [NAME...]

Each plan is scored on days that took no part in choosing it, or in its forecast.
"""

import io
import logging
import statistics
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

import fleetcover
from benchmarks import instances
from benchmarks.measuring import best_of, main, row, target
from fleetcover import Scenario

AUSTIN = [instances.DATA / "austin-bus" / f"2016-11-{day}.csv.gz" for day in range(24, 28)]
AUSTIN_IN_MARCH = instances.DATA / "austin-bus" / "2017-03-21.csv.gz"


class Fleet(NamedTuple):
    paths: list[Path]
    options: dict[str, Any]
    first: date
    splits: tuple[int, ...]  # how many days are known
    budgets: tuple[int, ...]

    def until(self, known: int, **options: Any) -> Scenario:
        end = self.first + timedelta(known)
        return fleetcover.import_fleet(*self.paths, end=end, **self.options | options)

    def after(self, known: int, like: Scenario, **window: Any) -> Scenario:
        window = window or {"start": self.first + timedelta(known)}
        columns = self.options.get("columns")
        return fleetcover.import_fleet(*self.paths, like=like, columns=columns, **window)


CABS = {"cell_size": 250, "timezone": "America/Los_Angeles", "columns": "vehicle=cab"}
FLEETS = {
    "cabs": Fleet(
        [instances.CABS],
        CABS | {"bbox": instances.SAN_FRANCISCO},
        date(2008, 5, 18),
        (3, 5, 7, 10),
        (10, 30, 60),
    ),
    "T-Drive": Fleet(
        [instances.TDRIVE_WEEK],
        {"bbox": instances.BEIJING},
        date(2008, 2, 2),
        (3, 4, 5),
        (20, 50, 100),
    ),
    "buses": Fleet(AUSTIN, {}, date(2016, 11, 24), (2, 3), (10, 30, 60)),
    "duties": Fleet(
        AUSTIN, {"by": "duty", "fold": "day"}, date(2016, 11, 24), (2, 3), (10, 30, 60)
    ),
}


def forecast() -> None:
    """the forecast against the share on the days after, in points"""
    row(["fleet, days known, budget", "own", "forecast", "low", "high", "later", "random", "truly"])
    misses: dict[str, list[tuple[float, float]]] = {name: [] for name in FLEETS}
    held = []
    for name, known, budget, before, plan, later in _trials():
        own, said = fleetcover.evaluate(before, plan).share, plan.forecast
        figures = (own, said.share, said.low, said.high, later[0], said.random_share, later[1])
        row(
            [
                f"{name}, {known}, {budget}",
                *("-" if f is None else f"{100 * f:.1f}" for f in figures),
            ],
            9,
        )
        misses[name].append((100 * abs(said.share - later[0]), 100 * abs(own - later[0])))
        held += [] if said.low is None else [said.low <= later[0] <= said.high]
    misses["all"] = [pair for pairs in misses.values() for pair in pairs]
    for name, pairs in misses.items():
        ours, own = map(statistics.mean, zip(*pairs, strict=True))
        worst = max(pair[0] for pair in pairs)
        print(
            f"{name}: off by {ours:.2f}, at worst {worst:.1f}; the plan's own figure by {own:.2f}"
        )
    target("points off, on average", ours, most=3)
    target("as a part of the own figure's", ours / own, most=1)
    print(f"low to high held the later share in {sum(held)} of {len(held)}")


def _trials() -> Iterator[tuple[str, int, int, Scenario, fleetcover.Plan, tuple[float, float]]]:
    for name, fleet in FLEETS.items():
        for known in fleet.splits:
            before = fleet.until(known)
            later = [fleet.after(known, before)]
            if "fold" in fleet.options:  # or the later days would be laid on one another
                days = (fleet.first + timedelta(n) for n in range(known, len(fleet.paths)))
                later = [fleet.after(known, before, date=day) for day in days]
            for budget in fleet.budgets:
                plan = fleetcover.solve(before, budget=budget, time_limit=1)
                scores = [fleetcover.evaluate(each, plan) for each in later]
                reachable = sum(score.reachable for score in scores)
                share = sum(score.coverage for score in scores) / reachable
                random = sum(score.random_coverage for score in scores) / reachable
                yield name, known, budget, before, plan, (share, random)


def duties() -> None:
    """30 of Austin's duties on another day; in March the timetable has changed"""
    row(
        ["chosen on, scored on", "own", "duties", "random duties", "same buses", "random buses"], 14
    )
    leads: dict[bool, list[float]] = {False: [], True: []}
    for first, second in permutations([*AUSTIN, AUSTIN_IN_MARCH], 2):
        changed, scores = AUSTIN_IN_MARCH in (first, second), []
        for by in ("duty", None):
            # March's file ends after ten, so both days are cut to the hours that it has.
            hours = "0-10" if changed else None
            before = fleetcover.import_fleet(first, by=by, hours=hours, timezone="America/Chicago")
            plan = fleetcover.solve(before, budget=30, time_limit=1)
            scores.append(fleetcover.evaluate(fleetcover.import_fleet(second, like=before), plan))
        (duty, bus), own = scores, fleetcover.evaluate(before, plan).share
        shares = (own, duty.share, duty.random_share, bus.share, bus.random_share)
        row([f"{first.name[:10]}, {second.name[:10]}", *(f"{100 * s:.1f}" for s in shares)], 14)
        leads[changed].append(100 * (duty.share - bus.random_share))
    target("the least lead over random buses, in November", min(leads[False]), least=12)
    target("and with a changed timetable", min(leads[True]), least=12)


def chaining() -> None:
    """timetables without blocks"""
    with tempfile.TemporaryDirectory() as folder:
        seattle = instances.DATA / "gtfs" / "seattle-area-2017-11-16.zip"
        with zipfile.ZipFile(seattle) as feed:
            feed.extractall(folder)
            trips = pl.read_csv(io.BytesIO(feed.read("trips.txt")), infer_schema=False)
        trips.drop("block_id").write_csv(Path(folder, "trips.txt"))
        blocks, chains = (_duties_of(path, "2017-11-21") for path in (seattle, folder))
    porto_alegre = _duties_of(instances.DATA / "porto-alegre" / "gtfs.zip", "2019-05-14")
    clashes = [b.first < a.last for d in chains + porto_alegre for a, b in pairwise(d.stints)]
    target("Seattle's buses", len(chains), most=len(blocks))
    target("Porto Alegre's buses", len(porto_alegre), least=535)
    target("buses in two places at once", sum(clashes), most=0)


def _duties_of(path: Path | str, day: str) -> tuple[Any, ...]:
    return fleetcover.import_fleet(path, by="duty", date=day).fleet.duties


def cost() -> None:
    """the forecast's time, on a scenario that has not had one yet"""
    row(["", "forecast s", "greedy s", "its pass s", "default s"])
    for name, fleet in FLEETS.items():
        scenario, budget = fleet.until(99), fleet.budgets[1]
        with tempfile.TemporaryDirectory() as folder:
            fleetcover.save(scenario, path := Path(folder, "scenario.msgpack"))
            quick = partial(fleetcover.solve, path, "greedy", budget=budget, certify=False)
            greedy, both = best_of(5, partial(quick, forecast=False)), best_of(5, quick)
            default = fleetcover.solve(path, budget=budget, forecast=False).seconds
            row([name, *(round(s, 3) for s in (both - greedy, greedy, quick().seconds, default))])
        target("times a greedy solve, without its certificate", both / greedy - 1, most=10)
        if default >= 10:
            target("as a part of a default solve", (both - greedy) / default, most=0.2)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(forecast, duties, chaining, cost)
