"""Visits as arrays: which vehicle was in which cell in which period."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, Ints, Longs, spans
from fleetcover.common.errors import InputError
from fleetcover.producer.space.movements import PeriodsAt

MAX_CROSSINGS = 100_000_000  # in one batch of fixes


class Visits(NamedTuple):
    """A column may have only 32 bits, so widen it before multiplying."""

    vehicle: Longs
    cell: Longs  # as the space numbers them
    period: Longs


class Traced(NamedTuple):
    """What the user should know of the visits that a space found."""

    unplaced: int  # fixes that lie in no cell
    matched: float | None = None  # the share of the fixes, after map matching
    finding: str | None = None
    warning: str | None = None


def repeated(count: Longs) -> Longs:
    """Return each index `count[index]` times, and refuse more than memory would hold."""
    if count.sum() > MAX_CROSSINGS:
        raise InputError(
            "the lines between fixes cross too many cells or periods; use larger ones, "
            "or a shorter --max-gap"
        )
    return np.repeat(np.arange(len(count)), count)


def joined(parts: Iterable[Visits]) -> Visits:
    return Visits(*map(np.concatenate, zip(*parts, strict=True)))


def visits_between(
    vehicle: Ints, cell: Ints | Longs, enter: Floats, leave: Floats, periods_at: PeriodsAt
) -> Visits:
    """Return a visit for each period of these stays, without repeats, in columns of 32 bits."""
    first, last = (periods_at(time, vehicle).astype(np.int64) for time in (enter, leave))
    count = np.maximum(last - first, 0) + 1
    stay = repeated(count)
    visits = Visits(
        vehicle[stay].astype(np.int64), cell[stay].astype(np.int64), spans(first, count)
    )
    if len(stay):
        visits = without_repeats(visits, int(cell.max()) + 1, int(visits.period.max()) + 1)
    return Visits._make(column.astype(np.int32) for column in visits)


def without_repeats(visits: Visits, cells: int, periods: int) -> Visits:
    """Return each visit once, sorted by vehicle, period and cell.

    The cells must be numbered below `cells`, and the periods below `periods`.
    """
    if (int(visits.vehicle.max()) + 1) * cells * periods >= 2**63:
        return Visits(*np.unique(np.array(visits)[[0, 2, 1]], axis=1)[[0, 2, 1]])
    keys = visits.vehicle * np.int64(periods)
    keys += visits.period
    keys *= cells
    keys += visits.cell
    keys.sort()  # this and the rest work in place, since visits are most of an import's memory
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    cell, period = _remainders(keys, cells), _remainders(keys, periods)
    return Visits(_remainders(keys, int(keys[-1]) + 1), cell, period)


def _remainders(keys: Longs, size: int) -> Longs:
    """Divide the keys by `size` in place, and return the remainders, in 32 bits if they fit."""
    remainders = np.empty(len(keys), np.int32 if size < 2**31 else np.int64)
    np.divmod(keys, size, out=(keys, remainders), casting="unsafe")
    return remainders  # type: ignore[return-value]


def firsts(visits: Visits) -> Longs:
    """Return the row at which each run of equal visits starts."""
    return np.flatnonzero(np.append(True, np.any([np.diff(c) != 0 for c in visits], axis=0)))
