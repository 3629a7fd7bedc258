"""Passes, chances and groups on cases small enough to work out by hand."""

import math
import re
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleetcover
from fleetcover import InputError
from fleetcover.common.model.solver_list import BUILT_IN_SOLVERS
from fleetcover.producer.sweeps.sweep_file import read_sweep
from fleetcover.workers.solvers.proof import envelope
from tests.workers.solvers.brute_force import Oracle, sensing_scenario
from tests.workers.solvers.test_small_cases import fleet

# Compiled, they can be called only from a kernel.
height, kept_at = envelope.height.py_func, envelope.kept_at.py_func
nearest_price = envelope.nearest_price.py_func

DEPOTS = {
    "objective": "coverage",
    "budget": 2,
    "vehicles": [
        {"id": "a", "groups": ["north"], "visits": [[3, 0], [4, 0]], "passes": [2, 1]},
        {"id": "b", "groups": ["north", "electric"], "visits": [[3, 0]]},
    ],
    "demand": [{"cell": 3, "period": 0, "weight": 6, "passes": 3}],
}
LIMITS = {"north": {"max": 1}, "electric": {"min": 1}}


def taxis(**chances):
    """All go to one required place."""
    vehicles = [
        {"id": name, "cost": cost, "visits": [[0, 0]], "chances": [chance], "groups": ["taxi"]}
        for name, (cost, chance) in chances.items()
    ]
    demand = [{"cell": 0, "required": True}]
    return {"objective": "min-cost", "target": 0, "vehicles": vehicles, "demand": demand}


@pytest.mark.parametrize("solver", ["auto", "mip", "search", "greedy"])
def test_passes_count_in_part_and_limits_may_leave_the_worse_vehicle(solver):
    assert fleetcover.evaluate(DEPOTS, ["a"]).coverage == 5
    assert fleetcover.solve(DEPOTS, solver).coverage == 7
    plan = fleetcover.solve(DEPOTS, solver, limits=LIMITS)
    assert (plan.selected, plan.coverage, plan.version) == (("b",), 2, 2)


def test_evaluate_names_each_limit_that_is_broken():
    assert fleetcover.evaluate(DEPOTS, ["a", "b"], limits=LIMITS).violations == (
        "selects 2 of north, over the limit of 1",
    )
    assert fleetcover.evaluate(DEPOTS, ["a"], limits=LIMITS).violations == (
        "selects 0 of electric, under the limit of 1",
    )


@pytest.mark.parametrize("solver", ["auto", "gdur"])
def test_a_confidence_is_met_to_its_tolerance(solver):
    scenario = taxis(a=(1, 0.5), b=(1, 0.8), c=(9, 1))
    assert fleetcover.solve(scenario, solver).selected == ("a", "b")
    assert "c" in fleetcover.solve(scenario, solver, confidence=0.9 + 1e-8).selected


def test_a_visit_that_is_listed_twice_is_made_twice():
    twice = {"vehicles": [{"id": "a", "visits": [[0, 0], [0, 0]]}]}
    assert [fleetcover.evaluate(twice, ["a"], passes=n).coverage for n in (1, 2, 4)] == [1, 1, 0.5]
    twice["vehicles"][0]["chances"] = [0.5, 0.5]
    assert fleetcover.evaluate(twice, ["a"]).coverage == pytest.approx(0.75)


def test_greedy_fills_a_minimum_with_the_best_of_the_group():
    scenario = fleet(poor=(1, [0]), rich=(1, [1, 2]), other=(1, [3, 4, 5]))
    for vehicle in scenario["vehicles"][:2]:
        vehicle["groups"] = ["electric"]
    plan = fleetcover.solve(scenario, "greedy", budget=2, limits={"electric": {"min": 1}})
    assert plan.selected == ("rich", "other")


@pytest.mark.parametrize(
    ("solver", "selected"), [("greedy-sc", ("cheap",)), ("hpr", ("early",)), ("greedy", ("late",))]
)
def test_hpr_spends_on_the_first_period_and_greedy_sc_takes_no_second_look(solver, selected):
    vehicles = [
        {"id": "cheap", "cost": 0.1, "visits": [[0, 1]]},
        {"id": "early", "visits": [[0, 0]]},
        {"id": "late", "visits": [[1, 1], [2, 1], [3, 1]]},
    ]
    plan = fleetcover.solve({"vehicles": vehicles}, solver, objective="coverage", budget=1)
    assert plan.selected == selected


REQUIRED = DEPOTS | {"demand": [{"cell": 3, "period": 0, "required": True}]}
HALVES = taxis(a=(1, 0.5), b=(1, 0.5), c=(1, 0.5))


@pytest.mark.parametrize(
    ("scenario", "rules", "words"),
    [
        (REQUIRED, {"passes": 5}, "too few passes on 1 required .* would do is 3$"),
        (HALVES, {}, "below the confidence of 0.9 on .* would do is 0.875$"),
        (DEPOTS, {"limits": {"north": {"min": 3}}}, "only 2 of north, under the limit of 3"),
        (
            DEPOTS,
            {"limits": {"north": {"max": 0}, "electric": {"min": 1}}},
            "^north's max of 0 and electric's min of 1 leave no way to choose a fleet; "
            "north's max at 1 or electric's min at 0 would do$",
        ),
        (
            REQUIRED,
            {"passes": 3, "limits": {"north": {"max": 1}, "electric": {"max": 1}}},
            "^north's max of 1 and the need for 3 passes .*; "
            "north's max at 2 or a need for 2 passes at most would do$",
        ),
        (
            HALVES,
            {"confidence": 0.8, "limits": {"taxi": {"max": 2}}},
            "taxi's max at 3 or a confidence of 0.75 would do$",
        ),
        (
            HALVES,
            {"confidence": 0.8, "budget": 1},
            r"enough with a confidence of 0.5\); the least that would do is 3$",
        ),
    ],
)
def test_causes(scenario, rules, words):
    plan = fleetcover.solve(scenario, **rules)
    assert plan.status == "infeasible" and re.search(words, plan.reason), plan.reason


def test_each_change_that_is_named_would_do_and_no_smaller_one():
    seen = 0
    for scenario in map(sensing_scenario, range(400)):
        reason = fleetcover.solve(scenario).reason or "" if scenario.get("limits") else ""
        changes = (
            re.findall(r"(\w+)'s (min|max) at (\d+)", reason) if "not enough" not in reason else []
        )
        for name, end, count in changes:
            eased, tighter = deepcopy(scenario), 1 if end == "min" else -1
            eased["limits"][name] = eased["limits"][name] | {end: int(count)}
            assert Oracle(eased).optimum() is not None, reason
            eased["limits"][name][end] += tighter
            assert Oracle(eased).optimum() is None, reason
            seen += 1
    assert seen > 20


@pytest.mark.parametrize("solver", [*BUILT_IN_SOLVERS, "cheapest-first", "counts-passes"])
@pytest.mark.parametrize(
    ("feature", "keys", "able"),
    [
        ("passes", {"passes": 2}, ["mip", "counts-passes"]),
        ("groups", {"groups": 2, "limits": {"g0": {"max": 1}}}, ["mip"]),
        ("chances", {"least_chance": 0.5}, ["gdur"]),
    ],
)
def test_a_solver_honours_a_feature_or_is_refused_by_name(solver, feature, keys, able):
    made = {key: value for key, value in keys.items() if key in ("groups", "least_chance")}
    rules = {key: value for key, value in keys.items() if key not in made}
    scenario = fleetcover.generate(6, periods=2, required_share=0, **made)
    for attempt in (
        lambda: fleetcover.solve(scenario, solver, **rules).found,
        lambda: read_sweep({"grid": [keys | {"vehicles": 6, "solver": solver}]}).sweep.version == 2,
        lambda: (
            read_sweep({"grid": [rules | {"scenario": scenario, "solver": solver}]}).sweep.version
            == 2
        ),
    ):
        if solver in ("auto", "search", "greedy", *able):
            assert attempt()
        else:
            with pytest.raises(InputError, match=f"'{solver}' cannot honour {feature}"):
                attempt()


@given(st.floats(1, 13), st.floats(0, 1), st.floats(0, 15))
def test_the_envelope_lies_over_the_curve_and_a_price_bounds_it(need, price, load):
    assert height(min(load, need), need) >= -math.expm1(-load) - 1e-15
    most = max(height(each, need) - price * each for each in np.linspace(0, need, 2001))
    assert most - 1e-15 <= kept_at(price, 1.0, need) <= most + 1e-4


@given(st.floats(1, 13), st.floats(-1, 3), st.floats(0.01, 2))
def test_the_nearest_price_is_the_best_step(need, wish, step):
    def loss(price):
        return kept_at(price, 1.0, need) + price * need + (price - wish) ** 2 / (2 * step)

    best = min(map(loss, np.linspace(0, 1, 501)))
    assert loss(nearest_price(wish, step, 1.0, need)[0]) <= best + 1e-6
