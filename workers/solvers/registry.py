"""Every solver by name, under one signature."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import FleetcoverError
from fleetcover.common.model.options import SolveOptions, check_solver, plugins
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.auto import solve_auto
from fleetcover.workers.solvers.backends.mip import solve_mip
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.incumbent import Answer
from fleetcover.workers.solvers.heuristics.greedy import greedy_selection
from fleetcover.workers.solvers.published import baselines, paper
from fleetcover.workers.solvers.search import solve_search

Solver = Callable[[Problem, SolveOptions, Clock], Answer]


def _one_pass(select: Callable[[Problem], Flags]) -> Solver:
    return lambda problem, options, clock: Answer(select(problem))


def _seeded(select: Callable[[Problem, int], Flags]) -> Solver:
    return lambda problem, options, clock: Answer(select(problem, options.seed))


BUILT_IN: dict[str, Solver] = {
    "auto": solve_auto,
    "mip": solve_mip,
    "search": solve_search,
    "greedy": _one_pass(greedy_selection),
    "paper-priority": _one_pass(paper.priority_selection),
    "paper-multisensor": _one_pass(paper.multisensor_selection),
    "random": _seeded(baselines.random_selection),
    "naive": _one_pass(baselines.naive_selection),
    "most-new": _one_pass(baselines.most_new_selection),
    "double-greedy": _seeded(baselines.double_greedy_selection),
}


@cache
def solver_named(name: str) -> Solver:
    check_solver(name)
    return BUILT_IN.get(name) or _plugin(name)


def _plugin(name: str) -> Solver:
    """A registered function of `(problem, seed, time_limit)` that returns vehicle numbers."""
    try:
        select = plugins()[name].load()
    except Exception as error:
        raise FleetcoverError(f"the solver {name!r} cannot be loaded: {error!r}") from error

    def solve(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
        try:
            numbers = list(select(_read_only(problem), options.seed, clock.remaining))
        except Exception as error:
            raise FleetcoverError(f"the solver {name!r} raised {error!r}") from error
        selected = np.zeros(len(problem.cost), np.bool_)
        for number in numbers:
            whole = isinstance(number, int | np.integer) and not isinstance(number, bool)
            if not whole or not 0 <= number < len(selected):
                raise FleetcoverError(
                    f"the solver {name!r} returned {number!r}; "
                    f"it must return vehicle numbers from 0 to {len(selected) - 1}"
                )
            selected[number] = True
        return Answer(selected)

    return solve


def _read_only(problem: Problem) -> Problem:
    """A view that cannot be written to, since the check and later runs use the same arrays."""

    def locked(holder: Any) -> Any:
        views = {
            field.name: value.view()
            for field in fields(holder)
            if isinstance(value := getattr(holder, field.name), np.ndarray)
        }
        for view in views.values():
            view.flags.writeable = False
        return replace(holder, **views)

    scenario = replace(problem.scenario, fleet=locked(problem.scenario.fleet))
    incidence = replace(locked(problem.incidence), targets=locked(problem.incidence.targets))
    return replace(locked(problem), scenario=scenario, incidence=incidence)
