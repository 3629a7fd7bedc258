"""Scores a selection and checks it against every rule. It shares no code with any solver."""

import math
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import counted, listed
from fleetcover.common.model.problem import Problem


class Score(NamedTuple):
    objective: float
    coverage: float
    cost: float
    overlap: int  # visits to a target that another selected vehicle also covers
    violations: tuple[str, ...]


def score(problem: Problem, selected: Flags) -> Score:
    counts = problem.incidence.cover_counts(selected)
    covered = counts > 0
    coverage = float(problem.weight[covered].sum())
    cost = math.fsum(problem.cost[selected].tolist())

    violations = []
    if cost > problem.cost_limit:
        violations.append(f"costs {cost:.12g}, over the budget of {problem.budget:.12g}")
    if (missed := problem.required & ~covered).any():
        violations.append(f"misses {name_required(problem, missed)}")
    if coverage < problem.quota or (problem.mandatory & ~problem.required & ~covered).any():
        violations.append(f"covers less than {problem.target * 100:g}% of the reachable weight")
    if (absent := problem.included & ~selected).any():
        violations.append(f"leaves out the included {name_vehicles(problem, absent)}")
    if (barred := selected & ~problem.eligible).any():
        names = name_vehicles(problem, barred)
        violations.append(f"selects {names}, excluded or below min_reputation")
    violations += [f"selects {excess}" for excess in problem.limits.passed_by(selected)]

    objective = {
        "utility": coverage - problem.cost_weight * cost,
        "coverage": coverage,
        "min-cost": cost,
    }[problem.objective]
    overlap = int(counts.sum()) - int(np.count_nonzero(covered))
    return Score(objective, coverage, cost, overlap, tuple(violations))


def plain_infeasibility(problem: Problem) -> str | None:
    """Why no plan can exist, where that shows without a search."""
    if problem.included.any():
        if (barred := problem.included & ~problem.eligible).any():
            return f"the included {name_vehicles(problem, barred)} is below min_reputation"
        cost = math.fsum(problem.cost[problem.included].tolist())
        if cost > problem.cost_limit:
            return (
                f"including {name_vehicles(problem, problem.included)} costs {cost:.12g}, "
                f"over the budget of {problem.budget:.12g}"
            )
        for excess in problem.limits.passed_by(problem.included):
            return f"the included are already {excess}"
    if problem.required.any() and (lost := problem.required & ~problem.reachable).any():
        return f"no eligible vehicle covers {name_required(problem, lost)}"
    return None


def name_required(problem: Problem, targets: Flags) -> str:
    found = np.flatnonzero(targets).tolist()
    names = [problem.name_target(target) for target in found[:5]]
    return f"{counted(len(found), 'required target')}: {listed(names + found[5:])}"


def name_vehicles(problem: Problem, vehicles: Flags) -> str:
    ids = [problem.scenario.fleet.ids[vehicle] for vehicle in np.flatnonzero(vehicles)]
    return f"vehicle{'s' if len(ids) > 1 else ''} {listed(ids)}"
