"""All of a fleet's fixes, in parts that each fit in memory."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from fleetcover.common.arrays import Ints
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.tables.scratch import Spill, stacked


class FleetLog:
    """A vehicle's fixes are all in one part, unless it has so many that it fills parts alone.

    Tracks are numbered afresh in each part.
    """

    head: Fixes  # has no rows, but all that the parts have in common
    numbers: Ints | None = None  # of the vehicles, where those in the parts were only provisional

    def __init__(self) -> None:
        self._spill, self._size = Spill(), 0
        self.earliest, self.latest = math.inf, -math.inf

    @classmethod
    def of(cls, fixes: Fixes) -> Self:
        log = cls()
        log.add(fixes)
        return log

    def add(self, part: Fixes) -> None:
        self.head = part[np.empty(0, np.int64)]
        if len(part):
            self._spill.add(0, part.columns)
            self._size += len(part)
            self.earliest = min(self.earliest, float(part.time.min()))
            self.latest = max(self.latest, float(part.time.max()))

    def __len__(self) -> int:
        return self._size

    def parts(self) -> Iterator[Fixes]:
        for columns in self._spill.read(0):
            part = replace(self.head, **columns)
            yield (
                part if self.numbers is None else replace(part, vehicle=self.numbers[part.vehicle])
            )

    def spread(self, count: int) -> Iterator[tuple[Fixes, slice]]:
        """Yield each part, with its share of up to `count` rows that are evenly spaced in all."""
        step, before = len(self) // count + 1, 0
        for part in self.parts():
            yield part, slice(-before % step, None, step)
            before += len(part)

    def sample(self, count: int) -> Fixes:
        pieces = (part[np.arange(*rows.indices(len(part)))] for part, rows in self.spread(count))
        return replace(self.head, **stacked(piece.columns for piece in pieces))

    def whole(self) -> Fixes:
        """Return all fixes at once, which takes memory in proportion to them."""
        pieces, tracks = [], 0
        for part in self.parts():
            pieces.append(replace(part, track=part.track + tracks).columns)
            tracks += int(part.track.max()) + 1
        return replace(self.head, **stacked(pieces))
