"""Whether a vehicle can have driven a route between two of its fixes."""

import math

from fleetcover.common.kernel import inline
from fleetcover.producer.space.streets.states import Inputs

SPARSE = 60.0  # seconds between fixes
TAIL = 3.0  # times the noise; beyond it the penalty grows in a straight line, as real errors do
# A route is plausible if the streets' speeds allow it with this margin, or it is nearly straight.
HASTE, HASTE_SECONDS, STRAIGHT = 1.6, 20.0, 1.4
PAST_FIXES = 1.15  # times the line through the fixes that a route passes over
SWERVE = 0.25  # metres of detour that two fixes may hide, for each square of the seconds between


@inline
def _speed_before(inputs: Inputs, fix: int) -> float:
    """Return the speed that the vehicle has just shown, with a margin, in metres a second.

    It counts where the map's speeds are too low. Over a short step, it would be mostly noise.
    """
    clock, travelled = inputs.trace.clock, inputs.travelled
    has_a_step = fix > 0 and inputs.trace.joined[fix] and inputs.trace.is_measured
    if not has_a_step or clock[fix] - clock[fix - 1] < SPARSE:
        return 0.0
    return STRAIGHT * (travelled[fix] - travelled[fix - 1]) / (clock[fix] - clock[fix - 1])


@inline
def is_plausible(inputs: Inputs, departure: int, fix: int, seconds: float, metres: float) -> bool:
    """Say whether the vehicle can have driven a route of this size between the two fixes."""
    trace = inputs.trace
    time = trace.clock[fix] - trace.clock[departure]
    slack = 2 * TAIL * inputs.tolerances.noise
    if metres > inputs.tolerances.speed * time + slack:
        return False
    if trace.is_measured:
        # Fixes that are passed over count too: they may be on a street that the map lacks.
        through_fixes = inputs.travelled[fix] - inputs.travelled[departure]
        longest = STRAIGHT * through_fixes + SWERVE * time * time
        if fix > departure + 1:
            longest = (PAST_FIXES if time <= 2 * SPARSE else STRAIGHT) * through_fixes
        if metres > longest + slack:
            return False
    if seconds <= HASTE * time + HASTE_SECONDS:
        return True
    direct = math.hypot(trace.x[fix] - trace.x[departure], trace.y[fix] - trace.y[departure])
    return metres <= max(STRAIGHT * direct, _speed_before(inputs, departure) * time) + slack
