"""The pages' scripts and styles. They need no token, since the page that signs in uses them."""

from functools import cache
from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter
from starlette.responses import Response

from fleetcover.common.errors import NotFound
from fleetcover.producer.report.page import map_script, shared_style

MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript"}

router = APIRouter(include_in_schema=False)


@cache
def _texts() -> dict[str, str]:
    """Return the files by name, with those that the reports have too."""
    folder = files(__package__) / "static"
    own = {
        prefix + each.name: each.read_text("utf-8")
        for prefix, inside in (("", folder), ("workbench/", folder / "workbench"))
        for each in inside.iterdir()
        if PurePath(each.name).suffix in MEDIA_TYPES
    }
    return own | {"map.js": f"{map_script()}export {{ showMap }};\n", "parts.css": shared_style()}


@router.get("/static/{name:path}")
async def static_file(name: str) -> Response:
    if name not in _texts():
        raise NotFound("there is no such file")
    return Response(_texts()[name], media_type=MEDIA_TYPES[PurePath(name).suffix])
