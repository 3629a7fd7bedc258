"""Scores a selection and checks it against every rule. It shares no code with any solver."""

import math
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import counted, listed
from fleetcover.common.model.problem import TOLERANCE, Problem, Standing


class Score(NamedTuple):
    objective: float
    coverage: float
    cost: float
    overlap: int  # visits to a target that another selected vehicle also covers
    violations: tuple[str, ...]


def score(problem: Problem, selected: Flags) -> Score:
    counts, earned, met, coverage = standing = problem.standing(selected)
    cost = math.fsum(problem.cost[selected].tolist())

    violations = []
    if cost > problem.cost_limit:
        violations.append(f"costs {cost:.12g}, over the budget of {problem.budget:.12g}")
    if (missed := problem.required & ~met).any():
        violations.append(f"misses {name_required(problem, missed)}")
    short = problem.wants_all and problem.weight[(earned < problem.reach.earned) & ~missed].any()
    if short or coverage < problem.quota:
        violations.append(f"covers less than {problem.target * 100:g}% of the reachable weight")
    if problem.district_share and (problem.by_district(earned) < problem.floors).any():
        share = f"{problem.district_share * 100:g}%"
        violations.append(f"covers less than {share} of {name_districts(problem, standing)}")
    if (absent := problem.included & ~selected).any():
        violations.append(f"leaves out the included {name_vehicles(problem, absent)}")
    if (barred := selected & ~problem.eligible).any():
        names = name_vehicles(problem, barred)
        violations.append(f"selects {names}, excluded or below min_reputation")
    if limits := problem.limits:
        broken = limits.passed_by(selected) + limits.missed_by(selected)
        violations += [f"selects {words}" for words in broken]

    objective = {
        "utility": coverage - problem.cost_weight * cost,
        "coverage": coverage,
        "min-cost": cost,
    }[problem.objective]
    overlap = int(counts.sum()) - int(np.count_nonzero(counts))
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
            return f"the included are already {excess}; raise it to that"
    for shortage in problem.limits.missed_by(problem.eligible):
        return f"all eligible vehicles are only {shortage}; lower it to that"
    return out_of_reach(problem) if problem.required.any() else None


def out_of_reach(problem: Problem) -> str | None:
    """About the required targets that even all eligible vehicles together do not meet."""
    if not (lost := problem.required & ~problem.reach.met).any():
        return None
    if (unvisited := problem.required & (problem.reach.vehicles == 0)).any():
        return f"no eligible vehicle covers {name_required(problem, unvisited)}"
    names = name_required(problem, lost)
    if problem.has_chances:
        most = _rounded_down(problem.reach.earned[lost].min())
        return (
            f"all eligible vehicles together stay below the confidence of "
            f"{problem.confidence:.12g} on {names}; the most that would do is {most:.6g}"
        )
    most = problem.incidence.passes_made(problem.eligible)[lost].min()
    return (
        f"all eligible vehicles together make too few passes on {names}; "
        f"the most passes that would do is {most}"
    )


def _rounded_down(chance: float) -> float:
    """To six digits, so that it can be given back as the confidence."""
    scale = 10.0 ** min(300, 5 - math.floor(math.log10(chance)))
    return math.floor(chance * scale * (1 + TOLERANCE / 2)) / scale


def name_required(problem: Problem, targets: Flags) -> str:
    found = np.flatnonzero(targets).tolist()
    names = [problem.name_target(target) for target in found[:5]]
    return f"{counted(len(found), 'required target')}: {listed(names + found[5:])}"


def name_districts(problem: Problem, standing: Standing) -> str:
    """Those below their floor."""
    shares = problem.district_shares(standing).items()
    short = [f"{name} ({share:.1%})" for name, share in shares if share < problem.district_share]
    return listed(short, 3)


def name_vehicles(problem: Problem, vehicles: Flags) -> str:
    ids = [problem.scenario.fleet.ids[vehicle] for vehicle in np.flatnonzero(vehicles)]
    return f"vehicle{'s' if len(ids) > 1 else ''} {listed(ids)}"
