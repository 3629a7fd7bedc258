"""What a fleet picked at random would cover: the figure that a plan is measured against."""

from statistics import fmean

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.model.problem import TOLERANCE, Problem

DRAWS = 20


def random_coverage(problem: Problem, budget: float) -> float:
    """The mean coverage of eligible vehicles, taken in random order while the budget lasts."""
    if problem.cost[problem.eligible].sum() <= budget:
        return problem.reachable_weight
    fleets = (_random_fleet(problem, budget * (1 + TOLERANCE), seed) for seed in range(DRAWS))
    return fmean(problem.weight[problem.incidence.cover_counts(f) > 0].sum() for f in fleets)


def _random_fleet(problem: Problem, budget: float, seed: int) -> Flags:
    cost, selected = problem.cost, problem.included.copy()
    order = np.argsort(np.random.PCG64(seed).random_raw(len(cost)), kind="stable")
    order = order[(problem.eligible & ~selected)[order]]
    while len(order := order[cost[order] <= (left := budget - cost[selected].sum())]):
        count = np.searchsorted(np.cumsum(cost[order]), left, side="right")
        selected[order[:count]] = True
        order = order[count:]
    return selected
