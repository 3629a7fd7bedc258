import pytest

import fleetcover
from fleetcover.common.model.solver_list import BUILT_IN_SOLVERS

every_solver = pytest.mark.parametrize("solver", BUILT_IN_SOLVERS)
# gdur seeks nothing but the required targets.
every_coverer = pytest.mark.parametrize("solver", [s for s in BUILT_IN_SOLVERS if s != "gdur"])


def fleet(**vehicles):
    """Each vehicle as its cost and its cells, all in period 0."""
    listed = [
        {"id": name, "cost": cost, "visits": [[cell, 0] for cell in cells]}
        for name, (cost, cells) in vehicles.items()
    ]
    return {"vehicles": listed}


@every_solver
def test_a_required_cell_that_nobody_visits_is_named(solver):
    demand = [{"cell": "harbour", "period": 4, "required": True}]
    plan = fleetcover.solve(fleet(a=(1, [0])) | {"demand": demand}, solver)
    assert plan.status == "infeasible"
    assert "cell harbour in period 4" in plan.reason


@every_solver
def test_an_included_vehicle_over_the_budget(solver):
    plan = fleetcover.solve(fleet(a=(6, [0]), b=(1, [1])), solver, include=["a"], budget=5)
    assert (plan.status, plan.selected, plan.cost) == ("infeasible", (), None)


@every_solver
def test_the_set_cover_that_fools_greedy(solver):
    scenario = fleet(a=(16, [0]), b=(24, [1]), both=(32, [0, 1]))
    plan = fleetcover.solve(scenario, solver, objective="min-cost")
    assert plan.cost == 32 or (solver != "auto" and plan.status != "optimal")


@pytest.mark.parametrize("solver", ["auto", "mip", "search", "greedy"])
@pytest.mark.parametrize("objective", ["coverage", "utility"])
def test_a_vehicle_that_adds_nothing_is_not_paid(solver, objective):
    scenario = fleet(A=(0.5, [1, 2]), B=(0.1, [1]), C=(0.5, [3]))
    assert fleetcover.solve(scenario, solver, objective=objective, budget=99).selected == ("A", "C")


@every_coverer
def test_a_tenth_and_two_tenths_fit_three_tenths(solver):
    assert fleetcover.solve(fleet(a=(0.1, [0]), b=(0.2, [1])), solver, budget=0.3).coverage == 2


@every_coverer
def test_free_vehicles_a_zero_budget_and_an_empty_fleet(solver):
    plan = fleetcover.solve(fleet(free=(0, [0]), dear=(0.5, [1, 2])), solver, budget=0)
    assert (plan.status, plan.selected) == ("optimal", ("free",))
    plan = fleetcover.solve(fleet(), solver)
    assert (plan.status, plan.objective, plan.gap) == ("optimal", 0, 0)


@pytest.mark.parametrize("backend", ["scip", "highs", "cp-sat"])
def test_a_back_ends_tolerance_lets_no_plan_over_the_budget(backend):
    scenario = fleet(a=(0.5, [0, 1]), b=(0.50000002, [2, 3]), c=(0.4, [4]))
    plan = fleetcover.solve(scenario, "mip", objective="coverage", budget=1, backend=backend)
    assert (plan.status, plan.coverage) == ("optimal", 3)


def test_algorithm_4_goes_cell_by_cell_and_algorithm_2_period_by_period():
    scenario = fleet(first=(1, [0, 1]), rich=(1, [2, 3, 4])) | {"budget": 1}
    assert fleetcover.solve(scenario, "paper-multisensor").selected == ("first",)
    assert fleetcover.solve(scenario, "paper-priority").selected == ("rich",)


def test_a_heuristic_that_misses_a_required_target_says_unknown():
    scenario = fleet(first=(1, [0, 1]), needed=(1, [2])) | {"budget": 1}
    scenario["demand"] = [{"cell": 2, "required": True}]
    assert fleetcover.solve(scenario, "paper-multisensor").status == "unknown"
    assert fleetcover.solve(scenario, "paper-priority").selected == ("needed",)


def test_naive_ignores_overlap_and_most_new_takes_the_cheaper_of_equals():
    scenario = fleet(a=(1, [0, 1, 2]), twin=(0.9, [0, 1, 2]), b=(1, [3])) | {"budget": 2}
    assert fleetcover.solve(scenario, "naive").selected == ("a", "twin")
    assert fleetcover.solve(scenario, "most-new").selected == ("twin", "b")


def test_without_a_certificate_there_is_no_bound():
    plan = fleetcover.solve(fleetcover.generate(30), "greedy", certify=False)
    assert (plan.status, plan.bound, plan.gap, plan.bound_seconds) == ("feasible", None, None, None)


def test_a_plug_in_is_checked_and_certified():
    scenario = fleetcover.generate(40, variant="multisensor")
    plan = fleetcover.solve(scenario, "cheapest-first", budget=3)
    assert plan.objective <= fleetcover.solve(scenario, budget=3).objective <= plan.bound
    cheat = fleetcover.solve(scenario, "cheats", budget=3)
    assert (cheat.status, cheat.selected) == ("unknown", ())
    assert "over the budget" in cheat.reason
    with pytest.raises(fleetcover.FleetcoverError, match="read-only"):
        fleetcover.solve(scenario, "scribbles")
