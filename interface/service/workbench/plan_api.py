"""The API's routes for a project's plans."""

from fastapi import APIRouter, Request
from msgspec import Struct, field
from starlette.responses import PlainTextResponse, Response

from fleetcover.common.model.options import DEFAULT_TIME_LIMIT, Seconds
from fleetcover.common.model.rules import Rules
from fleetcover.service.callers import Shared
from fleetcover.service.responses import giving, json_response
from fleetcover.service.workbench.requests import (
    Bench,
    Named,
    ThePlan,
    TheProject,
    Who,
    download,
    parsed,
    with_body,
)
from fleetcover.workbench import planning, showing
from fleetcover.workbench.commands import commands_for
from fleetcover.workbench.curve import curve_of
from fleetcover.workbench.records import Curve, PlanRecord

router = APIRouter(prefix="/projects/{project}")


class PlanRequest(Struct, forbid_unknown_fields=True):
    rules: Rules = field(default_factory=Rules)
    time_limit: Seconds = DEFAULT_TIME_LIMIT
    import_number: int | None = None  # else the latest


@router.post("/plans", **giving(PlanRecord, 202), **with_body(PlanRequest))
async def ask_for_plan(
    request: Request, record: TheProject, state: Shared, bench: Bench, who: Who
) -> Response:
    """Begin a draft under these rules, or return the one that you have."""
    asked = await parsed(request, PlanRequest)
    arguments = record.id, asked.rules, asked.time_limit, asked.import_number
    return json_response(
        await state.on_a_project(planning.ask_for_plan, bench, who, *arguments), 202
    )


@router.get("/plans/{plan}", **giving(PlanRecord))
async def get_plan(found: ThePlan) -> Response:
    """Return a plan as far as it has got."""
    return json_response(found)


@router.patch("/plans/{plan}", **giving(PlanRecord), **with_body(Named))
async def name_plan(
    request: Request, project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Name a plan, so that it is kept."""
    arguments = project, found.id, (await parsed(request, Named)).name
    return json_response(await state.on_a_project(planning.name_plan, bench, who, *arguments))


@router.delete("/plans/{plan}", **giving(PlanRecord))
async def delete_plan(
    project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Delete a plan with its campaign, and return it as it was."""
    await state.on_a_project(planning.delete_plan, bench, who, project, found.id)
    return json_response(found)


@router.post("/plans/{plan}/stop", **giving(PlanRecord))
async def stop_plan(
    project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Stop the search, and keep the first plan."""
    return json_response(
        await state.on_a_project(planning.stop_plan, bench, who, project, found.id)
    )


@router.post("/plans/{plan}/resume", **giving(PlanRecord))
async def resume_plan(
    project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Go on with a search that was stopped or has failed."""
    resume = planning.resume_plan
    return json_response(await state.on_a_project(resume, bench, who, project, found.id))


@router.get("/plans/{plan}/curve", **giving(Curve))
async def get_curve(record: TheProject, found: ThePlan, state: Shared, bench: Bench) -> Response:
    """Return what each budget buys under the plan's other rules. Ask again until it is complete."""
    return json_response(await state.on_a_project(curve_of, bench, record, found))


@router.get("/plans/{plan}/commands", **giving("text/plain"))
async def get_commands(record: TheProject, found: ThePlan) -> Response:
    """Return the commands that give the same plan."""
    showing.settled_stage(found)
    lines = commands_for(record.imported(found.import_number), found)
    return PlainTextResponse("".join(f"{line}\n" for line in lines))


@router.get("/plans/{plan}/files/{name}", **giving("*/*"))
async def download_plan(
    name: showing.PlanFile, record: TheProject, found: ThePlan, state: Shared, bench: Bench
) -> Response:
    """Download a plan, the depot's sheet, its GeoJSON or its report, once its search has ended."""
    path = await state.on_a_project(showing.file_of, bench, record.id, found, name)
    return download(path, record.name, found.name or "draft")


@router.get("/comparison.html", **giving("text/html"))
async def download_comparison(
    first: str, second: str, record: TheProject, state: Shared, bench: Bench
) -> Response:
    """Download the report on what the second plan gains and loses beside the first."""
    plans = record.plan(first), record.plan(second)
    path = await state.on_a_project(showing.comparison_of, bench, record, *plans)
    return download(path, record.name, "comparison")
