"""Where a timetabled vehicle is between its stops."""

from typing import NamedTuple

import numpy as np
import shapely

from fleetcover.common.arrays import Floats
from fleetcover.producer.importer.options import DAY
from fleetcover.producer.space.earth import METRES_A_DEGREE, wrapped

SHAPE_TOLERANCE = 3.0  # metres by which a shape is simplified
LONGEST_STEP = 200.0  # metres between points, so that a box cuts little off a path
ASTRAY = 500.0  # metres; a shape that typically passes its stops this far off is another trip's


class Path(NamedTuple):
    points: Floats  # longitude and latitude, the stops among them
    distance: Floats  # of each point, in metres from the start
    stop_distance: Floats

    def timed(self, arrivals: Floats, departures: Floats) -> tuple[Floats, Floats]:
        """Times and points, at a steady speed between the stops that have times."""
        known = ~np.isnan(arrivals)
        marks = np.repeat(self.stop_distance[known], 2)
        written = np.column_stack([arrivals, departures])[known].ravel()
        # Some feeds write 00:20 where they mean 24:20.
        mark_times = np.maximum.accumulate(written + DAY * (written < written[0] - DAY / 2))
        between = self.distance[~np.isin(self.distance, marks)]
        distance = np.concatenate([marks, between])
        times = np.concatenate([mark_times, np.interp(between, marks, mark_times)])
        order = np.argsort(distance, kind="stable")
        x, y = (np.interp(distance[order], self.distance, axis) for axis in self.points.T)
        return times[order], np.column_stack([wrapped(x), y])


def path_through(stops: Floats, shape: Floats | None) -> Path:
    """Along the shape from the first stop to the last; without one, straight from stop to stop."""
    origin = stops[0]
    scale = METRES_A_DEGREE * np.array([np.cos(np.radians(origin[1])), 1.0])

    def in_metres(points: Floats) -> Floats:
        return (
            np.column_stack([wrapped(points[:, 0] - origin[0]), points[:, 1] - origin[1]]) * scale
        )

    line, stop_distance = in_metres(stops), None
    if shape is not None and len(shape) > 1:
        simple = shapely.simplify(shapely.linestrings(in_metres(shape)), SHAPE_TOLERANCE)
        simple = simple.segmentize(max(LONGEST_STEP, simple.length / 5000))
        if (stop_distance := _locate(line, outline := shapely.get_coordinates(simple))) is not None:
            line = outline
    along = _distances(line)
    stop_distance = along if stop_distance is None else stop_distance
    first, last = stop_distance[0], stop_distance[-1]
    steps = np.arange(first, last, max(LONGEST_STEP, (last - first) / 10_000))
    distance = np.unique(
        np.concatenate([along[(along > first) & (along < last)], stop_distance, steps])
    )
    points = np.column_stack([np.interp(distance, along, axis) for axis in line.T])
    return Path(points / scale + origin, distance, stop_distance)


def _distances(line: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def _locate(stops: Floats, line: Floats) -> Floats | None:
    """Each stop's distance along the line: the nearest places that keep the stops in order.

    The nearest place alone would fail on a loop, or on a street that is driven both ways.
    """
    step = np.diff(line, axis=0)
    offset = stops[:, None] - line[:-1]  # stop × segment × axis
    part = np.clip((offset * step).sum(axis=2) / np.maximum((step**2).sum(axis=1), 1e-9), 0, 1)
    miss = np.linalg.norm(offset - part[..., None] * step, axis=2)
    total = miss.copy()  # the least sum of misses so far, with this stop on this segment
    for stop in range(1, len(stops)):
        total[stop] += np.minimum.accumulate(total[stop - 1])
    segment, limit = np.empty(len(stops), np.int64), len(step)
    for stop in reversed(range(len(stops))):
        segment[stop] = total[stop, :limit].argmin()
        limit = segment[stop] + 1
    chosen = (np.arange(len(stops)), segment)
    if np.median(miss[chosen]) > ASTRAY:
        return None
    along = _distances(line)
    return np.maximum.accumulate(along[segment] + part[chosen] * np.diff(along)[segment])
