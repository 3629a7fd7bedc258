"""Cells that are polygons. A vehicle visits those on the straight line between two fixes."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats, Longs, spans
from fleetcover.producer.space.cells import NOWHERE, Space, Tracing
from fleetcover.producer.space.earth import metres_between, wrapped
from fleetcover.producer.space.movements import BATCH, Movements
from fleetcover.producer.space.straight_paths import watch_straight_paths
from fleetcover.producer.space.visits import Traced, Visits, joined, repeated

NUDGE = 1e-9  # of a line's length, to step over a border

Probes = tuple[Longs, Floats]  # points on lines: each one's line, and its fraction of the way


class PolygonSpace(Space):
    is_convex = True  # so a line whose ends are in one cell stays in it
    spacing: float  # metres between the points at which a line is looked up

    def trace(self, tracing: Tracing) -> Traced:
        def trace_batch(batch: Movements) -> tuple[Visits, int]:
            return self._visits(batch, tracing.periods_at(batch.time, batch.vehicle))

        done = unplaced = 0
        with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
            for part in tracing.parts():
                for watch in tracing.watches:
                    watch_straight_paths(part, watch)
                # A batch shares its last fix with the next.
                batches = (part[first : first + BATCH + 1] for first in range(0, len(part), BATCH))
                visits, outside = zip(*pool.map(trace_batch, batches), strict=True)
                tracing.take(part, joined(visits))
                done, unplaced = done + len(part), unplaced + sum(outside)
                tracing.on_progress(done / tracing.size)
        return Traced(unplaced)

    def _visits(self, batch: Movements, time: Floats) -> tuple[Visits, int]:
        """Return a batch's visits, and how many fixes lie in no cell. `time` is in periods."""
        u, v = self.place(batch.x, batch.y)
        cell = self.cell_at(u, v)
        found = [(np.arange(len(batch)), cell, time)]

        may_cross = (cell[1:] != cell[:-1]) | (np.diff(np.floor(time)) != 0) | (not self.is_convex)
        line = batch.drivable(np.flatnonzero(batch.joined() & may_cross))
        du, dv, dt = (axis[line + 1] - axis[line] for axis in (u, v, time))
        du, probes = self._probes(u, v, line, du, batch.flat)
        which, part = crossings(time[line], dt)
        probes += [(which, part), (which, np.maximum(part - 2 * NUDGE, 0))]  # as each period ends
        for which, part in probes:
            start = line[which]
            at = self.cell_at(u[start] + part * du[which], v[start] + part * dv[which])
            found.append((start, at, time[start] + part * dt[which]))

        row, cells, times = map(np.concatenate, zip(*found, strict=True))
        visits = Visits(batch.vehicle[row], cells, times.astype(np.int32))
        repeat = np.logical_and.reduce([column[1:] == column[:-1] for column in visits])
        keep = (cells != NOWHERE) & np.append(True, ~repeat)
        return Visits(*(column[keep] for column in visits)), int((cell[:BATCH] == NOWHERE).sum())

    def _probes(
        self, u: Floats, v: Floats, line: Longs, du: Floats, flat: bool
    ) -> tuple[Floats, list[Probes]]:
        """Return `du` the short way round the Earth, and the points at which to look up cells.

        A line runs from the fix in row `line` to the next, which lies `du` further east.
        """
        metres = metres_between(u[line], v[line], u[line + 1], v[line + 1], flat)
        count = (metres / self.spacing).astype(np.int64)
        which = repeated(count)
        part = spans(np.ones_like(count), count) / (count[which] + 1)
        return du if flat else wrapped(du), [(which, part)]


def crossings(start: Floats, step: Floats, beyond: float = NUDGE) -> Probes:
    """Return a point just beyond each whole number that a line passes along one axis."""
    low = np.floor(np.minimum(start, start + step))
    count = (np.floor(np.maximum(start, start + step)) - low).astype(np.int64)
    which = repeated(count)
    border = spans(low.astype(np.int64) + 1, count)
    return which, np.minimum((border - start[which]) / step[which] + beyond, 1)
