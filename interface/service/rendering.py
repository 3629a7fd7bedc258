"""Fills the console's templates. All of users' text is escaped, and every link is relative."""

import time
from urllib.parse import quote

from jinja2 import ChoiceLoader, Environment, PackageLoader, PrefixLoader, StrictUndefined
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from fleetcover.access.rights import Caller
from fleetcover.common import facts
from fleetcover.common.errors import counted, plural

_TEMPLATES = Environment(
    loader=ChoiceLoader(
        [
            PackageLoader("fleetcover.service"),
            PrefixLoader({"report": PackageLoader("fleetcover.producer.report")}),
        ]
    ),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {
    "amount": facts.amount,
    "plural": plural,
    "count": "{:,.0f}".format,
    "counted": counted,
    "duration": facts.duration,
    "minute": lambda moment: f"{moment[:10]} {moment[11:16]} UTC" if moment else "–",
    "moment": facts.moment,
    "percent": facts.percent,
    "rate": facts.rate,
    "rough": lambda share: "–" if share is None else f"{share:.0%}",
    "segment": lambda text: quote(text, safe=""),
    "sentence": facts.sentence,
    "size": facts.size,
}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)


def root_of(request: Request) -> str:
    """Return the way from a page to the console's root, so that any prefix works."""
    return "../" * (request.scope["path"].count("/") - 1) or "./"


def page(
    request: Request,
    template: str,
    status: int = 200,
    caller: Caller | None = None,
    **values: object,
) -> Response:
    common = {"root": root_of(request), "caller": caller, "time": time.strftime("%H:%M:%S %Z")}
    values["has_projects"] = request.app.state.own.workbench is not None
    return HTMLResponse(render(template, **common, **values), status)
