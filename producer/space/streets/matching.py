"""Map matching, as a hidden Markov model (after Newson and Krumm 2009).

A *state* is a place on an arc where the vehicle may have been at a fix. Its cost, in seconds, is
that of the fastest way to it from a state of the fix before, plus a charge for its distance from
the fix. Since routes cost what they take, one search from all earlier states finds the best way to
each new one, and Viterbi's step needs no table of paths.

States may sit out a few fixes, at a charge, which passes over outliers. Where nothing leads on, the
*chain* ends, its best states are traced back, and a new one begins.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.kernel import inline, kernel
from fleetcover.producer.space.streets.drives import Drives, trace_back
from fleetcover.producer.space.streets.graph import Graph, Index, Nearby, find_nearby
from fleetcover.producer.space.streets.routing import (
    NUMBER,
    U_TURN,
    Goal,
    Search,
    begin,
    distance_left,
    go_on_from,
    offer,
    settle_next,
)
from fleetcover.producer.space.streets.states import NO_STATE, SAME_ARC, Limits, States, Trace

SEGMENTS = 6  # the nearest to a fix; a junction has four, and more only cost time
MOST_SKIPS = 3  # fixes in a row
# Charges are in units of improbability. A unit is worth more seconds the sparser the fixes are.
UNIT, UNIT_A_SECOND = 1.5, 0.06
FIRST_STEP = 30.0  # seconds that the first fix of a trace counts as following
BEAM = 6.0  # units behind the best state, from which a state is given up
SKIP = 10.0  # units for an outlier; as much as a fix that is five times the noise away
TAIL = 3.0  # times the noise; beyond it the charge grows in a straight line, as real errors do
STILL = 2.0  # times the noise: a fix that near to the last is the same place
BACKWARD = 5.0  # times the noise, by which a fix may seem to move back along its arc
# A route is believed if the streets' speeds allow it with this margin, or if it is nearly straight.
HASTE, HASTE_SECONDS, STRAIGHT = 1.6, 20.0, 1.4
FULL = -1

T = TypeVar("T")


class Front(NamedTuple):
    """The states that may yet lead on."""

    state: Ints
    cost: Floats
    skips: Ints


class Places(NamedTuple):
    """The states that a fix may get, each with the best way to it so far."""

    arc: Ints
    along: Floats
    charge: Floats
    cost: Floats
    source: Ints  # in the front
    via: Ints  # the junction, or SAME_ARC
    seconds: Floats


@inline
def _places_near(
    graph: Graph, nearby: Nearby, count: int, noise: float, unit: float, places: Places
) -> int:
    size, least = 0, np.inf
    for number in range(count):
        off = nearby.distance[number] / noise
        charge = off * off / 2 if off < TAIL else TAIL * (off - TAIL / 2)
        least = min(least, charge)
        if charge > least + BEAM:
            break
        segment, along = nearby.segment[number], nearby.along[number]
        for back in range(1 if graph.oneway[segment] else 2):
            places.arc[size], places.charge[size] = 2 * segment + back, unit * charge
            places.along[size] = graph.metres[segment] - along if back else along
            places.cost[size] = np.inf
            size += 1
    return size


@inline
def _is_believable(
    trace: Trace, limits: Limits, left: int, fix: int, seconds: float, metres: float
) -> bool:
    """For a route from the fix at which the vehicle `left`."""
    time, slack = trace.clock[fix] - trace.clock[left], 2 * TAIL * limits.noise
    if metres > limits.speed * time + slack:
        return False
    if seconds <= HASTE * time + HASTE_SECONDS:
        return True
    return (
        metres
        <= STRAIGHT * math.hypot(trace.x[fix] - trace.x[left], trace.y[fix] - trace.y[left]) + slack
    )


@inline
def _consider(
    places: Places, place: int, cost: float, source: int, via: int, seconds: float
) -> float:
    cost += places.charge[place]
    if cost < places.cost[place]:
        places.cost[place], places.source[place] = cost, source
        places.via[place], places.seconds[place] = via, seconds
    return cost


@inline
def _reach(
    graph: Graph,
    search: Search,
    trace: Trace,
    limits: Limits,
    states: States,
    last_at: Ints,
    front: Front,
    width: int,
    places: Places,
    count: int,
    fix: int,
    goal: Goal,
    unit: float,
) -> float:
    """Find the best way from the front to each place. Returns the least cost."""
    best = np.inf
    begin(search)
    for source in range(width):
        state, cost = front.state[source], front.cost[source]
        arc, along, left = states.arc[state], states.along[state], last_at[states.fix[state]]
        length = graph.metres[arc >> 1]
        pace = graph.seconds[arc >> 1] / length
        offer(
            graph,
            search,
            goal,
            np.uint32(arc),
            np.int32(source),
            True,
            cost + pace * (length - along),
            pace * (length - along),
            length - along,
        )
        if not graph.oneway[arc >> 1]:
            offer(
                graph,
                search,
                goal,
                np.uint32(arc ^ 1),
                np.int32(source),
                True,
                cost + U_TURN + pace * along,
                pace * along,
                along,
            )
        for place in range(count):
            if places.arc[place] >> 1 != arc >> 1:
                continue
            turns = places.arc[place] != arc
            ahead = places.along[place] - (length - along if turns else along)
            seconds = pace * abs(ahead)
            if ahead > -BACKWARD * limits.noise and _is_believable(
                trace, limits, left, fix, seconds, abs(ahead)
            ):
                more = seconds * (1 if ahead >= 0 else 2) + U_TURN * turns
                best = min(best, _consider(places, place, cost + more, source, SAME_ARC, seconds))

    for place in range(count):
        search.wanted[graph.end[places.arc[place] ^ 1]] = search.counts[NUMBER]
    while True:
        junction = settle_next(search, best + BEAM * unit - places.charge[0])
        if junction < 0:
            return best
        source, metres, seconds = (
            search.source[junction],
            search.metres[junction],
            search.seconds[junction],
        )
        left = last_at[states.fix[front.state[source]]]
        rest = distance_left(graph, junction, goal)
        if not _is_believable(
            trace, limits, left, fix, seconds + rest / graph.top_speed, metres + rest
        ):
            continue
        for place in range(count if search.wanted[junction] == search.counts[NUMBER] else 0):
            arc, along = places.arc[place], places.along[place]
            if graph.end[arc ^ 1] == junction:
                more = along * graph.seconds[arc >> 1] / graph.metres[arc >> 1]
                cost = search.cost[junction] + more + U_TURN * (search.arc[junction] == arc ^ 1)
                if _is_believable(trace, limits, left, fix, seconds + more, metres + along):
                    best = min(
                        best, _consider(places, place, cost, source, junction, seconds + more)
                    )
        go_on_from(graph, search, goal, junction)


@inline
def _add_state(
    graph: Graph, search: Search, states: States, places: Places, place: int, fix: int, before: int
) -> int:
    state, junction = states.used[0], places.via[place]
    states.used[0] += 1
    states.fix[state], states.before[state] = fix, before
    states.arc[state], states.along[state] = places.arc[place], places.along[place]
    states.route[state], states.seconds[state] = SAME_ARC, places.seconds[place]
    if before != NO_STATE and junction != SAME_ARC:
        first = size = states.used[1]
        while not search.is_first[junction] and size < len(states.arcs):
            states.arcs[size] = search.arc[junction]
            junction = graph.end[search.arc[junction] ^ 1]
            size += 1
        states.route[state], states.route_size[state], states.used[1] = first, size - first, size
    return state


@kernel
def _match(
    graph: Graph,
    index: Index,
    search: Search,
    trace: Trace,
    limits: Limits,
    states: States,
    front: Front,
    nearby: Nearby,
    places: Places,
    drives: Drives,
    last_at: Ints,
    matched: Flags,
) -> int:
    """`last_at` gets the last fix at the same place as each. Returns FULL where room runs out."""
    fix = width = 0
    anchor = ending = NO_STATE  # the latest fix that has states, and the best of those
    while fix < len(matched) or width:
        goes_on = width > 0 and fix < len(matched) and trace.joined[fix]
        if goes_on and last_at[anchor] == fix - 1:
            moved = math.hypot(trace.x[fix] - trace.x[anchor], trace.y[fix] - trace.y[anchor])
            if moved < STILL * limits.noise:
                last_at[anchor] = fix
                fix += 1
                continue
        kept = 0
        for source in range(width if goes_on else 0):
            since = trace.clock[fix] - trace.clock[last_at[states.fix[front.state[source]]]]
            if front.skips[source] == 0 or (
                front.skips[source] <= MOST_SKIPS and since <= limits.gap
            ):
                front.state[kept], front.cost[kept] = front.state[source], front.cost[source]
                front.skips[kept] = front.skips[source]
                kept += 1
        if width and not kept:
            if drives.used[0] + states.used[0] + states.used[1] >= len(drives.fix):
                return FULL
            trace_back(graph, trace, limits, states, last_at, ending, drives, matched)
            fix, width, states.used[0], states.used[1] = last_at[anchor] + 1, 0, 0, 0
            continue

        width, last_at[fix] = kept, fix
        found = find_nearby(index, trace.x[fix], trace.y[fix], nearby)
        unit = UNIT + UNIT_A_SECOND * (
            trace.clock[fix] - trace.clock[fix - 1] if width else FIRST_STEP
        )
        count, best = _places_near(graph, nearby, found, limits.noise, unit, places), np.inf
        if count and width:
            goal = Goal(trace.x[fix], trace.y[fix], nearby.distance[found - 1])
            best = _reach(
                graph,
                search,
                trace,
                limits,
                states,
                last_at,
                front,
                width,
                places,
                count,
                fix,
                goal,
                unit,
            )
        for place in range(0 if width else count):
            best = min(best, _consider(places, place, 0.0, NO_STATE, SAME_ARC, 0.0))

        size = width
        for place in range(count if best < np.inf else 0):
            if places.cost[place] <= best + BEAM * unit:
                before = front.state[places.source[place]] if width else NO_STATE
                state = _add_state(graph, search, states, places, place, fix, before)
                front.state[size], front.cost[size], front.skips[size] = (
                    state,
                    places.cost[place],
                    -1,
                )
                size += 1
                if places.cost[place] == best:
                    anchor, ending = fix, state
        if states.used[0] + len(places.arc) > len(states.fix) or states.used[1] == len(states.arcs):
            return FULL
        for source in range(size):
            front.skips[source] += 1
            front.cost[source] += SKIP * unit * (source < width)
        fix, width = fix + 1, size
    return drives.used[0]


def match(
    graph: Graph, index: Index, search: Search, trace: Trace, limits: Limits
) -> tuple[Drives, Flags]:
    """The drives, and whether each fix is on one."""

    size = 8 * len(trace.x) + 1000
    while True:
        states = _room_for(States, size)._replace(arcs=np.empty(4 * size, np.int32))
        drives, matched = _room_for(Drives, 6 * size), np.zeros(len(trace.x), np.bool_)
        front = _room_for(Front, 2 * SEGMENTS * (MOST_SKIPS + 2))
        scratch = _room_for(Nearby, SEGMENTS), _room_for(Places, 2 * SEGMENTS)
        last_at = np.empty(len(trace.x), np.int32)
        used = _match(
            graph, index, search, trace, limits, states, front, *scratch, drives, last_at, matched
        )
        if used != FULL:
            return Drives(*(column[:used] for column in drives)), matched
        size *= 4


def _room_for(table: type[T], rows: int) -> T:
    """Zeros. The system gives them memory only as they are written to."""
    kinds = {Ints: np.int32, Longs: np.int64, Floats: np.float64}
    return table(*(np.zeros(rows, kinds[kind]) for kind in table.__annotations__.values()))


@kernel
def distances_to_streets(
    index: Index, x: Floats, y: Floats, nearby: Nearby, distances: Floats
) -> None:
    """Infinite beyond the index's radius."""
    for fix in range(len(x)):
        distances[fix] = (
            nearby.distance[0] if find_nearby(index, x[fix], y[fix], nearby) else np.inf
        )
