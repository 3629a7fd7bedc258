"""A project that was stored in version 1 opens whole. Its folder must never be made again."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

from fleetcover.workbench.projects import Projects
from tests.interface.workbench.conftest import Project, serve_workbench

STORED, ID = Path(__file__).parent / "version-1", "0123456789ab"
RECORD = json.loads((STORED / ID / "project.json").read_text()) | {"id": ID}


def test_its_record_is_read_as_it_was_written():
    """If this fails for a new field, raise the record's VERSION."""
    assert json.loads(msgspec.json.encode(Projects(STORED)[ID])) == RECORD


@pytest.mark.extended
def test_its_pages_and_files_open_and_it_takes_a_new_plan(lab):
    shutil.copytree(STORED, lab.folder / "projects")
    project, (plan,) = Project(serve_workbench(lab).ann, ID), RECORD["plans"]
    for page in ("files", "choose", "plans", "campaign", "data/campaign", "data/plan"):
        lab.ann.get(f"{lab.address}{project.path}/{page}?plan={plan}").raise_for_status()
    sheet = project.ask("GET", f"plans/{plan}/files/plan.csv").text
    assert all(van in sheet for van in RECORD["plans"][plan]["figures"]["selected"])
    assert project.get(f"plans/{plan}/campaign.json")["days"] == 1
    lab.worker()
    assert project.plan(budget=1)["figures"]["status"] == "optimal"
