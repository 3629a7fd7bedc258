"""From a problem to a checked plan. Every run, local or on a worker, comes through here."""

from collections.abc import Callable, Iterator

import msgspec

from fleetcover.common.model.evaluator import plain_infeasibility, score
from fleetcover.common.model.options import SolveOptions
from fleetcover.common.model.plan import (
    INTERRUPTED,
    KEPT_INITIAL,
    OPTIMAL_GAP,
    Plan,
    Remedy,
    gap_between,
)
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.solver_list import listing_of
from fleetcover.workers.solvers.backends.client import start_backend
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.history import History
from fleetcover.workers.solvers.core.incumbent import Answer, Incumbent
from fleetcover.workers.solvers.heuristics.greedy import without_idle_vehicles
from fleetcover.workers.solvers.proof.certify import certify
from fleetcover.workers.solvers.registry import Solver, solver_named
from fleetcover.workers.solvers.rule_costs import with_costs_of_rules, without_rule

FIRST_STAGE_SHARE = 2 / 3
CERTIFY_GRACE = 0.4  # seconds past the time limit


def solve_problem(
    problem: Problem, options: SolveOptions, on_start: Callable[[Clock], None]
) -> Plan:
    """Solve, check and certify. `on_start` is given the clock once all is compiled and loaded."""
    solver = solver_named(options.solver, problem)
    if listing_of(options.solver).needs_backend:
        start_backend(options.threads)
    clock = Clock(options.seconds_allowed, options.iterations)
    search = Clock(options.seconds_allowed, options.iterations, within=clock)  # ends at `stop_at`
    history = search.history = History(problem, options, lambda: clock.elapsed, search.interrupt)
    on_start(clock)
    answer = _answer(problem, solver, options, search)
    seconds, bound_seconds = clock.elapsed, None

    plan = _checked(problem, answer)
    if plan.objective is not None:
        history.note_objective(plan.objective, seconds)
    if plan.found and answer.selected is not None and answer.bound is None and options.certify:
        # The certificate gets what is left of the time limit, and a moment more.
        allowance = Clock(max(0.0, CERTIFY_GRACE + options.seconds_allowed - seconds), within=clock)
        incumbent = Incumbent(problem)
        incumbent.offer(answer.selected)
        certify(incumbent, allowance)
        plan, bound_seconds = _checked(problem, incumbent.answer(answer.reason)), allowance.elapsed
    reason = INTERRUPTED if clock.interrupted and plan.status != "infeasible" else plan.reason
    return msgspec.structs.replace(
        plan,
        solver=options.solver,
        seconds=seconds,
        bound_seconds=bound_seconds,
        reason=reason,
        seconds_to_best=history.seconds_to_best if plan.found else None,
        trace=None if plan.objective is None else history.trace(plan.objective, plan.bound),
        figures=answer.figures,
        without_floor=without_rule(problem, answer.unfloored) if plan.found else None,
        without_calibration=without_rule(problem, answer.uncalibrated) if plan.found else None,
        remedies=() if plan.found else tuple(_remedies(answer, problem, options)),
    )


def _remedies(answer: Answer, problem: Problem, options: SolveOptions) -> Iterator[Remedy]:
    """Yield the changes that options can make. No option lifts a rule that the scenario sets."""
    own = problem.scenario.rules
    for change in answer.changes:
        values = change.values(own.overridden_by(options)) if change.values else {}
        rules = msgspec.structs.replace(options.rules(), **values)
        if values and all(getattr(own.overridden_by(rules), k) == v for k, v in values.items()):
            yield Remedy(change.words, rules)


def _answer(problem: Problem, solver: Solver, options: SolveOptions, clock: Clock) -> Answer:
    reason = plain_infeasibility(problem)
    if reason:
        return Answer(None, reason=reason, infeasible=True)
    listing = listing_of(options.solver)
    two_stages = options.second_stage is not None and listing.exact
    solver = with_costs_of_rules(solver, problem)
    answer = solver(problem, options, clock.part(FIRST_STAGE_SHARE) if two_stages else clock)
    if problem.initial is not None and not listing.searches:
        answer = _no_worse_than_initial(problem, answer)
    if answer.selected is None:
        if answer.infeasible and answer.reason is None:
            from fleetcover.workers.solvers.auto import explain_infeasible

            causes = explain_infeasible(problem, options, clock)
            return answer._replace(reason=causes.reason, changes=causes.changes)
        return answer
    if two_stages:
        from fleetcover.workers.solvers.second_stage import refine

        return answer._replace(selected=refine(problem, answer.selected, options, clock))
    if listing.searches:
        return answer._replace(selected=without_idle_vehicles(problem, answer.selected))
    return answer


def _no_worse_than_initial(problem: Problem, answer: Answer) -> Answer:
    """Replace the answer of a solver that does not search, if the initial plan is better."""
    incumbent = Incumbent(problem)
    incumbent.take(answer)
    if incumbent.offer_initial():
        return answer._replace(selected=incumbent.selected, reason=KEPT_INITIAL, figures=None)
    return answer


def _checked(problem: Problem, answer: Answer) -> Plan:
    """Have the evaluator score the answer. One that breaks a rule becomes no plan."""
    if answer.selected is None:
        return Plan(status="infeasible" if answer.infeasible else "unknown", reason=answer.reason)
    result = score(problem, answer.selected)
    if result.violations:
        return Plan(status="unknown", reason=f"the solver's plan {'; '.join(result.violations)}")
    bound = gap = None
    if answer.bound is not None:
        bound = (min if problem.objective == "min-cost" else max)(answer.bound, result.objective)
        gap = gap_between(result.objective, bound)
    return Plan(
        status="optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible",
        objective=result.objective,
        bound=bound,
        gap=gap,
        coverage=result.coverage,
        cost=result.cost,
        overlap=result.overlap,
        selected=problem.scenario.fleet.ids_of(answer.selected),
        reason=answer.reason,
    )
