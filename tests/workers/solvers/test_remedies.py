"""The changes that a run without a plan offers."""

from collections import Counter

import msgspec

import fleetcover
from fleetcover.common.model.rules import Rules
from tests.workers.solvers import brute_force
from tests.workers.solvers.test_required_places import TOWN

KINDS = [brute_force.requiring_scenario, brute_force.districted_scenario]
KINDS += [brute_force.campaign_scenario, brute_force.sensing_scenario]


def test_each_remedy_changes_one_rule_and_gives_a_plan():
    changed = Counter()
    for seed in range(1000):
        scenario = KINDS[seed % len(KINDS)](seed)
        for remedy in fleetcover.solve(scenario).remedies:
            values = msgspec.json.decode(msgspec.json.encode(remedy.rules))
            changed.update(values.keys())
            assert len(values) == 1
            assert brute_force.Oracle(scenario | values).optimum() is not None, (seed, remedy)
    assert changed.keys() >= {"budget", "limits", "require", "district_share", "calibrate_every"}
    assert changed.keys() >= {"per_day", "moves"}


def test_remedies_keep_the_runs_other_rules_and_are_saved(tmp_path):
    plan = fleetcover.solve(TOWN, budget=1, require=[2, 4])
    assert [(each.change, each.rules) for each in plan.remedies] == [
        ("a budget of 2", Rules(budget=2, require=(2, 4))),
        ("cell 2 no longer required", Rules(budget=1, require=(4,))),
        ("cell 4 no longer required", Rules(budget=1, require=(2,))),
    ]
    fleetcover.save(plan, tmp_path / "plan.json")
    assert fleetcover.load_plan(tmp_path / "plan.json").remedies == plan.remedies
