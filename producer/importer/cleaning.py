"""Drops the fixes that cannot be true or are not wanted, and counts each under one reason."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from fleetcover.common.arrays import Flags, Floats, Longs
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box
from fleetcover.producer.importer.fixes import PIECE, Fixes
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Window
from fleetcover.producer.importer.time.zones import EPOCH, to_wall
from fleetcover.producer.space.earth import in_box, metres_between

GPS_NOISE = 100.0  # metres that a fix may be off without being a jump
LONGEST_EXCURSION = 5  # fixes

Rows = Longs | slice


def clean(
    fixes: Fixes, box: Box | None, window: Window, max_speed: float, summary: Summary
) -> Fixes:
    """`max_speed` is in km/h. Whole tracks are cleaned a piece at a time, and in place."""
    starts = np.flatnonzero(np.append(True, fixes.track[1:] != fixes.track[:-1]))
    edges = [*starts[np.diff(starts // PIECE, prepend=-1) > 0].tolist(), len(fixes)]

    def clean_piece(first: int, stop: int) -> tuple[Fixes, dict[str, int]]:
        piece, dropped = _clean(fixes[first:stop], box, window, max_speed / 3.6)
        return replace(piece, track=piece.track + first), dropped

    kept = 0
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        for piece, dropped in pool.map(clean_piece, edges, edges[1:]):
            fixes.overwrite(kept, piece)  # only rows that are done with; it spares a second copy
            kept += len(piece)
            for reason, count in () if fixes.timetabled else dropped.items():
                summary.drop(reason, count)
    if not kept:
        causes = "; ".join(summary.losses()) or "every trip is outside the box or the time window"
        middle, ends = len(fixes) // 2, np.array([fixes.time.min(), fixes.time.max()])
        first, last = (EPOCH + timedelta(seconds=int(each)) for each in to_wall(ends, fixes.zone))
        raise InputError(
            f"no row is left: {causes}. One is at {fixes.x[middle]:g},{fixes.y[middle]:g}, and "
            f"the times run from {first} to {last}"
        )
    return fixes[:kept]


def _clean(
    fixes: Fixes, box: Box | None, window: Window, speed: float
) -> tuple[Fixes, dict[str, int]]:
    x, y = fixes.x, fixes.y
    untrue, unwanted = {}, {"outside the time window": ~window.holds(fixes.time)}
    if not fixes.flat:
        untrue["at 0,0"] = (x == 0) & (y == 0)
        untrue["not on Earth"] = (np.abs(x) > 180) | (np.abs(y) > 90)
    if box:
        unwanted["outside the box"] = ~in_box(x, y, box)
    if not fixes.timetabled:
        alike = [column[1:] == column[:-1] for column in (fixes.track, fixes.time, x, y)]
        untrue["duplicate"] = np.append(False, np.logical_and.reduce(alike))

    keep, left, dropped = np.ones(len(fixes), np.bool_), np.zeros(len(fixes), np.bool_), {}
    for reason, bad in (untrue | unwanted).items():
        dropped[reason] = int(np.count_nonzero(bad := bad & keep))
        keep &= ~bad
        if reason in unwanted:
            left |= bad
    # A vehicle that left the box or the window did not drive straight to where it came back.
    new_track = np.append(False, (fixes.track[1:] != fixes.track[:-1]) | left[:-1])
    legs = np.cumsum(new_track, dtype=np.int32)[keep]
    fixes = fixes[keep]
    trusted = fixes.timetabled or not len(fixes)
    jumps = np.zeros(len(fixes), np.bool_) if trusted else _jumps(fixes, speed)
    dropped["impossible jump"] = int(np.count_nonzero(jumps))
    return replace(fixes, track=legs)[~jumps], dropped


def too_fast(fixes: Fixes, start: Rows, end: Rows, speed: float) -> Flags:
    seconds: Floats = np.maximum(fixes.time[end] - fixes.time[start], 1)
    metres = metres_between(fixes.x[start], fixes.y[start], fixes.x[end], fixes.y[end], fixes.flat)
    return metres > speed * seconds + GPS_NOISE


def _jumps(fixes: Fixes, speed: float) -> Flags:
    """Impossible steps cut a track into stretches. Find the short stretches that are to blame."""
    same = fixes.track[1:] == fixes.track[:-1]
    cut = same & too_fast(fixes, slice(-1), slice(1, None), speed)
    first = np.flatnonzero(np.append(True, cut | ~same))
    last = np.append(first[1:], len(fixes)) - 1
    size, track = last - first + 1, fixes.track[first]
    dropped = np.zeros(len(first), np.bool_)

    # An excursion: the track makes sense without it. Of several in a row, every other is one.
    has_before = np.append(False, track[1:] == track[:-1])
    has_after = np.append(has_before[1:], False)
    inner = np.flatnonzero(has_before & has_after & (size <= LONGEST_EXCURSION))
    inner = inner[~too_fast(fixes, last[inner - 1], first[inner + 1], speed)]
    position = np.arange(len(inner))
    row_start = np.maximum.accumulate(np.where(np.diff(inner, prepend=-2) > 1, position, 0))
    dropped[inner[(position - row_start) % 2 == 0]] = True

    # What is still cut off: a lone fix between two cuts, or a short end of a track.
    cut_before = has_before & ~np.roll(dropped, 1)
    cut_after = has_after & ~np.roll(dropped, -1)
    stray = cut_before & cut_after & (size == 1)
    stray |= ~has_before & cut_after & (size < np.roll(size, -1))
    stray |= ~has_after & cut_before & (size <= np.roll(size, 1))
    return np.repeat(dropped | (stray & (size <= LONGEST_EXCURSION)), size)
