"""The API's routes for a named plan's campaign."""

from fastapi import APIRouter, Request
from starlette.responses import Response

from fleetcover.service.callers import Shared
from fleetcover.service.responses import giving, json_response, taking
from fleetcover.service.workbench.requests import (
    Bench,
    Options,
    ThePlan,
    TheProject,
    Who,
    download,
    parsed,
    received,
    with_body,
)
from fleetcover.workbench import tracking
from fleetcover.workbench.records import PlanRecord

router = APIRouter(prefix="/projects/{project}/plans/{plan}")


@router.put("/logs", **giving(PlanRecord), **taking("application/octet-stream"))
async def upload_log(
    request: Request, name: str, project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Add a log of the fitted vehicles."""
    tracking.require_open(who, found)
    async with received(request, state, bench, name) as file:
        newer = await state.on_a_project(tracking.add_log, bench, who, project, found.id, file)
    return json_response(newer)


@router.delete("/logs", **giving(PlanRecord))
async def remove_log(
    project: str, found: ThePlan, state: Shared, bench: Bench, who: Who, name: str | None = None
) -> Response:
    """Remove a log, or without a name all."""
    remove = tracking.remove_log
    return json_response(await state.on_a_project(remove, bench, who, project, found.id, name))


@router.post("/track", **giving(PlanRecord, 202), **with_body(Options))
async def start_tracking(
    request: Request, project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Track the campaign from all of its logs, with `track`'s options."""
    arguments = project, found.id, (await parsed(request, Options)).options
    newer = await state.on_a_project(tracking.start_tracking, bench, who, *arguments)
    return json_response(newer, 202)


@router.post("/track/cancel", **giving(PlanRecord))
async def cancel_tracking(
    project: str, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    """Stop the tracking. The result of the last one stays."""
    cancel = tracking.cancel_tracking
    return json_response(await state.on_a_project(cancel, bench, who, project, found.id))


@router.get("/campaign.{format}", **giving("*/*"))
async def download_campaign(
    format: tracking.CampaignFormat, record: TheProject, found: ThePlan, bench: Bench
) -> Response:
    """Download the campaign's report or figures, or the places that lack passes."""
    path = tracking.file_of(bench, record.id, found, format)
    return download(path, record.name, found.name, "campaign")
