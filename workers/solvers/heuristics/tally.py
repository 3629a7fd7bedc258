"""What both local searches keep current as vehicles come and go.

For an unselected vehicle, `score` is the pull of the targets that it would newly cover; for a
selected one, the pull of those that it alone covers. A target's pull is its weight or, if it is
required, a penalty that the search raises while the target stays uncovered. When one vehicle is
left on a target, `cover_sum` is that vehicle's number, so no list has to be searched for it.
"""

from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.workers.solvers.core.form import Core, Coverers
from fleetcover.workers.solvers.core.kernel import step


class Bag(NamedTuple):
    """A set of small integers, `members[:size[0]]`, that adds and removes in constant time."""

    members: Ints
    place: Ints
    size: Longs


class Tally(NamedTuple):
    selected: Flags
    score: Floats
    duties: Ints  # for a selected vehicle, the required targets that it alone covers
    pull: Floats
    cover_count: Ints
    cover_sum: Longs
    fleet: Bag  # the selected vehicles
    missing: Bag  # the uncovered required targets


@step
def _empty_bag(capacity: int) -> Bag:
    return Bag(np.empty(capacity, np.int32), np.empty(capacity, np.int32), np.zeros(1, np.int64))


@step
def _move(bag: Bag, member: int, inward: bool) -> None:
    if inward:
        bag.members[bag.size[0]], bag.place[member] = member, bag.size[0]
        bag.size[0] += 1
    else:
        bag.size[0] -= 1
        last = bag.members[bag.size[0]]
        bag.members[bag.place[member]], bag.place[last] = last, bag.place[member]


@step
def new_tally(core: Core, pull: Floats) -> Tally:
    """The tally of the empty selection."""
    vehicles, targets = len(core.cost), len(pull)
    tally = Tally(
        np.zeros(vehicles, np.bool_), core.own.copy(), np.zeros(vehicles, np.int32), pull,
        np.zeros(targets, np.int32), np.zeros(targets, np.int64),
        _empty_bag(vehicles), _empty_bag(targets),
    )  # fmt: skip
    for vehicle in range(vehicles):
        for entry in range(core.start[vehicle], core.start[vehicle + 1]):
            tally.score[vehicle] += pull[core.covered[entry]]
    for target in range(targets):
        if core.required[target]:
            _move(tally.missing, target, np.bool_(True))
    return tally


@step
def flip(core: Core, coverers: Coverers, tally: Tally, vehicle: int) -> tuple[float, int]:
    """Select a vehicle or put it back. Returns the change in coverage, and the work done."""
    score, count, required = tally.score, tally.cover_count, core.required
    adding = not tally.selected[vehicle]
    change = 1 if adding else -1
    tally.selected[vehicle] = adding
    _move(tally.fleet, vehicle, adding)
    # What a vehicle gains by coming is what it loses by going, so its own score stays.
    own_score, weight, duties, work = score[vehicle], core.own[vehicle], 0, 0
    for entry in range(core.start[vehicle], core.start[vehicle + 1]):
        target = np.uint32(core.covered[entry])
        others = count[target] - (not adding)
        shift = change * tally.pull[target]
        if others == 0:
            weight += core.weight[target]
            first, stop = coverers.start[target], coverers.start[target + 1]
            for place in range(np.uint64(first), np.uint64(stop)):
                score[np.uint32(coverers.vehicles[place])] -= shift
            work += stop - first
            if required[target]:
                duties += 1
                _move(tally.missing, np.int64(target), not adding)
        elif others == 1:
            partner = tally.cover_sum[target] - (0 if adding else vehicle)
            score[partner] -= shift
            tally.duties[partner] -= change * required[target]
        count[target] += change
        tally.cover_sum[target] += change * vehicle
    score[vehicle], tally.duties[vehicle] = own_score, duties
    return change * weight, work + 4 * (core.start[vehicle + 1] - core.start[vehicle])


@step
def press(coverers: Coverers, tally: Tally, amount: float) -> int:
    """Raise the penalty of every uncovered required target. Returns the work done."""
    score, work = tally.score, 0
    for target in tally.missing.members[: tally.missing.size[0]]:
        tally.pull[target] += amount
        first, stop = coverers.start[target], coverers.start[target + 1]
        for place in range(np.uint64(first), np.uint64(stop)):
            score[np.uint32(coverers.vehicles[place])] += amount
        work += stop - first
    return work
