"""Puts a plan onto a scenario, which may be another day's: vehicles by id, duties by their work."""

import datetime
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.duty import Duty, names_a_duty
from fleetcover.common.model.evaluator import score
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.plan import Plan, Pool
from fleetcover.common.model.problem import Problem, compile_problem
from fleetcover.common.model.rules.require import RequiredPlaces
from fleetcover.common.model.scenario import Fleet, Scenario


class Pair(Struct, frozen=True):
    """A planned duty, and the one that runs it on another day."""

    planned: str
    duty: str
    day: datetime.date
    vehicle: str
    likeness: float  # of their routes, hours and trips, from 0 to 1


class Applied(NamedTuple):
    problem: Problem  # under the plan's rules
    selected: Flags
    absent: tuple[str, ...]  # selected, but with nothing in this scenario to stand for them
    pairs: tuple[Pair, ...]
    pool: Pool | None  # to draw random fleets from
    place: Callable[[list[str]], Flags]  # does for any of those what was done for the plan


def is_own(plan: Plan, applied: Applied) -> bool:
    """Return whether the plan was made for this scenario, so that its gap and forecast apply."""
    objective = score(applied.problem, applied.selected).objective
    return plan.objective == objective and not applied.absent and not applied.pairs


def apply_plan(scenario: Scenario, plan: Plan) -> Applied:
    fleet = scenario.fleet
    _refuse_the_other_kind(fleet, plan)
    problem = compile_problem(scenario, Outline.of(scenario).carried_over(plan.rules))
    if fleet.duties and not all(_goes_by_id(duty, plan, fleet) for duty in plan.duties):
        return _by_work(problem, plan)
    absent = tuple(v for v in dict.fromkeys(plan.selected) if v not in fleet.index)
    selected = fleet.flags_of(plan.selected)
    return Applied(problem, selected, absent, (), plan.chosen_from, fleet.flags_of)


def apply_own_plan(scenario: Scenario, plan: Plan, name: str) -> Applied:
    """Apply a plan that must be for this scenario's fleet. `name` is the plan's in errors."""
    if not plan.found:
        raise InputError(f"{name}: that run found no plan, and so has no vehicles")
    try:
        applied = apply_plan(scenario, plan)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if len(applied.absent) > applied.selected[: scenario.fleet.moving].sum():
        raise InputError(
            f"{name}: is from another scenario, since this one lacks {len(applied.absent):,} of "
            f"the {len(plan.selected):,} that it selects: {listed(applied.absent, 3)}; give the "
            f"scenario that it was made for"
        )
    return applied


def _refuse_the_other_kind(fleet: Fleet, plan: Plan) -> None:
    stations = set(fleet.ids[fleet.moving :])
    moving = [name for name in plan.selected if name not in stations]
    strangers = moving and not any(vehicle in fleet.index for vehicle in moving)
    of_duties = plan.duties or (strangers and all(map(names_a_duty, moving)))
    if of_duties and not fleet.duties:
        raise InputError(
            "the plan is of duties, and the scenario of vehicles; import that day with --like "
            "the plan's scenario"
        )
    if fleet.duties and strangers and not of_duties:
        raise InputError(
            f"the plan is of vehicles ({listed(moving, 3)}), and the scenario of duties; "
            f"import that day with --like the plan's scenario"
        )
    if fleet.duties and strangers and not plan.duties:
        raise InputError(
            "the plan names another day's duties, but not their work; give it as `solve` wrote it, "
            "or as a table with the column `work`"
        )


def _goes_by_id(duty: Duty, plan: Plan, fleet: Fleet) -> bool:
    """Return whether a planned duty is found by its id, and not by its work.

    That is so on its own date, unless the id stands for other work here, as in another timetable.
    """
    if plan.chosen_from is None:  # a table, in which the id is what a planner edits
        return any(own.day == duty.day for own in fleet.duties)
    return duty.id in fleet.index and fleet.duties[fleet.index[duty.id]] == duty


def _refuse_other_routes(later: Fleet, plan: Plan) -> None:
    known = plan.chosen_from.duties if plan.chosen_from else plan.duties
    ours, theirs = ({r for duty in duties for r in duty.routes} for duties in (known, later.duties))
    if not ours & theirs:
        raise InputError(
            f"the plan's routes ({listed(sorted(ours), 3)}) and the scenario's "
            f"({listed(sorted(theirs), 3)}) have no name in common, so no duty can be paired; "
            f"are they from the same column?"
        )


def _pool_of_its_own(problem: Problem) -> Pool:
    """Return a pool for a plan that has none: the first day's duties, or for a roster all."""
    fleet = problem.scenario.fleet
    first = min(duty.day for duty in fleet.duties)
    is_due = [problem.is_roster or duty.day == first for duty in fleet.duties]
    taken = problem.eligible & (is_due + [True] * len(fleet.stations))
    ids, duties = tuple(compress(fleet.ids, taken)), tuple(compress(fleet.duties, taken))
    return Pool(
        ids, tuple(fleet.cost[taken].tolist()), duties, tuple(compress(fleet.groups, taken))
    )


def _by_work(problem: Problem, plan: Plan) -> Applied:
    from fleetcover.common.model.pairing import Dispatcher, Round, paired, running_them

    later, pool = problem.scenario.fleet, plan.chosen_from or _pool_of_its_own(problem)
    _refuse_other_routes(later, plan)
    known = {duty.id: duty for duty in (*pool.duties, *plan.duties)}
    names, first = list(known), later.moving  # the known come after the later ones
    dispatcher = Dispatcher([*later.duties, *known.values()])
    available = np.flatnonzero(problem.eligible[:first])

    def flags(ids: Sequence[str]) -> Flags:
        return np.append(np.zeros(first, np.bool_), np.isin(names, ids))

    def rounds_of(ids: Sequence[str]) -> list[Round]:
        return dispatcher.rounds(np.flatnonzero(flags(ids)), available, problem.is_roster)

    for_others = rounds_of(pool.ids)
    rounds = for_others if plan.chosen_from else rounds_of([duty.id for duty in plan.duties])

    def carriers(rounds: list[Round], ids: Sequence[str]) -> Flags:
        return np.append(running_them(rounds, flags(ids))[:first], later.flags_of(ids)[first:])

    stations = later.ids[first:]
    pairs, absent = (
        [],
        [name for name in plan.selected if name not in known and name not in stations],
    )
    for planned, running, likeness in paired(rounds, flags(plan.selected)):
        if running is None:
            absent.append(names[planned - first])
        else:
            duty = later.duties[running]
            pairs.append(
                Pair(names[planned - first], later.ids[running], duty.day, duty.vehicle, likeness)
            )
    # A plan that is run on several days has its budget and its limits on each.
    repeats = max(Counter(pair.planned for pair in pairs).values(), default=1)
    of_stations = problem.limits.members[first:].any(axis=0)  # they are bought once
    is_once = of_stations | (np.arange(len(problem.limits)) < problem.limits.days)
    is_once |= problem.limits.rows_of(RequiredPlaces.feature)
    times = np.where(is_once, 1, repeats)
    limits = replace(
        problem.limits, least=problem.limits.least * times, most=problem.limits.most * times
    )
    selected, place = carriers(rounds, plan.selected), partial(carriers, for_others)
    fixed = float(later.cost[selected & later.is_station].sum())
    problem = replace(problem, budget=fixed + (problem.budget - fixed) * repeats, limits=limits)
    return Applied(problem, selected, tuple(dict.fromkeys(absent)), tuple(pairs), pool, place)
