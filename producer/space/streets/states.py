"""The inputs of map matching, and the states of its hidden Markov model."""

from typing import NamedTuple

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.producer.space.streets.graph import Graph, Index

NO_STATE = -1
SAME_ARC = -1  # in place of a route or a junction: the vehicle stayed on its segment

# Positions in `States.used`.
STATES, ARCS = 0, 1


class Trace(NamedTuple):
    """The fixes to match, in order of vehicle and time."""

    x: Floats  # metres
    y: Floats
    clock: Floats  # seconds, to judge routes by
    time: Floats  # what the drives' times are taken from
    joined: Flags  # whether each fix may be linked to the one before
    is_measured: bool = True  # and not a timetable's, whose clock is made up


class Tolerances(NamedTuple):
    noise: float  # metres
    speed: float  # metres a second
    gap: float  # seconds that a route may span when it passes over fixes


class Inputs(NamedTuple):
    """All that the matching reads and never changes."""

    graph: Graph
    spatial_index: Index
    trace: Trace
    travelled: Floats  # metres up to each fix, in straight lines through those before it
    tolerances: Tolerances


class States(NamedTuple):
    """The states of the current chain: places on arcs where the vehicle may have been."""

    fix: Ints
    arc: Ints
    along: Floats  # metres into the arc
    before: Ints  # the state that it is reached from
    route: Ints  # where its arcs start in `arcs`, last first; or SAME_ARC
    route_size: Ints
    seconds: Floats  # of that route, with the parts of both states' own arcs
    arcs: Ints
    used: Longs  # how many states there are, and how much of `arcs` is filled
    last_at: Ints  # by fix, not by state: the last fix before the vehicle moves on
