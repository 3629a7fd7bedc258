"""Turn restrictions: from the points that a map names, to banned arcs, to a graph without them.

Segment `s` has the arcs `2s`, from its tail to its head, and `2s + 1`, back.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Ints, Longs, starts_of

Arcs = tuple[int, ...]


class Restriction(NamedTuple):
    """A path, from the point before its first junction to the point after its last."""

    points: Sequence[int]  # their identities
    is_only: bool  # whether it is the only way on from its first step, or else is banned


class Links(NamedTuple):
    """The open arcs, by the node that they leave.

    A node is a junction, or a copy of one for those who arrive by the start of a ban. The copy
    lacks the arc that would complete the ban.
    """

    first: Longs  # the arcs that leave node n are leaving[first[n]:first[n + 1]]
    leaving: Ints
    leads_to: Ints  # the node at which each of those arrives
    arrival: Ints  # by arc: the node at which it arrives, if the way before it is not known
    junction: Ints  # of each node
    has_bans: Flags  # by junction


def banned(
    restrictions: Sequence[Restriction],
    arc_of: dict[tuple[int, int], int],
    end: Ints,
    oneway: Flags,
) -> tuple[Arcs, ...]:
    """Return the sequences of arcs that may not be driven.

    `arc_of` has the arc of each step between two points, and `end` each arc's last junction.
    """
    by_origin = np.argsort(end, kind="stable") ^ 1
    first = starts_of(np.bincount(end))
    bans: set[Arcs] = set()
    for points, is_only in restrictions:
        steps = [arc_of.get(step, -1) for step in pairwise(points)]
        path = tuple(arc for arc, _ in groupby(steps))
        if -1 in path or any(end[one] != end[other ^ 1] for one, other in pairwise(path)):
            continue
        if any(arc & 1 and oneway[arc >> 1] for arc in path):  # a mapper's slip
            continue
        if not is_only:
            bans.add(path)
            continue
        for count in range(1, len(path)):
            junction = end[path[count - 1]]
            others = set(by_origin[first[junction] : first[junction + 1]].tolist()) - {path[count]}
            bans |= {(*path[:count], arc) for arc in others}
    # A route never turns straight back at a junction, unless a fix shows it.
    return tuple(sorted(ban for ban in bans if len(ban) > 1 and ban[-1] != ban[-2] ^ 1))


def links_of(end: Ints, arcs: Longs, bans: Sequence[Arcs]) -> Links:
    """Return the links of the open `arcs`, given the junction at which each arc ends."""
    origin, junctions = end[arcs ^ 1], int(end.max()) + 1
    leaving = arcs[np.argsort(origin, kind="stable")]
    counts = np.bincount(origin, minlength=junctions)
    first, forbidden = starts_of(counts), set(bans)
    starts = sorted({ban[:count] for ban in bans for count in range(1, len(ban))})
    copies = {start: junctions + number for number, start in enumerate(starts)}
    arrival = end.copy()
    for start, node in copies.items():
        if len(start) == 1:
            arrival[start[0]] = node

    def ways_on(start: Arcs) -> Iterator[tuple[int, int]]:
        junction = end[start[-1]]
        for arc in leaving[first[junction] : first[junction + 1]].tolist():
            endings = [(*start[skipped:], arc) for skipped in range(len(start))]
            if forbidden.isdisjoint(endings):
                yield arc, next((copies[e] for e in endings if e in copies), arrival[arc])

    of_copies = [list(ways_on(start)) for start in starts]
    more = np.array([link for links in of_copies for link in links], np.int64).reshape(-1, 2)
    return Links(
        first=starts_of(np.append(counts, np.fromiter(map(len, of_copies), np.int64))),
        leaving=np.append(leaving, more[:, 0]).astype(np.int32),
        leads_to=np.append(arrival[leaving], more[:, 1]).astype(np.int32),
        arrival=arrival,
        junction=np.append(np.arange(junctions), end[[s[-1] for s in starts]]).astype(np.int32),
        has_bans=np.isin(np.arange(junctions), end[[start[-1] for start in starts]]),
    )
