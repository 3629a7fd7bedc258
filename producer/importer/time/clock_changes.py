"""Local times on the two nights on which the clocks change."""

from collections import Counter
from datetime import tzinfo

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.errors import InputError, counted
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.zones import to_utc, zone_of_offset

HOUR = 3600.0
# A clock ran on through the skipped hour if that has a few rows, and this share of the next hour's.
FEW, RAN_ON = 3, 0.2
JITTER = 60.0  # seconds by which rows may be out of order without the clock having gone back
NEAR = 900.0  # seconds; a track that runs into the hour and out of it was there both times


class ClockChanges:
    """Converts local times to UTC, and counts those that the changes leave in doubt."""

    def __init__(self) -> None:
        self._skipped: Counter[tzinfo] = Counter()
        self._following: Counter[tzinfo] = Counter()  # the rows of the hour after a skipped one
        self._standard: dict[tzinfo, float] = {}  # the offset before the clocks went forward
        self._unsettled = 0

    def in_utc(self, wall: Floats, track: Ints, zone: tzinfo) -> Floats:
        """The rows must be in the order of their files, which settles the hour shown twice."""
        first = to_utc(wall, zone)
        if zone.utcoffset(None) is not None:
            return first
        second = to_utc(wall, zone, fold=1)
        skipped = wall[second < first]
        if len(skipped):
            self._skipped[zone] += len(skipped)
            self._standard[zone] = float((wall - first)[second < first][0])
            self._following[zone] += int(np.isin(wall // HOUR - 1, skipped // HOUR).sum())
        twice = np.flatnonzero(second > first)
        night = wall[twice] // DAY
        for rows in (twice[night == each] for each in np.unique(night)):
            is_late, unsettled = _second_time(wall, track, rows)
            first[rows[is_late]] = second[rows[is_late]]
            self._unsettled += unsettled
        return first

    def report(self, summary: Summary, is_zone_stated: bool) -> None:
        """Warn of the doubtful rows, or ask if the log's clock seems not to have changed."""
        for zone, skipped in self._skipped.items():
            finding = f"{counted(skipped, 'row')} have a time that the clocks of {zone} skipped"
            if is_zone_stated or skipped < max(FEW, RAN_ON * self._following[zone]):
                summary.warn(f"{finding}; they are taken as standard time")
                continue
            standard = zone_of_offset(self._standard[zone])
            raise InputError(
                f"ambiguous: {finding}, so the log's clock seems to be another; settle it with "
                f"--log-timezone UTC, or --log-timezone {standard} "
                f"for standard time all year, or --log-timezone {zone} if the times are local"
            )
        if self._unsettled:
            summary.warn(
                f"{counted(self._unsettled, 'row')} lie in the hour that the clocks showed twice, "
                f"and their order does not say in which; they count for the first"
            )


def _second_time(wall: Floats, track: Ints, rows: Longs) -> tuple[Flags, int]:
    """Return which of one night's `rows` in the repeated hour came after the clocks went back.

    Also return for how many that cannot be told.
    """
    near = np.flatnonzero(np.abs(wall - wall[rows[0]]) < 4 * 3600)
    near = near[np.argsort(track[near], kind="stable")]
    tracks = np.split(near, np.flatnonzero(np.diff(track[near])) + 1)
    forward = sum(np.sign(np.diff(wall[own])).sum() for own in tracks) >= 0
    repeated, late = np.zeros(len(wall), np.bool_), np.zeros(len(wall), np.bool_)
    repeated[rows] = True

    in_order = rows if forward else rows[::-1]
    is_one_stream = np.count_nonzero(np.diff(wall[in_order]) < -JITTER) == 1
    if is_one_stream and np.count_nonzero(np.diff(track[rows])) >= len(np.unique(track[rows])):
        late[in_order[np.diff(wall[in_order]).argmin() + 1 :]] = True
        return late[rows], 0

    unsettled = 0
    for own in tracks if forward else (own[::-1] for own in tracks):
        inside, outside = own[repeated[own]], wall[own[~repeated[own]]]
        steps = np.diff(wall[inside])
        if (steps < -JITTER).any():
            late[inside[steps.argmin() + 1 :]] = True
        elif len(inside):  # one pass of the hour: the one that the rest of the track is nearer to
            before = (wall[inside[0]] - outside[outside < wall[inside[0]]]).min(initial=np.inf)
            after = (outside[outside > wall[inside[-1]]] - wall[inside[-1]]).min(initial=np.inf)
            late[inside] = after < before and before >= NEAR
            unsettled += len(inside) * bool(before == after or max(before, after) < NEAR)
    return late[rows], unsettled
