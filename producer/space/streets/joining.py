"""Joins the lines of a map into segments that run from junction to junction.

Lines join only where they share a point. Streets that are drawn twice, once for each direction,
become one, and so do the pieces of a street between two junctions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs, owners, starts_of
from fleetcover.common.kernel import kernel
from fleetcover.producer.space.earth import metres_between
from fleetcover.producer.space.streets.network import SPEEDS, UNITS, Network
from fleetcover.producer.space.streets.turns import Restriction, banned

BACKWARD, BOTH_WAYS, FORWARD = -1, 0, 1


class Lines(NamedTuple):
    """Line `n` runs through the points `start[n]:start[n + 1]`."""

    start: Longs
    points: Ints  # longitude and latitude, in UNITS
    identity: Longs  # of each point: equal where lines meet
    direction: Ints
    speed: Floats  # km/h
    names: list[str]
    restrictions: Sequence[Restriction] = ()


class _Edges(NamedTuple):
    """The straight pieces between points, each once. A one-way piece runs from `tail` to `head`."""

    tail: Longs
    head: Longs
    oneway: Flags
    line: Ints


def joined(lines: Lines, kept: Flags) -> Network | None:
    """Build the network, or return None. `kept` marks the steps between points to take."""
    identity, first, point = np.unique(lines.identity, return_index=True, return_inverse=True)
    tail, head, oneway, line = _edges(lines, point, kept)
    if not len(line):
        return None
    ends = np.column_stack([tail, head]).ravel()  # edge s has the ends 2s and 2s + 1
    order, opens = _chains(_partners(ends, oneway))

    # Each edge is now known by the end at which it is entered.
    edge = order // 2
    firsts = np.flatnonzero(opens)
    lasts = np.append(firsts[1:], len(order)) - 1
    places = lines.points[first]
    entered, left = places[ends[order]], places[ends[order ^ 1]]
    (x1, y1), (x2, y2) = entered.T / UNITS, left.T / UNITS
    metres = metres_between(x1, y1, x2, y2, flat=False) + 1e-3
    hours = np.add.reduceat(metres / lines.speed[line[edge]], firsts)
    _, junction = np.unique([ends[order[firsts]], ends[order[lasts] ^ 1]], return_inverse=True)
    tails, heads = junction.reshape(2, -1).astype(np.int32)
    steps = identity[ends[order]], identity[ends[order ^ 1]]
    arc_of = _arcs_of(*steps, np.cumsum(opens) - 1, lines.restrictions)
    return Network(
        start=starts_of(lasts - firsts + 2),
        points=np.insert(entered, lasts + 1, left[lasts], axis=0),
        tail=tails,
        head=heads,
        oneway=oneway[edge[firsts]],
        speed=np.clip(np.add.reduceat(metres, firsts) / hours, *SPEEDS).round(),
        names=[lines.names[each] for each in line[edge[(firsts + lasts) // 2]].tolist()],
        bans=banned(
            lines.restrictions,
            arc_of,
            np.column_stack([heads, tails]).ravel(),
            oneway[edge[firsts]],
        ),
    )


def _arcs_of(
    tail: Longs, head: Longs, segment: Longs, restrictions: Sequence[Restriction]
) -> dict[tuple[int, int], int]:
    """Return the arc of each step between two points that a restriction names, either way."""
    named = np.array([point for each in restrictions for point in each.points], np.int64)
    rows = np.flatnonzero(np.isin(tail, named) & np.isin(head, named))
    arcs = {}
    for one, other, own in np.column_stack([tail[rows], head[rows], segment[rows]]).tolist():
        arcs[one, other], arcs[other, one] = 2 * own, 2 * own + 1
    return arcs


def _edges(lines: Lines, point: Longs, kept: Flags) -> _Edges:
    line = owners(lines.start)
    at = np.flatnonzero((line[1:] == line[:-1]) & (point[1:] != point[:-1]) & kept)
    line, tail, head = line[at], point[at], point[at + 1]
    is_reversed = lines.direction[line] == BACKWARD
    tail, head = np.where(is_reversed, head, tail), np.where(is_reversed, tail, head)

    pairs = np.minimum(tail, head) * len(point) + np.maximum(tail, head)
    _, first, twin = np.unique(pairs, return_index=True, return_inverse=True)
    opposed = (lines.direction[line] == BOTH_WAYS) | (tail != tail[first][twin])
    oneway = np.bincount(twin, opposed, len(first)) == 0
    order = np.argsort(first)  # as the file has them
    first = first[order]
    return _Edges(tail[first], head[first], oneway[order], line[first])


def _partners(ends: Longs, oneway: Flags) -> Longs:
    """Return for each end the end that continues it, or −1 at a junction or a dead end."""
    order = np.argsort(ends, kind="stable")
    one, other = order[np.bincount(ends)[ends[order]] == 2].reshape(-1, 2).T
    alike = oneway[one // 2] == oneway[other // 2]
    flows = alike & (~oneway[one // 2] | (one % 2 != other % 2))
    partner = np.full(len(ends), -1)
    partner[one[flows]], partner[other[flows]] = other[flows], one[flows]
    return partner


@kernel
def _chains(partner: Longs) -> tuple[Longs, Flags]:
    """Return the end at which each edge is entered, chain by chain, and which open a chain."""
    count = len(partner) // 2
    order, opens = np.empty(count, np.int64), np.zeros(count, np.bool_)
    seen = np.zeros(count, np.bool_)
    size = 0
    for edge in range(count):
        if seen[edge]:
            continue
        end = 2 * edge
        while partner[end] >= 0 and partner[end] // 2 != edge:  # back to its start, or once round
            end = partner[end] ^ 1
        opens[size] = True
        while end >= 0 and not seen[end // 2]:
            seen[end // 2], order[size] = True, end
            size += 1
            end = partner[end ^ 1]
    return order, opens
