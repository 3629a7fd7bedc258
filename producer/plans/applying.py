"""Puts a plan onto a scenario, which may be another day's: vehicles by id, duties by their work."""

import datetime
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.duty import Duty, names_a_duty
from fleetcover.common.model.plan import Plan
from fleetcover.common.model.problem import Problem, compile_problem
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
    place: Callable[[list[str]], Flags]  # does the same for any others that it was chosen from


def apply_plan(scenario: Scenario, plan: Plan) -> Applied:
    fleet = scenario.fleet
    _refuse_the_other_kind(fleet, plan)
    present = {
        key: tuple(vehicle for vehicle in vehicles if str(vehicle) in fleet.index)
        for key in ("include", "exclude")
        if (vehicles := getattr(plan.rules, key))
    }
    problem = compile_problem(scenario, msgspec.structs.replace(plan.rules, **present))
    if fleet.duties and plan.duties and not all(_is_in(fleet, duty) for duty in plan.duties):
        return _by_work(problem, plan)

    def place(ids: list[str]) -> Flags:
        selected = np.zeros(len(fleet.ids), np.bool_)
        selected[[fleet.index[vehicle] for vehicle in ids if vehicle in fleet.index]] = True
        return selected

    absent = tuple(v for v in dict.fromkeys(plan.selected) if v not in fleet.index)
    return Applied(problem, place(list(plan.selected)), absent, (), place)


def _refuse_the_other_kind(fleet: Fleet, plan: Plan) -> None:
    strangers = plan.selected and not any(vehicle in fleet.index for vehicle in plan.selected)
    of_duties = plan.duties or (strangers and all(map(names_a_duty, plan.selected)))
    if of_duties and not fleet.duties:
        raise InputError(
            "the plan is of duties, and the scenario of vehicles; import that day with --like "
            "the plan's scenario"
        )
    if fleet.duties and strangers and not of_duties:
        raise InputError(
            f"the plan is of vehicles ({listed(plan.selected, 3)}), and the scenario of duties; "
            f"import that day with --like the plan's scenario"
        )
    if fleet.duties and strangers and not plan.duties:
        raise InputError(
            "the plan names another day's duties, but not their work; give it as `solve` wrote it, "
            "or as a table with the column `work`"
        )


def _is_in(fleet: Fleet, duty: Duty) -> bool:
    """To the minute, which is all that a plan's CSV keeps."""
    if duty.id not in fleet.index:
        return False
    own = fleet.duties[fleet.index[duty.id]]
    return own.routes == duty.routes and abs(own.first - duty.first) < 60 > abs(
        own.last - duty.last
    )


def _by_work(problem: Problem, plan: Plan) -> Applied:
    from fleetcover.common.model.pairing import Dispatcher, paired, running_them

    later, pool = problem.scenario.fleet, plan.chosen_from
    known = {duty.id: duty for duty in (*(pool.duties if pool else ()), *plan.duties)}
    names, first = list(known), len(later.ids)  # the known come after the later ones
    rounds = Dispatcher([*later.duties, *known.values()]).rounds(
        first + np.arange(len(known)),
        np.flatnonzero(problem.eligible),
        roster=len(problem.limits) > 0,
    )

    def flags(ids: list[str]) -> Flags:
        return np.append(np.zeros(first, np.bool_), np.isin(names, ids))

    def place(ids: list[str]) -> Flags:
        return running_them(rounds, flags(ids))[:first]

    pairs, absent = [], [name for name in plan.selected if name not in known]
    for planned, running, likeness in paired(rounds, flags(list(plan.selected))):
        if running is None:
            absent.append(names[planned - first])
        else:
            duty = later.duties[running]
            pairs.append(
                Pair(names[planned - first], later.ids[running], duty.day, duty.vehicle, likeness)
            )
    # A plan that is run on several days has its budget on each.
    repeats = max(Counter(pair.planned for pair in pairs).values(), default=1)
    problem = replace(problem, budget=problem.budget * repeats)
    selected = place(list(plan.selected))
    return Applied(problem, selected, tuple(dict.fromkeys(absent)), tuple(pairs), place)
