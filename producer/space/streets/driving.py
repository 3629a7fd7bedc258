"""Visits on streets: each segment, in the periods in which it was driven."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.producer.space.cells import Tracing
from fleetcover.producer.space.movements import Movements
from fleetcover.producer.space.streets.datum import doubt_about, shift_of
from fleetcover.producer.space.streets.matcher import Matcher
from fleetcover.producer.space.streets.states import Trace
from fleetcover.producer.space.streets.watching import StreetWatch
from fleetcover.producer.space.visits import Traced, Visits, joined, visits_between

if TYPE_CHECKING:
    from fleetcover.producer.space.streets.space import StreetSpace

BATCH = 20_000  # fixes to match at a time; it ends at the next break, or at LONGEST_BATCH
LONGEST_BATCH = 5 * BATCH
SAMPLE = 20_000  # fixes to judge the noise by
WELL_MATCHED = 0.8  # real logs on their city's streets have over nine in ten


def match_visits(space: "StreetSpace", tracing: Tracing) -> Traced:
    """Match the movements to the streets, and pass on the visits that this gives."""
    periods_at = tracing.periods_at
    watches = [StreetWatch(space, watch) for watch in tracing.watches]
    sample = tracing.sample(SAMPLE)
    places = space.place(sample.x.copy(), sample.y.copy())
    matcher = Matcher(space.network, space.points, *places)
    shift = shift_of(matcher, *places)
    warning = doubt_about(shift, sample.noun) if shift else None

    def match_batch(batch: Movements) -> tuple[Visits, int]:
        x, y = space.place(batch.x, batch.y)
        clock, gap = batch.routing_clock(x, y)
        is_joined = np.append(False, batch.joined())
        trace = Trace(
            x, y, clock, np.ascontiguousarray(batch.time), is_joined, not batch.timetabled
        )
        matching = matcher.match(trace, batch.max_speed, gap)
        for watch in watches:
            watch.report(batch, matching)
        drives = matching.drives
        vehicle = batch.vehicle[drives.fix]
        visits = visits_between(vehicle, drives.segment, drives.enter, drives.leave, periods_at)
        return visits, int(matching.is_matched.sum())

    done = matched = 0
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        for part in tracing.parts():
            found, batches = [], list(_batches(part))
            for visits, count in pool.map(match_batch, batches):
                found.append(visits)
                matched = min(matched + count, done + len(part))  # batches may share a fix
                tracing.on_progress((done + len(part) * len(found) / len(batches)) / tracing.size)
            tracing.take(part, joined(found))
            done += len(part)
    if not matched:
        cause = warning or _boxes(space, sample)
        raise InputError(f"--streets: no position lies on a street: {cause}")
    share, noun = matched / done, sample.noun
    finding = f"{share:.1%} of {noun} on the streets, allowing for {matcher.noise:.0f} m of noise"
    if share < WELL_MATCHED:
        warning = (
            f"only {share:.0%} of {noun} were matched to a street, and the rest cover nothing; "
            f"{warning or _boxes(space, sample)}"
        )
    return Traced(done - matched, share, finding, warning)


def _batches(movements: Movements) -> Iterator[Movements]:
    """Cut the movements where they are not joined. Where that fails, two batches share a fix."""
    first = 0
    while first < len(movements):
        breaks = np.flatnonzero(~movements[first + BATCH - 1 : first + LONGEST_BATCH].joined())
        stop = first + (BATCH + breaks[0] if len(breaks) else LONGEST_BATCH)
        yield movements[first:stop]
        first = stop if len(breaks) or stop >= len(movements) else stop - 1


def _boxes(space: "StreetSpace", sample: Movements) -> str:
    """Describe where the streets lie, and where the fleet does."""
    fleet = np.quantile([sample.x, sample.y], (0.001, 0.999), axis=1).ravel()
    of_streets, of_fleet = (
        ",".join(f"{edge:.3f}" for edge in box) for box in (space.network.box, fleet)
    )
    return f"the streets lie in {of_streets} and the fleet in {of_fleet} (west, south, east, north)"
