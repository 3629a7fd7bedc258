"""Makes a core smaller without losing its optimum."""

import math
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.core.form import (
    FREE,
    IN,
    OUT,
    Core,
    Coverers,
    coverers_of,
    has_room,
    take_room,
    undecided,
)
from fleetcover.workers.solvers.core.kernel import kernel, step
from fleetcover.workers.solvers.core.posing import given_decisions, whole_core


class Reduced(NamedTuple):
    """A smaller core, and where its vehicles and targets stood in the larger one.

    Each of its targets is required and has no weight, or has weight and two or more vehicles.
    """

    core: Core
    vehicles: Ints
    targets: Ints
    feasible: bool


class Leeway(NamedTuple):
    """What the vehicles that are decided in leave for the free ones."""

    budget: float
    ample: bool  # whether that pays for them all
    room: Longs
    spare: Longs  # above 0 for a group that has room for them all


def reduced_core(problem: Problem) -> Core | None:
    """The problem after every reduction, or None if they prove it infeasible."""
    first = restrict(_with_steps(whole_core(problem)), given_decisions(problem))
    if not first.feasible:
        return None
    second = restrict(merge_twins(first.core)[0], undecided(first.core))
    return second.core if second.feasible else None


def _with_steps(core: Core) -> Core:
    """Note the grain of the weights and costs, and round the budget and the quota to it."""
    weight_step, cost_step = _common_step(core.weight), _common_step(core.cost)
    budget, quota = core.budget, core.quota
    if cost_step and budget / cost_step < 1e11:
        budget = min(budget, math.floor(budget / cost_step + 1e-4) * cost_step * (1 + 1e-12))
    if weight_step:
        quota = max(quota, math.ceil(quota / weight_step - 1e-4) * weight_step * (1 - 1e-12))
    weight = np.zeros_like(core.weight) if core.coverage_value == quota == 0 else core.weight
    return core._replace(
        weight=weight, budget=budget, quota=quota, weight_step=weight_step, cost_step=cost_step
    )


def _common_step(amounts: Floats) -> float:
    """The largest decimal of up to three places that divides every amount, or 0."""
    scaled = amounts * 1000
    whole = np.rint(scaled)
    if scaled.sum() > 1e13 or (np.abs(scaled - whole) > 1e-15 * whole).any():
        return 0.0
    return float(np.gcd.reduce(whole.astype(np.int64), initial=0)) / 1000


def merge_twins(core: Core) -> tuple[Core, Ints]:
    """Move the weight of targets that the same vehicles cover onto one of them.

    Returns the core and each target's heir. `restrict` then drops the emptied targets.
    """
    coverers = coverers_of(core)
    marks = np.random.PCG64(0).random_raw(len(core.cost)).view(np.int64)
    heir = _heirs(coverers, np.argsort(_fingerprints(core, marks), kind="stable"))
    weight = np.bincount(heir, core.weight, minlength=len(heir)).astype(np.float64)
    required = np.bincount(heir[core.required], minlength=len(heir)) > 0
    return core._replace(weight=weight, required=required), heir


@kernel
def _fingerprints(core: Core, marks: Longs) -> Longs:
    fingerprint = np.zeros(len(core.weight), np.int64)
    for vehicle in range(len(core.cost)):
        for entry in range(core.start[vehicle], core.start[vehicle + 1]):
            fingerprint[core.covered[entry]] ^= marks[vehicle]
    return fingerprint


@kernel
def _heirs(coverers: Coverers, order: Longs) -> Ints:
    """Fingerprints only bring twins together; they are then compared vehicle by vehicle."""
    start, heir = coverers.start, np.empty(len(order), np.int32)
    leader = -1
    for target in order:
        size = start[target + 1] - start[target]
        same = leader >= 0 and size == start[leader + 1] - start[leader]
        for place in range(size if same else 0):
            same &= (
                coverers.vehicles[start[target] + place] == coverers.vehicles[start[leader] + place]
            )
        if not same:
            leader = target
        heir[target] = leader
    return heir


@step
def _count_candidates(core: Core, decision: Ints, candidates: Ints, done: Flags) -> Leeway:
    """Mark the targets that are covered and count each one's free vehicles."""
    left, on_offer, room = core.budget, 0.0, core.room.copy()
    for vehicle in range(len(decision)):
        if decision[vehicle] == IN:
            left -= core.cost[vehicle]
            take_room(core.members, room, vehicle, np.int64(1))
            for entry in range(core.start[vehicle], core.start[vehicle + 1]):
                done[core.covered[entry]] = True
    candidates[:] = 0
    spare = room + 1
    for vehicle in range(len(decision)):
        fits = core.cost[vehicle] <= left and has_room(core.members, room, vehicle)
        if decision[vehicle] == FREE and not fits:
            decision[vehicle] = OUT
        if decision[vehicle] == FREE:
            on_offer += core.cost[vehicle]
            take_room(core.members, spare, vehicle, np.int64(1))
            for entry in range(core.start[vehicle], core.start[vehicle + 1]):
                candidates[core.covered[entry]] += 1
    return Leeway(left, on_offer <= left, room, spare)


@step
def _decide_obvious(
    core: Core, decision: Ints, candidates: Ints, done: Flags, left: Leeway
) -> bool:
    """Apply each rule once to each free vehicle; say whether any was decided.

    In: the only vehicle for a required target; a free one; one whose private targets pay for it,
    if the budget is ample. The last two must take no other's place in a group.
    Out: one that is needed for nothing and that all it adds cannot pay for.
    """
    changed = False
    for vehicle in range(len(decision)):
        if decision[vehicle] != FREE:
            continue
        gain = private = core.own[vehicle]
        serves = essential = False
        for entry in range(core.start[vehicle], core.start[vehicle + 1]):
            target = core.covered[entry]
            if not done[target]:
                alone = candidates[target] == 1
                gain += core.weight[target]
                private += core.weight[target] * alone
                serves |= core.required[target]
                essential |= core.required[target] and alone
        charge = core.cost_value * core.cost[vehicle]
        serves |= core.quota > 0 and gain > 0
        pays = core.cost[vehicle] == 0 or (left.ample and core.coverage_value * private >= charge)
        if not serves and core.coverage_value * gain <= charge:
            decision[vehicle] = OUT
        elif essential or (pays and has_room(core.members, left.spare, vehicle)):
            decision[vehicle] = IN
        changed |= decision[vehicle] != FREE
    return changed


@step
def _rebuild(core: Core, decision: Ints, candidates: Ints, done: Flags, left: Leeway) -> Reduced:
    """Keep the free vehicles and the targets that they contend for; fold in all the rest."""
    secured = attainable = spent = 0.0
    feasible = left.budget >= 0
    for room in left.room:
        feasible &= room >= 0
    place = np.full(len(done), -1, np.int32)
    targets = np.empty(len(done), np.int32)
    weight, required = np.empty(len(done)), np.empty(len(done), np.bool_)
    kept = 0
    for target in range(len(done)):
        if done[target] or core.required[target]:
            secured += core.weight[target]
        elif candidates[target] > 0:
            attainable += core.weight[target]
        if done[target]:
            continue
        feasible &= candidates[target] > 0 or not core.required[target]
        if core.required[target] or (candidates[target] > 1 and core.weight[target] > 0):
            place[target], targets[kept], required[kept] = kept, target, core.required[target]
            weight[kept] = 0.0 if core.required[target] else core.weight[target]
            kept += 1

    count = len(decision)
    start, covered = np.zeros(count + 1, np.int64), np.empty(len(core.covered), np.int32)
    cost, own = np.empty(count), np.empty(count)
    vehicles, numbers = np.empty(count, np.int32), np.empty(count, np.int32)
    members = np.empty_like(core.members)
    taken = np.empty(len(core.taken) + count, np.int32)
    for settled in range(len(core.taken)):
        taken[settled] = core.taken[settled]
    settled, free, size = len(core.taken), 0, 0
    for vehicle in range(count):
        if decision[vehicle] == IN:
            taken[settled] = core.vehicle[vehicle]
            settled += 1
            secured += core.own[vehicle]
            spent += core.cost[vehicle]
        elif decision[vehicle] == FREE:
            attainable += core.own[vehicle]
            cost[free], own[free] = core.cost[vehicle], core.own[vehicle]
            vehicles[free], numbers[free] = vehicle, core.vehicle[vehicle]
            for group in range(len(core.room)):
                members[free, group] = core.members[vehicle, group]
            for entry in range(core.start[vehicle], core.start[vehicle + 1]):
                target = core.covered[entry]
                if place[target] >= 0:
                    covered[size] = place[target]
                    size += 1
                elif not done[target]:
                    own[free] += core.weight[target]
            free += 1
            start[free] = size

    smaller = Core(
        start[: free + 1], covered[:size].copy(), cost[:free], own[:free], numbers[:free],
        weight[:kept], required[:kept], taken[:settled], left.budget, core.quota - secured,
        core.coverage_value, core.cost_value,
        core.offset + core.coverage_value * secured - core.cost_value * spent,
        core.weight_step, core.cost_step, members[:free], left.room,
    )  # fmt: skip
    feasible &= secured + attainable >= core.quota
    return Reduced(smaller, vehicles[:free], targets[:kept], feasible)


MAX_PASSES = 20  # chains of consequences can be as long as the fleet


@kernel
def restrict(core: Core, decision: Ints) -> Reduced:
    """Apply decisions and their plain consequences."""
    decision = decision.copy()
    candidates = np.empty(len(core.weight), np.int32)
    done = np.zeros(len(core.weight), np.bool_)
    left = _count_candidates(core, decision, candidates, done)
    for _ in range(MAX_PASSES):
        if not _decide_obvious(core, decision, candidates, done, left):
            break
        left = _count_candidates(core, decision, candidates, done)
    return _rebuild(core, decision, candidates, done, left)
