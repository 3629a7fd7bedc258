"""How a browser signs in and out. Its cookie holds a session, and never a token."""

import re
from urllib.parse import parse_qs, quote

from fastapi import APIRouter, Request
from starlette.responses import RedirectResponse, Response

from fleetcover.common.store import tokens
from fleetcover.service.callers import COOKIE, Shared, address_of, body_of, check_rate
from fleetcover.service.rendering import page, root_of

LONGEST_FORM = 4096  # bytes
# The pages that signing in may lead to.
_ID = "[0-9a-f]{12}"
_OWN_PAGE = re.compile(
    rf"sweeps(/{_ID})?|workers|submit|projects(/{_ID}(/[a-z]+(\?\w+={_ID}(&\w+={_ID})?)?)?)?",
    re.ASCII,
)

router = APIRouter(include_in_schema=False)


def to_sign_in(request: Request) -> Response:
    """Send a browser to sign in, and from there back to the page that it asked for."""
    wanted = request.scope["path"].removeprefix("/")
    pages = filter(_OWN_PAGE.fullmatch, [f"{wanted}?{request.url.query}", wanted])
    query = next((f"?then={quote(each)}" for each in pages), "")
    return RedirectResponse(f"{root_of(request)}signin{query}", 303)


@router.get("/signin")
async def sign_in_page(request: Request, state: Shared, code: str = "") -> Response:
    """The address that `serve` prints has a code, which works once."""
    if not code:
        return page(request, "signin.html", problem="")
    check_rate(state, address_of(request))
    session = await state.quickly(tokens.redeem_code, state.store, code)
    if session:
        return _signed_in(request, session)
    holder = await state.quickly(
        tokens.holder_of_session, state.store, request.cookies.get(COOKIE, "")
    )
    if holder:
        return RedirectResponse("./", 303)
    return page(request, "signin.html", 401, problem="That address has been used, or is too old.")


@router.post("/signin")
async def sign_in(request: Request, state: Shared) -> Response:
    check_rate(state, address_of(request))
    form = parse_qs((await body_of(request, LONGEST_FORM)).decode(errors="replace"))
    session = await state.quickly(
        tokens.open_session, state.store, form.get("token", [""])[0].strip()
    )
    if session:
        return _signed_in(request, session)
    return page(request, "signin.html", 401, problem="That token is not known.")


@router.post("/signout")
async def sign_out(request: Request, state: Shared) -> Response:
    check_rate(state, address_of(request))
    await state.quickly(tokens.close_session, state.store, request.cookies.get(COOKIE, ""))
    response = RedirectResponse("signin", 303)
    response.set_cookie(COOKIE, "", max_age=0, path=None)
    return response


def _signed_in(request: Request, session: str) -> Response:
    """With no path, the cookie is for the folder that the browser sees, behind any proxy."""
    wanted = request.query_params.get("then", "")
    response = RedirectResponse(wanted if _OWN_PAGE.fullmatch(wanted) else "./", 303)
    schemes = request.headers.get("x-forwarded-proto", ""), request.headers.get("origin", "")
    is_secure = any(each.startswith("https") for each in schemes)
    response.set_cookie(
        COOKIE,
        session,
        tokens.SESSION_SECONDS,
        path=None,
        secure=is_secure,
        httponly=True,
        samesite="lax",
    )
    return response
