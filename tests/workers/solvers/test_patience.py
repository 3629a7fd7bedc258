import pytest

import fleetcover


@pytest.mark.parametrize("solver", ["auto", "search"])
def test_patience_ends_a_search_that_would_outlast_the_test(solver):
    crowded = fleetcover.generate(3000, grid_size=12, periods=100, required_share=0)
    rules = {"objective": "coverage", "budget": 8}
    plan = fleetcover.solve(crowded, solver, time_limit=10_000, patience=0.1, **rules)
    assert plan.status == "feasible" and plan.gap > 0 and plan.reason is None
    assert plan.objective >= fleetcover.solve(crowded, "greedy", **rules).objective
