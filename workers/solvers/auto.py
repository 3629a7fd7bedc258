"""The `auto` solver: construct a plan that keeps to the rules, then improve it and its bound."""

import math
from dataclasses import replace

from fleetcover.common.model.options import SolveOptions
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.causes import Search, explain_no_plan
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.incumbent import Answer, Incumbent
from fleetcover.workers.solvers.core.patience import with_patience
from fleetcover.workers.solvers.pipeline import run_rounds
from fleetcover.workers.solvers.search import cheapest_compliance, first_incumbent

TO_COMPLY = 0.6  # of the time, to meet the districts' floors; the rest says what would do


def solve_auto(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    incumbent = first_incumbent(problem, clock.history)
    if incumbent.selected is None:
        # The rules are hard to meet within the budget: find the cheapest way to meet them.
        goal = math.inf if problem.objective == "min-cost" else -problem.cost_limit
        is_open_ended = problem.district_share and problem.objective != "min-cost"
        cheapest = _cheapest(
            problem, options, clock.part(TO_COMPLY) if is_open_ended else clock, goal
        )
        if cheapest.selected is None or not incumbent.offer(cheapest.selected):
            return explain_no_plan(problem, cheapest, _search_for(options), clock)
        if problem.objective == "min-cost":
            return cheapest.answer()
    improve(incumbent, options, clock)
    return incumbent.answer()


def improve(
    incumbent: Incumbent, options: SolveOptions, clock: Clock, goal: float = math.inf
) -> None:
    """Improve the plan and its bound until they meet, time is up, or the value reaches `goal`."""
    is_final = goal == math.inf  # a search for some plan within the budget goes on
    clock = with_patience(clock, incumbent, options.patience if is_final else None)
    run_rounds(incumbent, options, clock, goal)


def _cheapest(problem: Problem, options: SolveOptions, clock: Clock, goal: float) -> Incumbent:
    cheapest = first_incumbent(cheapest_compliance(problem), clock.history)
    improve(cheapest, options, clock, goal)
    return cheapest


def _search_for(options: SolveOptions) -> Search:
    """Return a search that ends as soon as it is known whether the budget will do."""

    def search(problem: Problem, clock: Clock) -> Incumbent:
        within_budget = replace(cheapest_compliance(problem), budget=problem.budget)
        incumbent = first_incumbent(within_budget)
        improve(incumbent, options, clock, goal=-problem.cost_limit)
        return incumbent

    return search


def explain_infeasible(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    """Say what would do, for a problem that is known to have no plan."""
    cheapest = _cheapest(problem, options, clock, math.inf)
    return explain_no_plan(problem, cheapest, _search_for(options), clock)
