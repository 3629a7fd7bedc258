"""Puts the routes together, for the service or for the monitor, and turns errors into answers."""

from importlib.metadata import version
from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.utils import get_openapi
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp

from fleetcover.access import bodies
from fleetcover.common.errors import FleetcoverError, StoreError
from fleetcover.service import (
    assets,
    downloads,
    for_the_client,
    pages,
    reading,
    responses,
    signing_in,
    steering,
    submitting,
)
from fleetcover.service.callers import Shared, Signed, access_for
from fleetcover.service.guard import Guard
from fleetcover.service.metrics import StoreCollector
from fleetcover.service.rendering import page
from fleetcover.service.responses import described, error_response, giving, json_response
from fleetcover.service.state import State

API = "/api/v1"
READS = ["GET", "HEAD"]

_open = APIRouter(include_in_schema=False)  # without a token
_about = APIRouter()


@_open.api_route("/healthz", methods=READS)
async def health(state: Shared) -> Response:
    try:
        await state.quickly(state.store.stored_version)
    except StoreError as error:
        return PlainTextResponse(f"{error}\n" if state.settings.is_monitor else "no Redis\n", 503)
    return PlainTextResponse("ok\n")


@_open.api_route("/metrics", methods=READS)
async def metrics(state: Shared) -> Response:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(StoreCollector(state.store))
    text = await to_thread.run_sync(generate_latest, registry)  # it answers while Redis is away
    return Response(text, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


@_about.get("/openapi.json", **giving("application/json"))
async def openapi(request: Request) -> Response:
    """Return this document."""
    return json_response(_document(request.app))


async def _released_download(sweep: str, state: Shared, access: Signed) -> Response:
    return await downloads.download_results(sweep, "csv", state, access)


def create_app(state: State) -> ASGIApp:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.own = state
    signed: dict[str, Any] = {"dependencies": [Depends(access_for)]}
    errors: dict[int | str, Any] = {
        status: described(bodies.Error, text) for status, text in responses.ERRORS.items()
    }
    routers = [reading.router, downloads.router, _about]
    if not state.settings.is_monitor:
        from fleetcover.service.workbench import routes  # a monitor is spared their libraries

        routers += [submitting.router, steering.router, for_the_client.router, *routes.API]
        app.include_router(routes.PAGES, **signed)
        app.include_router(signing_in.router)
    for router in routers:
        app.include_router(router, prefix=API, responses=errors, **signed)
    app.include_router(pages.router, **signed)
    app.include_router(_open)
    app.include_router(assets.router)
    released = "/sweeps/{sweep}/results.csv"
    app.add_api_route(released, _released_download, methods=READS, include_in_schema=False)
    for kind in (FleetcoverError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _answer_for)
    return Guard(app, state.settings)


async def _answer_for(request: Request, error: Exception) -> Response:
    headers: dict[str, str] = {}
    if isinstance(error, HTTPException):
        status, message, headers = error.status_code, error.detail, dict(error.headers or {})
    elif isinstance(error, RequestValidationError):
        problem = error.errors()[0]
        status, message = 422, f"{problem['loc'][1]}: {problem['msg']}"
    elif isinstance(error, FleetcoverError):
        status, message = responses.status_for(error), str(error)
    else:  # the server logs it
        status, message = 500, "the service has failed; its log has the cause"
    path = request.scope["path"]
    if path.startswith(API) or "text/html" not in request.headers.get("accept", ""):
        return error_response(status, message, **headers)
    if status == 401:
        return signing_in.to_sign_in(request)
    return page(request, "error.html", status, message=message, is_down=status == 503)


def _document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title="fleetcover",
        version=version("fleetcover"),
        description="Submit sweeps, steer them, and fetch their rows; and make a city's plans.",
        routes=app.routes,
        servers=[{"url": "../.."}],  # from this document, so that any prefix works
    )
    document["components"] = {"schemas": responses.components}
    if not app.state.own.settings.is_monitor:
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}]
    return document
