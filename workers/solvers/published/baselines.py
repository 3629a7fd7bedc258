"""The methods of the paper's related work, as it describes them.

None of them heeds required targets. Under `min-cost` they stop once the target is met.
"""

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs, owners
from fleetcover.common.model.options import SolveOptions
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import FREE, OUT, Core
from fleetcover.workers.solvers.core.incumbent import Answer
from fleetcover.workers.solvers.core.kernel import kernel
from fleetcover.workers.solvers.core.posing import given_decisions, whole_core
from fleetcover.workers.solvers.heuristics.greedy import (
    WEIGHT,
    affords,
    at_stake,
    begin,
    fill,
    is_complete,
    toggle,
)


def solve_random(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    """Vehicles in random order until the budget is spent (Reddy et al. 2010)."""
    order = np.argsort(np.random.PCG64(options.seed).random_raw(len(problem.cost)), kind="stable")
    return Answer(_take_in_order(whole_core(problem), given_decisions(problem), order))


def solve_naive(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    """Vehicles by what each covers on its own, overlap ignored (Reddy et al. 2010)."""
    incidence = problem.incidence
    weights = problem.weight[incidence.covered]
    alone = np.bincount(owners(incidence.start), weights, minlength=len(problem.cost))
    order = np.argsort(-alone, kind="stable")
    return Answer(_take_in_order(whole_core(problem), given_decisions(problem), order))


def solve_most_new(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    """The most new coverage first, ties to the cheaper (RBMC-MC, Abdelhamid et al. 2017)."""
    return Answer(_most_new(whole_core(problem), given_decisions(problem)))


def solve_double_greedy(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    """One randomised add-or-remove pass (Fast-VPR, Yi et al. 2017)."""
    bits = np.random.PCG64(options.seed).random_raw(len(problem.cost))
    draws = (bits >> np.uint64(11)) * 2.0**-53
    return Answer(_double_greedy(whole_core(problem), given_decisions(problem), draws))


@kernel
def _take_in_order(core: Core, decision: Ints, order: Longs) -> Flags:
    draft = begin(core, decision)
    for vehicle in order:
        if core.coverage_value == 0 and is_complete(core, draft):
            break
        if decision[vehicle] == FREE and affords(core, draft, vehicle):
            toggle(core, draft, vehicle)
    return draft.selected


@kernel
def _most_new(core: Core, decision: Ints) -> Flags:
    draft = begin(core, decision)
    fill(core, draft, decision, np.int64(WEIGHT))
    return draft.selected


@kernel
def _double_greedy(core: Core, decision: Ints, draws: Floats) -> Flags:
    """Grow an empty set and shrink a full one until they meet.

    Each vehicle joins the first or leaves the second, with odds in proportion to what either
    move gains. One that the budget cannot pay for leaves.
    """
    growing, shrinking = begin(core, decision), begin(core, decision)
    for vehicle in range(len(core.cost)):
        if decision[vehicle] != OUT and not shrinking.selected[vehicle]:
            toggle(core, shrinking, vehicle)
    for vehicle in range(len(core.cost)):
        if core.coverage_value == 0 and is_complete(core, growing):
            break
        if decision[vehicle] == FREE:
            charge = core.coverage_value * core.cost_value * core.cost[vehicle]
            by_adding = max(0.0, at_stake(core, growing, vehicle, core.weight) - charge)
            by_removing = max(0.0, charge - at_stake(core, shrinking, vehicle, core.weight))
            joins = by_removing == 0 or draws[vehicle] * (by_adding + by_removing) < by_adding
            toggle(
                core, growing if joins and affords(core, growing, vehicle) else shrinking, vehicle
            )
    return growing.selected
