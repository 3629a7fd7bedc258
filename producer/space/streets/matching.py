"""Map matching, as a hidden Markov model (after Newson and Krumm 2009).

A *state* is a place on an arc where the vehicle may have been at a fix. Its cost, in seconds, is
that of the fastest way to it from a state of the fix before, plus a penalty for its distance from
the fix. Since routes cost what they take, one search from all earlier states finds the best way to
each new one, and Viterbi's step needs no table of paths.

A state may skip a few fixes, at a penalty, which passes over outliers. Where nothing leads on, the
*chain* ends, its best states are traced back, and a new one begins.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from fleetcover.common.arrays import Floats, Ints, Longs
from fleetcover.common.kernel import inline, int32, int64, kernel, uint32
from fleetcover.producer.space.streets.drives import Drives, Matching, Stretches, trace_back
from fleetcover.producer.space.streets.graph import Index, Nearby, find_nearby
from fleetcover.producer.space.streets.plausibility import (
    HASTE,
    HASTE_SECONDS,
    SPARSE,
    TAIL,
    is_plausible,
)
from fleetcover.producer.space.streets.routing import (
    NO_NODE,
    NUMBER,
    U_TURN,
    Goal,
    Label,
    Search,
    begin,
    distance_left,
    expand,
    may_leave,
    relax,
    settle_next,
)
from fleetcover.producer.space.streets.states import (
    ARCS,
    NO_STATE,
    SAME_ARC,
    STATES,
    Inputs,
    States,
)

SEGMENTS = 6  # the nearest to a fix; a junction has four, and more only cost time
MOST_SKIPS = 3  # fixes in a row
# Penalties are negative log-likelihoods. A unit is worth more seconds the sparser the fixes are.
UNIT, UNIT_A_SECOND = 1.5, 0.06
FIRST_STEP = 30.0  # seconds that the first fix of a trace counts as following
BEAM = 6.0  # units behind the best state, from which a state is given up
SKIP = 10.0  # units for an outlier; as much as a fix that is five times the noise away
STILL = 2.0  # times the noise: a fix that near to the last is the same place
BACKWARD = 5.0  # times the noise, by which a fix may seem to move back along its arc
# Fixes up to so many seconds apart may show that a banned turn was made, which costs these seconds.
# Between others, it costs as much as the longest plausible way around.
WITNESSED, BROKEN_BAN = 20.0, 15.0

T = TypeVar("T")


class Front(NamedTuple):
    """The states from which the chain may go on."""

    state: Ints
    cost: Floats
    skips: Ints  # the fixes that each has skipped


class Candidates(NamedTuple):
    """The places that may become a fix's states, each with the best route to it so far."""

    arc: Ints
    along: Floats
    penalty: Floats
    cost: Floats
    source: Ints  # in the front
    via: Ints  # the node, or SAME_ARC
    seconds: Floats


class Workspace(NamedTuple):
    """The arrays that the matching writes to as it goes."""

    search: Search
    states: States
    front: Front
    nearby: Nearby
    candidates: Candidates


class Transition(NamedTuple):
    """One step of Viterbi's algorithm, from the front to a fix."""

    fix: int
    sources: int  # the number of states in the front
    candidates: int
    unit: float  # the seconds that a unit of penalty is worth


@inline
def _stands_still(inputs: Inputs, earlier: int, fix: int) -> bool:
    x, y = inputs.trace.x, inputs.trace.y
    return math.hypot(x[fix] - x[earlier], y[fix] - y[earlier]) < STILL * inputs.tolerances.noise


@inline
def _departure(work: Workspace, source: int) -> int:
    """Return the fix at which the vehicle left a state of the front."""
    return work.states.last_at[work.states.fix[work.front.state[source]]]


@inline
def _prune_front(inputs: Inputs, work: Workspace, sources: int, fix: int) -> int:
    """Drop the states that have skipped too many fixes or too long, and count the rest."""
    front, clock = work.front, inputs.trace.clock
    kept = 0
    for source in range(sources):
        skips = front.skips[source]
        since = clock[fix] - clock[_departure(work, source)]
        if skips == 0 or (skips <= MOST_SKIPS and since <= inputs.tolerances.gap):
            front.state[kept] = front.state[source]
            front.cost[kept] = front.cost[source]
            front.skips[kept] = skips
            kept += 1
    return kept


@inline
def _list_candidates(inputs: Inputs, work: Workspace, segments: int, unit: float) -> int:
    """Make a candidate of each open direction of the nearby segments, and count them."""
    graph, nearby, candidates = inputs.graph, work.nearby, work.candidates
    count = 0
    least = np.inf
    for number in range(segments):
        off = nearby.distance[number] / inputs.tolerances.noise
        penalty = off * off / 2 if off < TAIL else TAIL * (off - TAIL / 2)
        least = min(least, penalty)
        if penalty > least + BEAM:
            break
        segment, along = nearby.segment[number], nearby.along[number]
        for back in range(1 if graph.oneway[segment] else 2):
            candidates.arc[count] = 2 * segment + back
            candidates.along[count] = graph.metres[segment] - along if back else along
            candidates.penalty[count] = unit * penalty
            candidates.cost[count] = np.inf
            count += 1
    return count


@inline
def _offer(
    candidates: Candidates, number: int, cost: float, source: int, via: int, seconds: float
) -> float:
    """Keep a route to a candidate if it is the best so far. Return its cost with the penalty."""
    cost += candidates.penalty[number]
    if cost < candidates.cost[number]:
        candidates.cost[number] = cost
        candidates.source[number] = source
        candidates.via[number] = via
        candidates.seconds[number] = seconds
    return cost


@inline
def _start_search(inputs: Inputs, work: Workspace, step: Transition, goal: Goal) -> None:
    """Queue the junction ahead of each state in the front, and the one behind after a U-turn."""
    graph, search = inputs.graph, work.search
    begin(search)
    for source in range(step.sources):
        state, cost = work.front.state[source], work.front.cost[source]
        arc, along = work.states.arc[state], work.states.along[state]
        pace = graph.seconds[arc >> 1] / graph.metres[arc >> 1]
        # A turn on the spot, just inside a side street, would get around any ban.
        is_at_a_ban = graph.links.has_bans[graph.end[arc ^ 1]]
        is_at_a_ban &= along < TAIL * inputs.tolerances.noise
        for back in range(1 if graph.oneway[arc >> 1] or is_at_a_ban else 2):
            metres = along if back else graph.metres[arc >> 1] - along
            label = Label(
                node=uint32(graph.links.arrival[arc ^ back]),
                arc=uint32(arc ^ back),
                source=int32(source),
                before=int32(NO_NODE),
                cost=(cost + U_TURN if back else cost) + pace * metres,
                seconds=pace * metres,
                metres=metres,
            )
            relax(graph, search, goal, label)
    for number in range(step.candidates):
        search.wanted[graph.end[work.candidates.arc[number] ^ 1]] = search.counts[NUMBER]


@inline
def _route_within_segments(inputs: Inputs, work: Workspace, step: Transition) -> float:
    """Offer the routes that stay on a state's own segment. Return the least cost."""
    graph, candidates = inputs.graph, work.candidates
    best = np.inf
    for source in range(step.sources):
        state, cost = work.front.state[source], work.front.cost[source]
        arc, along = work.states.arc[state], work.states.along[state]
        length = graph.metres[arc >> 1]
        for number in range(step.candidates):
            if candidates.arc[number] >> 1 != arc >> 1:
                continue
            turns = candidates.arc[number] != arc
            ahead = candidates.along[number] - (length - along if turns else along)
            if ahead <= -BACKWARD * inputs.tolerances.noise:
                continue
            seconds = graph.seconds[arc >> 1] / length * abs(ahead)
            if is_plausible(inputs, _departure(work, source), step.fix, seconds, abs(ahead)):
                more = seconds if ahead >= 0 else 2 * seconds
                if turns:
                    more += U_TURN
                best = min(best, _offer(candidates, number, cost + more, source, SAME_ARC, seconds))
    return best


@inline
def _route_from_node(inputs: Inputs, work: Workspace, step: Transition, node: int) -> float:
    """Offer a settled node's route to the candidates just beyond it. Return the least cost."""
    graph, search, candidates = inputs.graph, work.search, work.candidates
    source = search.source[node]
    best = np.inf
    for number in range(step.candidates):
        arc, along = candidates.arc[number], candidates.along[number]
        if graph.end[arc ^ 1] != graph.links.junction[node]:
            continue
        more = along * graph.seconds[arc >> 1] / graph.metres[arc >> 1]
        cost = search.cost[node] + more
        if search.arc[node] == arc ^ 1:
            cost += U_TURN
        if not may_leave(graph, node, arc):
            time = inputs.trace.clock[step.fix] - inputs.trace.clock[_departure(work, source)]
            cost += BROKEN_BAN if time <= WITNESSED else HASTE * time + HASTE_SECONDS
        seconds, metres = search.seconds[node] + more, search.metres[node] + along
        if is_plausible(inputs, _departure(work, source), step.fix, seconds, metres):
            best = min(best, _offer(candidates, number, cost, source, node, seconds))
    return best


@inline
def _route(inputs: Inputs, work: Workspace, step: Transition, goal: Goal) -> float:
    """Find the best route from the front to each candidate. Return the least cost."""
    graph, search = inputs.graph, work.search
    best = _route_within_segments(inputs, work, step)
    _start_search(inputs, work, step, goal)
    while True:
        node = settle_next(search, best + BEAM * step.unit - work.candidates.penalty[0])
        if node < 0:
            return best
        rest = distance_left(graph, node, goal)
        seconds = search.seconds[node] + rest / graph.top_speed
        metres = search.metres[node] + rest
        departure = _departure(work, search.source[node])
        if is_plausible(inputs, departure, step.fix, seconds, metres):
            if search.wanted[graph.links.junction[node]] == search.counts[NUMBER]:
                best = min(best, _route_from_node(inputs, work, step, node))
            expand(graph, search, goal, node)


@inline
def _add_state(work: Workspace, number: int, fix: int, before: int) -> int:
    """Make a state of a candidate, with the arcs of its route, and return it."""
    search, states, candidates = work.search, work.states, work.candidates
    state = states.used[STATES]
    states.used[STATES] += 1
    states.fix[state] = fix
    states.before[state] = before
    states.arc[state] = candidates.arc[number]
    states.along[state] = candidates.along[number]
    states.seconds[state] = candidates.seconds[number]
    states.route[state] = SAME_ARC
    node = candidates.via[number]
    if before != NO_STATE and node != SAME_ARC:
        first = stop = states.used[ARCS]
        while search.before[node] != NO_NODE and stop < len(states.arcs):
            states.arcs[stop] = search.arc[node]
            node = search.before[node]
            stop += 1
        states.route[state], states.route_size[state] = first, stop - first
        states.used[ARCS] = stop
    return state


@inline
def _advance(inputs: Inputs, work: Workspace, sources: int, fix: int) -> tuple[int, int]:
    """Add a fix's states to the front. Return its new size, and the best of them or NO_STATE."""
    trace, front, candidates = inputs.trace, work.front, work.candidates
    segments = find_nearby(inputs.spatial_index, trace.x[fix], trace.y[fix], work.nearby)
    interval = trace.clock[fix] - trace.clock[fix - 1] if sources else FIRST_STEP
    unit = UNIT + UNIT_A_SECOND * interval
    count = _list_candidates(inputs, work, segments, unit)
    best = np.inf
    if not sources:
        for number in range(count):
            best = min(best, _offer(candidates, number, 0.0, NO_STATE, SAME_ARC, 0.0))
    elif count:
        step = Transition(fix=fix, sources=sources, candidates=count, unit=unit)
        goal = Goal(x=trace.x[fix], y=trace.y[fix], radius=work.nearby.distance[segments - 1])
        best = _route(inputs, work, step, goal)

    # Over a long interval, a fix that lies out of the way is more likely a detour than an outlier.
    sparseness = 2 * max(interval - SPARSE, 0.0) * trace.is_measured
    for source in range(sources):  # the earlier states stay, as having skipped this fix
        front.skips[source] += 1
        front.cost[source] += SKIP * unit + sparseness
    size = sources
    best_state = NO_STATE
    for number in range(count):
        cost = candidates.cost[number]
        if cost < np.inf and cost <= best + BEAM * unit:
            before = front.state[candidates.source[number]] if sources else NO_STATE
            state = _add_state(work, number, fix, before)
            front.state[size], front.cost[size], front.skips[size] = state, cost, 0
            size += 1
            if cost == best:
                best_state = state
    return size, best_state


@kernel
def _match(inputs: Inputs, work: Workspace, found: Matching) -> bool:
    """Fill in `found`, and return whether its tables had the room."""
    states, last_at, matched = work.states, work.states.last_at, found.is_matched
    path = found.stretches  # a state makes up to three, and there are no fewer than drives
    fix = sources = int64(0)
    anchor = ending = int64(NO_STATE)  # the latest fix that has states, and the best of those
    while fix < len(matched) or sources:
        goes_on = sources > 0 and fix < len(matched) and inputs.trace.joined[fix]
        if goes_on and last_at[anchor] == fix - 1 and _stands_still(inputs, anchor, fix):
            last_at[anchor] = fix
            fix += 1
            continue
        kept = _prune_front(inputs, work, sources, fix) if goes_on else 0
        if sources and not kept:  # the chain ends
            if path.used[0] + 3 * states.used[STATES] + states.used[ARCS] >= len(path.fix):
                return False
            trace_back(inputs, states, ending, found)
            sources = states.used[STATES] = states.used[ARCS] = 0
            fix = last_at[anchor] + 1
            continue
        last_at[fix] = fix
        sources, best_state = _advance(inputs, work, kept, fix)
        if best_state != NO_STATE:
            anchor, ending = fix, best_state
        has_room = states.used[STATES] + len(work.candidates.arc) <= len(states.fix)
        if not has_room or states.used[ARCS] == len(states.arcs):
            return False
        fix += 1
    return True


def match(inputs: Inputs, search: Search) -> Matching:
    fixes = len(inputs.trace.x)
    size = 8 * fixes + 1000
    while True:
        work = Workspace(
            search=search,
            states=_zeros(States, size)._replace(arcs=np.empty(4 * size, np.int32)),
            front=_zeros(Front, 2 * SEGMENTS * (MOST_SKIPS + 2)),
            nearby=_zeros(Nearby, SEGMENTS),
            candidates=_zeros(Candidates, 2 * SEGMENTS),
        )
        drives, path = _zeros(Drives, 8 * size), _zeros(Stretches, 8 * size)
        is_matched = np.zeros(fixes, np.bool_)
        if _match(inputs, work, Matching(drives, path, is_matched)):
            return Matching(
                Drives._make(column[: drives.used[0]] for column in drives),
                Stretches._make(column[: path.used[0]] for column in path),
                is_matched,
            )
        size *= 4


def _zeros(table: type[T], rows: int) -> T:
    """Return a bundle of zeroed columns. They take memory only as they are written to."""
    kinds = {Ints: np.int32, Longs: np.int64, Floats: np.float64}
    columns = table.__annotations__.items()
    return table(**{name: np.zeros(rows, kinds[kind]) for name, kind in columns})


@kernel
def distances_to_streets(
    index: Index, x: Floats, y: Floats, nearby: Nearby, distances: Floats
) -> None:
    """Fill in each fix's distance to the nearest street: infinite beyond the index's radius."""
    for fix in range(len(x)):
        is_near = find_nearby(index, x[fix], y[fix], nearby) > 0
        distances[fix] = nearby.distance[0] if is_near else np.inf
