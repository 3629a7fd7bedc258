"""fastmm on one network and one set of fixes. Runs in the peers' environment: `make peers`."""

import sys
import tempfile
from itertools import pairwise

import fastmm
import numpy as np

TABLE_SECONDS, TABLE_METRES = 180.0, 2500.0  # the longest path that its table holds
# By time or by distance; the radius, the error and the tolerance for going back, in metres.
SETTINGS = [
    (True, 50, 12, 40),
    (True, 50, 25, 40),
    (True, 80, 50, 60),
    (False, 50, 12, 40),
    (False, 50, 25, 40),
    (False, 80, 50, 60),
]
REFERENCE_SPEED = 11.0  # metres a second

_networks = []  # a matcher does not keep its own alive


def matcher_of(streets, by_time: bool, folder: str):
    network, points, start = fastmm.Network(), streets["points"], streets["start"]
    columns = (streets[key].tolist() for key in ("tail", "head", "oneway", "speed"))
    for segment, (tail, head, oneway, speed) in enumerate(zip(*columns, strict=True)):
        line = list(map(tuple, points[start[segment] : start[segment + 1]].tolist()))
        network.add_edge(2 * segment, tail, head, line, speed / 3.6)
        if not oneway:
            network.add_edge(2 * segment + 1, head, tail, line[::-1], speed / 3.6)
    network.finalize()
    _networks.append(network)
    if by_time:
        return fastmm.FastMapMatch(
            network, fastmm.TransitionMode.FASTEST, None, TABLE_SECONDS, folder
        )
    return fastmm.FastMapMatch(network, fastmm.TransitionMode.SHORTEST, TABLE_METRES, None, folder)


def matches(matcher, fixes, setting):
    """A result for each track."""
    by_time, radius, error, back = setting
    track, columns = fixes["track"], [fixes[key] for key in ("x", "y", "time")]
    for first, stop in pairwise(np.flatnonzero(np.diff(track, prepend=-1, append=-1))):
        rows = list(zip(*(column[first:stop].tolist() for column in columns), strict=True))
        trajectory = fastmm.Trajectory.from_xyt_tuples(rows)
        yield (
            track[first],
            matcher.match(trajectory, 8, radius, error, back, REFERENCE_SPEED if by_time else None),
        )


def pairs(results) -> np.ndarray:
    return np.array(
        [
            (track, edge.edge_id >> 1)
            for track, result in results
            for part in result.subtrajectories
            for leg in part.segments
            for edge in leg.edges
        ]
    )


if __name__ == "__main__":
    job, streets, *traces = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        if job == "time":  # its results are not even read
            sum(
                1
                for _ in matches(
                    matcher_of(np.load(streets), True, folder), np.load(traces[0]), SETTINGS[0]
                )
            )
            sys.exit()
        matchers = {way: matcher_of(np.load(streets), way, folder) for way in (True, False)}
        for path in traces:
            found = (pairs(matches(matchers[each[0]], np.load(path), each)) for each in SETTINGS)
            np.savez(f"{path}.found.npz", *found)
