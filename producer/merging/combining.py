"""Joins two sets of visits, so that what both hold counts once.

A visit's days say exactly which days two parts share, but not which passes within a day. Where two
parts have the same visit in hours that both cover, as many passes as can be are taken to be the
same ones. So no pass counts twice, and some may be missed.
"""

import math
from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np

from fleetcover.common.arrays import Flags, Ints, Longs
from fleetcover.common.model.grid import MAX_DAYS, Grid
from fleetcover.common.quantities import DAY
from fleetcover.producer.merging.dating import Dated, Frame


class Combiner:
    def __init__(self, frame: Frame, grid: Grid) -> None:
        self._frame, self._timeline = frame, frame.timeline
        self._every = grid.pass_every or grid.period  # seconds in which a visit counts once
        self._of_duties = grid.by == "duty"
        self.doubtful = 0  # visits whose count may be too low

    def combined(self, one: Dated, other: Dated) -> Dated:
        days = tuple(sorted({*one.days, *other.days})) if one.days and other.days else ()
        place = np.searchsorted(one.key, other.key)
        is_shared = np.append(one.key, -1)[place] == other.key
        ours, theirs = place[is_shared], np.flatnonzero(is_shared)
        is_new = np.zeros(len(one.key) + len(other.key) - len(ours), np.bool_)
        is_new[place[~is_shared] + np.arange(len(other.key) - len(ours))] = True

        def joined(own: Any, others: Any, shared: Any) -> Any:
            column, own = np.empty(len(is_new), own.dtype), own.copy() if len(ours) else own
            own[ours] = shared
            column[~is_new], column[is_new] = own, others[~is_shared]
            return column

        mask = count = None
        masks = [np.zeros(len(ours), np.int64)] * 2
        if one.mask is not None and other.mask is not None:
            own, others = _rebased(one.mask, one.days, days), _rebased(other.mask, other.days, days)
            masks = [own[ours], others[theirs]]
            mask = joined(own, others, masks[0] | masks[1])
        if one.count is not None and other.count is not None:
            counts = one.count[ours], other.count[theirs]
            twice = self._counted_twice(one, other, one.key[ours], counts, masks, days)
            count = joined(one.count, other.count, counts[0] + counts[1] - twice)
        key = joined(one.key, other.key, one.key[ours])
        return Dated(key, mask, count, days, min(one.first, other.first), max(one.last, other.last))

    def _counted_twice(
        self,
        one: Dated,
        other: Dated,
        keys: Longs,
        counts: tuple[Ints, Ints],
        masks: list[Longs],
        days: tuple[date, ...],
    ) -> Longs:
        """Return the most passes, or days, that the two can have in common on each shared visit."""
        latest, shared_days = days[-MAX_DAYS:], {*one.days} & {*other.days}
        most, is_exact = np.minimum(*counts).astype(np.int64), False
        if days and self._every <= DAY:
            shared = masks[0] & masks[1]
            a_day = math.ceil(self._timeline.by_day.period / self._every)
            alone = [np.bitwise_count(mask & ~shared) for mask in masks]
            most = np.minimum(counts[0] - alone[0], counts[1] - alone[1]).astype(np.int64)
            if shared_days <= {*latest}:
                most = np.minimum(most, np.bitwise_count(shared).astype(np.int64) * a_day)
                is_exact = a_day == 1
        if is_exact:
            return most
        is_moving = keys < self._frame.moving * self._frame.keys_a_vehicle  # stations stand all day
        slices, periods = self._overlap(max(one.first, other.first), min(one.last, other.last))
        in_both = np.isin(self._frame.periods_of(keys), periods) | self._of_duties
        most = np.where(is_moving, np.minimum(most, slices * in_both), most)
        is_within = (one.first - other.first) * (one.last - other.last) <= 0
        are_alike: Flags = (counts[0] == counts[1]) & (masks[0] == masks[1])
        if not is_within and slices > 1:
            self.doubtful += int(np.count_nonzero(is_moving & (most > 0) & ~are_alike))
        return most

    def _overlap(self, first: float, last: float) -> tuple[int, Longs]:
        """Return how many slices of time two parts both reach into, and the periods of those."""
        timeline = self._timeline
        period, within = np.divmod(timeline.position(np.array([first, last])), 1)
        a_period = math.ceil(timeline.period / self._every)
        slices = period * a_period + np.floor(within * timeline.period / self._every + 1e-9)
        periods = np.arange(period[0], period[1] + 1).astype(np.int64)
        periods = periods % timeline.cycle if timeline.cycle else periods
        return max(int(slices[1] - slices[0]) + 1, 0), periods


def _rebased(mask: Longs, own: Sequence[date], days: Sequence[date]) -> Longs:
    """Return masks over the latest of their `own` days as masks over the latest of more `days`."""
    bit_of = {day: bit for bit, day in enumerate(days[-MAX_DAYS:])}
    moves = [(bit_of[day] - bit, bit) for bit, day in enumerate(own[-MAX_DAYS:]) if day in bit_of]
    if len(moves) == len(own[-MAX_DAYS:]) and not any(shift for shift, _ in moves):
        return mask
    rebased = np.zeros_like(mask)
    for shift, run in groupby(moves, lambda move: move[0]):
        bits = mask & sum(1 << bit for _, bit in run)
        rebased |= bits << shift if shift >= 0 else bits >> -shift
    return rebased
