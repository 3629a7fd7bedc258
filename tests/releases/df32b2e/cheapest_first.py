"""A solver of your own: `pip install ./examples/plugin`, then use it as `cheapest-first`."""

import numpy as np

from fleetcover import Problem


def solve(problem: Problem, seed: int, time_limit: float) -> list[int]:
    """Return vehicle numbers. fleetcover checks the plan and proves its gap."""
    chosen = np.flatnonzero(problem.included).tolist()
    spent = problem.cost[chosen].sum()
    missing = problem.weight.copy()
    for vehicle in np.argsort(problem.cost).tolist():
        targets = problem.covers(vehicle)
        free = problem.eligible[vehicle] and not problem.included[vehicle]
        if free and missing[targets].any() and spent + problem.cost[vehicle] <= problem.budget:
            chosen.append(vehicle)
            spent += problem.cost[vehicle]
            missing[targets] = 0
    return chosen
