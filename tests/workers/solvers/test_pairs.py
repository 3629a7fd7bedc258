"""The bound on pairs, against every plan of a small fleet."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fleetcover
from fleetcover.common.model.problem import compile_problem
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.reduce import reduced_core
from fleetcover.workers.solvers.proof import pairs
from fleetcover.workers.solvers.proof.relaxation import Relaxation


def taxis(seed, cells, size):
    """Eleven that roam at random, some more than others; and the most that `size` of them cover."""
    draw = np.random.default_rng(seed)
    covers = draw.random((11, cells)) < draw.uniform(0.2, 0.45, (11, 1))
    weights = draw.choice([1, 1, 0.3, 7], cells)
    scenario = {
        "objective": "coverage",
        "budget": size + draw.choice([0, 0.5]).item(),
        "vehicles": [
            {"id": n, "visits": [[c, 0] for c in np.flatnonzero(own).tolist()]}
            for n, own in enumerate(covers)
        ],
        "demand": [
            {"cell": cell, "weight": weight} for cell, weight in enumerate(weights.tolist())
        ],
    }
    best = max(weights @ covers[list(plan)].any(axis=0) for plan in combinations(range(11), size))
    return reduced_core(compile_problem(fleetcover.load(scenario))), best


def linear(core, iterations):
    relaxation = Relaxation(core)
    relaxation.tighten(iterations, -math.inf, 0.0, Clock(10))
    return relaxation


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.sampled_from([5, 30, 300]),
    st.integers(2, 6),
    st.integers(0, 60),
    st.sampled_from([0.0, 0.8, 2.0]),
)
def test_it_holds_at_any_prices_however_few_vehicles_are_likely(seed, cells, size, steps, breadth):
    core, best = taxis(seed, cells, size)
    assume(pairs.plan_size(core))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "BREADTH", breadth)
        assert pairs.Pairs(linear(core, 1 + seed % 50)).tighten(steps, Clock(10)) >= best * (
            1 - 1e-12
        )


@pytest.mark.parametrize("seed", range(3))
def test_it_closes_most_of_the_linear_bounds_gap_on_a_roaming_fleet(seed):
    core, best = taxis(seed, 1000, 3)
    relaxation = linear(core, 500)
    assert best <= pairs.Pairs(relaxation).tighten(300, Clock(10)) < (best + relaxation.bound) / 2
