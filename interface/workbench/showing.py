"""The files behind a project's pages and downloads. Each is made when it is first needed."""

import hashlib
from pathlib import Path
from typing import Literal

import msgspec

from fleetcover.common.errors import Conflict
from fleetcover.workbench.engine import views
from fleetcover.workbench.engines import Haste
from fleetcover.workbench.jobs import Job
from fleetcover.workbench.records import Details, PlanRecord, Project, Stage
from fleetcover.workbench.workbench import Workbench

PlanFile = Literal["plan.json", "plan.csv", "plan.geojson", "report.html"]
ImportView = Literal["ground", "look"]

_OF_A_PLAN = {"plan.csv": views.sheet, "plan.geojson": views.geojson}
_OF_AN_IMPORT = {"ground": views.ground, "look": views.first_look}


def map_of_import(bench: Workbench, project: Project, number: int, view: ImportView) -> Path:
    folder = bench.projects.folder(project.id).imported(project.imported(number).number)
    return bench.view(
        _OF_AN_IMPORT[view], folder, out=folder.view(f"{view}.json.gz"), haste=Haste.NOW
    )


def vehicle_ids(bench: Workbench, project: Project, number: int) -> Path:
    folder = bench.projects.folder(project.id).imported(project.imported(number).number)
    return bench.view(views.vehicle_ids, folder, out=folder.view("vehicles.json"))


def selection_of(plan: PlanRecord) -> str:
    """Return a text that changes when a plan's vehicles do, and with them its map."""
    selected = plan.figures.selected if plan.figures else ()
    return hashlib.sha256(msgspec.json.encode(selected)).hexdigest()[:12]


def colours_of(bench: Workbench, project_id: str, plan: PlanRecord, job: Job | None = None) -> Path:
    stage, (folder, own) = _stage_of(plan), bench.folders_of(project_id, plan)
    out = own.view(f"colours-{selection_of(plan)}.json.gz")
    return bench.view(views.colours, folder, own.plan(stage), out=out, job=job, haste=Haste.NOW)


def details_of(
    bench: Workbench, project_id: str, plan: PlanRecord, job: Job | None = None
) -> Details:
    stage, (folder, own) = _stage_of(plan), bench.folders_of(project_id, plan)
    out = own.view(f"{stage}-details.json")
    bench.view(views.details, folder, own.plan(stage), out=out, job=job)
    return msgspec.json.decode(out.read_bytes(), type=Details)


def file_of(bench: Workbench, project_id: str, plan: PlanRecord, name: PlanFile) -> Path:
    stage, (folder, own) = settled_stage(plan), bench.folders_of(project_id, plan)
    if name == "plan.json":
        return own.plan(stage)
    out = own.view(f"{stage}-{name}")
    if name == "report.html":
        cautions = bench.projects[project_id].imported(plan.import_number).findings.warnings
        return bench.view(views.report, folder, own.plan(stage), cautions, out=out)
    return bench.view(_OF_A_PLAN[name], folder, own.plan(stage), out=out)


def comparison_of(
    bench: Workbench, project: Project, first: PlanRecord, second: PlanRecord
) -> Path:
    """Return the report that scores both plans on the second one's scenario."""
    plans = first, second
    if len({project.imported(plan.import_number).fleet.noun for plan in plans}) > 1:
        raise Conflict(
            "one of these plans is of vehicles and the other of duties, so no map can show both; "
            "the list of saved plans has the figures of each"
        )
    paths = [bench.folders_of(project.id, plan)[1].plan(settled_stage(plan)) for plan in plans]
    names = [plan.name or f"draft {plan.id}" for plan in plans]
    key = hashlib.sha256(msgspec.json.encode([names, first.id, first.stage, second.stage]))
    folder, own = bench.folders_of(project.id, second)
    out = own.view(f"comparison-{key.hexdigest()[:12]}.html")
    return bench.view(views.comparison, folder, paths, names, out=out)


def settled_stage(plan: PlanRecord) -> Stage:
    """Nothing is handed over that the search may still replace."""
    if plan.work.is_running:
        raise Conflict("the search for this plan is still on; wait for it, or stop it")
    return _stage_of(plan)


def _stage_of(plan: PlanRecord) -> Stage:
    if not (plan.stage and plan.figures and plan.figures.found):
        raise Conflict("no plan has been found under these rules")
    return plan.stage
