"""What the matching is given, and the states that it leaves behind."""

from typing import NamedTuple

from fleetcover.common.arrays import Flags, Floats, Ints, Longs

NO_STATE = SAME_ARC = -1


class Trace(NamedTuple):
    x: Floats  # metres
    y: Floats
    clock: Floats  # seconds, to judge routes by
    time: Floats  # what the drives' times are taken from
    joined: Flags  # whether each fix may be linked to the one before


class Limits(NamedTuple):
    noise: float  # metres
    speed: float  # metres a second
    gap: float  # seconds that a route may span when it passes over fixes


class States(NamedTuple):
    fix: Ints
    arc: Ints
    along: Floats  # metres into the arc
    before: Ints  # the state that it is reached from
    route: Ints  # where its arcs start in `arcs`, last first; or SAME_ARC
    route_size: Ints
    seconds: Floats  # of that route, with the parts of both states' own arcs
    arcs: Ints
    used: Longs  # of the states, and of `arcs`
