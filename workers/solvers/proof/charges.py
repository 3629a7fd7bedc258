"""What pairs of vehicles are charged for the targets that they share.

The linear bound can spread thin shares that never overlap. But a target with n selected vehicles,
m of them among the *likely* ones, earns no more than

    worth − u + u·n − (m − 1)·Σ cᵢxᵢ      for any c ≥ 0 over the likely ones, with Σc = u ≤ worth.

With none that is worth − u, and with any it is at least the worth. So u is the target's price, as
in the linear bound, and each likely vehicle is also *charged* its c for every other that joins it.
"""

from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, FloatTable, Ints, Longs, owners, starts_of
from fleetcover.common.kernel import kernel, step, uint32
from fleetcover.workers.solvers.core.form import Core, Coverers, entries_of, is_plain

SURELY_COVERED = 2.0  # a load from which a target gets no c; higher is slower, and gains little


class Contest(NamedTuple):
    """Each target's likely vehicles, by their rank. A target with none is not contested."""

    start: Longs
    likely: Ints
    worth: Floats
    coverers: Coverers


def contest_of(
    core: Core, coverers: Coverers, likely: Longs, share: Floats, worth: Floats
) -> Contest:
    """Only a target that any one vehicle covers whole can be contested."""
    place = np.full(len(core.cost), -1, np.int32)
    place[likely] = np.arange(len(likely))
    target, place = owners(coverers.start), place[coverers.vehicles]
    load = np.bincount(target, share[coverers.vehicles], len(worth))
    is_open = (load < SURELY_COVERED) & (worth > 0) & ~core.required
    if not is_plain(core):
        is_open &= (core.need == 1) & (not core.has_chances)
    counts = (place >= 0) & is_open[target]
    sizes = np.bincount(target[counts], minlength=len(worth))
    return Contest(starts_of(sizes), place[counts], worth, coverers)


@step
def _level(unprojected: Floats, most: float) -> float:
    """Return what to take off each value, so that the positive parts sum to at most `most`."""
    level = 0.0
    while True:
        total, count = 0.0, 0
        for each in unprojected:
            total, count = total + each * (each > level), count + (each > level)
        if total - count * level <= most or (total - most) / count <= level:
            return level
        level = (total - most) / count


@kernel
def move_charges(
    contest: Contest, c: Floats, share: Floats, joint: FloatTable, length: float
) -> None:
    """Move c toward the least bound at these shares. `joint` has the shares of likely pairs."""
    start, likely, worth, coverers = contest
    for target in range(len(worth)):
        first, stop = start[target], start[target + 1]
        if first == stop:
            continue
        load, stride = 0.0, length * worth[target] / (stop - first)
        for place in entries_of(coverers.start, target):
            load += share[uint32(coverers.vehicles[place])]
        for entry in entries_of(start, target):
            one = uint32(likely[entry])
            overlap = -joint[one, one]
            for other in entries_of(start, target):
                overlap += joint[one, uint32(likely[other])]
            c[entry] += stride * (1 - load + overlap)
        level = _level(c[first:stop], worth[target])
        for entry in entries_of(start, target):
            c[entry] = max(c[entry] - level, 0.0)


@kernel
def add_up(contest: Contest, c: Floats, price: Floats, earned: Floats, charge: FloatTable) -> None:
    """Set the prices that c makes. Add to what each vehicle earns, and each pair is charged."""
    start, likely, _, coverers = contest
    for target in range(len(price)):
        price[target] = 0.0
        for entry in entries_of(start, target):
            if c[entry] > 0:
                price[target] += c[entry]
                for other in entries_of(start, target):
                    charge[uint32(likely[entry]), uint32(likely[other])] += c[entry]
        if price[target] > 0:
            for place in entries_of(coverers.start, target):
                earned[uint32(coverers.vehicles[place])] += price[target]
    for vehicle in range(len(charge)):
        charge[vehicle, vehicle] = 0.0
