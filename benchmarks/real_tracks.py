"""Matching on real tracks:  python -m benchmarks.real_tracks [NAME...]"""

import json
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import fleetcover
from benchmarks import instances
from benchmarks.measuring import PEERS, command, main, row, target
from benchmarks.streets import saved
from fleetcover.producer.space.kinds import space_of

INTERVALS = (1, 30, 120)  # seconds
AT_LEAST = {1: 0.985}
MIDNIGHT = 1_700_006_400  # the tracks' clocks start at 0


class Route(NamedTuple):
    """A track with its street network and the arcs that it drove (Kubička et al. 2015)."""

    nodes: np.ndarray
    arcs: np.ndarray
    track: np.ndarray
    driven: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "Route":
        kinds = {"nodes": float, "arcs": int, "track": float, "route": int}
        stem = str(path).removesuffix(".track.gz")
        return cls(*(np.loadtxt(f"{stem}.{end}.gz", kind) for end, kind in kinds.items()))

    def imported(
        self, every: int, phase: int, folder: str
    ) -> tuple[fleetcover.Scenario, np.ndarray]:
        """Return the scenario of a fix each so many seconds, with both ends, and those fixes."""
        steps = (self.track[:, 2] - phase) // every
        is_kept = np.diff(steps, prepend=-np.inf) > 0
        is_kept[-1] = True
        x, y, time = self.track[is_kept].T
        features = [
            {"geometry": {"type": "LineString", "coordinates": line}, "properties": {"oneway": 1}}
            for line in self.nodes[self.arcs].tolist()
        ]
        streets = Path(folder, "streets.geojson")
        streets.write_text(json.dumps({"features": features}))
        log = pl.DataFrame({"vehicle": "car", "time": MIDNIGHT + time, "lon": x, "lat": y})
        options = {"streets": streets, "period": "1d", "max_gap": max(120, 2 * every)}
        return fleetcover.import_fleet(log, **options), self.track[is_kept]


def _lengths(true: set[int], found: set[int], kilometres: np.ndarray) -> np.ndarray:
    return np.array([kilometres[list(each)].sum() for each in (true & found, true, found)])


def _f1(lengths: np.ndarray) -> np.ndarray:
    return 2 * lengths[..., 0] / (lengths[..., 1] + lengths[..., 2])


def _scored(route: Route, every: int, folder: str, with_peer: bool) -> np.ndarray:
    """Return the lengths that make up F1: fleetcover's first, then those of fastmm's settings."""
    phases = sorted({every * n // 3 for n in range(3)})
    imports = [route.imported(every, phase, folder) for phase in phases]
    space = space_of(imports[0][0].grid.cells)
    middles = route.nodes[route.arcs[route.driven]].mean(axis=1)
    true, kilometres = (
        set(space.cell_at(*space.place(*middles.T)).tolist()),
        space.network.kilometres,
    )
    found = [[_segments_driven(scenario)["car"]] for scenario, _ in imports]
    if with_peer:
        paths = [Path(folder, f"{phase}.npz") for phase in phases]
        for path, (_, fixes) in zip(paths, imports, strict=True):
            x, y = space.place(fixes[:, 0].copy(), fixes[:, 1].copy())
            np.savez(path, track=np.zeros(len(x), int), time=fixes[:, 2], x=x, y=y)
        streets = saved(space.network, space.points, folder)
        command(PEERS, Path(__file__).with_name("peer_matching.py"), "match", streets, *paths)
        for own, path in zip(found, paths, strict=True):
            own += [
                set(each.reshape(-1, 2)[:, 1]) for each in np.load(f"{path}.found.npz").values()
            ]
    return np.sum([[_lengths(true, each, kilometres) for each in own] for own in found], axis=0)


def surveyed(with_peer: bool = True) -> None:
    """F1 by length on ten car tracks with checked routes, beside the best of fastmm's settings"""
    routes = [Route.read(path) for path in sorted(instances.DATA.glob("routes/*.track.gz"))]
    for every in INTERVALS:
        with tempfile.TemporaryDirectory() as folder:
            lengths = np.array([_scored(route, every, folder, with_peer) for route in routes])
        own, *peer = _f1(lengths.sum(axis=0))
        row([f"each track at {every} s", *_f1(lengths[:, 0]).round(3)], width=7)
        target(f"F1 with a fix each {every} s", own, least=round(max(peer, default=0), 4))
        if every in AT_LEAST:
            target("and by itself", own, least=AT_LEAST[every])


def trips() -> None:
    """F1 of pieces of the cabs' traces, routed from their ends, against matching all their fixes"""
    fixes = pl.read_parquet(instances.CABS).sort("cab", "time").head(600_000)
    west, south, east, north = instances.SAN_FRANCISCO
    fixes = fixes.filter(
        pl.col("longitude").is_between(west, east), pl.col("latitude").is_between(south, north)
    )
    step = pl.col("longitude").diff().abs() + pl.col("latitude").diff().abs()
    goes_on = (pl.col("time").diff().is_between(1, 120) & (step > 0.0005)).fill_null(False)
    fixes = fixes.with_columns(drive=(~goes_on).cum_sum())
    for minutes in (5, 10, 20):
        piece = (pl.col("time") - pl.col("time").first()).over("drive") // (60 * minutes + 30)
        log = fixes.select(
            "time", "latitude", "longitude", vehicle=pl.format("{}-{}", "drive", piece)
        )
        log = log.filter((pl.max("time") - pl.min("time")).over("vehicle") > 48 * minutes)
        ends = log.group_by("vehicle").agg(
            pl.all().first().name.prefix("start_"), pl.all().last().name.prefix("end_")
        )
        matched = fleetcover.import_fleet(log, streets=instances.STREETS, fold="day", period="1d")
        routed = fleetcover.import_fleet(ends, like=matched)
        kilometres = space_of(matched.grid.cells).network.kilometres
        true, found = _segments_driven(matched), _segments_driven(routed)
        lengths = sum(_lengths(true[trip], found.get(trip, set()), kilometres) for trip in true)
        row([f"{len(true):,} trips of {minutes} minutes", round(_f1(lengths), 3)])


def _segments_driven(scenario: fleetcover.Scenario) -> dict[str, set[int]]:
    own = np.split(np.array(scenario.cells)[scenario.fleet.cell], scenario.fleet.start[1:-1])
    return {name: set(cells.tolist()) for name, cells in zip(scenario.vehicles, own, strict=True)}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(surveyed, trips)
