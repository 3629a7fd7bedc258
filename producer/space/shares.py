"""Which cells some places lie in, and how much of each place."""

from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, Longs


class Shares(NamedTuple):
    """Rows of a place, a cell, and the share of the place's weight that the cell gets."""

    place: Longs
    cell: Longs
    share: Floats

    @classmethod
    def whole(cls, place: Longs, cell: Longs) -> "Shares":
        """Give each of these cells its place's whole weight, once, in order of place and cell."""
        order = np.lexsort((cell, place))
        place, cell = place[order], cell[order]
        is_first = (np.diff(place, prepend=-1) != 0) | (np.diff(cell, prepend=-1) != 0)
        return cls(place[is_first], cell[is_first], np.ones(np.count_nonzero(is_first)))

    @classmethod
    def joined(cls, *parts: "Shares") -> "Shares":
        """Return the rows of all parts, in order of place."""
        nothing = cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        rows = cls._make(map(np.concatenate, zip(nothing, *parts, strict=True)))
        return rows.taken(np.argsort(rows.place, kind="stable"))

    def taken(self, rows: Longs) -> "Shares":
        return Shares(self.place[rows], self.cell[rows], self.share[rows])

    def of(self, places: Longs) -> "Shares":
        """Return the rows with their places numbered as in a longer list, where they are these."""
        return self._replace(place=places[self.place])

    def adding_up_to_one(self) -> "Shares":
        return self._replace(share=self.share / np.bincount(self.place, self.share)[self.place])
