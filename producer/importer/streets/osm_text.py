"""What OpenStreetMap's text formats say that libosmium passes over or cannot read."""

import bz2
import gzip
import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from fleetcover.common.errors import InputError
from fleetcover.common.files import parse_json
from fleetcover.producer.tables.archives import whole_file

_OPENERS: dict[str, Any] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
_OF_OVERPASS = re.compile(rb'"elements"\s*:\s*\[')


class Marks(NamedTuple):
    deleted: dict[str, set[int]]  # the ways and the relations that an editor keeps, but has deleted
    remarks: list[str]  # of Overpass, on a query that failed part of the way


def marks_in(source: str, kind: str) -> Marks:
    """Return the marks in a file. `kind` is osmium's name for its format."""
    marks, is_in_a_remark = Marks({"way": set(), "relation": set()}, []), False
    if kind not in _OPENERS:
        return marks

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal is_in_a_remark
        is_in_a_remark = name == "remark"
        if name in marks.deleted and attributes.get("action") == "delete":
            marks.deleted[name].add(int(attributes.get("id", 0)))

    def read(text: str) -> None:
        if is_in_a_remark and text.strip():
            marks.remarks.append(text.strip())

    with _OPENERS[kind](source, "rb") as file:
        # Most files have no marks, which a plain search shows in a fraction of the time.
        last, has_any = b"", False
        while not has_any and (block := file.read(1 << 24)):
            has_any = any(word in last + block for word in (b" action=", b"<remark"))
            last = block[-10:]
        if has_any:
            file.seek(0)
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.CharacterDataHandler = opened, read
            parser.ParseFile(file)
    return marks


def is_overpass_json(source: str) -> bool:
    with Path(source).open("rb") as file:
        head = file.read(2000)
    return bool(_OF_OVERPASS.search(head)) and b'"features"' not in head


def json_as_xml(source: str) -> str:
    """Return Overpass's JSON as the XML that says the same."""
    document = parse_json(whole_file(source), source)
    try:
        body = "".join(map(_element, document["elements"]))
        remark = _tag("remark", {}, escape(document.get("remark", "")))
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(f"{source}: is not as Overpass writes it; download it again") from None
    return f'<osm version="0.6">{body}{remark}</osm>'


def _element(element: dict[str, Any]) -> str:
    kind = element["type"]
    if kind not in ("node", "way", "relation"):
        return ""
    inside = [_tag("tag", {"k": k, "v": v}) for k, v in element.get("tags", {}).items()]
    ids, places = element.get("nodes"), element.get("geometry") if kind == "way" else None
    count = len(ids or places or ())
    for number, place in zip(ids or [None] * count, places or [None] * count, strict=True):
        inside.append(_tag("nd", {"ref": number} | _picked(place or {}, "lat", "lon")))
    inside += [
        _tag("member", _picked(m, "type", "ref", "role")) for m in element.get("members", ())
    ]
    return _tag(kind, _picked(element, "id", "lat", "lon"), "".join(inside))


def _picked(fields: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: fields.get(key) for key in keys}


def _tag(name: str, attributes: dict[str, Any], inside: str = "") -> str:
    written = "".join(f" {k}={quoteattr(str(v))}" for k, v in attributes.items() if v is not None)
    return f"<{name}{written}>{inside}</{name}>"
