"""A network as the matching needs it: in metres, with arcs by junction and a spatial index.

Each part grows in proportion to the network. There is no table of paths.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs, distinct, owners, spans, starts_of
from fleetcover.common.kernel import inline, uint64
from fleetcover.producer.space.streets.network import Network
from fleetcover.producer.space.streets.turns import Links, links_of

SQUARE = 100.0  # metres; the index has a bucket for each, and no stretch is longer

Whole = TypeVar("Whole", int, Longs)


class Graph(NamedTuple):
    """Segment `s` has the arcs `2s`, from its tail to its head, and `2s + 1`, back."""

    x: Floats  # of each node
    y: Floats
    links: Links
    end: Ints  # the junction at which each arc ends; that of its twin is where it starts
    oneway: Flags  # of each segment
    metres: Floats
    seconds: Floats
    top_speed: float  # metres a second


class Index(NamedTuple):
    """Straight stretches of the segments, listed in each square that they come near to."""

    first: Longs  # by bucket, as a graph's arcs are by junction
    stretches: Ints  # in ascending order, and so by segment
    segment: Ints
    shape: Floats  # six numbers a stretch: x, y, the unit vector, length, and metres before it
    radius: float


def graph_of(network: Network, points: Floats) -> Graph:
    """Build the directed graph. `points` are the network's, in metres."""
    places = np.empty((max(network.tail.max(), network.head.max()) + 1, 2))
    places[network.tail] = points[network.start[:-1]]
    places[network.head] = points[network.start[1:] - 1]
    end = np.column_stack([network.head, network.tail]).ravel()
    arcs = np.flatnonzero(np.column_stack([np.ones_like(network.oneway), ~network.oneway]).ravel())
    links = links_of(end, arcs, network.bans)
    metres = np.maximum(np.add.reduceat(_steps(network, points)[1], network.start[:-1]), 0.01)
    return Graph(
        x=places[links.junction, 0],
        y=places[links.junction, 1],
        links=links,
        end=end,
        oneway=network.oneway,
        metres=metres,
        seconds=metres / (network.speed / 3.6),
        top_speed=float(network.speed.max() / 3.6),
    )


def index_of(network: Network, points: Floats, radius: float) -> Index:
    """Build the index that finds the segments within `radius` metres of a fix."""
    steps, lengths = _steps(network, points)
    before = np.cumsum(lengths) - lengths
    segment = owners(network.start)
    before -= before[network.start[:-1]][segment]
    parts = np.ceil(lengths / SQUARE).astype(np.int64)
    point = np.repeat(np.arange(len(parts)), parts)
    length = lengths[point] / parts[point]
    unit = steps[point] / lengths[point, None]
    into = spans(np.zeros_like(parts), parts) * length
    origin = points[point] + unit * into[:, None]

    goal = origin + unit * length[:, None]
    low = np.floor((np.minimum(origin, goal) - radius) / SQUARE).astype(np.int64)
    span = np.floor((np.maximum(origin, goal) + radius) / SQUARE).astype(np.int64) - low + 1
    count = span[:, 0] * span[:, 1]
    stretch = np.repeat(np.arange(len(point)), count)
    row, column = np.divmod(spans(np.zeros_like(count), count), span[stretch, 0])
    buckets = 1 << (2 * len(point)).bit_length()
    bucket = _hash(low[stretch, 0] + column, low[stretch, 1] + row) & (buckets - 1)
    bucket, stretch = np.divmod(distinct(bucket * len(point) + stretch), max(len(point), 1))
    return Index(
        first=starts_of(np.bincount(bucket, minlength=buckets)),
        stretches=stretch.astype(np.int32),
        segment=segment[point],
        shape=np.column_stack([origin, unit, length, before[point] + into]).ravel(),
        radius=radius,
    )


def _steps(network: Network, points: Floats) -> tuple[Floats, Floats]:
    """Return the vector from each point to the next of its segment, and its length."""
    steps = np.diff(points, axis=0, append=points[-1:])
    steps[network.start[1:] - 1] = 0.0
    return steps, np.hypot(*steps.T)


def _hash(column: Whole, row: Whole) -> Whole:
    """Hash a square. Collisions only cost time, since each stretch's distance is checked."""
    return column + 40_503 * row


_hash_one = inline(_hash)


class Nearby(NamedTuple):
    """The segments nearest to a fix, the nearest first."""

    segment: Ints
    distance: Floats
    along: Floats  # metres from the tail


@inline
def find_nearby(index: Index, x: float, y: float, found: Nearby) -> int:
    """Fill `found` with the nearest segments that fit in it, and return their number."""
    bucket = _hash_one(math.floor(x / SQUARE), math.floor(y / SQUARE)) & (len(index.first) - 2)
    shape = index.shape
    stop = index.first[bucket + 1]
    count = 0
    least, along = index.radius**2, -1.0
    for place in range(index.first[bucket], stop):
        stretch = index.stretches[place]
        segment = index.segment[stretch]
        at = uint64(6 * stretch)
        east, north = x - shape[at], y - shape[at + uint64(1)]
        unit_x, unit_y = shape[at + uint64(2)], shape[at + uint64(3)]
        into = min(max(east * unit_x + north * unit_y, 0.0), shape[at + uint64(4)])
        square = (east - into * unit_x) ** 2 + (north - into * unit_y) ** 2
        if square < least:
            least, along = square, shape[at + uint64(5)] + into
        if along < 0:
            continue
        if place + 1 == stop or index.segment[index.stretches[place + 1]] != segment:
            count = _insert(found, count, segment, math.sqrt(least), along)
            least, along = index.radius**2, -1.0
    return count


@inline
def _insert(found: Nearby, count: int, segment: int, distance: float, along: float) -> int:
    """Insert a segment in order of distance, and return the new count."""
    room, place = len(found.segment), count
    while place > 0 and found.distance[place - 1] > distance:
        if place < room:
            found.segment[place] = found.segment[place - 1]
            found.along[place] = found.along[place - 1]
            found.distance[place] = found.distance[place - 1]
        place -= 1
    if place < room:
        found.segment[place], found.distance[place], found.along[place] = segment, distance, along
    return min(count + 1, room)
