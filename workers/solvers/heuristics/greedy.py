"""Lazy greedy construction.

A vehicle's gain only shrinks as others are selected, so a stale gain is an upper bound. Vehicles
wait in a heap under their stale gains, and only the one on top is ever recomputed.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.kernel import builder, inline, kernel, step
from fleetcover.common.model.options import SolveOptions
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import (
    FREE,
    IN,
    NEARLY_FREE,
    Core,
    entries_of,
    has_room,
    take_room,
)
from fleetcover.workers.solvers.core.incumbent import Answer
from fleetcover.workers.solvers.core.posing import given_decisions, whole_core
from fleetcover.workers.solvers.core.reward import left_at, load_of, one_or, stake_of

# Places in `Draft.totals`.
COVERAGE, COST, MISSING = 0, 1, 2

# What `fill` ranks vehicles by. The last is the weight per cost of those that serve the required.
REQUIRED_PER_COST, WEIGHT_PER_COST, WEIGHT, WHILE_REQUIRED = 0, 1, 2, 3


class Draft(NamedTuple):
    """A selection in the making."""

    selected: Flags
    load: Floats
    totals: Floats
    room: Longs


@step
def toggle(core: Core, draft: Draft, vehicle: int) -> None:
    """Select a vehicle, or put it back."""
    change = -1 if draft.selected[vehicle] else 1
    draft.selected[vehicle] = change > 0
    weight, met = change * core.own[vehicle], 0
    for entry in entries_of(core.start, vehicle):
        target = np.uint32(core.covered[entry])
        need, required = one_or(core.need, target), core.required[target]
        chancy = core.chancy & ~required
        before = left_at(draft.load[target], need, chancy)
        draft.load[target] += change * load_of(one_or(core.amount, entry), chancy)
        after = left_at(draft.load[target], need, chancy)
        weight += core.weight[target] * (before - after)
        met += required & ((before == 0) != (after == 0))
    draft.totals[COVERAGE] += weight
    draft.totals[COST] += change * core.cost[vehicle]
    draft.totals[MISSING] -= change * met
    take_room(core.members, draft.room, np.int64(vehicle), change)


@builder
def begin(core: Core, decision: Ints) -> Draft:
    """Select what is decided in, as far as the budget and the limits go."""
    selected = np.zeros(len(core.cost), np.bool_)
    draft = Draft(selected, np.zeros(len(core.weight)), np.zeros(3), core.room.copy())
    for required in core.required:
        draft.totals[MISSING] += required
    for vehicle in range(len(core.cost)):
        if decision[vehicle] == IN and affords(core, draft, vehicle):
            toggle(core, draft, vehicle)
    return draft


@inline
def affords(core: Core, draft: Draft, vehicle: int) -> bool:
    within_budget = draft.totals[COST] + core.cost[vehicle] <= core.budget
    return within_budget and has_room(core.members, draft.room, np.int64(vehicle))


@inline
def is_complete(core: Core, draft: Draft) -> bool:
    return bool(draft.totals[MISSING] == 0 and draft.totals[COVERAGE] >= core.quota)


@step
def at_stake(core: Core, draft: Draft, vehicle: int, worth: Floats) -> float:
    """The worth of what toggling a vehicle would cover or uncover."""
    selected, total = draft.selected[vehicle], 0.0
    for entry in entries_of(core.start, vehicle):
        target = np.uint32(core.covered[entry])
        if len(core.need):
            chancy, need = core.chancy & ~core.required[target], core.need[target]
            stake = stake_of(core.amount[entry], selected, draft.load[target], need, chancy)
        else:
            stake = 1.0 * (draft.load[target] == selected)
        total += worth[target] * stake
    return total


@inline
def _sum_at(amounts: Floats, targets: Ints) -> float:
    """In four running sums, so that no addition waits for the one before it."""
    first = second = third = fourth = 0.0
    whole = len(targets) // 4 * 4
    for place in range(0, whole, 4):
        first += amounts[np.uint32(targets[np.uint32(place)])]
        second += amounts[np.uint32(targets[np.uint32(place + 1)])]
        third += amounts[np.uint32(targets[np.uint32(place + 2)])]
        fourth += amounts[np.uint32(targets[np.uint32(place + 3)])]
    for target in targets[whole:]:
        first += amounts[target]
    return first + second + third + fourth


@inline
def _gain(core: Core, vehicle: int, worth: Floats, uncovered: Floats, chancy: bool) -> float:
    """`uncovered` is the worth of what is left of each target."""
    if not len(core.need):
        return _sum_at(uncovered, core.covered[core.start[vehicle] : core.start[vehicle + 1]])
    rate = uncovered if chancy else worth
    total = other = 0.0  # two sums in turn, for the same reason
    for entry in entries_of(core.start, vehicle):
        target = np.uint32(core.covered[entry])
        gain = rate[target] * core.amount[entry]
        total, other = other, total + (gain if chancy else min(gain, uncovered[target]))
    return total + other


@builder
def fill(core: Core, draft: Draft, decision: Ints, ranking: int) -> None:
    """Add the best-ranked vehicle while one is worth adding. Ties go to the cheaper."""
    for_required = ranking == REQUIRED_PER_COST
    until_met = for_required or ranking == WHILE_REQUIRED
    if until_met and draft.totals[MISSING] == 0:
        return
    required = core.required.astype(np.float64) if until_met else np.empty(0)
    worth, chancy = required if for_required else core.weight, core.chancy and not for_required
    uncovered = np.empty(len(worth))
    for target in range(len(worth)):
        uncovered[target] = worth[target] * left_at(
            draft.load[target], one_or(core.need, target), chancy
        )
    heap = [(-np.inf, core.cost[v], v) for v in range(len(core.cost)) if decision[v] == FREE]
    heapq.heapify(heap)
    while heap:
        if until_met and draft.totals[MISSING] == 0:
            return
        if core.coverage_value == 0 and is_complete(core, draft):
            return
        stale, cost, vehicle = heapq.heappop(heap)
        if draft.selected[vehicle] or not affords(core, draft, vehicle):
            continue
        gain = _gain(core, vehicle, worth, uncovered, chancy) + (
            0 if for_required else core.own[vehicle]
        )
        if ranking == WHILE_REQUIRED:
            gain = (gain + NEARLY_FREE) * (at_stake(core, draft, vehicle, required) > 0)
        elif ranking == WEIGHT_PER_COST:
            if core.coverage_value == 0:
                gain = min(gain, core.quota - draft.totals[COVERAGE])
            elif gain <= core.cost_value * cost:
                continue
        if gain <= 0:
            continue
        fresh = -gain if ranking == WEIGHT else -gain / max(cost, NEARLY_FREE)
        if fresh == stale:
            toggle(core, draft, vehicle)
            for entry in entries_of(core.start, vehicle):
                target = np.uint32(core.covered[entry])
                if len(core.need):
                    uncovered[target] = worth[target] * left_at(
                        draft.load[target], core.need[target], chancy
                    )
                else:
                    uncovered[target] = 0.0
        else:
            heapq.heappush(heap, (fresh, cost, vehicle))


@builder
def trim(core: Core, draft: Draft, kept: Flags, only_idle: bool) -> bool:
    """Drop vehicles that are not worth their cost, dearest first; say whether any went."""
    required = core.required.astype(np.float64)
    heap = [(-core.cost[v], 0.0, -v) for v in range(len(kept)) if draft.selected[v] and not kept[v]]
    heapq.heapify(heap)
    dropped = False
    while heap:
        vehicle = -heapq.heappop(heap)[2]
        loss = at_stake(core, draft, vehicle, core.weight) + core.own[vehicle]
        if core.coverage_value == 0:
            spare = core.quota <= 0 or draft.totals[COVERAGE] - loss >= core.quota
        else:
            spare = loss <= (0.0 if only_idle else core.cost_value * core.cost[vehicle])
        if spare and at_stake(core, draft, vehicle, required) == 0:
            toggle(core, draft, vehicle)
            dropped = True
    return dropped


@step
def value_of(core: Core, draft: Draft) -> float:
    if not is_complete(core, draft):
        return -np.inf
    earned = core.coverage_value * draft.totals[COVERAGE]
    return float(core.offset + earned - core.cost_value * draft.totals[COST])


@kernel
def construct(core: Core, decision: Ints, kept: Flags, first: int) -> tuple[Flags, float]:
    """Start from what is decided in, cover what is required, then buy the most weight per cost.

    `first` is the ranking for the required. Any vehicle but the `kept` may be dropped again. The
    value is −∞ if a rule is still broken.
    """
    draft = begin(core, decision)
    fill(core, draft, decision, first)
    fill(core, draft, decision, np.int64(WEIGHT_PER_COST))
    if trim(core, draft, kept, np.bool_(False)):
        fill(core, draft, decision, np.int64(WEIGHT_PER_COST))
    return draft.selected, value_of(core, draft)


@kernel
def _without_idle(core: Core, decision: Ints, kept: Flags) -> Flags:
    draft = begin(core, decision)
    trim(core, draft, kept, np.bool_(True))
    return draft.selected


@kernel
def _richest_vehicle(core: Core, decision: Ints) -> tuple[int, float]:
    """The affordable vehicle that does most when added alone, and the value that it reaches."""
    draft = begin(core, decision)
    richest, most = -1, 0.0
    for vehicle in range(len(core.cost)):
        if decision[vehicle] == FREE and affords(core, draft, vehicle):
            gain = at_stake(core, draft, vehicle, core.weight) + core.own[vehicle]
            net = core.coverage_value * gain - core.cost_value * core.cost[vehicle]
            if net > most:
                richest, most = vehicle, net
    return richest, value_of(core, draft) + most


def solve_greedy(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    return Answer(greedy_selection(problem))


def greedy_selection(problem: Problem) -> Flags:
    """The greedy plan, or one built on the best single vehicle if that alone is better.

    Without that second try, one cheap vehicle could crowd out a far better dear one. A group's
    minimum is tried with its cheapest vehicles, and with its best.
    """
    core, decision = whole_core(problem), given_decisions(problem)
    plans = [construct(core, decision, problem.included, REQUIRED_PER_COST)]
    if problem.limits and problem.limits.least.any():
        plans.append(construct(core, decision, problem.included, WHILE_REQUIRED))
    selected, value = max(plans, key=lambda plan: plan[1])
    if problem.cost.max(initial=0) > problem.cost.min(initial=np.inf):
        richest, alone = _richest_vehicle(core, decision)
        if richest >= 0 and alone > value:
            decision[richest] = IN
            selected, _ = construct(core, decision, problem.included, REQUIRED_PER_COST)
    return selected


def without_idle_vehicles(problem: Problem, selected: Flags) -> Flags:
    """Drop the vehicles that add nothing."""
    core = whole_core(problem)._replace(budget=np.inf)
    if problem.district_share:  # then any weight may be needed
        core = core._replace(coverage_value=1.0)
    return _without_idle(core, selected.astype(np.int32), problem.included)
