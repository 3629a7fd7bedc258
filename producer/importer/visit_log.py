"""The visits that a tracing finds, kept in parts until they are folded."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fleetcover.common.arrays import Longs
from fleetcover.producer.space.visits import Visits
from fleetcover.producer.tables.scratch import Spill, stacked


class VisitLog:
    """Visits in the steps of time that they were traced in, some more than once."""

    def __init__(self) -> None:
        self._spill = Spill()
        self.cells: Longs = np.empty(0, np.int64)  # that occur, in order
        self.steps: Longs = np.empty(0, np.int64)  # likewise
        self.counts: Longs = np.empty(0, np.int64)  # of the visits in each of those steps

    def add(self, key: int, visits: Visits) -> None:
        """Keep some visits. All that share a vehicle must come under one key."""
        if not len(visits.cell):
            return
        self.cells = np.union1d(self.cells, pl.Series(visits.cell).unique().to_numpy())
        steps, counts = pl.Series("step", visits.period).value_counts().to_numpy().T
        self.steps, place = np.unique(np.append(self.steps, steps), return_inverse=True)
        self.counts = np.bincount(place, np.append(self.counts, counts)).astype(np.int64)
        if self.cells[-1] < 2**31:
            visits = Visits._make(column.astype(np.int32, copy=False) for column in visits)
        self._spill.add(key, visits._asdict())

    def take(self) -> Iterator[Visits]:
        """Yield the visits once, in parts with whole vehicles."""
        for key in self._spill.keys():  # noqa: SIM118
            yield Visits(**stacked(self._spill.take(key)))
