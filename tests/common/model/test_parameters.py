import json

import pytest

import fleetcover
from fleetcover.common.model.parameters import value_in

SCENARIO = fleetcover.generate(60, required_share=0, grid_size=6)


def test_a_parameter_reaches_the_plug_in_from_python_and_the_command_line(lab):
    usual = fleetcover.solve(SCENARIO, "cheapest-first")
    choosy = fleetcover.solve(SCENARIO, "cheapest-first", params={"least_new": 0.5})
    assert len(choosy.selected) < len(usual.selected)
    fleetcover.save(SCENARIO, lab.folder / "s.json")
    words = ["solve", "s.json", "--solver", "cheapest-first", "--json", "--param"]
    assert json.loads(lab.cli(*words, "least_new=.5").stdout)["selected"] == list(choosy.selected)
    assert "did you mean 'least_new'" in lab.cli(*words, "leastnew=1", status=2).stderr
    assert "NAME=VALUE" in lab.cli(*words, "least_new", status=2).stderr


@pytest.mark.parametrize("solver", ["auto", "sleeps"])
def test_a_solver_without_parameters_refuses_one(solver):
    with pytest.raises(fleetcover.InputError, match=f"'seed' is no parameter of '{solver}'"):
        fleetcover.solve(SCENARIO, solver, params={"seed": 1})


def test_typed_values():
    typed = ["3", "0.9", "1e-3", "True", "[1, 2]", "fast", '"3"']
    assert [repr(value_in(text)) for text in typed] == list(
        map(repr, [3, 0.9, 0.001, True, [1, 2], "fast", "3"])
    )
