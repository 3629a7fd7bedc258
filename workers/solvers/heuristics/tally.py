"""What both local searches keep current as vehicles come and go.

For an unselected vehicle, `score` is the pull of the targets that it would newly cover; for a
selected one, the pull of those that it alone covers. A target's pull is its weight or, if it is
required, a penalty that the search raises while the target stays uncovered. When one vehicle is
left on a target, `cover_sum` is that vehicle's number, so no list has to be searched for it.

That holds in a plain core. In any other, each vehicle on a target has a stake in it that depends on
the target's load, so a move visits them all.
"""

from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.kernel import builder, inline
from fleetcover.workers.solvers.core.form import Core, Coverers, entries_of
from fleetcover.workers.solvers.core.reward import gain_of, left_at, load_of, one_or, stake_of


class Bag(NamedTuple):
    """A set of small integers, `members[:size[0]]`, that adds and removes in constant time."""

    members: Ints
    place: Ints
    size: Longs


class Tally(NamedTuple):
    selected: Flags
    score: Floats
    duties: Ints  # for a selected vehicle, the required targets that would be short without it
    pull: Floats
    cover_count: Ints
    cover_sum: Longs
    load: Floats  # in place of those two, where the core is not plain
    fleet: Bag  # the selected vehicles
    missing: Bag  # the uncovered required targets


@builder
def _empty_bag(capacity: int) -> Bag:
    return Bag(np.empty(capacity, np.int32), np.empty(capacity, np.int32), np.zeros(1, np.int64))


@inline
def _move(bag: Bag, member: int, inward: bool) -> None:
    if inward:
        bag.members[bag.size[0]], bag.place[member] = member, bag.size[0]
        bag.size[0] += 1
    else:
        bag.size[0] -= 1
        last = bag.members[bag.size[0]]
        bag.members[bag.place[member]], bag.place[last] = last, bag.place[member]


@builder
def new_tally(core: Core, pull: Floats) -> Tally:
    """The tally of the empty selection."""
    vehicles, targets = len(core.cost), len(pull)
    tally = Tally(
        np.zeros(vehicles, np.bool_), core.own.copy(), np.zeros(vehicles, np.int32), pull,
        np.zeros(targets, np.int32), np.zeros(targets, np.int64), np.zeros_like(core.need),
        _empty_bag(vehicles), _empty_bag(targets),
    )  # fmt: skip
    for vehicle in range(vehicles):
        for entry in entries_of(core.start, vehicle):
            tally.score[vehicle] += pull[core.covered[entry]] * one_or(core.amount, entry)
    for target in range(targets):
        if core.required[target]:
            _move(tally.missing, target, np.bool_(True))
    return tally


@inline
def flip(core: Core, coverers: Coverers, tally: Tally, vehicle: int) -> tuple[float, int]:
    """Select a vehicle or put it back. Returns the change in coverage, and the work done."""
    tally.selected[vehicle] = not tally.selected[vehicle]
    _move(tally.fleet, vehicle, tally.selected[vehicle])
    if len(core.need):
        return _reload(core, coverers, tally, vehicle)
    return _recount(core, coverers, tally, vehicle)


@inline
def _recount(core: Core, coverers: Coverers, tally: Tally, vehicle: int) -> tuple[float, int]:
    score, count, required = tally.score, tally.cover_count, core.required
    adding = tally.selected[vehicle]
    change = 1 if adding else -1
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


@inline
def _reload(core: Core, coverers: Coverers, tally: Tally, vehicle: int) -> tuple[float, int]:
    score, selected, adding = tally.score, tally.selected, tally.selected[vehicle]
    change = 1 if adding else -1
    own_score, weight, duties, work = score[vehicle], change * core.own[vehicle], 0, 0
    for entry in entries_of(core.start, vehicle):
        target = np.int64(core.covered[entry])
        need, required, pull = core.need[target], core.required[target], tally.pull[target]
        chancy, old = core.chancy & ~required, tally.load[target]
        tally.load[target] = new = old + change * load_of(core.amount[entry], chancy)
        if not chancy and min(old, new) >= 2 * need:  # no amount passes the need
            continue
        before, after = left_at(old, need, chancy), left_at(new, need, chancy)
        weight += core.weight[target] * (before - after)
        for place in entries_of(coverers.start, target):
            other, amount = np.uint32(coverers.vehicles[place]), coverers.amount[place]
            was, now = gain_of(amount, before, chancy), gain_of(amount, after, chancy)
            if selected[other]:
                was = stake_of(amount, selected[other], old, need, chancy)
                now = stake_of(amount, selected[other], new, need, chancy)
                tally.duties[other] += required * (int(now > 0) - int(was > 0))
            score[other] += pull * (now - was)
        work += 2 * (coverers.start[target + 1] - coverers.start[target])
        duties += required & (max(before, after) > 0)
        if required and (before > 0) != (after > 0):
            _move(tally.missing, target, not adding)
    score[vehicle], tally.duties[vehicle] = own_score, duties
    return weight, work + 4 * (core.start[vehicle + 1] - core.start[vehicle])


@inline
def press(core: Core, coverers: Coverers, tally: Tally, penalty: float) -> int:
    """Raise the penalty of every required target that is short. Returns the work done."""
    score, work = tally.score, 0
    for target in tally.missing.members[: tally.missing.size[0]]:
        tally.pull[target] += penalty
        for place in entries_of(coverers.start, target):
            vehicle, stake = np.uint32(coverers.vehicles[place]), 1.0
            if len(core.need):
                amount, selected = coverers.amount[place], tally.selected[vehicle]
                stake = stake_of(amount, selected, tally.load[target], core.need[target], False)
            score[vehicle] += penalty * stake
        work += coverers.start[target + 1] - coverers.start[target]
    return work
