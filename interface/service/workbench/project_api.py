"""The API's routes for projects, their files and their imports."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from msgspec import Struct
from starlette.responses import Response

from fleetcover.service.callers import Shared
from fleetcover.service.reading import Offset, Search
from fleetcover.service.responses import giving, json_response, taking
from fleetcover.service.workbench.requests import (
    Bench,
    Named,
    Options,
    TheProject,
    Who,
    download,
    parsed,
    received,
    with_body,
)
from fleetcover.workbench import importing
from fleetcover.workbench.records import Project, Role

router = APIRouter(prefix="/projects")


class ListedProject(Struct):
    id: str
    name: str
    owner: str
    created_at: str


@router.get("", **giving(list[ListedProject]))
async def list_projects(
    bench: Bench,
    search: Search = "",
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> Response:
    """List the projects, the latest first. The header X-Total-Count counts all that match."""
    found = bench.projects.matching(search)
    page = [ListedProject(p.id, p.name, p.owner, p.created_at) for p in found[offset:][:limit]]
    return json_response(page, 200, **{"X-Total-Count": str(len(found))})


@router.post("", **giving(Project, 201), **with_body(Named))
async def add_project(request: Request, state: Shared, bench: Bench, who: Who) -> Response:
    """Begin an empty project."""
    name = (await parsed(request, Named)).name
    return json_response(await state.on_a_project(importing.add_project, bench, who, name), 201)


@router.post("/example", **giving(Project, 201))
async def add_example(state: Shared, bench: Bench, who: Who) -> Response:
    """Begin a project with an invented town's files, and import them."""
    return json_response(await state.slowly(importing.add_example, bench, who), 201)


@router.get("/{project}", **giving(Project))
async def get_project(record: TheProject) -> Response:
    """Return a project with its files, its imports, its plans and how their work stands."""
    return json_response(record)


@router.patch("/{project}", **giving(Project), **with_body(Named))
async def rename_project(
    request: Request, record: TheProject, state: Shared, bench: Bench, who: Who
) -> Response:
    """Rename a project."""
    name, rename = (await parsed(request, Named)).name, importing.rename_project
    return json_response(await state.on_a_project(rename, bench, who, record.id, name))


@router.delete("/{project}", **giving(Project))
async def delete_project(record: TheProject, state: Shared, bench: Bench, who: Who) -> Response:
    """Delete a project with all that it has, and return it as it was."""
    await state.on_a_project(importing.delete_project, bench, who, record.id)
    return json_response(record)


@router.put("/{project}/files/{role}", **giving(Project), **taking("application/octet-stream"))
async def upload_file(
    request: Request,
    role: Role,
    name: str,
    record: TheProject,
    state: Shared,
    bench: Bench,
    who: Who,
) -> Response:
    """Add a file. It never replaces another."""
    importing.require_open(who, record)
    async with received(request, state, bench, name) as file:
        newer = await state.on_a_project(importing.add_file, bench, who, record.id, role, file)
    return json_response(newer)


@router.delete("/{project}/files/{role}", **giving(Project))
async def remove_file(
    role: Role, record: TheProject, state: Shared, bench: Bench, who: Who, name: str | None = None
) -> Response:
    """Remove a file, or without a name all of that role."""
    remove = importing.remove_file
    return json_response(await state.on_a_project(remove, bench, who, record.id, role, name))


@router.post("/{project}/import", **giving(Project, 202), **with_body(Options))
async def start_import(
    request: Request, record: TheProject, state: Shared, bench: Bench, who: Who
) -> Response:
    """Import the files with `import`'s options, and then make a first plan."""
    options, start = (await parsed(request, Options)).options, importing.start_import
    return json_response(await state.on_a_project(start, bench, who, record.id, options), 202)


@router.post("/{project}/import/cancel", **giving(Project))
async def cancel_import(record: TheProject, state: Shared, bench: Bench, who: Who) -> Response:
    """Stop the import. Earlier ones stay."""
    return json_response(await state.on_a_project(importing.cancel_import, bench, who, record.id))


@router.get("/{project}/imports/{number}/scenario.msgpack", **giving("application/vnd.msgpack"))
async def download_import(number: int, record: TheProject, bench: Bench) -> Response:
    """Download an import's scenario."""
    folder = bench.projects.folder(record.id).imported(record.imported(number).number)
    return download(folder.scenario, record.name)
