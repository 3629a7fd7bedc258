"""When each vehicle meets a station that exists, and the longest that it goes without."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats, distinct
from fleetcover.common.model.grid import Met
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

    def added_to(self, fleet: Fleet, log: FleetLog) -> tuple[Fleet, Met | None]:
        """Return the fleet with each vehicle's meetings, and a note of them, if any can be."""
        if not self._sites:
            return fleet, None
        fixes = log.head
        rows = pl.concat([pl.DataFrame(schema=_COLUMNS), *self._noted]).sort("vehicle", "first")
        ends = rows.group_by("vehicle", maintain_order=True).agg(pl.min("first"), pl.max("last"))
        days = np.concatenate(
            [distinct((each.time // DAY).astype(np.int64)) for each in log.parts()]
        )
        vehicles = {fixes.ids[n]: (round(a, 3), round(b, 3)) for n, a, b in ends.rows()}
        met = Met(log.earliest, log.latest, tuple(distinct(days).tolist()), vehicles)

        clock = LoggedTime(met)
        rows = rows.with_columns(
            first=clock(rows["first"].to_numpy()), last=clock(rows["last"].to_numpy())
        )
        counts, waits = self._counts(rows), _waits(rows, clock.span, bool(fixes.duties))
        never = None if fixes.duties else float(round(clock.span))
        numbers = (number for number, name in enumerate(fixes.ids) if name in fleet.index)
        meetings = (Meetings(waits.get(n, never), counts.get(n, {})) for n in numbers)
        return replace(fleet, meetings=tuple(meetings)), met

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


class LoggedTime:
    """Counts seconds from the first fix, without the long gaps of which nothing is known."""

    def __init__(self, met: Met) -> None:
        self._days = np.array(met.days)
        empty = np.diff(self._days, prepend=self._days[0]) - 1
        self._origins = met.first + DAY * np.cumsum(np.where(empty > LONGEST_REST, empty, 0))
        self.span = float(met.last - self._origins[-1])

    def __call__(self, utc: Floats) -> Floats:
        return utc - self._origins[np.searchsorted(self._days, utc // DAY, side="right") - 1]
