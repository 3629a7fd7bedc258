"""Which days have enough data to judge by."""

import numpy as np

from fleetcover.common.arrays import Flags, Longs

THIN = 0.15  # of a usual day's visits; a quiet Sunday has twice that, and a day cut short less


def are_thin(visits: Longs) -> Flags:
    """Flag the days with almost no data, given each day's visits.

    They are compared with the day of the median visit, which no number of stray dates moves.
    """
    if not visits.any():
        return np.zeros(len(visits), np.bool_)
    return visits < THIN * np.quantile(visits, 0.5, weights=visits, method="inverted_cdf")


def days_spanned(day: Longs, counts: Longs | None = None) -> int:
    """Count the days from the first usual one to the last.

    `day` is that of each visit, or of as many as `counts` has beside it.
    """
    visits = np.bincount(day - day.min(), counts)
    return int(np.ptp(np.flatnonzero(~are_thin(visits)))) + 1
