"""Poses a problem as a core."""

import numpy as np

from fleetcover.common.arrays import Ints
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.core.form import Core


def whole_core(problem: Problem) -> Core:
    """The problem as it stands, with nothing decided and nothing copied."""
    count = len(problem.cost)
    cost_value = {"utility": problem.cost_weight, "coverage": 0.0, "min-cost": 1.0}
    # Ranking by gain for the cost would mislead where limits bind and money does not.
    unbudgeted = problem.objective == "coverage" and problem.budget == np.inf
    only_places_count = unbudgeted and len(problem.limits) > 0
    return Core(
        start=problem.incidence.start,
        covered=problem.incidence.covered,
        cost=np.ones(count) if only_places_count else problem.cost,
        own=np.zeros(count),
        vehicle=np.arange(count, dtype=np.int32),
        weight=problem.weight,
        required=problem.mandatory,
        taken=np.empty(0, np.int32),
        budget=problem.cost_limit,
        quota=problem.quota,
        coverage_value=0.0 if problem.objective == "min-cost" else 1.0,
        cost_value=cost_value[problem.objective],
        offset=0.0,
        weight_step=0.0,
        cost_step=0.0,
        members=problem.limits.members,
        room=problem.limits.most,
    )


def given_decisions(problem: Problem) -> Ints:
    """What `include`, `exclude` and `min_reputation` decide."""
    return problem.included.astype(np.int32) - ~problem.eligible
