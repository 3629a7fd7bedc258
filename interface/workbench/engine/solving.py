"""Quick plans, and the changes that would give one where there is none."""

import math
import threading
from collections.abc import Iterator
from typing import Any

import msgspec

from fleetcover.common.errors import InputError
from fleetcover.common.model.options import SolveOptions
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.plan import Plan, Remedy
from fleetcover.common.model.problem import compile_problem
from fleetcover.common.model.request import check_request
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.rules.group_limits import GroupLimits, Limit
from fleetcover.common.model.scenario import Scenario
from fleetcover.workbench.calls import stop_if_caller_has_left, when_caller_leaves

PROBE_SECONDS = 2.0  # to try one change
ONE_BY_ONE = 5  # ids or places of a rule; more are only tried all together
ANY_PLAN = {"min-cost": 1e300, "coverage": 0.0, "utility": -1e300}  # as `stop_at`

# For the rules that a page sets: what it is to drop one of their entries, and to drop them whole.
_DROPPING = {
    "include": ("{} no longer pinned", "no pins"),
    "exclude": ("{} no longer banned", "no bans"),
    "require": ("cell {} no longer required", "no required places"),
    "passes": ("", "a need for one pass"),
    "calibrate_every": ("", "no calibration"),
    "district_share": ("", "no floor for the districts"),
    "per_day": ("", "no limit for each day"),
}
_searching = threading.Lock()  # `auto` may call on OR-Tools, of which a process has one


def options_for(rules: Rules, **more: Any) -> SolveOptions:
    return SolveOptions(**msgspec.structs.asdict(rules), **more)


def greedy_plan(scenario: Scenario, rules: Rules) -> Plan | None:
    """Return greedy's plan, or None if it cannot honour the rules or finds none."""
    from fleetcover.workers.solvers.solving import solve_problem

    options = options_for(rules, solver="greedy", certify=False)
    try:
        check_request(Outline.of(scenario), options)
    except InputError:
        return None
    plan = solve_problem(compile_problem(scenario, rules), options, lambda clock: None)
    return plan if plan.found else None


def any_plan(scenario: Scenario, rules: Rules, seconds: float) -> Plan:
    """Return the first plan that keeps the rules, or else the cause of there being none."""
    from fleetcover.workers.solvers.solving import solve_problem

    stop_if_caller_has_left()
    plan = greedy_plan(scenario, rules)
    if plan:
        return plan
    problem = compile_problem(scenario, rules)
    goal = ANY_PLAN[problem.objective]
    options = options_for(rules, time_limit=seconds, stop_at=goal, certify=False)
    with _searching:
        plan = solve_problem(problem, options, lambda clock: when_caller_leaves(clock.interrupt))
    # A search that stops at its first plan cannot tell what a rule costs.
    return msgspec.structs.replace(plan, without_floor=None, without_calibration=None)


def tried_remedies(scenario: Scenario, rules: Rules) -> tuple[Remedy, ...]:
    """Return changes that give a plan, for a cause that the solver has offered none for."""
    found = [*_higher_budget(scenario, rules)]
    eased = _eased_limits(scenario, rules)
    found += [each for each in eased if any_plan(scenario, each.rules, PROBE_SECONDS).found]
    for name in _DROPPING:
        changes = _dropping(rules, name)
        working = (each for each in changes if any_plan(scenario, each.rules, PROBE_SECONDS).found)
        found += [next(working, None)] if getattr(rules, name) else []
    if not any(found) and rules != Rules(budget=rules.budget):
        bare = Remedy("no rule but the budget", Rules(budget=rules.budget))
        found += [bare] if any_plan(scenario, bare.rules, PROBE_SECONDS).found else []
    return tuple(filter(None, found))


def _higher_budget(scenario: Scenario, rules: Rules) -> Iterator[Remedy | None]:
    cheapest = msgspec.structs.replace(rules, objective="min-cost", target=0.0, budget=math.inf)
    cost = any_plan(scenario, cheapest, PROBE_SECONDS).cost
    if cost is not None and rules.budget is not None and cost > rules.budget:
        budget = float(f"{cost:.12g}")
        yield Remedy(f"a budget of {budget:.12g}", msgspec.structs.replace(rules, budget=budget))


def _eased_limits(scenario: Scenario, rules: Rules) -> Iterator[Remedy]:
    """Yield, for each limit that cannot be kept at all, the nearest one that can."""
    problem = compile_problem(scenario, rules)
    own = problem.limits.of_rule(GroupLimits.feature)
    ends = zip(own.names, own.counts(problem.eligible), own.counts(problem.included), strict=True)
    for name, most, least in ends:
        limits = rules.limits or {}
        now = limits.get(name, Limit())
        if (now.min or 0) > most:
            words, eased = f"at least {most} of {name}", Limit(int(most), now.max)
        elif now.max is not None and now.max < least:
            words, eased = f"at most {least} of {name}", Limit(now.min, int(least))
        else:
            continue
        yield Remedy(words, msgspec.structs.replace(rules, limits=limits | {name: eased}))


def _dropping(rules: Rules, name: str) -> Iterator[Remedy]:
    """Yield ways to ease a rule, the least first."""
    one, whole = _DROPPING[name]
    entries = getattr(rules, name)
    for entry in reversed(entries) if one and len(entries) <= ONE_BY_ONE else ():
        rest = tuple(each for each in entries if each != entry) or None
        words = one.format(str(entry).replace("@", " in period ") if name == "require" else entry)
        yield Remedy(words, msgspec.structs.replace(rules, **{name: rest}))
    yield Remedy(whole, msgspec.structs.replace(rules, **{name: None}))
