from functools import cache

import pytest

from fleetcover.producer.example.town_files import FILES, van_log
from tests.interface.service.conftest import serve_team
from tests.processes import until

HOSTILE = "<img src=x onerror=alert(1)>'\"$(touch pwned)"


@cache
def town():
    """A sixth of the example town's vans, for three days: each file's name, role and text."""
    prices = "".join(FILES["prices.csv"]().splitlines(keepends=True)[:21])
    return {
        "-vans.csv": ("logs", van_log(range(20), [0, 1, 2])),
        "streets.geojson": ("streets", FILES["streets.geojson"]()),
        "districts.geojson": ("districts", FILES["districts.geojson"]()),
        "the prices.csv": ("vehicles", prices),
        "stations.csv": ("stations", FILES["stations.csv"]()),
    }


class Project:
    """A project, as one user sees it through the API."""

    def __init__(self, client, project_id):
        self.client, self.id, self.path = client, project_id, f"projects/{project_id}"

    @classmethod
    def new(cls, client, files=(), name="Test"):
        made = cls(
            client, client.post("projects", json={"name": name}).raise_for_status().json()["id"]
        )
        for file, (role, text) in dict(files).items():
            made.upload(role, file, text).raise_for_status()
        return made

    def seen_by(self, client):
        return Project(client, self.id)

    def ask(self, method, path="", **options):
        return self.client.request(method, f"{self.path}/{path}".rstrip("/"), **options)

    def get(self, path=""):
        return self.ask("GET", path).raise_for_status().json()

    def upload(self, role, name, content):
        return self.ask("PUT", f"files/{role}", params={"name": name}, content=content)

    def imported(self, **options):
        """Import, and return how that ended."""
        self.ask("POST", "import", json={"options": options}).raise_for_status()
        return until(lambda: ended(self.get()["importing"]), 150)

    def plan(self, name=None, **rules):
        """Return a plan once its search has ended."""
        plan = self.ask("POST", "plans", json={"rules": rules}).raise_for_status().json()["id"]
        work = until(lambda: ended(self.get(f"plans/{plan}")["work"]), 150)
        assert work["state"] == "done", work
        if name:
            self.ask("PATCH", f"plans/{plan}", json={"name": name}).raise_for_status()
        return self.get(f"plans/{plan}")


def ended(work):
    return work["state"] != "running" and work


def serve_workbench(lab, *options):
    return serve_team(lab, "--projects", lab.folder / "projects", *options)


@pytest.fixture(scope="module")
def team(shared_lab):
    serve_workbench(shared_lab, "--max-upload", "2MB").worker()
    return shared_lab


@pytest.fixture(scope="module")
def city(team):
    """Ann's project, imported."""
    project = Project.new(team.ann, town(), name=HOSTILE)
    assert project.imported()["state"] == "done"
    return project
