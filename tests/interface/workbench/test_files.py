"""Uploads and imports that go wrong, and a service that is stopped."""

import errno
import json
import signal
import socket
import threading
from urllib.parse import urlsplit

import psutil
import pyproj
import pytest

import fleetcover
from fleetcover import InputError
from fleetcover.common import files
from fleetcover.producer.example.town_files import van_log
from fleetcover.workbench.jobs import Jobs, Subject
from fleetcover.workbench.projects import Projects
from fleetcover.workbench.records import Work
from tests.interface.service.conftest import Client, serve_team
from tests.interface.workbench.conftest import Project, ended, serve_workbench, town
from tests.processes import until

LOG = {"log.csv": ("logs", van_log(range(4), [0, 1]))}
pytestmark = pytest.mark.extended


def test_a_bad_upload_gets_its_cause_and_changes_nothing(team):
    project = Project.new(team.ann, LOG | {"a.geojson": ("districts", "{}")})
    before = project.get()
    for role, name, content, status, words in [
        ("logs", "../project.json", "x", 422, "no slash"),
        ("logs", ".numba_config.yaml", "x", 422, "no dot in front"),
        ("logs", "a\nb", "x", 422, "not allowed"),
        ("logs", "é" * 150, "x", 422, "too long"),
        ("logs", "empty.csv", "", 422, "is empty"),
        ("logs", "LOG.csv", "other", 409, "another file has that name"),
        ("logs", "big.csv", b"x" * 2_000_001, 413, "limit of 2 MB"),
        ("logs", "chunks.csv", iter([b"x" * 900_000] * 3), 413, "limit of 2 MB"),
        ("districts", "b.geojson", "{}", 409, "remove a.geojson first"),
        ("music", "a.mp3", "x", 422, "role"),
    ]:
        answer = project.upload(role, name, content)
        assert answer.status_code == status and words in answer.json()["error"], name
    with socket.create_connection(("127.0.0.1", urlsplit(team.address).port)) as line:
        head = f"PUT /api/v1/{project.path}/files/logs?name=cut.csv HTTP/1.1\r\nHost: localhost\r\n"
        line.sendall(f"{head}Authorization: Bearer {team.ann.token}\r\n".encode())
        line.sendall(b"Content-Length: 900\r\n\r\nvehicle,time")
    assert project.upload("logs", "log.csv", LOG["log.csv"][1]).json() == before
    root = team.folder / "projects"
    until(lambda: not list(root.glob(".upload*")))
    assert {path.name for path in (root / project.id / "files").iterdir()} == set(before["files"])


def test_no_option_names_a_file_and_no_upload_is_run(team):
    trap = f"open({str(team.folder / 'ran')!r}, 'w')"
    project = Project.new(
        team.ann, LOG | {f"{name}.py": ("logs", trap) for name in ("h3", "scipy")}
    )
    outside = str(team.write("outside.csv", "vehicle,cost\nvan-1,3\n"))
    for options in ({"vehicles": outside}, {"like": outside}, {"crs": f"+init={outside}:1"}):
        assert project.ask("POST", "import", json={"options": options}).status_code == 422
    assert project.imported()["state"] == "done" and not (team.folder / "ran").exists()


def test_a_map_cannot_name_a_file_as_its_projection_but_may_have_a_usual_one(team):
    outside = team.write("definitions", "<1> +proj=utm +zone=33 +datum=WGS84 <>\n")
    ring = [[455e3, 5095e3], [467e3, 5095e3], [467e3, 5105e3], [455e3, 5105e3], [455e3, 5095e3]]
    area = {"type": "Feature", "properties": {"name": "All"}}
    area["geometry"] = {"type": "Polygon", "coordinates": [ring]}
    for crs, state in ((f"+init={outside}:1", "failed"), (pyproj.CRS(32633).to_wkt(), "done")):
        layer = {"type": "FeatureCollection", "features": [area]}
        layer["crs"] = {"type": "name", "properties": {"name": crs}}
        work = Project.new(
            team.ann, LOG | {"d.geojson": ("districts", json.dumps(layer))}
        ).imported()
        assert work["state"] == state and (state == "done" or "another file" in work["error"])


def test_a_failed_import_asks_and_leaves_the_last_one_and_its_plans(team):
    project = Project.new(team.ann, LOG)
    project.imported()
    plan = project.plan("Kept", budget=2)
    project.upload("vehicles", "p.csv", "vehicle,alpha,beta\nvan-1,2,3\n")
    work = project.imported()
    assert work["state"] == "failed" and work["error"].startswith("p.csv: ambiguous")
    assert project.get(f"plans/{plan['id']}") == plan
    choice = work["question"]["choices"][1]
    assert project.imported(**{choice["option"]: choice["value"]})["state"] == "done"
    assert project.get()["imports"][-1]["fleet"]["total_cost"] == 6


def processes_of(service):
    children = psutil.Process(service.pid).children()
    return [each for each in children if each.status() != psutil.STATUS_ZOMBIE]


def test_an_import_is_cancelled_or_stopped_at_its_memory_limit(lab):
    serve_workbench(lab, "--project-memory", "600MB")
    far_apart = "".join(
        f"v{n % 400},{1742803200 + n // 400 * 100},{48 + n // 400 % 2 / 25},{11 + n % 400 / 1e4}\n"
        for n in range(40_000)
    )
    project = Project.new(lab.ann, {"log.csv": ("logs", "vehicle,time,lat,lon\n" + far_apart)})
    greedy_for_memory = {"options": {"cell_size": 2, "period": "1m"}}
    project.ask("POST", "import", json=greedy_for_memory).raise_for_status()
    assert project.upload("logs", "more.csv", "x").status_code == 409
    until(lambda: len(processes_of(lab.served)) == 2)  # the other is for its first plan
    assert project.ask("POST", "import/cancel").json()["importing"]["state"] == "stopped"
    until(lambda: len(processes_of(lab.served)) < 2, 10)

    work = project.imported(**greedy_for_memory["options"])
    assert work["state"] == "failed" and "limit of 600 MB" in work["error"]
    assert project.imported(cell_size=1000)["state"] == "done"


def test_projects_outlast_a_killed_service_and_a_first_plan_needs_no_worker(lab):
    project = Project.new(serve_workbench(lab).ann, town())
    project.imported()
    (plan,) = project.get()["plans"]
    path = f"plans/{plan}"
    until(lambda: fleetcover.status(redis=lab.url))
    assert (
        project.get(path)["figures"]["forecast"] and project.get(path)["work"]["state"] == "running"
    )
    assert project.ask("GET", f"{path}/files/plan.csv").status_code == 409  # it may still change
    project.ask("PATCH", path, json={"name": "Kept"}).raise_for_status()
    others, before = processes_of(lab.served), project.get()
    lab.served.send_signal(signal.SIGKILL)
    assert not psutil.wait_procs(others, 20)[1] or all(p.status() == "zombie" for p in others)

    root = lab.folder / "projects"
    for view in root.rglob("views-*/*"):
        view.write_bytes(b"")
    for name, text in (("a" * 12, json.dumps(before | {"version": 2})), ("b" * 12, "{")):
        (root / name).mkdir()
        (root / name / "project.json").write_text(text)
    lab.served, address = lab.service("--projects", root)
    project = project.seen_by(client := lab.enter_context(Client(address, lab.ann.token)))
    assert "upgrade fleetcover" in client.get(f"projects/{'a' * 12}").json()["error"]
    assert [each["id"] for each in client.get("projects").json()] == [project.id]
    after = project.get(path)
    assert after["figures"] == before["plans"][plan]["figures"]
    assert after["work"]["error"] == "the service was stopped before this was finished"
    assert "--solver greedy" in project.ask("GET", f"{path}/commands").text
    assert client.get(f"{address}projects/{project.id}/choose").status_code == 200
    until(lambda: not fleetcover.status(redis=lab.url))  # the search that the kill left behind
    lab.worker()
    project.ask("POST", f"{path}/resume").raise_for_status()
    until(lambda: ended(project.get(path)["work"]))
    assert project.get(path)["figures"]["status"] == "optimal"
    assert fleetcover.status(redis=lab.url) == []


def test_a_cancel_that_cannot_be_written_leaves_the_job_to_finish(tmp_path, monkeypatch):
    projects, go_on = Projects(tmp_path), threading.Event()
    jobs, subject = Jobs(projects), Subject(projects.add("Test", "ann").id, "import")
    with projects.changing(subject.project) as project:
        project.importing = Work()
        jobs.start(subject, lambda job: go_on.wait())

    def full_disk(path):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(files, "sync", full_disk)
    refusal = pytest.raises(InputError, match=r"^the project: cannot be written: No space")
    with refusal, projects.changing(subject.project) as project:
        jobs.cancel(subject, project)
    go_on.set()
    until(lambda: not projects[subject.project].is_importing, 10)


def test_a_service_on_a_clusters_store_keeps_no_projects_unless_told_where(lab):
    answer = serve_team(lab).ann.get("projects")
    assert answer.status_code == 404 and "--projects DIR" in answer.json()["error"]
