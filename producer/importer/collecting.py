"""Takes rows from the readers as they were written, and makes fixes of them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import polars as pl

from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.grid import Source
from fleetcover.producer.importer import grouping
from fleetcover.producer.importer.file_ids import FileIds
from fleetcover.producer.importer.fixes import WORK, Fixes
from fleetcover.producer.importer.grouping import Grouping
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.clock_changes import ClockChanges
from fleetcover.producer.importer.time.parsing import TimeParser
from fleetcover.producer.importer.time.zones import zone_named, zone_of_offset
from fleetcover.producer.tables.scratch import Columns
from fleetcover.producer.tables.values import degrees, tidied

YEARS = (-2.3e9, 1e10)  # seconds since 1970 that a date may have
IN_UTC = -1  # in place of the number of a row's zone


class Collector:
    """Takes rows from the readers, counts those that cannot be read, and keeps the rest."""

    def __init__(self, options: ImportOptions, summary: Summary) -> None:
        self.options, self.summary = options, summary
        self._times = TimeParser(options.reading, options.time, summary)
        self._numbers: dict[str, int] = {}
        self._labels: dict[str, int] = {}  # of routes, trips and blocks
        self.made_from: Source = "logs"
        self._rows = Grouping()
        self._zones: dict[tzinfo | None, float | None] = {}  # that times are written in; with one
        self._flat: dict[bool, str] = {}
        self._are_trips: dict[bool, str] = {}  # the first place with trips, and with single fixes
        self._tracks = 0
        stated = options.reading.log_timezone
        self._log_zone = zone_named(stated, "--log-timezone") if stated else None
        summary.detect(stated and f"that times without a zone are in {self._log_zone}")
        self.file_ids = FileIds(options.fleet.by == "folder", summary)

    def add(
        self,
        rows: pl.DataFrame,
        place: Callable[[int], str],
        flat: bool = False,
        zone: tzinfo | None = None,
        elapsed: bool = False,
        are_trips: bool = False,
    ) -> None:
        """Parse some rows, keep the readable ones, and count the others.

        `rows` has vehicle, time, x and y as they were written. It may have `track`, which numbers
        separate paths from 0, `later`, seconds to add, and the roles of WORK. `place` says where a
        row stood in its file. `zone` is that of times that name none, if the file states one.
        With `are_trips`, each track is the start and then the end of one trip.
        """
        self.summary.rows += rows.height
        if rows.is_empty():
            return
        self._flat.setdefault(flat, place(0))
        self._are_trips.setdefault(are_trips, place(0))
        with ThreadPoolExecutor(1) as pool:
            position = pool.map(degrees, (rows["x"], rows["y"]))
            source = place(0).rpartition(", ")[0] or place(0)
            part = self._times.parse(rows["time"], source, elapsed)
            track = rows["track"] + self._tracks + 1 if "track" in rows else pl.lit(0)
            vehicle = _numbered(rows["vehicle"], self._numbers)
            x, y = position
        part = part.with_columns(vehicle=vehicle, track=track.cast(pl.Int32), x=x, y=y)
        if self.options.fleet.by == "duty":
            for role in WORK:
                label = _numbered(rows[role], self._labels) if role in rows else pl.lit(-1)
                part = part.with_columns(label.cast(pl.Int32).alias(role))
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
        self._keep(part if good.all() else part.filter(good), zone)

    def _keep(self, part: pl.DataFrame, zone: tzinfo | None) -> None:
        self._zones.setdefault(zone, next(iter(part["time"].drop_nulls().head(1)), None))
        if part["month_first"].equals(part["time"]):
            part = part.drop("month_first")
        columns = {each.name: each.to_numpy() for each in part.drop("zoned")}
        number = np.int16(list(self._zones).index(zone))
        zoned = part["zoned"].fill_null(True).to_numpy()
        self._rows.add(columns | {"zone": np.where(zoned, np.int16(IN_UTC), number)})

    def finish(self, zone: tzinfo | None, usual_zone: tzinfo | None) -> Iterator[Fixes]:
        """Yield all rows as fixes, in parts.

        `usual_zone` holds if neither `zone` nor the files give one.
        """
        if len(self._flat) > 1:
            raise InputError(
                f"positions are in metres ({self._flat[True]}) and in degrees "
                f"({self._flat[False]}); import the two apart"
            )
        if len(self._are_trips) > 1:
            raise InputError(
                f"there are trips ({self._are_trips[True]}) and single fixes "
                f"({self._are_trips[False]}); import the two apart"
            )
        time_column = self._times.settle()
        zone = zone or self._local_zone(usual_zone or self._log_zone)
        ids, ranks = self.file_ids.settled(self._numbers)
        self._warn_of_standard_time(zone)
        clocks, is_empty = ClockChanges(), True
        are_several = len(self._rows) > grouping.PART
        for rows in self._rows.parts(ranks, time_column, may_cut=self.options.fleet.by != "duty"):
            fixes = self._as_fixes(rows, ids, zone, clocks)
            fixes = self._without_backward_trips(fixes) if fixes.are_trips else fixes
            if len(fixes):
                is_empty = False
                yield _in_order(fixes, by_number=are_several and not self._rows.is_in_order)
        clocks.report(self.summary, is_zone_stated=bool(self._log_zone))
        if is_empty and True in self._are_trips:
            raise InputError(
                "every trip ends before it starts; see --columns time=…,end_time=…,end_date=…"
            )
        if is_empty:
            raise InputError("no row has a date that exists; see --date-order")

    def _without_backward_trips(self, fixes: Fixes) -> Fixes:
        ends_early = (fixes.track[1:] == fixes.track[:-1]) & (fixes.time[1:] < fixes.time[:-1])
        backward = (np.append(ends_early, False) | np.append(False, ends_early))[: len(fixes)]
        self.summary.drop("the trip ends before it starts", np.count_nonzero(backward))
        return fixes[~backward]

    def _warn_of_standard_time(self, local: tzinfo) -> None:
        """Warn where a heading says CET in summer, since many mean what the clocks show."""
        for written_in, time in self._zones.items():
            if written_in in (None, UTC) or time is None:
                continue
            then = datetime.fromtimestamp(time, local)
            standard = then.replace(tzinfo=None) - (then.dst() or timedelta())
            if then.dst() and standard == then.astimezone(written_in).replace(tzinfo=None):
                self.summary.warn(
                    f"a heading puts the times in {written_in}, though {local} was on summer "
                    f"time; if they follow the clocks, take the zone out of the heading"
                )

    def _local_zone(self, usual: tzinfo | None) -> tzinfo:
        """Return the zone that the headings name, or else the commonest offset in the rows."""
        named = [zone for zone in self._zones if zone not in (None, UTC)]
        if named:
            return named[0] or UTC
        offsets = self._times.offsets
        offset = max(sorted(offsets), key=offsets.__getitem__, default=0)
        if len(offsets) > 1:
            zones = listed([str(zone_of_offset(each)) for each in sorted(offsets)])
            self.summary.warn(
                f"the times have several offsets from UTC ({zones}), and the commonest, "
                f"{zone_of_offset(offset)}, is used for local time; see --timezone"
            )
        return usual if usual and not offset else zone_of_offset(offset)

    def _as_fixes(
        self, rows: Columns, ids: tuple[str, ...], local: tzinfo, clocks: ClockChanges
    ) -> Fixes:
        """Return a part's rows as fixes in UTC, in the files' order."""
        is_undated = np.isnan(rows["time"])
        if is_undated.any():
            self.summary.drop("no such date", np.count_nonzero(is_undated))
            rows = {name: column[~is_undated] for name, column in rows.items()}
        rows = {name: np.require(column, requirements="W") for name, column in rows.items()}
        time, written_in = rows["time"], rows.pop("zone")
        rows["track"] = np.where(rows["track"] > 0, rows["track"] + len(ids), rows["vehicle"])
        for number, stated in enumerate(self._zones):
            own, zone = written_in == number, stated or self._log_zone or local
            if zone is not UTC and own.any():
                time[own] = clocks.in_utc(time[own], rows["track"][own], zone)
        return Fixes(
            ids=ids,
            flat=True in self._flat,
            zone=local,
            made_from=self.made_from,
            are_trips=True in self._are_trips,
            labels=tuple(self._labels),
            **rows,
        )


def _numbered(texts: pl.Series, known: dict[str, int]) -> pl.Series:
    """Return each text's number in order of first appearance, and −1 for an empty text."""
    runs = texts.cast(pl.String).rle().struct.unnest()
    names = tidied(runs["value"])
    numbers = {
        name: known.setdefault(name, len(known))
        for name in names.drop_nulls().unique(maintain_order=True)
    }
    numbered = names.replace_strict(numbers, default=-1, return_dtype=pl.Int32)
    return pl.Series(np.repeat(numbered.to_numpy(), runs["len"].to_numpy()))


def _in_order(fixes: Fixes, by_number: bool) -> Fixes:
    """Sort fixes by track and time, unless they are so already, as in most logs.

    The tracks themselves may come in any order, unless they are wanted `by_number`.
    """
    same = fixes.track[1:] == fixes.track[:-1]
    firsts = np.concatenate([fixes.track[:1], fixes.track[1:][~same]])
    in_turn = firsts if by_number else np.sort(firsts)
    if (np.diff(in_turn) > 0).all() and not (same & (fixes.time[1:] < fixes.time[:-1])).any():
        return fixes
    keys = pl.DataFrame({"track": fixes.track, "time": fixes.time})
    order = keys.select(pl.arg_sort_by("track", "time", maintain_order=True)).to_series()
    return fixes[order.to_numpy().astype(np.int64)]
