"""JSON answers, and their schemas for the OpenAPI document."""

from typing import Any

import msgspec
from starlette.responses import Response

from fleetcover.access import bodies
from fleetcover.common.errors import Conflict, Forbidden, InputError, NotFound, StoreError, TooLarge

JSON = "application/json"
ERRORS = {
    400: "The request cannot be read, or names another Host.",
    401: "The token is missing or unknown.",
    403: "The token's role or name does not allow it, or it comes from another site.",
    404: "There is no such thing.",
    409: "The state of the sweep or the project does not allow it.",
    413: "It passes a limit on size.",
    422: "Bad input; the message names the place and the cause.",
    429: "Too many requests; wait a second.",
    503: "Redis is away or full.",
}
_STATUSES = {NotFound: 404, TooLarge: 413, InputError: 422, Forbidden: 403, Conflict: 409}

components: dict[str, Any] = {}  # of the schemas that routes have asked for


def json_response(body: object, status: int = 200, **headers: str) -> Response:
    return Response(msgspec.json.encode(body), status, headers, JSON)


def packed_response(body: object) -> Response:
    return Response(msgspec.msgpack.encode(body), media_type=bodies.MSGPACK)


def error_response(status: int, message: str, **headers: str) -> Response:
    return json_response(bodies.Error(message.encode(errors="replace").decode()), status, **headers)


def status_for(error: Exception) -> int:
    found = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return next(found, 503 if isinstance(error, StoreError) else 409)


def described(kind: Any, description: str = "It is done.") -> dict[str, Any]:
    """Return an answer's entry in the OpenAPI document. `kind` is a type, or else a media type."""
    if isinstance(kind, str):
        return {"description": description, "content": {kind: {}}}
    (schema,), more = msgspec.json.schema_components(
        [kind], ref_template="#/components/schemas/{name}"
    )
    components.update(more)
    return {"description": description, "content": {JSON: {"schema": schema}}}


def giving(kind: Any, status: int = 200) -> dict[str, Any]:
    """Return the arguments of a route that answers so."""
    return {
        "status_code": status,
        "response_class": Response,
        "responses": {status: described(kind)},
    }


def taking(*media_types: str) -> dict[str, Any]:
    """Return the arguments of a route that reads its body itself."""
    content = {
        each: {"schema": {"type": "object" if each == JSON else "string"}} for each in media_types
    }
    return {"openapi_extra": {"requestBody": {"required": True, "content": content}}}
