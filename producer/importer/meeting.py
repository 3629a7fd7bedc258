"""When each vehicle meets a station that exists, and the longest that it goes without."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats, distinct
from fleetcover.common.model.scenario import Fleet
from fleetcover.common.model.station import Meetings
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.options import DEFAULT_MEET_WITHIN
from fleetcover.producer.importer.planner.stations import Site, places_of
from fleetcover.producer.space.nearness import Approaches, Watch

SAME_MEETING = 600.0  # seconds away from a station, within which a return is no new meeting
LONGEST_REST = 3  # days without logs that count as waiting, as on a long weekend
_COLUMNS = {"vehicle": pl.Int64, "point": pl.Int64, "first": pl.Float64, "last": pl.Float64}


class MeetingLog:
    """Watches a tracing for the vehicles that pass the existing stations."""

    def __init__(self, sites: list[Site], within: float | None) -> None:
        self._sites = [site for site in sites if site.station.exists]
        self._within = within or DEFAULT_MEET_WITHIN
        self._noted: list[pl.DataFrame] = []

    @property
    def watches(self) -> tuple[Watch, ...]:
        x, y = places_of(self._sites).T
        watch = Watch(x, y, self._within, self._note, counts_off_streets=True)
        return (watch,) if self._sites else ()

    def _note(self, near: Approaches) -> None:
        """Keep approaches that touch as one, since a vehicle may stand by a station for hours."""
        rows = pl.DataFrame(near._asdict(), _COLUMNS).sort("vehicle", "point", "first")
        stay = (_AWAY.over("vehicle", "point") > 0).fill_null(True).cum_sum()
        stays = rows.group_by("vehicle", "point", stay=stay).agg(pl.min("first"), pl.max("last"))
        self._noted.append(stays.drop("stay"))

    def added_to(self, fleet: Fleet, log: FleetLog) -> Fleet:
        """Return the fleet with each vehicle's meetings, if a station exists."""
        if not self._sites:
            return fleet
        clock, fixes = _LoggedTime(log), log.head
        rows = pl.concat([pl.DataFrame(schema=_COLUMNS), *self._noted]).sort("vehicle", "first")
        rows = rows.with_columns(first=clock(rows["first"]), last=clock(rows["last"]))
        counts, waits = self._counts(rows), _waits(rows, clock.span, bool(fixes.duties))
        never = None if fixes.duties else float(round(clock.span))
        numbers = (number for number, name in enumerate(fixes.ids) if name in fleet.index)
        meetings = (Meetings(waits.get(n, never), counts.get(n, {})) for n in numbers)
        return replace(fleet, meetings=tuple(meetings))

    def _counts(self, rows: pl.DataFrame) -> dict[int, dict[str, int]]:
        times = (_AWAY > SAME_MEETING).sum() + 1
        table = rows.group_by("vehicle", "point").agg(times=times)
        counts: dict[int, dict[str, int]] = defaultdict(dict)
        for vehicle, point, count in table.sort(-pl.col("times").cast(pl.Int64), "point").rows():
            counts[vehicle][self._sites[point].name] = count
        return counts


_AWAY = pl.col("first") - pl.col("last").cum_max().shift()  # since the meeting before


def _waits(rows: pl.DataFrame, span: float, of_duties: bool) -> dict[int, float]:
    """Return each one's longest wait. A duty's is the one that it has if it is run daily."""
    first, last = pl.min("first"), pl.max("last")
    at_the_ends = [DAY - (last - first)] if of_duties else [first, span - last]
    longest = pl.max_horizontal(_AWAY.max(), *at_the_ends, 0.0).round()
    return dict(rows.group_by("vehicle").agg(wait=longest).rows())


class _LoggedTime:
    """Counts seconds from the first fix, without the long gaps of which nothing is known."""

    def __init__(self, log: FleetLog) -> None:
        days = (distinct((part.time // DAY).astype(np.int64)) for part in log.parts())
        self._days = distinct(np.concatenate(list(days)))
        empty = np.diff(self._days, prepend=self._days[0]) - 1
        self._origins = log.earliest + DAY * np.cumsum(np.where(empty > LONGEST_REST, empty, 0))
        self.span = float(log.latest - self._origins[-1])

    def __call__(self, times: pl.Series) -> Floats:
        utc = times.to_numpy()
        return utc - self._origins[np.searchsorted(self._days, utc // DAY, side="right") - 1]
