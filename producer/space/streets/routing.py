"""The fastest routes from several places at once, toward one fix: an A* search."""

import math
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, Ints, Longs
from fleetcover.common.kernel import inline, int32, uint32, uint64
from fleetcover.producer.space.streets.graph import Graph

U_TURN = 30.0  # seconds; less lets noise pass for a trip into a side street and back

NO_NODE = -1

# Positions in `Search.counts`.
NUMBER, SIZE = 0, 1


class Search(NamedTuple):
    """Arrays that each search reuses. A label counts only if it has the search's number."""

    counts: Longs
    labelled: Longs  # the number of the search that last labelled each node
    settled: Longs
    wanted: Longs  # by junction: the number of the search for which a candidate starts there
    cost: Floats  # in seconds, with what the route's source had cost already
    seconds: Floats  # of the route alone
    metres: Floats
    arc: Ints  # by which the route arrives
    source: Ints
    before: Ints  # the node that this arc leaves, or NO_NODE if the source lies on it
    keys: Floats  # a binary heap
    queue: Ints


class Goal(NamedTuple):
    x: float
    y: float
    radius: float  # within which all places lie that are sought


class Label(NamedTuple):
    """A route to a node. The other fields are those of `Search`."""

    node: int
    arc: int
    source: int
    before: int
    cost: float
    seconds: float
    metres: float


def new_search(graph: Graph) -> Search:
    nodes = len(graph.x)
    queued = len(graph.links.leaving) + 1000  # each arc once, and the sources
    return Search(
        counts=np.zeros(2, np.int64),
        labelled=np.zeros(nodes, np.int64),
        settled=np.zeros(nodes, np.int64),
        wanted=np.zeros(nodes, np.int64),
        cost=np.zeros(nodes),
        seconds=np.zeros(nodes),
        metres=np.zeros(nodes),
        arc=np.zeros(nodes, np.int32),
        source=np.zeros(nodes, np.int32),
        before=np.zeros(nodes, np.int32),
        keys=np.zeros(queued),
        queue=np.zeros(queued, np.int32),
    )


@inline
def begin(search: Search) -> None:
    search.counts[NUMBER] += 1
    search.counts[SIZE] = 0


@inline
def distance_left(graph: Graph, node: int, goal: Goal) -> float:
    east, north = graph.x[node] - goal.x, graph.y[node] - goal.y
    return max(math.sqrt(east * east + north * north) - goal.radius, 0.0)


@inline
def relax(graph: Graph, search: Search, goal: Goal, label: Label) -> None:
    """Give a node this label and queue it, if no route to it so far costs as little."""
    node = label.node
    number = search.counts[NUMBER]
    if search.labelled[node] == number and search.cost[node] <= label.cost:
        return
    if search.settled[node] == number:
        return
    search.labelled[node] = number
    search.arc[node] = label.arc
    search.source[node] = label.source
    search.before[node] = label.before
    search.cost[node] = label.cost
    search.seconds[node] = label.seconds
    search.metres[node] = label.metres
    key = label.cost + distance_left(graph, node, goal) / graph.top_speed
    place = uint64(search.counts[SIZE])
    search.counts[SIZE] += 1
    while place > 0:
        parent = (place - uint64(1)) >> uint64(1)
        if search.keys[parent] <= key:
            break
        search.keys[place], search.queue[place] = search.keys[parent], search.queue[parent]
        place = parent
    search.keys[place], search.queue[place] = key, node


@inline
def settle_next(search: Search, limit: float) -> int:
    """Settle and return the next node, or −1 if no route can cost less than the limit."""
    keys, queue = search.keys, search.queue
    while search.counts[SIZE] > 0 and keys[0] < limit:
        node = queue[0]
        search.counts[SIZE] -= 1
        size = uint64(search.counts[SIZE])
        place, one = uint64(0), uint64(1)
        key, last = keys[size], queue[size]
        while place + place + one < size:
            child = place + place + one
            child += uint64(keys[child + one] < keys[child])  # past the end lies `key` itself
            if keys[child] >= key:
                break
            keys[place], queue[place] = keys[child], queue[child]
            place = child
        keys[place], queue[place] = key, last
        if search.settled[uint32(node)] != search.counts[NUMBER]:
            search.settled[uint32(node)] = search.counts[NUMBER]
            return node
    return -1


@inline
def expand(graph: Graph, search: Search, goal: Goal, node: int) -> None:
    """Relax the arcs that leave a node, but for the one that leads straight back."""
    at = uint32(node)
    cost, seconds, metres = search.cost[at], search.seconds[at], search.metres[at]
    for place in range(uint64(graph.links.first[at]), uint64(graph.links.first[at + uint32(1)])):
        arc = graph.links.leaving[place]
        if arc != search.arc[at] ^ 1:
            segment = uint32(arc >> 1)
            label = Label(
                node=uint32(graph.links.leads_to[place]),
                arc=uint32(arc),
                source=search.source[at],
                before=int32(node),
                cost=cost + graph.seconds[segment],
                seconds=seconds + graph.seconds[segment],
                metres=metres + graph.metres[segment],
            )
            relax(graph, search, goal, label)


@inline
def may_leave(graph: Graph, node: int, arc: int) -> bool:
    """Say whether an arc that starts at a node's junction is open to those at the node."""
    is_open = False
    for place in range(graph.links.first[node], graph.links.first[node + 1]):
        is_open |= graph.links.leaving[place] == arc
    return is_open
