"""`require`, mixed with every other rule."""

import pytest

import fleetcover
from fleetcover import InputError
from tests.workers.solvers.brute_force import has_chances, requiring_scenario
from tests.workers.solvers.test_against_brute_force import check

TOWN = {
    "objective": "coverage",
    "vehicles": [
        {"id": "a", "visits": [[1, 0], [2, 0], [3, 0]]},
        {"id": "b", "visits": [[1, 1], ["x@1", 0]]},
        {"id": "c", "visits": [[4, 0]]},
    ],
}


@pytest.mark.parametrize("solver", ["auto", "mip", "search", "greedy"])
def test_plans_equal_brute_force(solver):
    for seed in range(200):
        scenario = requiring_scenario(seed, wide=seed % 4 == 0)
        lacks_floors = scenario.get("district_share") and solver in ("search", "greedy")
        if not (lacks_floors or (solver == "mip" and has_chances(scenario))):
            plan = check(scenario, solver)
            assert solver != "auto" or plan.status in ("optimal", "infeasible")


@pytest.mark.parametrize(("place", "vehicle"), [(1, "a"), ("1@1", "b"), ("x@1", "b"), ("4", "c")])
def test_a_place_is_a_cell_with_or_without_a_period(place, vehicle):
    assert fleetcover.solve(TOWN, budget=1, require=[place]).selected == (vehicle,)


def test_a_place_that_is_unknown_missed_or_out_of_reach_is_named():
    for place, words in (("9", "no cell '9'"), ("1@2", "no period 2; give 0 to 1")):
        with pytest.raises(InputError, match=words):
            fleetcover.solve(TOWN, require=[place])
    reason = fleetcover.solve(TOWN, require=[4], exclude=["c"]).reason
    assert reason == "no eligible vehicle visits the required cell 4"
    later = TOWN | {"vehicles": [{"id": "c", "visits": [[7, 0]]}]}
    result = fleetcover.evaluate(later, fleetcover.solve(TOWN, budget=1, require=[4]))
    assert result.violations == ("does not visit the required cell 4",)
