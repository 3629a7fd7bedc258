"""A project's plans, through the API, with a real worker."""

import json
import re
import subprocess

import polars as pl
import pytest

import fleetcover
from fleetcover.producer.example.town_files import van_log
from tests.interface.workbench.conftest import Project, ended, town
from tests.processes import until

pytestmark = pytest.mark.extended


def scenario_of(project, folder):
    path = folder / "downloaded.msgpack"
    path.write_bytes(project.ask("GET", "imports/1/scenario.msgpack").content)
    return fleetcover.load(path)


def test_the_commands_give_the_same_plan_and_files_under_every_kind_of_rule(team, city, tmp_path):
    cell = scenario_of(city, tmp_path).cells[40]
    rules = {"budget": 12.5, "include": ["van-3"], "exclude": ["van-7"], "passes": 2}
    rules |= {"limits": {"north": {"max": 3}}, "district_share": 0.05, "require": [str(cell)]}
    plan = city.plan(**rules, calibrate_every="4d")
    assert (plan["stage"], plan["figures"]["status"]) == ("proved", "optimal")
    for name, (_, text) in town().items():
        (tmp_path / name).write_text(text)
    commands = city.ask("GET", f"plans/{plan['id']}/commands").text
    subprocess.run(["sh", "-ec", commands], cwd=tmp_path, check=True, capture_output=True)
    assert not (tmp_path / "pwned").exists()

    def fetched(name):
        return city.ask("GET", f"plans/{plan['id']}/files/{name}").raise_for_status().text

    ours, theirs = (
        json.loads(fetched("plan.json")),
        json.loads((tmp_path / "plan.json").read_text()),
    )
    for field in (
        "selected",
        "objective",
        "forecast",
        "advice",
        "stand_ins",
        "fleet_share",
        "rules",
    ):
        assert ours[field] == theirs[field], field
    assert plan["figures"]["share"] == theirs["fleet_share"]
    for name in ("plan.csv", "plan.geojson"):
        assert fetched(name) == (tmp_path / name).read_text()
    assert "<img src=x" not in fetched("report.html")
    assert fleetcover.status(redis=team.url) == []  # the proof's sweep is gone


@pytest.mark.parametrize(
    ("rules", "changes"),
    [
        ({"budget": 1, "district_share": 0.4}, ["a budget of", "a floor of"]),
        ({"budget": 1, "include": ["van-1", "van-2"]}, ["a budget of", "van-2 no longer pinned"]),
        ({"limits": {"electric": {"min": 9}}}, ["at least 4 of electric"]),
    ],
)
def test_each_change_that_is_offered_gives_a_plan(city, rules, changes):
    figures = city.plan(**rules)["figures"]
    assert figures["status"] == "infeasible" and "district_share" not in figures["reason"]
    assert len(figures["remedies"]) == len(changes)
    for remedy, words in zip(figures["remedies"], changes, strict=True):
        assert remedy["change"].startswith(words)
        assert city.plan(**remedy["rules"])["figures"]["status"] == "optimal"


def test_rules_are_checked_as_solve_checks_them(city):
    for rules, words in [
        ({"include": ["van-300"]}, "no vehicle has the id 'van-300'"),
        ({"budget": -1}, "a number of 0 or more"),
        ({"per_day": 2}, "per_day limits duties"),
        ({"budgte": 2}, "did you mean 'budget'"),
    ]:
        answer = city.ask("POST", "plans", json={"rules": rules})
        assert answer.status_code == 422 and words in answer.json()["error"]


def test_the_curve_has_greedys_figures_for_each_budget(city, tmp_path):
    plan = city.plan(budget=5, exclude=["van-2"])
    curve = until(lambda: (c := city.get(f"plans/{plan['id']}/curve"))["is_complete"] and c)
    point, scenario = curve["points"][4], scenario_of(city, tmp_path)
    own = fleetcover.solve(scenario, "greedy", budget=point["budget"], exclude=["van-2"])
    assert (point["share"], point["forecast"]["share"]) == (own.fleet_share, own.forecast.share)
    assert [curve["points"][end]["budget"] for end in (0, -1)] == [0, curve["top"]]


def test_plans_and_projects_have_owners(team, city):
    bobs, viewed = city.seen_by(team.bob), city.seen_by(team.vera)
    plan = f"plans/{bobs.plan('Of Bob', budget=4)['id']}"
    assert viewed.get(plan)["owner"] == "bob"
    assert city.ask("DELETE", plan).status_code == 403  # though the project is Ann's
    assert "has plans of bob" in city.ask("DELETE").json()["error"]
    assert city.seen_by(team.root).ask("DELETE", plan).status_code == 200


def test_every_route_needs_a_token_and_each_change_its_owner(team, city):
    values = {"project": city.id, "plan": city.plan("Of Ann", budget=3.5)["id"], "role": "logs"}
    values |= {"number": 1, "name": "plan.csv", "format": "csv"}
    for_any_user = {"/projects", "/projects/example", "/projects/{project}/plans"}
    paths = team.vera.get("openapi.json").json()["paths"]
    routes = [(m.upper(), p) for p, methods in paths.items() for m in methods if "/projects" in p]
    assert len(routes) > 20
    for method, route in routes:
        path = route.removeprefix("/api/v1")
        is_named = method == "PATCH" or (method, path) == ("POST", "/projects")
        asked = {"params": {"name": "-vans.csv"}, "json": {"name": "x"} if is_named else {}}
        refused = {team.nobody: 401} | ({} if method == "GET" else {team.vera: 403})
        refused |= {} if method == "GET" or path in for_any_user else {team.bob: 403}
        for client, status in refused.items():
            answer = client.request(method, path[1:].format(**values), **asked)
            assert answer.status_code == status, (method, path)


def test_old_drafts_go_and_a_named_plan_keeps_its_import(team):
    project = Project.new(team.ann, {"a.csv": ("logs", van_log(range(6), [0]))})
    project.imported(cell_size=400)
    kept = project.plan("Kept", budget=2)
    for budget in range(25):
        project.ask("POST", "plans", json={"rules": {"budget": budget + 0.5}}).raise_for_status()
    assert len(project.get()["plans"]) == 21
    project.imported(cell_size=800), project.imported(cell_size=900)
    assert [each["options"]["cell_size"] for each in project.get()["imports"]] == [400, 900]
    later = project.plan("Later", budget=3)
    assert "--cell-size 400" in project.ask("GET", f"plans/{kept['id']}/commands").text
    both = {"first": kept["id"], "second": later["id"]}
    assert (
        "Kept was made on another import" in project.ask("GET", "comparison.html", params=both).text
    )
    project.ask("DELETE", f"plans/{kept['id']}").raise_for_status()
    folder = team.folder / "projects" / project.id
    assert [path.name for path in (folder / "imports").iterdir()] == ["3"]
    project.ask("DELETE").raise_for_status()
    assert not folder.exists() and project.ask("GET").status_code == 404


def test_a_campaign_is_tracked_as_track_does(city, tmp_path):
    plan = city.plan("Fitted", budget=7)
    path, log = f"plans/{plan['id']}", van_log(range(20), [7, 8])
    draft = f"plans/{city.plan(budget=8)['id']}/logs"
    assert city.ask("PUT", draft, params={"name": "l.csv"}, content=log).status_code == 409
    city.ask("PUT", f"{path}/logs", params={"name": "l.csv"}, content=log).raise_for_status()
    city.ask("POST", f"{path}/track", json={"options": {"deadline": "2025-03-12"}})
    assert until(lambda: ended(city.get(path)["campaign"]["work"]))["state"] == "done"
    (tmp_path / "l.csv").write_text(log)
    (tmp_path / "p.json").write_bytes(city.ask("GET", f"{path}/files/plan.json").content)
    own = fleetcover.track(
        scenario_of(city, tmp_path), tmp_path / "p.json", tmp_path / "l.csv", deadline="2025-03-12"
    )
    rows = f"{log.count(chr(10)) - 1:,}"
    assert city.get(path)["campaign"]["findings"]["sizes"] == f"{rows} of {rows} rows were used"
    assert city.get(f"{path}/campaign.json")["projected_share"] == own.projected_share
    assert pl.read_csv(city.ask("GET", f"{path}/campaign.csv").content).height == len(own.short)


def test_a_budget_is_not_carried_from_vehicles_to_money_and_warnings_reach_the_report(team):
    project = Project.new(team.ann, {"a.csv": ("logs", van_log(range(8), [0]))})
    project.imported()
    project.plan(budget=7)
    project.upload(
        "vehicles", "p.csv", "vehicle,cost\n" + "".join(f"van-{n},900\n" for n in range(7))
    )
    project.imported()
    (first,) = project.get()["plans"].values()
    assert first["rules"] == {"budget": 1600}
    report = project.ask("GET", f"plans/{project.plan(budget=1600)['id']}/files/report.html").text
    assert re.search("In the import: .*no cost for 1 vehicle", report)
