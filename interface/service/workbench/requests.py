"""What the workbench's routes share: finding their project, and taking and giving files."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request
from msgspec import Struct
from starlette.requests import ClientDisconnect
from starlette.responses import FileResponse, Response

from fleetcover.access.rights import Caller
from fleetcover.common import files
from fleetcover.common.errors import NotFound
from fleetcover.common.schema import convert
from fleetcover.producer.sweeps.archive import file_name_of
from fleetcover.service.callers import Shared, Signed, body_of
from fleetcover.service.responses import JSON, described
from fleetcover.service.settings import MAX_SWEEP_TEXT
from fleetcover.service.state import State
from fleetcover.workbench.records import PlanRecord, Project
from fleetcover.workbench.uploads import Incoming
from fleetcover.workbench.workbench import Workbench

S = TypeVar("S", bound=Struct)

PIECE = 1 << 22  # bytes of an upload that are written at a time
MEDIA_TYPES = {".csv": "text/csv", ".geojson": "application/geo+json", ".html": "text/html"}
MEDIA_TYPES |= {".json": JSON, ".msgpack": "application/vnd.msgpack"}


class Named(Struct, forbid_unknown_fields=True):
    name: str


class Options(Struct, forbid_unknown_fields=True):
    options: dict[str, Any] = {}


async def _workbench_of(state: Shared) -> Workbench:
    if state.workbench is None:
        raise NotFound("this service keeps no projects; its operator can give it --projects DIR")
    return state.workbench


async def _caller_of(access: Signed) -> Caller:
    return access.caller


Bench = Annotated[Workbench, Depends(_workbench_of)]
Who = Annotated[Caller, Depends(_caller_of)]


async def _project_of(project: str, bench: Bench) -> Project:
    return bench.projects[project]


TheProject = Annotated[Project, Depends(_project_of)]


async def _plan_of(plan: str, record: TheProject) -> PlanRecord:
    return record.plan(plan)


ThePlan = Annotated[PlanRecord, Depends(_plan_of)]


def with_body(kind: type[Struct]) -> dict[str, Any]:
    """Return the arguments of a route that reads this struct with `parsed`."""
    body = {"required": True, "content": described(kind)["content"]}
    return {"openapi_extra": {"requestBody": body}}


async def parsed(request: Request, kind: type[S]) -> S:
    body = await body_of(request, MAX_SWEEP_TEXT)
    return convert(files.parse_json(body or b"{}", "the request"), kind)


@asynccontextmanager
async def received(
    request: Request, state: State, bench: Workbench, name: str
) -> AsyncIterator[Incoming]:
    """Stream a request's body to the disk."""
    with Incoming(bench.projects.root, name, state.settings.max_upload) as incoming:
        incoming.expect(int(request.headers.get("content-length", 0)))
        held = bytearray()
        try:
            async for piece in request.stream():
                held += piece
                if len(held) >= PIECE:
                    await state.on_a_project(incoming.write, held)
                    held.clear()
        except ClientDisconnect:
            raise HTTPException(400, "the body was cut off") from None
        await state.on_a_project(incoming.finish, held)
        yield incoming


def download(path: Path, *name: str | None) -> Response:
    """Answer with a file to save, under a name that is made of these parts."""
    if not path.is_file():
        raise NotFound("that file is no longer in the project's folder")
    stem = "-".join(file_name_of(part) for part in name if part)
    return FileResponse(path, media_type=MEDIA_TYPES[path.suffix], filename=stem + path.suffix)
