"""The data of the pages' maps. These routes are no part of the API."""

from pathlib import Path

from fastapi import APIRouter
from starlette.responses import FileResponse, Response

from fleetcover.service.callers import Shared
from fleetcover.service.responses import JSON
from fleetcover.service.workbench.requests import Bench, ThePlan, TheProject
from fleetcover.workbench import showing, tracking
from fleetcover.workbench.layout import map_beside

router = APIRouter(prefix="/projects/{project}/data")


def _packed(path: Path) -> Response:
    return FileResponse(path, media_type=JSON, headers={"Content-Encoding": "gzip"})


@router.get("/vehicles")
async def vehicle_ids(number: int, record: TheProject, state: Shared, bench: Bench) -> Response:
    path = await state.on_a_project(showing.vehicle_ids, bench, record, number)
    return FileResponse(path, media_type=JSON)


@router.get("/import")
async def of_an_import(
    number: int, view: showing.ImportView, record: TheProject, state: Shared, bench: Bench
) -> Response:
    return _packed(await state.on_a_project(showing.map_of_import, bench, record, number, view))


@router.get("/plan")
async def of_a_plan(project: str, found: ThePlan, state: Shared, bench: Bench) -> Response:
    return _packed(await state.on_a_project(showing.colours_of, bench, project, found))


@router.get("/comparison")
async def of_a_comparison(
    first: str, second: str, record: TheProject, state: Shared, bench: Bench
) -> Response:
    plans = record.plan(first), record.plan(second)
    return _packed(
        map_beside(await state.on_a_project(showing.comparison_of, bench, record, *plans))
    )


@router.get("/campaign")
async def of_a_campaign(project: str, found: ThePlan, bench: Bench) -> Response:
    return _packed(map_beside(tracking.file_of(bench, project, found, "html")))
