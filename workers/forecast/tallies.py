"""The two passes over a scenario's visits that each trial of a forecast makes."""

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.kernel import kernel


@kernel
def only_on(
    start: Longs, covered: Ints, days: Longs, weight: Floats, wanted: int
) -> tuple[Longs, Ints, Floats]:
    """The incidence that the `wanted` days alone give, and each vehicle's weight in it."""
    kept, size = np.empty(len(covered), np.int32), 0
    new_start, alone = np.zeros(len(start), np.int64), np.zeros(len(start) - 1)
    for vehicle in range(len(alone)):
        total = 0.0
        for entry in range(np.uint64(start[vehicle]), np.uint64(start[vehicle + 1])):
            if days[entry] & wanted:
                kept[np.uint64(size)] = covered[entry]
                size += 1
                total += weight[np.uint32(covered[entry])]
        new_start[vehicle + 1], alone[vehicle] = size, total
    return new_start, kept[:size], alone


@kernel
def covered_on(
    start: Longs,
    covered: Ints,
    days: Longs,
    weight: Floats,
    wanted: int,
    selected: Flags,
    seen: Longs,
) -> float:
    """Each `wanted` day's coverage, summed. `seen` is zeros to work in, and is left so."""
    total, touched, count = 0.0, np.empty(len(seen), np.uint32), 0
    for vehicle in range(len(selected)):
        if selected[vehicle]:
            for entry in range(np.uint64(start[vehicle]), np.uint64(start[vehicle + 1])):
                if days[entry] & wanted:
                    target = np.uint32(covered[entry])
                    if not seen[target]:
                        touched[count] = target
                        count += 1
                    seen[target] |= days[entry] & wanted
    for target in touched[:count]:
        while seen[target]:
            total += weight[target]
            seen[target] &= seen[target] - 1  # one day off
    return total
