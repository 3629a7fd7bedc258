"""The workbench's pages. Each is drawn here, and drawn again whenever its project changes."""

import math
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import anyio
import msgspec
from fastapi import APIRouter, Request
from markupsafe import Markup
from starlette.responses import RedirectResponse, Response

from fleetcover.access.rights import Caller
from fleetcover.common.questions import role_in_words
from fleetcover.service.callers import Shared
from fleetcover.service.guard import HEADERS
from fleetcover.service.pages import PAGE, paging_for
from fleetcover.service.reading import Offset, Search
from fleetcover.service.rendering import page
from fleetcover.service.state import State
from fleetcover.service.workbench import fields
from fleetcover.service.workbench.curve_chart import CurveChart, shares_of
from fleetcover.service.workbench.requests import Bench, ThePlan, TheProject, Who
from fleetcover.workbench import showing, tracking
from fleetcover.workbench.commands import commands_for
from fleetcover.workbench.curve import curve_of
from fleetcover.workbench.layout import body_beside
from fleetcover.workbench.planning import latest_plan
from fleetcover.workbench.records import PlanRecord, Project
from fleetcover.workbench.rights import may_change
from fleetcover.workbench.workbench import Workbench

SEEN = "x-fleetcover-seen"  # the stamp of the project as the page has it
LONGEST_WAIT, LOOK_EVERY = 3.0, 0.03  # seconds, for a change
SLIDER_STEPS = 100  # at least, where vehicles have prices

Values = dict[str, Any]

router = APIRouter(prefix="/projects")


@router.get("")
async def projects_page(
    request: Request, bench: Bench, who: Who, search: Search = "", offset: Offset = 0
) -> Response:
    found = bench.projects.matching(search)
    return page(
        request,
        "workbench/projects.html",
        caller=who,
        projects=found[offset : offset + PAGE],
        unreadable=list(bench.projects.unreadable.values())[:PAGE],
        search=search,
        paging=paging_for(offset, len(found), search=search),
    )


@router.get("/{project}")
async def project_page(record: TheProject) -> Response:
    return RedirectResponse(f"{record.id}/{'choose' if record.imports else 'files'}", 303)


async def _shown(
    request: Request, state: State, who: Caller, template: str, read: Callable[[Project], Values]
) -> Response:
    """Answer with a project's page. One that asks for a newer state waits a while for it."""
    assert state.workbench is not None
    projects, project_id = state.workbench.projects, request.path_params["project"]
    deadline = time.monotonic() + LONGEST_WAIT
    while request.headers.get(SEEN) == projects.stamp(project_id):
        if time.monotonic() > deadline:
            return Response(status_code=204)
        await anyio.sleep(LOOK_EVERY)

    def draw() -> Response:
        stamp, project = projects.stamp(project_id), projects[project_id]
        values = {"project": project, "stamp": stamp, "settings": state.settings, "fields": fields}
        values |= {"may_change": may_change, "shares_of": shares_of, "role_words": role_in_words}
        return page(request, f"workbench/{template}.html", 200, who, **values | read(project))

    response = await state.on_a_project(draw)
    if state.settings.tiles:
        server = urlsplit(state.settings.tiles)
        images = f"img-src data: {server.scheme}://{server.netloc}"
        policy = HEADERS["Content-Security-Policy"].replace("img-src data:", images)
        # Public tile servers ask to be told which site is using them.
        response.headers.update({"Content-Security-Policy": policy, "Referrer-Policy": "origin"})
    return response


@router.get("/{project}/files")
async def files_page(request: Request, _: TheProject, state: Shared, who: Who) -> Response:
    return await _shown(request, state, who, "files", lambda project: {})


@router.get("/{project}/choose")
async def choose_page(
    request: Request, _: TheProject, state: Shared, bench: Bench, who: Who, plan: str = ""
) -> Response:
    def read(project: Project) -> Values:
        found = project.plan(plan) if plan else latest_plan(project, who)
        return _of_a_plan(bench, project, found) if found else {"plan": None}

    return await _shown(request, state, who, "choose", read)


def _of_a_plan(bench: Workbench, project: Project, plan: PlanRecord) -> Values:
    imported, figures = project.imported(plan.import_number), plan.figures
    is_found = figures is not None and figures.found
    has_details = is_found and not (plan.work.is_running and plan.stage == "first")
    curve = curve_of(bench, project, plan)
    step = 10 ** math.floor(math.log10((curve.top or 1) / SLIDER_STEPS * 2))
    return {
        "plan": plan,
        "imported": imported,
        "fleet": imported.fleet,
        "figures": figures,
        "is_found": is_found,
        "selection": showing.selection_of(plan),
        "details": showing.details_of(bench, project.id, plan) if has_details else None,
        "chart": CurveChart(curve, plan),
        "step": step if imported.fleet.is_priced else 1,
        "commands": commands_for(imported, plan),
        "as_json": lambda value: msgspec.json.encode(value).decode(),
    }


@router.get("/{project}/plans")
async def plans_page(request: Request, _: TheProject, state: Shared, who: Who) -> Response:
    return await _shown(request, state, who, "plans", lambda project: {})


@router.get("/{project}/compare")
async def compare_page(
    request: Request, first: str, second: str, _: TheProject, state: Shared, bench: Bench, who: Who
) -> Response:
    def read(project: Project) -> Values:
        one, other = project.plan(first), project.plan(second)
        body = body_beside(showing.comparison_of(bench, project, one, other)).read_text("utf-8")
        return {"first": one, "second": other, "body": Markup(body)}

    return await _shown(request, state, who, "compare", read)


@router.get("/{project}/campaign")
async def campaign_page(
    request: Request, found: ThePlan, state: Shared, bench: Bench, who: Who
) -> Response:
    def read(project: Project) -> Values:
        plan, body = project.plan(found.id), ""
        if plan.campaign.number:
            body = body_beside(tracking.file_of(bench, project.id, plan, "html")).read_text("utf-8")
        return {"plan": plan, "campaign": plan.campaign, "body": Markup(body)}

    return await _shown(request, state, who, "campaign", read)
