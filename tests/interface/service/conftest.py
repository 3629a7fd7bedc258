import httpx
import pytest

import fleetcover

ROLES = {"vera": "viewer", "ann": "user", "bob": "user", "root": "admin"}


def text(name="test", seeds=4, solver="greedy", more=""):
    """A sweep of small generated runs, as TOML."""
    return (
        f'name = "{name}"\n[[grid]]\nvehicles = 9\nsolver = "{solver}"\nrequired_share = 0\n'
        f"seed = {{ from = 0, to = {seeds - 1} }}\n{more}"
    )


class Client(httpx.Client):
    def __init__(self, url, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=f"{url}api/v1/", headers=headers, timeout=60, verify=False)
        self.token = token

    def send_sweep(self, body, path="sweeps", **query):
        headers = {"Content-Type": "application/toml"}
        return self.post(path, content=body, headers=headers, params=query)

    def submit(self, body):
        return self.send_sweep(body).raise_for_status().json()["id"]


def serve_team(lab, *options):
    """Give a lab a store, a service, and a client for each of ROLES."""
    lab.redis = lab.store()
    lab.served, lab.address = lab.service(*options)
    for name, role in ROLES.items():
        setattr(lab, name, lab.enter_context(Client(lab.address, lab.token(name, role))))
    lab.nobody = lab.enter_context(Client(lab.address))
    return lab


@pytest.fixture(scope="module")
def served(shared_lab):
    projects = ["--projects", shared_lab.folder / "projects"]
    return serve_team(shared_lab, "--max-runs", 100_000, "--max-upload", "1MB", *projects)


@pytest.fixture
def team(served):
    yield served
    for sweep in fleetcover.status(redis=served.url):
        served.root.delete(f"sweeps/{sweep.id}")
