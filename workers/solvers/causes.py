"""Why a problem has no plan: the rules that clash, and the least change to each that would do."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.model.plan import OPTIMAL_GAP
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.rules import RULES
from fleetcover.common.model.rules.base import Loosening
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.incumbent import Answer, Change, Incumbent
from fleetcover.workers.solvers.heuristics.greedy import greedy_selection

PROBE_SHARE = 0.2  # of the time left, for one question; more would leave the later ones unasked
MOST_TARGET_PROBES = 40  # after them, some of the required targets named may be innocent

Search = Callable[[Problem, Clock], Incumbent]  # for any plan that keeps the rules and the budget


def explain_no_plan(problem: Problem, cheapest: Incumbent, search: Search, clock: Clock) -> Answer:
    """Return the answer where the search for the `cheapest` plan found none within the budget."""
    inquiry = _Inquiry(search, clock)
    if cheapest.selected is not None:
        return _explain_budget(problem, cheapest, inquiry)
    if cheapest.bound > -math.inf:
        rules = _joined(_loosenings(problem))
        reason = f"{rules} may leave no way to {inquiry.task(problem)}"
        return Answer(None, reason=f"{reason}; a longer search may settle it")
    clash, clashing = inquiry.clash(replace(problem, budget=math.inf))
    clash = inquiry.with_fewer_targets(clash)
    task = inquiry.task(replace(clash, budget=problem.budget))
    verb = "leave" if len(clashing) > 1 else "leaves"
    reason = f"{_joined(clashing)} {verb} no way to {task}"
    remedies = inquiry.remedies(problem, clashing)
    if remedies:
        reason += f"; {_either(remedies)} would do"
        return Answer(None, reason=reason, infeasible=True, changes=remedies)
    remedies = inquiry.remedies(clash, clashing)
    if remedies:
        reason += f"; {_either(remedies)} would end that, but is not enough by itself"
    return Answer(None, reason=reason, infeasible=True)


def _explain_budget(problem: Problem, cheapest: Incumbent, inquiry: "_Inquiry") -> Answer:
    needed, at_least = -cheapest.value, max(0.0, -cheapest.bound)
    proved = at_least > problem.cost_limit
    clashing = inquiry.clash(problem)[1] if proved else _loosenings(problem)
    verdict = "is too small" if proved else "may be too small"
    reason = f"the budget of {problem.budget:.12g} {verdict} to {inquiry.task(problem)}"
    if clashing:
        reason += f" with {_joined(clashing)}"
    remedies = inquiry.remedies(problem, clashing)
    if remedies:
        reason += f" (it is enough with {_either(remedies)})"
    if cheapest.gap <= OPTIMAL_GAP:
        reason += f"; the least that would do is {needed:.12g}"
    else:
        least = f"that takes at least {at_least:.12g}, and " if at_least else ""
        reason += f"; {least}a budget of {needed:.12g} would do"
    if not proved:
        reason += "; a longer search may settle it"
    budget = Change(f"a budget of {needed:.12g}", lambda rules: {"budget": float(f"{needed:.12g}")})
    return Answer(None, reason=reason, infeasible=proved, changes=(budget, *remedies))


class _Inquiry:
    """Asks of loosened problems whether they have a plan, for as long as the clock allows."""

    def __init__(self, search: Search, clock: Clock) -> None:
        self._search, self._clock = search, clock

    def _has_plan(self, problem: Problem) -> bool | None:
        """Return whether the problem has a plan, or None if the search cannot tell in time."""
        if self._clock.expired:
            return None
        found = self._search(problem, self._clock.part(PROBE_SHARE))
        if found.selected is not None:
            return True
        return False if found.bound == -math.inf else None

    def clash(self, problem: Problem) -> tuple[Problem, list[Loosening]]:
        """Lift each rule in turn, and leave it off if there is still no plan. The rest clash."""
        clashing = []
        for rule in _loosenings(problem):
            lifted = rule.loosened(problem, rule.steps)
            if self._has_plan(lifted) is False:
                problem = lifted
            else:
                clashing.append(rule)
        return problem, clashing

    def with_fewer_targets(self, problem: Problem) -> Problem:
        """Likewise lift the share to cover, and the required targets in ever smaller batches."""
        if problem.wants_a_share:
            without = replace(problem, target=0.0)
            problem = without if self._has_plan(without) is False else problem
        batches = [np.flatnonzero(problem.required)]
        for batch in batches:
            if not len(batch) or len(batches) > MOST_TARGET_PROBES:
                break
            required = problem.required.copy()
            required[batch] = False
            fewer = _requiring(problem, required)
            if self._has_plan(fewer) is False:
                problem = fewer
            elif len(batch) > 1:
                batches += np.array_split(batch, 2)
        return problem

    def remedies(self, problem: Problem, rules: list[Loosening]) -> tuple[Change, ...]:
        """Return the least loosening of each rule that gives a plan, where any does."""
        found = []
        for rule in rules:
            too_few, enough = 0, rule.steps
            if self._has_plan(rule.loosened(problem, enough)):
                while enough - too_few > 1:
                    middle = (too_few + enough) // 2
                    if self._has_plan(rule.loosened(problem, middle)):
                        enough = middle
                    else:
                        too_few = middle
                found.append(_change(rule, enough))
        return tuple(found)

    def task(self, problem: Problem) -> str:
        """Say what a plan must do, in words that can follow "no way to"."""
        tasks = []
        if problem.wants_a_share:
            tasks.append(f"{problem.target * 100:g}% of the reachable weight")
        if problem.required.any():
            tasks.append(f"the {problem.name_required(problem.required)}")
        if problem.district_share:
            short = "" if self._clock.expired else _hardest_districts(problem)
            tasks.append("every district" + (f" (hardest to serve: {short})" if short else ""))
        return f"cover {' and '.join(tasks)}" if tasks else "choose a fleet"


def _change(rule: Loosening, steps: int) -> Change:
    values = rule.values
    return Change(rule.setting(steps), (lambda rules: values(rules, steps)) if values else None)


def _either(changes: tuple[Change, ...]) -> str:
    return " or ".join(change.words for change in changes)


def _hardest_districts(problem: Problem) -> str:
    """Name the districts that greedy leaves below their floor."""
    plain = greedy_selection(replace(problem, objective="coverage", district_share=0.0))
    return problem.name_districts(problem.standing(plain))


def _loosenings(problem: Problem) -> list[Loosening]:
    return [loosening for rule in RULES for loosening in rule.loosenings(problem)]


def _requiring(problem: Problem, required: Flags) -> Problem:
    targets = replace(problem.incidence.targets, required=required)
    return replace(problem, incidence=replace(problem.incidence, targets=targets))


def _joined(rules: list[Loosening]) -> str:
    names = [rule.name for rule in rules]
    if len(names) > 1:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return names[0] if names else "the rules"
