"""Sorts any number of rows into parts that fit in memory, each with whole vehicles."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fleetcover.common.arrays import Floats, Ints, Longs
from fleetcover.producer.tables.scratch import Columns, Spill, stacked

PART = 1_000_000  # rows, give or take a vehicle
LONGEST = 2  # parts' worth of one vehicle's rows; more are cut into stretches of time
SAMPLED = 1000  # rows for each part's worth, by which those cuts are placed


class Grouping:
    """Takes rows in the order of their files. Within a part they keep that order.

    The rows have `vehicle`, numbered by first appearance; `track`, which is 0 unless a row is on a
    separate path; `time`; and `month_first`, where that is another reading of the time.
    """

    def __init__(self) -> None:
        self._spill = Spill()
        self._counts: Longs = np.zeros(0, np.int64)  # of each vehicle's rows
        self._samples: list[Columns] = []
        self._size = 0
        self._last = (0, -np.inf)  # vehicle and time
        self.is_in_order = True  # of vehicle and time

    def __len__(self) -> int:
        return self._size

    def add(self, rows: Columns) -> None:
        vehicle, time = rows["vehicle"], rows["time"]
        if not len(vehicle):
            return
        if self.is_in_order:
            back = (vehicle[1:] == vehicle[:-1]) & (time[1:] < time[:-1])
            is_sorted = not (back | (vehicle[1:] < vehicle[:-1])).any()
            self.is_in_order = is_sorted and not (vehicle[0], time[0]) < self._last
            self._last = vehicle[-1], time[-1]
        counts = np.bincount(vehicle, minlength=len(self._counts))
        counts[: len(self._counts)] += self._counts
        step = max(PART // SAMPLED, 1)
        sampled = np.arange(-self._size % step, len(vehicle), step)
        if len(sampled):
            self._samples.append({name: column[sampled] for name, column in rows.items()})
        self._counts, self._size = counts, self._size + len(vehicle)
        self._spill.add(0, rows)

    def parts(self, ranks: Ints, time_column: str, may_cut: bool) -> Iterator[Columns]:
        """Yield the parts once, with `time` from `time_column`, and vehicles by their `ranks`."""

        def settled(rows: Columns) -> Columns:
            own = {"vehicle": ranks[rows["vehicle"]], "time": rows.get(time_column, rows["time"])}
            return {name: each for name, each in rows.items() if name != "month_first"} | own

        pieces = map(settled, self._spill.take(0))
        if self._size <= PART:
            yield stacked(pieces)
            return
        first, cuts = self._layout(ranks, stacked(map(settled, self._samples)), may_cut)
        sorted_out = Spill()
        for rows in pieces:
            part = first[rows["vehicle"]]
            for vehicle, own in cuts.items():
                theirs = np.flatnonzero(rows["vehicle"] == vehicle)
                part[theirs] += np.searchsorted(own, _place_in_time(rows, theirs), side="right")
            for number, piece in _by_part(rows, part):
                sorted_out.add(number, piece)
        self._spill = Spill()
        for number in sorted(sorted_out.keys()):
            yield stacked(sorted_out.take(number))

    def _layout(
        self, ranks: Ints, sample: Columns, may_cut: bool
    ) -> tuple[Ints, dict[int, Floats]]:
        """Return each vehicle's first part, and where those are cut that fill several."""
        counts = np.bincount(ranks[: len(self._counts)], self._counts).astype(np.int64)
        in_turn = dict.fromkeys(ranks[: len(self._counts)].tolist())
        first, cuts = np.zeros(len(counts), np.int32), {}
        part = filled = 0
        for vehicle in in_turn if self.is_in_order else sorted(in_turn):
            count = int(counts[vehicle])
            if filled and filled + count > PART:
                part, filled = part + 1, 0
            first[vehicle], filled = part, filled + count
            if may_cut and count > LONGEST * PART:
                places = _place_in_time(sample, np.flatnonzero(sample["vehicle"] == vehicle))
                cuts[vehicle] = np.unique(np.sort(places)[min(SAMPLED, PART) :: min(SAMPLED, PART)])
                part += len(cuts[vehicle])
        return first, cuts


def _place_in_time(rows: Columns, which: Longs) -> Floats:
    """Return a number by which to cut one vehicle's rows, so that a separate path stays whole."""
    track = rows["track"][which]
    return np.where(track > 0, -track, rows["time"][which])


def _by_part(rows: Columns, part: Ints) -> Iterator[tuple[int, Columns]]:
    if (part[1:] < part[:-1]).any():
        order = np.argsort(part.astype(np.min_scalar_type(part.max())), kind="stable")
        rows, part = {name: column[order] for name, column in rows.items()}, part[order]
    edges = [0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), len(part)]
    for first, stop in pairwise(edges):
        yield int(part[first]), {name: column[first:stop] for name, column in rows.items()}
