"""The bound on pairs, against every plan of a small fleet."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fleetcover
from fleetcover.common.model.evaluator import plain_infeasibility
from fleetcover.common.model.problem import compile_problem
from fleetcover.workers.solvers import stages
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import is_plain
from fleetcover.workers.solvers.core.reduce import reduced_core
from fleetcover.workers.solvers.proof import pairs
from fleetcover.workers.solvers.proof.relaxation import Relaxation
from fleetcover.workers.solvers.proof.squares import PsdProjection
from tests.workers.solvers import brute_force

PLANS = np.array(list(product([0, 1], repeat=11)))
RULES = ["prices", "utility", "min-cost", "required", "group", "floors"]


def taxis(seed, cells, rules=()):
    """Eleven that roam at random, some more than others; and the best value of any plan."""
    draw = np.random.default_rng(seed)
    covers = draw.random((11, cells)) < draw.uniform(0.2, 0.45, (11, 1))
    weights = draw.choice([1, 1, 0.3, 7], cells) * 10.0 ** draw.integers(-4, 5)
    costs = draw.choice([0, 0.7, 1, 1, 1.3, 2], 11) if "prices" in rules else np.ones(11)
    required = (np.arange(cells) < 2) & covers.any(axis=0) & ("required" in rules)
    scenario = {
        "objective": "coverage",
        "budget": draw.choice([2, 3, 3.5, 4]).item(),
        "vehicles": [
            {"id": n, "cost": cost, "groups": ["north"] * (n < 6)}
            | {"visits": [[cell, 0] for cell in np.flatnonzero(covers[n]).tolist()]}
            for n, cost in enumerate(costs.tolist())
        ],
        "demand": [
            {"cell": cell, "weight": weight, "required": bool(required[cell])}
            for cell, weight in enumerate(weights.tolist())
        ],
    }
    covered, cost = PLANS @ covers > 0, PLANS @ costs
    value, is_allowed = covered @ weights, covered[:, required].all(axis=1)
    if "group" in rules:
        scenario["limits"] = {"north": {"max": 1}}
        is_allowed &= PLANS[:, :6].sum(axis=1) <= 1
    if "floors" in rules:
        parts = {"east": np.arange(cells // 4), "west": np.arange(cells // 4, cells // 2)}
        scenario["districts"] = {name: own.tolist() for name, own in parts.items()}
        scenario["district_share"] = 0.6
        for own in parts.values():
            earned = covered[:, own] @ weights[own]
            is_allowed &= earned >= 0.6 * earned.max() * (1 - 1e-9)
    if "min-cost" in rules:
        scenario |= {"objective": "min-cost", "target": 0.8, "budget": 22}
        value, is_allowed = -cost, is_allowed & (value >= 0.8 * value.max() * (1 - 1e-9))
    elif "utility" in rules:
        scenario |= {"objective": "utility", "cost_weight": weights.sum().item() / 9}
        value -= scenario["cost_weight"] * cost
    is_allowed &= cost <= scenario["budget"] + 1e-9
    return scenario, value[is_allowed].max(initial=-math.inf)


def linear(scenario, iterations):
    relaxation = Relaxation(reduced_core(compile_problem(fleetcover.load(scenario))))
    relaxation.tighten(iterations, -math.inf, 0.0, Clock(10))
    return relaxation


def least_bound(relaxation, steps):
    bound = pairs.PairBound(relaxation)
    return min(bound.tighten() for _ in range(steps))


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from([8, 30, 200]),
    st.sets(st.sampled_from(RULES)),
    st.sampled_from([3, 1000]),
)
def test_it_holds_at_any_prices_however_few_vehicles_are_likely(seed, cells, rules, table):
    scenario, best = taxis(seed, cells, rules)
    assume(best > -math.inf)
    assume(pairs.applies_to(relaxation := linear(scenario, 1 + seed % 200)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "LARGEST_TABLE", table)
        assert least_bound(relaxation, 30) >= best - 1e-12 * abs(best)


@pytest.mark.parametrize("rules", [(), ("prices",), ("utility",), ("required", "group")])
def test_it_closes_most_of_the_linear_bounds_gap_on_a_roaming_fleet(rules):
    scenario, best = taxis(2, 1000, rules)
    relaxation = linear(scenario, 500)
    assert best <= least_bound(relaxation, 100) < (best + relaxation.bound) / 2


def test_auto_proves_more_with_it(monkeypatch):
    covers = np.random.default_rng(0).random((40, 300)) < 0.15
    visits = ([[cell, 0] for cell in np.flatnonzero(own).tolist()] for own in covers)
    scenario = {"vehicles": [{"id": n, "visits": own} for n, own in enumerate(visits)]}
    rules = {"objective": "coverage", "budget": 7, "iterations": 80}
    monkeypatch.setattr(stages, "PAIRS_FROM", math.inf)
    without = fleetcover.solve(scenario, **rules)
    monkeypatch.setattr(stages, "PAIRS_FROM", 0)
    assert without.objective <= fleetcover.solve(scenario, **rules).bound < without.bound


def test_only_a_sum_of_squares_is_called_exact_and_estimates_come_near_it():
    draw, squares, exact = np.random.default_rng(0), PsdProjection(), []
    table = np.diag(np.append(np.ones(55), -np.ones(5)))
    for _ in range(10):
        noise = draw.normal(0, 0.005, table.shape)
        table = table + noise + noise.T
        square = squares.nearest(table)
        exact.append(squares.is_exact)
        assert np.abs(square - PsdProjection().nearest(table)).max() < 0.01
        assert squares.is_exact == (np.linalg.eigvalsh(square).min() > -1e-12)
    assert sum(exact) == 3


def uncertain_taxis(seed, cells, **rules):
    """The same, with a chance for each visit."""
    scenario, draw = taxis(seed, cells, ["prices"] * (seed % 2))[0], np.random.default_rng(seed)
    odds = [[0.05, 0.1, 0.3], [0.2, 0.5, 0.9], [0.1, 0.6, 1]][seed % 3]
    for vehicle in scenario["vehicles"]:
        vehicle["id"] = str(vehicle["id"])
        vehicle["chances"] = draw.choice(odds, len(vehicle["visits"])).tolist()
    return scenario | {"periods": 1} | rules


def test_it_holds_under_passes_chances_minima_and_floors():
    kinds = [brute_force.sensing_scenario, brute_force.districted_scenario]
    kinds += [brute_force.requiring_scenario, lambda seed, wide: uncertain_taxis(seed, 12)]
    tried = Counter()
    for seed in range(600):
        scenario = kinds[seed % 4](seed // 4, wide=seed % 5 == 0)
        problem = compile_problem(fleetcover.load(scenario))
        core = None if plain_infeasibility(problem) else reduced_core(problem)
        if core is None or is_plain(core):
            continue
        relaxation, oracle = Relaxation(core), brute_force.Oracle(scenario)
        relaxation.tighten(1 + seed % 97, -math.inf, 0.0, Clock(10))
        if pairs.applies_to(relaxation) and (best := oracle.optimum()) is not None:
            tried[core.has_chances] += 1
            assert least_bound(relaxation, 30) >= oracle.sign * best - 1e-9 * abs(best), seed
    assert tried[True] > 100 and tried[False] > 10


@pytest.mark.parametrize("balance", [0.2, 5.0])
def test_the_linear_bound_on_chances_meets_its_fractional_plan_at_any_balance(balance):
    relaxation = linear(uncertain_taxis(0, 300), 0)
    relaxation.prices = relaxation.prices._replace(balance=balance)
    relaxation.tighten(3000, 0.0, 1e-5, Clock(10))
    assert relaxation.converged


def test_it_tightens_the_linear_bound_on_chances():
    scenario = uncertain_taxis(4, 300, budget=3)
    relaxation, best = linear(scenario, 500), fleetcover.solve(scenario).objective
    assert best <= least_bound(relaxation, 100) < relaxation.bound
