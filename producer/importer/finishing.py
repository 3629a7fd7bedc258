"""Turns traced visits into a fleet's columns, a part at a time."""

from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.arrays import Longs, distinct, spans, starts_of
from fleetcover.common.errors import InputError
from fleetcover.common.formats import scenario_file
from fleetcover.common.model.scenario import Demand
from fleetcover.producer.importer.folding import Folding
from fleetcover.producer.importer.options import TimeOptions
from fleetcover.producer.importer.repeats import Repeats
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.importer.visit_log import VisitLog
from fleetcover.producer.space.visits import Visits
from fleetcover.producer.tables.scratch import Columns, Spill


class FleetVisits(NamedTuple):
    cells: Longs  # of the scenario, as the space numbers them
    counts: Longs  # of each vehicle's visits
    columns: Columns  # of the fleet, with a row for each visit


class Finishing:
    def __init__(
        self,
        visits: VisitLog,
        timeline: Timeline,
        options: TimeOptions,
        of_duties: bool,
        summary: Summary,
    ) -> None:
        self._visits = visits
        self._repeats = Repeats(timeline, options, visits.steps, visits.counts, summary)
        by_day = self._repeats.by_day(visits.steps)
        self._folding = Folding(timeline, by_day, visits.counts, of_duties)
        self.days, self.earlier_days = self._folding.days, self._folding.earlier_days

    def periods_of(self, steps: Longs) -> Longs:
        """Return the final periods of some steps, each once."""
        return distinct(self._folding.periods_of(self._repeats.by_day(steps)))

    def finished(self, demand: Demand, periods: int, vehicles: int) -> FleetVisits:
        """Return the visits in order of vehicle, period and cell."""
        cells = np.union1d(self._visits.cells, distinct(demand.cell.astype(np.int64)))
        counts, done, size = np.zeros(vehicles, np.int64), Spill(), 0
        kinds, traced = {}, 0
        for part in self._visits.take():
            columns = self._columns(part, cells, periods)
            counts += np.bincount(columns["vehicle"], minlength=vehicles)
            kinds = {name: column.dtype for name, column in columns.items() if name != "vehicle"}
            size += sum(columns[name].nbytes for name in kinds)
            traced += len(part.cell)
            _check_size(size, traced / self._visits.counts.sum())
            done.add(0, columns)

        start = starts_of(counts)
        whole = {name: np.empty(start[-1], kind) for name, kind in kinds.items()}
        for columns in done.take(0):
            vehicle = columns.pop("vehicle")
            own = vehicle[np.append(True, vehicle[1:] != vehicle[:-1])]
            first, stop = start[own[0]], start[own[-1] + 1]
            is_one_run = stop - first == len(vehicle)
            rows = slice(first, stop) if is_one_run else spans(start[own], counts[own])
            for name, column in columns.items():
                whole[name][rows] = column
        return FleetVisits(cells, counts, whole)

    def _columns(self, visits: Visits, cells: Longs, periods: int) -> Columns:
        places = np.arange(len(cells), dtype=np.int32)
        visits = visits._replace(
            cell=pl.Series(visits.cell).replace_strict(cells, places).to_numpy()
        )
        by_day = visits._replace(period=self._repeats.by_day(visits.period))
        once, days = self._folding.merged(by_day, len(cells), periods)
        columns = {name: each.astype(np.int32, copy=False) for name, each in once._asdict().items()}
        final = self._folding.periods_of(by_day.period)
        columns |= self._repeats.columns(visits, final, len(cells), periods)
        return columns if days is None else columns | {"days": days}


def _check_size(size: int, share_done: float) -> None:
    """Stop as soon as the scenario is too large, and say by about how much it will be."""
    limit = scenario_file.MAX_MSGPACK_BYTES
    if size > limit:
        raise InputError(
            f"the scenario would take about {size / share_done / 1e9:,.1f} GB, over the limit of "
            f"{limit / 1e9:g} GB; {scenario_file.HOW_TO_SHRINK}"
        )
