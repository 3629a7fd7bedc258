"""Why a problem has no plan: the rules that clash, and the least change to each that would do."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import counted
from fleetcover.common.model.evaluator import name_districts, name_required
from fleetcover.common.model.plan import OPTIMAL_GAP
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.incumbent import Answer, Incumbent
from fleetcover.workers.solvers.heuristics.greedy import greedy_selection

PROBE_SHARE = 0.2  # of the time left, for one question; more would leave the later ones unasked
MOST_TARGET_PROBES = 40  # to narrow the required targets down; after them some may be bystanders
CONFIDENCE_STEPS, SHARE_STEPS = 1000, 100

Search = Callable[[Problem, Clock], Incumbent]  # for the cheapest way to meet the rules


class Dial(NamedTuple):
    """A rule that can be eased, from 1 to `steps` steps."""

    name: str
    steps: int
    eased: Callable[[Problem, int], Problem]
    setting: Callable[[int], str]


def shortfall(problem: Problem, cheapest: Incumbent, search: Search, clock: Clock) -> Answer:
    """`cheapest` has found no plan within the budget."""
    inquiry = _Inquiry(search, clock)
    if cheapest.selected is not None:
        return _of_the_budget(problem, cheapest, inquiry)
    if cheapest.bound > -math.inf:
        rules = _joined([dial.name for dial in _dials(problem)])
        return Answer(None, reason=f"{rules} may leave no way to {_task(problem)}")
    clash, dials = inquiry.clash(replace(problem, budget=math.inf))
    clash = inquiry.with_fewer_targets(clash)
    task = _task(replace(clash, budget=problem.budget))
    verb = "leave" if len(dials) > 1 else "leaves"
    reason = f"{_joined([dial.name for dial in dials])} {verb} no way to {task}"
    if remedies := inquiry.remedies(problem, dials):
        reason += f"; {remedies} would do"
    elif remedies := inquiry.remedies(clash, dials):
        reason += f"; {remedies} would end that, but is not enough by itself"
    return Answer(None, reason=reason, infeasible=True)


def _of_the_budget(problem: Problem, cheapest: Incumbent, inquiry: "_Inquiry") -> Answer:
    needed, at_least = -cheapest.value, max(0.0, -cheapest.bound)
    proved = at_least > problem.cost_limit
    dials = inquiry.clash(problem)[1] if proved else list(_dials(problem))
    verdict = "is too small" if proved else "may be too small"
    reason = f"the budget of {problem.budget:.12g} {verdict} to {_task(problem)}"
    if dials:
        reason += f" with {_joined([dial.name for dial in dials])}"
    if remedies := inquiry.remedies(problem, dials):
        reason += f" (it is enough with {remedies})"
    if cheapest.gap <= OPTIMAL_GAP:
        reason += f"; the least that would do is {needed:.12g}"
    else:
        least = f"that takes at least {at_least:.12g}, and " if at_least else ""
        reason += f"; {least}a budget of {needed:.12g} would do"
    if not proved:
        reason += "; a longer search may settle it"
    return Answer(None, reason=reason, infeasible=proved)


class _Inquiry:
    """Asks of eased problems whether they have a plan, for as long as the clock allows."""

    def __init__(self, search: Search, clock: Clock) -> None:
        self._search, self._clock = search, clock

    def _has_plan(self, problem: Problem) -> bool | None:
        """None where that stays open."""
        if self._clock.expired:
            return None
        cheapest = self._search(problem, self._clock.part(PROBE_SHARE))
        if cheapest.reaches(-problem.cost_limit):
            return True
        return (
            False if cheapest.bound == -math.inf or -cheapest.bound > problem.cost_limit else None
        )

    def clash(self, problem: Problem) -> tuple[Problem, list[Dial]]:
        """Lift each rule in turn, and leave it off if there is still no plan. The rest clash."""
        clashing = []
        for dial in list(_dials(problem)):
            if self._has_plan(lifted := dial.eased(problem, dial.steps)) is False:
                problem = lifted
            else:
                clashing.append(dial)
        return problem, clashing

    def with_fewer_targets(self, problem: Problem) -> Problem:
        """The same for the share to cover and the required targets, those in ever smaller lots."""
        if problem.objective == "min-cost" and problem.target:
            without = replace(problem, target=0.0)
            problem = without if self._has_plan(without) is False else problem
        lots = [np.flatnonzero(problem.required)]
        for lot in lots:
            if not len(lot) or len(lots) > MOST_TARGET_PROBES:
                break
            required = problem.required.copy()
            required[lot] = False
            if self._has_plan(fewer := _requiring(problem, required)) is False:
                problem = fewer
            elif len(lot) > 1:
                lots += np.array_split(lot, 2)
        return problem

    def remedies(self, problem: Problem, dials: list[Dial]) -> str:
        """Each dial's least easing that gives a plan, where any does."""
        found = []
        for dial in dials:
            too_few, enough = 0, dial.steps
            if self._has_plan(dial.eased(problem, enough)):
                while enough - too_few > 1:
                    middle = (too_few + enough) // 2
                    if self._has_plan(dial.eased(problem, middle)):
                        enough = middle
                    else:
                        too_few = middle
                found.append(dial.setting(enough))
        return " or ".join(found)


def _dials(problem: Problem) -> Iterator[Dial]:
    limits, numbers = problem.limits, np.arange(len(problem.limits))
    sizes = limits.counts(problem.eligible)
    if limits.days and (spare := sizes[: limits.days].max() - limits.most[0]) > 0:
        yield _limit_dial("per_day", numbers < limits.days, limits.most[0], spare)
    for group in numbers[limits.days :]:
        name, least, most = limits.names[group], limits.least[group], limits.most[group]
        if least:
            yield _limit_dial(f"{name}'s min", numbers == group, least, -least)
        if most < sizes[group]:
            yield _limit_dial(f"{name}'s max", numbers == group, most, sizes[group] - most)

    needs = problem.need if _wants_a_share(problem) else problem.need[problem.required]
    if (passes := int(needs.max(initial=1))) > 1:
        yield Dial(
            f"the need for {passes} passes",
            passes - 1,
            lambda whole, steps: replace(whole, need=np.minimum(whole.need, passes - steps)),
            lambda steps: f"a need for {counted(passes - steps, 'pass')} at most",
        )
    above = math.ceil(problem.confidence * CONFIDENCE_STEPS - 1e-6)
    if problem.has_chances and problem.required.any() and above > 1:
        yield Dial(
            f"the confidence of {problem.confidence:.12g}",
            above - 1,
            lambda whole, steps: replace(whole, confidence=(above - steps) / CONFIDENCE_STEPS),
            lambda steps: f"a confidence of {(above - steps) / CONFIDENCE_STEPS:g}",
        )
    if problem.district_share:
        now = math.ceil(problem.district_share * SHARE_STEPS - 1e-6)
        yield Dial(
            f"a district_share of {problem.district_share:.12g}",
            now,
            lambda whole, steps: replace(whole, district_share=(now - steps) / SHARE_STEPS),
            lambda steps: f"a district_share of {(now - steps) / SHARE_STEPS:g}",
        )


def _limit_dial(name: str, groups: Flags, now: int, span: int) -> Dial:
    """`span` is below 0 for a minimum, which is eased downward."""
    sign = 1 if span > 0 else -1
    eased = partial(_with_limit, groups, "most" if span > 0 else "least", sign)
    return Dial(
        f"{name} of {now}", abs(span), eased, lambda steps: f"{name} at {now + sign * steps}"
    )


def _with_limit(groups: Flags, end: str, sign: int, problem: Problem, steps: int) -> Problem:
    moved = getattr(problem.limits, end) + sign * steps * groups
    return replace(problem, limits=replace(problem.limits, **{end: moved}))


def _requiring(problem: Problem, required: Flags) -> Problem:
    targets = replace(problem.incidence.targets, required=required)
    return replace(problem, incidence=replace(problem.incidence, targets=targets))


def _wants_a_share(problem: Problem) -> bool:
    return problem.objective == "min-cost" and problem.target > 0


def _task(problem: Problem) -> str:
    tasks = [f"{problem.target * 100:g}% of the reachable weight"] * _wants_a_share(problem)
    if problem.required.any():
        tasks.append(f"the {name_required(problem, problem.required)}")
    if problem.district_share:
        plain = greedy_selection(replace(problem, objective="coverage", district_share=0.0))
        short = name_districts(problem, problem.standing(plain))
        tasks.append("every district" + (f" (hardest to serve: {short})" if short else ""))
    return f"cover {' and '.join(tasks)}" if tasks else "choose a fleet"


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "the rules"
