"""Every route with every role, and whose a sweep is."""

import re

import pytest

import fleetcover
from fleetcover.common.store.connection import connect
from tests.common.store import stand_ins
from tests.interface.service.conftest import text
from tests.processes import grid

EVERYONE, USERS, OWNER, ADMIN = "vera bob ann root", "bob ann root", "ann root", "root"
ALLOWED = {
    "GET /sweeps": EVERYONE,
    "GET /sweeps/{sweep}": EVERYONE,
    "GET /sweeps/{sweep}/causes": EVERYONE,
    "GET /sweeps/{sweep}/runs/{run}/attempts": EVERYONE,
    "GET /sweeps/{sweep}/runs/{run}/log": EVERYONE,
    "GET /sweeps/{sweep}/results.{format}": EVERYONE,
    "GET /sweeps/{sweep}/report.html": EVERYONE,
    "GET /sweeps/{sweep}/sweep.toml": EVERYONE,
    "GET /scenarios/{scenario}": EVERYONE,
    "GET /workers": EVERYONE,
    "GET /history": EVERYONE,
    "GET /changes": EVERYONE,
    "GET /openapi.json": EVERYONE,
    "POST /sweeps": USERS,
    "POST /dry-run": USERS,
    "POST /scenarios": USERS,
    "POST /sweeps/{sweep}/pause": OWNER,
    "POST /sweeps/{sweep}/resume": OWNER,
    "POST /sweeps/{sweep}/cancel": OWNER,
    "POST /sweeps/{sweep}/retry": OWNER,
    "POST /sweeps/{sweep}/priority": OWNER,
    "DELETE /sweeps/{sweep}": OWNER,
    "POST /workers/{name}/drain": ADMIN,
    "GET /tokens": ADMIN,
    "POST /tokens": ADMIN,
    "DELETE /tokens/{name}": ADMIN,
}
SCENARIO = b'{"vehicles": [{"id": "a", "visits": [[0, 0]]}]}'


def test_the_table_has_every_route(team):
    paths = team.vera.get("openapi.json").json()["paths"]
    routes = {f"{m.upper()} {p.removeprefix('/api/v1')}" for p in paths for m in paths[p]}
    assert {each for each in routes if " /projects" not in each} == set(ALLOWED)  # tested apart


@pytest.mark.parametrize("route", ALLOWED)
def test_each_role_gets_what_it_may(team, route):
    method, path = route.split()
    scenario = team.ann.post("scenarios", content=SCENARIO).json()["id"]
    worker = stand_ins.StandIn(connect(team.url), "spare")
    if route == "DELETE /tokens/{name}":
        team.token("spare")
    for name in ("nobody", "vera", "bob", "ann", "root"):
        sweep = team.ann.submit(text(seeds=2000))
        if lease := worker.claim():
            worker.solve(lease, most=1)
        parts = {"sweep": sweep, "run": 0, "format": "csv", "scenario": scenario, "name": "spare"}
        response = getattr(team, name).request(
            method,
            path.format(**parts),
            params={"priority": 2, "name": "new", "role": "viewer"},
            content=SCENARIO if path == "/scenarios" else text("other"),
            headers={"Content-Type": "application/toml"},
        )
        if name in ALLOWED[route]:
            assert response.is_success, (name, response.text)
        else:
            assert response.status_code == (401 if name == "nobody" else 403), name
            assert response.json()["error"] and team.status(sweep).state != "cancelled"
    worker.leave()


def test_only_health_metrics_and_signing_in_need_no_token(team):
    sweep = team.ann.submit(text())
    for path in ("healthz", "metrics", "signin", "static/console.css"):
        assert team.nobody.get(team.address + path).status_code == 200
    pages = ["", "sweeps", f"sweeps/{sweep}", f"sweeps/{sweep}/results.csv", "workers", "submit"]
    for path in [*pages, "api/v1/client/overview", f"api/v1/client/sweeps/{sweep}"]:
        assert team.nobody.get(team.address + path).status_code == 401
        assert team.ann.get(team.address + path).status_code == 200


def test_of_two_who_submit_one_sweep_neither_can_take_it_from_the_other(team):
    first, second = team.ann.send_sweep(text()), team.bob.send_sweep(text())
    sweep = first.json()["id"]
    assert (first.status_code, second.status_code, second.json()["id"]) == (201, 200, sweep)
    assert (second.json()["owner"], second.json()["owners"]) == ("ann", ["ann", "bob"])
    for client in (team.ann, team.bob):
        assert client.send_sweep(text(), fresh=True).status_code == 403
        assert client.post(f"sweeps/{sweep}/cancel").status_code == 403
    with pytest.raises(fleetcover.FleetcoverError, match="belongs to ann, bob"):
        fleetcover.submit(team.write("s.toml", text()), fresh=True, redis=team.url)
    assert team.ann.delete(f"sweeps/{sweep}").json() == {"deleted": False}
    assert team.status(sweep).owners == ("bob",)
    assert team.bob.delete(f"sweeps/{sweep}").json() == {"deleted": True}


def test_a_name_is_the_callers_own_and_never_deletes_anothers(team):
    anns, bobs = team.ann.submit(text(seeds=2)), team.bob.submit(text(seeds=3))
    assert [each.get("sweeps/test").json()["id"] for each in (team.ann, team.vera)] == [anns, bobs]
    with pytest.raises(fleetcover.InputError, match=f"belongs to bob; .* {bobs}"):
        fleetcover.delete("test", redis=team.url)
    assert team.ann.delete("sweeps/test").is_success
    assert team.ann.delete("sweeps/test").status_code == 403
    assert [each.id for each in fleetcover.status(redis=team.url)] == [bobs]


def test_only_an_admin_changes_a_sweep_without_an_owner(team):
    sweep = stand_ins.submit(connect(team.url), grid())
    assert "no owner" in team.ann.post(f"sweeps/{sweep}/pause").json()["error"]
    assert team.root.post(f"sweeps/{sweep}/pause").json()["state"] == "paused"


def test_an_admin_replaces_anothers_sweep_only_by_asking_for_that(team):
    sweep = team.ann.submit("priority = 2\n" + text())
    assert team.root.send_sweep("priority = 5\n" + text()).json()["priority"] == 2
    assert team.root.send_sweep("priority = 5\n" + text(), fresh=True).status_code == 201
    assert (team.status(sweep).priority, team.status(sweep).owner) == (5, "ann")


def test_a_user_prunes_and_archives_only_what_is_theirs_alone(team, monkeypatch):
    own, shared, others = (team.ann.submit(text("own")), *map(team.bob.submit, map(text, "ab")))
    team.ann.submit(text("a"))
    for sweep in (own, shared, others):
        team.root.post(f"sweeps/{sweep}/cancel")
    monkeypatch.setenv("FLEETCOVER_URL", team.address)
    monkeypatch.setenv("FLEETCOVER_TOKEN", team.ann.token)
    for options in ({"dry_run": True}, {"archive": team.folder / "kept"}):
        assert [each.id for each in fleetcover.prune(0, **options)] == [own]
    assert [path.name for path in (team.folder / "kept").iterdir()] == [f"own-{own}"]
    assert team.status(shared).owners == ("bob", "ann")


def test_a_sweep_waits_only_for_its_owners_shorter_one(team):
    team.ann.submit(text(seeds=2, more='needs = "gpu"'))
    bobs, anns = team.bob.submit(text(seeds=4)), team.ann.submit(text(seeds=3))
    worker = stand_ins.StandIn(connect(team.url))
    worker.solve_all()
    worker.leave()
    assert (team.status(bobs).done, team.status(anns).done) == (4, 0)


def test_a_delete_leaves_a_scenario_that_another_has_just_uploaded(team):
    scenario = team.ann.post("scenarios", content=SCENARIO).json()["id"]
    anns = team.ann.submit(f'[[grid]]\nscenario = "{scenario}"')
    team.bob.post("scenarios", content=SCENARIO)
    team.ann.delete(f"sweeps/{anns}")
    team.bob.delete("sweeps/" + team.bob.submit(f'[[grid]]\nscenario = "{scenario}"'))
    assert team.bob.get(f"scenarios/{scenario}").status_code == 404


def test_a_name_stays_the_callers_own_after_a_fresh_sweep_is_deleted(team):
    first, _ = team.ann.submit(text(seeds=2)), team.bob.submit(text(seeds=3))
    team.ann.send_sweep(text(seeds=5), fresh=True)
    team.ann.delete("sweeps/test")
    assert team.ann.get("sweeps/test").json()["id"] == first


def test_changes_are_logged_and_tokens_are_kept_nowhere(team):
    sweep = team.ann.submit(text())
    team.root.post(f"sweeps/{sweep}/cancel")
    latest = team.vera.get("changes").json()[0]
    assert (latest["who"], latest["did"], latest["to"]) == ("root", "cancelled", sweep)
    assert f"root cancelled {sweep}" in team.served.log
    stored = b"".join(path.read_bytes() for path in team.redis.folder.rglob("*.aof"))
    assert sweep.encode() in stored
    for token in (team.ann.token, team.root.token):
        assert token not in team.served.log and token.encode() not in stored


def test_revoking_a_token_ends_its_session(team):
    token = team.cli("token", "add", "guest", "--role", "viewer").stdout.strip()
    assert re.search("guest +viewer", team.cli("token", "list").stdout)
    signed = team.nobody.post(f"{team.address}signin", data={"token": token})
    assert token not in signed.headers["set-cookie"] and team.nobody.get("sweeps").is_success
    team.cli("token", "revoke", "guest")
    assert team.nobody.get("sweeps").status_code == 401
    team.nobody.cookies.clear()
