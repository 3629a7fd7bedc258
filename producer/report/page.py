"""Fills a report's template. Everything is escaped unless a template says otherwise."""

from base64 import b64encode
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fleetcover.common import facts, files

_TEMPLATES = Environment(
    loader=PackageLoader("fleetcover.producer.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "amount": facts.amount,
    "base64": lambda data: b64encode(data).decode(),
    "count": "{:,}".format,
    "figure": facts.figure,
    "percent": facts.percent,
    "sentence": facts.sentence,
    "share": "{:.1%}".format,
    "rough_share": "{:.0%}".format,
}
_MAP_SCRIPTS = ("shapes", "camera", "gestures", "drawing", "tiles", "layers", "words", "map")


def map_script() -> str:
    """Return the map's files as one script, so that a report can stay a single file."""
    folder = resources.files(__package__) / "templates" / "map"
    return "".join((folder / f"{name}.js").read_text("utf-8") for name in _MAP_SCRIPTS)


def shared_style() -> str:
    """Return the style of tables and of the map, which the service's pages have too."""
    folder = resources.files(__package__) / "templates"
    return "".join((folder / name).read_text("utf-8") for name in ("parts.css", "map/map.css"))


class Page:
    """A report: a template and its values. `map` is the data of its map, if it has one."""

    def __init__(self, template: str, map: dict[str, Any] | None = None, **values: object) -> None:
        self._template, self._values, self.map = template, values, map

    def write(self, path: files.PathLike) -> None:
        """Write the page as one file, with its style and its script."""
        script = map_script() if self.map else ""
        files.write(path, self._rendered(layout="base.html", script=script, style=shared_style()))

    def body(self) -> str:
        """Return what the page shows, for another page that brings the style and the script."""
        return self._rendered(layout="bare.html")

    def _rendered(self, **more: str) -> str:
        return _TEMPLATES.get_template(self._template).render(self._values, map=self.map, **more)
