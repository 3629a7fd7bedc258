"""Position fixes: how readers hand them in, and the arrays that they become."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.errors import InputError
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.tables import degrees
from fleetcover.producer.importer.times import TimeParser
from fleetcover.producer.importer.zones import to_utc, zone_of_offset

YEARS = (-2.3e9, 1e10)  # seconds since 1970 that a date may have


@dataclass(frozen=True)
class Fixes:
    """In order of track, then time. Only neighbours on one track are ever joined by a line."""

    ids: tuple[str, ...]
    vehicle: Ints
    track: Ints
    time: Floats  # UTC
    x: Floats  # longitude, or metres if `flat`
    y: Floats
    flat: bool
    zone: tzinfo
    timetabled: bool = False  # points on known paths, and not rows that were measured

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Flags | Longs | slice) -> Self:
        columns = ("vehicle", "track", "time", "x", "y")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})


class Collector:
    """Takes rows from the readers, counts those that cannot be read, and keeps the rest."""

    def __init__(self, options: ImportOptions, summary: Summary, day: date | None) -> None:
        self.options, self.summary = options, summary
        self._times = TimeParser(options, summary, day)
        self._numbers: dict[str, int] = {}
        self._parts: list[pl.DataFrame] = []
        self._flat: dict[bool, str] = {}
        self._tracks = 0
        self._files: dict[str, str] = {}

    def id_from_file(self, name: str, prefix: str = "") -> str:
        path = Path(name)
        if self.options.by == "folder":
            return path.absolute().parent.name
        stem = Path(path.name.removesuffix(".gz")).stem.removeprefix(prefix)
        if self._files.setdefault(stem, name) != name:
            self.summary.warn(
                "files of the same name in different folders count as one vehicle; "
                "use --by folder if each folder is one"
            )
        return stem

    def add(self, rows: pl.DataFrame, place: Callable[[int], str], flat: bool = False) -> None:
        """`rows` has vehicle, time, x and y as they were written; `place` says where a row stood.

        It may have `track`, which numbers separate paths from 0, and `later`, seconds to add.
        """
        self.summary.rows += rows.height
        if rows.is_empty():
            return
        self._flat.setdefault(flat, place(0))
        runs = rows["vehicle"].cast(pl.String).rle().struct.unnest()
        names = runs["value"].str.strip_chars().replace("", None)
        numbers = {
            name: self._numbers.setdefault(name, len(self._numbers))
            for name in names.drop_nulls().unique()
        }
        vehicle = names.replace_strict(numbers, default=-1, return_dtype=pl.Int32).to_numpy()
        part = self._times.parse(
            rows["time"], place(0).rpartition(", ")[0] or place(0)
        ).with_columns(
            vehicle=pl.Series(np.repeat(vehicle, runs["len"].to_numpy())),
            track=(rows["track"] + self._tracks + 1).cast(pl.Int32)
            if "track" in rows
            else pl.lit(0, pl.Int32),
            x=degrees(rows["x"]),
            y=degrees(rows["y"]),
        )
        if "later" in rows:
            part = part.with_columns(pl.col("time", "month_first") + rows["later"])
        self._tracks = max(self._tracks, int(part["track"].max()))  # type: ignore[arg-type]
        checks = {
            "no vehicle id": (pl.col("vehicle") >= 0, ["vehicle"]),
            "unreadable time": (pl.coalesce("time", "month_first").is_between(*YEARS), ["time"]),
            "unreadable position": (pl.col("x").is_finite() & pl.col("y").is_finite(), ["y", "x"]),
        }
        good = pl.Series(np.ones(part.height, np.bool_))
        for reason, (condition, shown) in checks.items():
            bad = good & ~part.select(condition.fill_null(False)).to_series()
            if bad.any():
                first = bad.arg_true()[0]
                values = ", ".join(repr(str(rows[name][first] or "")[:40]) for name in shown)
                self.summary.drop(reason, int(bad.sum()), f"{place(first)}: {values}")
                good &= ~bad
        self._parts.append(part if good.all() else part.filter(good))

    def finish(self, zone: tzinfo | None) -> Fixes:
        if len(self._flat) > 1:
            raise InputError(
                f"positions are in metres ({self._flat[True]}) and in degrees "
                f"({self._flat[False]}); import the two apart"
            )
        reading = self._times.settle()
        parts = (
            part.select("vehicle", "track", "x", "y", "zoned", time=reading) for part in self._parts
        )
        rows = pl.concat(parts)
        self._parts.clear()
        self.summary.drop("no such date", rows["time"].null_count())
        rows = rows.drop_nulls("time")
        if zone is None:
            offset = max(
                sorted(self._times.offsets), key=self._times.offsets.__getitem__, default=0
            )
            zone = zone_of_offset(offset)
        time, zoned = rows["time"].to_numpy(), rows["zoned"].to_numpy()
        if not zoned.all():
            time = np.where(zoned, time, to_utc(time, zone))
        ids = sorted(self._numbers)
        rank = np.argsort([self._numbers[name] for name in ids]).astype(np.int32)
        vehicle, track = rank[rows["vehicle"].to_numpy()], rows["track"].to_numpy()
        track = np.where(track > 0, track + len(ids), vehicle) if self._tracks else vehicle
        fixes = Fixes(
            tuple(ids),
            vehicle,
            track,
            time,
            rows["x"].to_numpy(),
            rows["y"].to_numpy(),
            True in self._flat,
            zone,
        )
        return _in_order(fixes)


def _in_order(fixes: Fixes) -> Fixes:
    """Logs mostly come a vehicle at a time and in order, which spares the sort."""
    same = fixes.track[1:] == fixes.track[:-1]
    firsts = np.concatenate([fixes.track[:1], fixes.track[1:][~same]])
    grouped = np.bincount(firsts).max(initial=0) <= 1
    if grouped and not (same & (fixes.time[1:] < fixes.time[:-1])).any():
        return fixes
    keys = pl.DataFrame({"track": fixes.track, "time": fixes.time})
    order = keys.select(pl.arg_sort_by("track", "time", maintain_order=True)).to_series()
    return fixes[order.to_numpy().astype(np.int64)]
