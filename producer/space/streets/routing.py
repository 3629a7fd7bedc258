"""The fastest routes from several places at once, toward one fix: an A* search."""

import math
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, Ints, Longs
from fleetcover.common.kernel import inline
from fleetcover.producer.space.streets.graph import Graph

U_TURN = 30.0  # seconds; less lets noise pass for a trip into a side street and back

# Places in `Search.counts`.
NUMBER, SIZE = 0, 1


class Search(NamedTuple):
    """Room for one search after another. A junction's label holds if it has this one's number."""

    counts: Longs
    labelled: Longs  # the number of the search that last labelled each junction
    settled: Longs
    wanted: Longs
    cost: Floats  # in seconds, with what the route's source had cost already
    seconds: Floats  # of the route alone
    metres: Floats
    arc: Ints  # by which the route arrives
    source: Ints
    is_first: Ints  # whether that arc is the one that the source lies on
    keys: Floats  # a binary heap
    queue: Ints


class Goal(NamedTuple):
    x: float
    y: float
    radius: float  # within which all places lie that are sought


def new_search(graph: Graph) -> Search:
    def each(kind: type, count: int = len(graph.x)) -> np.ndarray:
        return np.zeros(count, kind)

    queued = len(graph.leaving) + 1000  # each arc once, and the sources
    return Search(
        each(np.int64, 2), each(np.int64), each(np.int64), each(np.int64),
        each(np.float64), each(np.float64), each(np.float64),
        each(np.int32), each(np.int32), each(np.int32),
        each(np.float64, queued), each(np.int32, queued),
    )  # fmt: skip


@inline
def begin(search: Search) -> None:
    search.counts[NUMBER] += 1
    search.counts[SIZE] = 0


@inline
def distance_left(graph: Graph, junction: int, goal: Goal) -> float:
    east, north = graph.x[junction] - goal.x, graph.y[junction] - goal.y
    return max(math.sqrt(east * east + north * north) - goal.radius, 0.0)


@inline
def offer(
    graph: Graph,
    search: Search,
    goal: Goal,
    arc: int,
    source: int,
    is_first: bool,
    cost: float,
    seconds: float,
    metres: float,
) -> None:
    """Label the junction at the end of an arc, if this way to it is the best so far."""
    junction, number = np.uint32(graph.end[arc]), search.counts[NUMBER]
    if search.labelled[junction] == number and search.cost[junction] <= cost:
        return
    if search.settled[junction] == number:
        return
    search.labelled[junction], search.cost[junction] = number, cost
    search.seconds[junction], search.metres[junction] = seconds, metres
    search.arc[junction], search.source[junction], search.is_first[junction] = arc, source, is_first
    key = cost + distance_left(graph, junction, goal) / graph.top_speed
    place = np.uint64(search.counts[SIZE])
    search.counts[SIZE] += 1
    while place > 0:
        parent = (place - np.uint64(1)) >> np.uint64(1)
        if search.keys[parent] <= key:
            break
        search.keys[place], search.queue[place] = search.keys[parent], search.queue[parent]
        place = parent
    search.keys[place], search.queue[place] = key, junction


@inline
def settle_next(search: Search, limit: float) -> int:
    """The next junction, or −1 if no route through any can cost less than the limit."""
    keys, queue = search.keys, search.queue
    while search.counts[SIZE] > 0 and keys[0] < limit:
        junction = queue[0]
        search.counts[SIZE] -= 1
        size, place, one = np.uint64(search.counts[SIZE]), np.uint64(0), np.uint64(1)
        key, last = keys[size], queue[size]
        while place + place + one < size:
            child = place + place + one
            child += np.uint64(keys[child + one] < keys[child])  # past the end lies `key` itself
            if keys[child] >= key:
                break
            keys[place], queue[place] = keys[child], queue[child]
            place = child
        keys[place], queue[place] = key, last
        if search.settled[np.uint32(junction)] != search.counts[NUMBER]:
            search.settled[np.uint32(junction)] = search.counts[NUMBER]
            return junction
    return -1


@inline
def go_on_from(graph: Graph, search: Search, goal: Goal, junction: int) -> None:
    at = np.uint32(junction)
    cost, seconds, metres = search.cost[at], search.seconds[at], search.metres[at]
    for place in range(np.uint64(graph.first[at]), np.uint64(graph.first[at + np.uint32(1)])):
        arc = graph.leaving[place]
        if arc != search.arc[at] ^ 1:
            segment = np.uint32(arc >> 1)
            more, further = graph.seconds[segment], metres + graph.metres[segment]
            offer(
                graph,
                search,
                goal,
                np.uint32(arc),
                search.source[at],
                False,
                cost + more,
                seconds + more,
                further,
            )
