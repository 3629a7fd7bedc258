"""Drops the fixes that cannot be true or are not wanted, and counts each under one reason."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from fleetcover.common.arrays import Flags, Ints
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.options import MovementOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Window
from fleetcover.producer.importer.time.zones import EPOCH, to_wall
from fleetcover.producer.space.earth import in_box
from fleetcover.producer.space.movements import BATCH, Movements

LONGEST_EXCURSION = 5  # fixes

Dropped = dict[str, int]  # the number of fixes, by reason


def clean_log(
    parts: Iterable[Fixes],
    box: Box | None,
    window: Window,
    limits: MovementOptions,
    summary: Summary,
) -> FleetLog:
    """Return the measured fixes that can be true and are wanted, and count the others."""

    def clean(batch: Fixes) -> tuple[Fixes, Dropped]:
        columns = batch.track, batch.time, batch.x, batch.y
        duplicate = np.append(False, np.logical_and.reduce([c[1:] == c[:-1] for c in columns]))
        batch, legs, dropped = _select(batch, box, window, {"duplicate": duplicate})
        jumps = _jumps(batch.movements(limits)) if len(batch) else np.zeros(0, np.bool_)
        dropped["impossible jump"] = int(np.count_nonzero(jumps))
        return replace(batch, track=legs)[~jumps], dropped

    return _in_parts(parts, clean, summary)


def clip_timetable(
    parts: Iterable[Fixes], box: Box | None, window: Window, summary: Summary
) -> FleetLog:
    """Return a timetable's points in the box and the window. The others are not counted."""

    def clip(batch: Fixes) -> tuple[Fixes, Dropped]:
        batch, legs, _ = _select(batch, box, window, {})
        return replace(batch, track=legs), {}

    return _in_parts(parts, clip, summary)


def _in_parts(
    parts: Iterable[Fixes], clean: Callable[[Fixes], tuple[Fixes, Dropped]], summary: Summary
) -> FleetLog:
    log, times = FleetLog(), []
    for part in parts:
        times += [part.time.min(), part.time.max()]
        log.add(_in_batches(part, clean, summary))
    if not len(log):
        causes = "; ".join(summary.losses()) or "every trip is outside the box or the time window"
        middle = len(part) // 2
        ends = to_wall(np.array([min(times), max(times)]), part.zone)
        earliest, latest = (EPOCH + timedelta(seconds=int(each)) for each in ends)
        raise InputError(
            f"no row is left: {causes}. One is at {part.x[middle]:g},{part.y[middle]:g}, and "
            f"the times run from {earliest} to {latest}"
        )
    return log


def _in_batches(
    fixes: Fixes, clean: Callable[[Fixes], tuple[Fixes, Dropped]], summary: Summary
) -> Fixes:
    """Clean batches of whole tracks on several threads. The result overwrites `fixes`."""
    starts = np.flatnonzero(np.append(True, fixes.track[1:] != fixes.track[:-1]))
    edges = [*starts[np.diff(starts // BATCH, prepend=-1) > 0].tolist(), len(fixes)]
    kept = 0
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        batches = pool.map(clean, (fixes[first:stop] for first, stop in pairwise(edges)))
        for first, (batch, dropped) in zip(edges, batches, strict=False):
            # Only rows that are done with are overwritten, which spares a second copy.
            fixes.overwrite(kept, replace(batch, track=batch.track + first))
            kept += len(batch)
            for reason, count in dropped.items():
                summary.drop(reason, count)
    return fixes[:kept]


def _select(
    fixes: Fixes, box: Box | None, window: Window, faults: dict[str, Flags]
) -> tuple[Fixes, Ints, Dropped]:
    """Return the fixes that are kept, their new track numbers, and the count of the others.

    A track is cut where it leaves the box or the window, since the vehicle did not drive straight
    to where it came back. `faults` marks more fixes to drop, by reason.
    """
    x, y = fixes.x, fixes.y
    if not fixes.flat:
        off_earth = (np.abs(x) > 180) | (np.abs(y) > 90)
        faults = {"at 0,0": (x == 0) & (y == 0), "not on Earth": off_earth} | faults
    unwanted = {"outside the time window": ~window.holds(fixes.time)}
    if box:
        unwanted["outside the box"] = ~in_box(x, y, box)
    keep, left = np.ones(len(fixes), np.bool_), np.zeros(len(fixes), np.bool_)
    dropped = {}
    for reason, marked in (faults | unwanted).items():
        bad = marked & keep
        dropped[reason] = int(np.count_nonzero(bad))
        keep &= ~bad
        if reason in unwanted:
            left |= bad
    new_track = np.append(False, (fixes.track[1:] != fixes.track[:-1]) | left[:-1])
    return fixes[keep], np.cumsum(new_track, dtype=np.int32)[keep], dropped


def checked_box(box: Box | None, flat: bool) -> Box | None:
    """Return the box, unless it cannot be one in the units of the fixes."""
    if box is None:
        return None
    west, south, east, north = box
    on_earth = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    across_the_180th = not flat and west - east >= 180
    if np.isfinite(box).all() and (flat or on_earth) and (west < east or across_the_180th):
        return box
    raise InputError(
        f"--bbox: {west:g},{south:g},{east:g},{north:g} is no box; "
        f"give WEST,SOUTH,EAST,NORTH, longitude first"
    )


def _jumps(fixes: Movements) -> Flags:
    """Return which fixes are jumps.

    Impossible steps cut a track into stretches, and the short stretches are to blame.
    """
    same = fixes.track[1:] == fixes.track[:-1]
    cut = same & fixes.too_fast(slice(-1), slice(1, None))
    first = np.flatnonzero(np.append(True, cut | ~same))
    last = np.append(first[1:], len(fixes)) - 1
    size, track = last - first + 1, fixes.track[first]
    dropped = np.zeros(len(first), np.bool_)

    # An excursion: the track makes sense without it. Of several in a row, every other is one.
    has_before = np.append(False, track[1:] == track[:-1])
    has_after = np.append(has_before[1:], False)
    inner = np.flatnonzero(has_before & has_after & (size <= LONGEST_EXCURSION))
    inner = inner[~fixes.too_fast(last[inner - 1], first[inner + 1])]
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
