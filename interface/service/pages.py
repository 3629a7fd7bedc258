"""The console's pages. Each is drawn here, and its script keeps it up to date."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request
from starlette.responses import RedirectResponse, Response

from fleetcover.access.direct import Direct
from fleetcover.common.errors import NotFound
from fleetcover.common.store.causes import MOST_READ
from fleetcover.common.store.changes import latest_changes
from fleetcover.common.store.history import Span, read_history
from fleetcover.common.store.listing import Filter
from fleetcover.common.store.overview import Overview
from fleetcover.service.callers import Shared, Signed
from fleetcover.service.charts import GAP_CLASSES, charts_of, gap_counts
from fleetcover.service.reading import Offset, Search, id_of
from fleetcover.service.rendering import page
from fleetcover.service.state import State

PAGE = 25  # sweeps or workers
SHOWN = 10  # of the unfinished sweeps on the overview, and of the latest
SLOW_READINGS = 10.0  # seconds between readings that go through many sweeps

Values = dict[str, Any]

router = APIRouter(include_in_schema=False)


async def _shown(
    request: Request, state: State, access: Direct, template: str, read: Callable[[], Values]
) -> Response:
    """Answer with a page. Consoles that show the same one share its reading and its drawing."""
    key = template, request.scope["path"], request.scope["query_string"]

    def draw() -> bytes:
        values = state.recent(key, read)
        return bytes(page(request, template, caller=access.caller, **values).body)

    body = await state.quickly(state.recent, (key, access.caller), draw, 1.0)
    return Response(body, media_type="text/html")


def _overview(state: State, access: Direct) -> Overview:
    return state.recent("overview", access.overview, 1.0)


@router.api_route("/", methods=["GET", "HEAD"])
async def overview_page(
    request: Request, state: Shared, access: Signed, span: Span = "hour"
) -> Response:
    def read() -> Values:
        overview, points = _overview(state, access), read_history(state.store, span)
        counters = overview.counters
        lacking = partial(state.sweeps, "", "without-plan", 0, SHOWN)
        return {
            "overview": overview,
            "address": state.store.address,
            "span": span,
            "charts": charts_of(points),
            "sweeps": access.all_progress(latest=SHOWN, oldest=SHOWN),
            "lacking": state.recent("lacking", lacking, SLOW_READINGS),
            "gap_classes": GAP_CLASSES,
            "gaps": {solver: gap_counts(counters, solver) for solver in counters.solvers[:PAGE]},
            "most_workers": SHOWN,
        }

    return await _shown(request, state, access, "overview.html", read)


@router.get("/sweeps")
async def sweeps_page(
    request: Request,
    state: Shared,
    access: Signed,
    search: Search = "",
    only: Literal[""] | Filter = "",
    offset: Offset = 0,
) -> Response:
    def read() -> Values:
        sweeps, total = state.sweeps(search, only or None, offset, PAGE)
        paging = paging_for(offset, total, search=search, only=only)
        return {"sweeps": sweeps, "search": search, "only": only, "paging": paging}

    return await _shown(request, state, access, "sweeps.html", read)


@router.get("/sweeps/{sweep}")
async def sweep_page(sweep: str, request: Request, state: Shared, access: Signed) -> Response:
    sweep_id = await state.quickly(id_of, access, sweep)
    if sweep != sweep_id:  # a name means another sweep to another caller
        return RedirectResponse(sweep_id, 303)

    def read() -> Values:
        progress = access.progress(sweep_id)
        counts = progress.failed, progress.without_plan
        is_large = progress.failed + (progress.without_plan or 0) > MOST_READ // 10
        key = "causes", sweep_id, None if is_large else counts
        causes = state.recent(key, partial(access.causes, sweep_id), SLOW_READINGS)
        changes = state.recent("changes", partial(latest_changes, state.store))
        return {
            "sweep": progress,
            "causes": causes,
            "troubles": [] if progress.finished else [_overview(state, access).standstill],
            "changes": [change for change in changes if change.to == sweep_id][:SHOWN],
        }

    return await _shown(request, state, access, "sweep.html", read)


@router.get("/workers")
async def workers_page(
    request: Request, state: Shared, access: Signed, offset: Offset = 0
) -> Response:
    def read() -> Values:
        workers = _overview(state, access).workers
        return {
            "workers": workers[offset : offset + PAGE],
            "paging": paging_for(offset, len(workers)),
        }

    return await _shown(request, state, access, "workers.html", read)


@router.get("/worker")
async def worker_page(
    name: Annotated[str, Query(max_length=200)], request: Request, state: Shared, access: Signed
) -> Response:
    def read() -> Values:
        workers = [each for each in _overview(state, access).workers if each.name == name]
        if not workers:
            raise NotFound(f"no live worker is named {name!r}")
        return {"name": name, "workers": workers}

    return await _shown(request, state, access, "worker.html", read)


@router.get("/submit")
async def submit_page(request: Request, access: Signed) -> Response:
    access.caller.require(access.caller.may_submit, "submit")
    return page(request, "submit.html", caller=access.caller)


def paging_for(offset: int, total: int, **query: str) -> Values:
    def link(start: int) -> str:
        return "?" + urlencode({k: v for k, v in (query | {"offset": start}).items() if v})

    return {
        "first": min(offset + 1, total),
        "last": min(offset + PAGE, total),
        "total": total,
        "newer": link(max(offset - PAGE, 0)) if offset else None,
        "older": link(offset + PAGE) if offset + PAGE < total else None,
    }
