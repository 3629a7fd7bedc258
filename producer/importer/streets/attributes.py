"""Which columns of a layer of streets give the direction, the speed and the name."""

import ast
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints
from fleetcover.common.errors import InputError, counted, listed, suggest
from fleetcover.producer.importer.option_texts import Columns, roles_named
from fleetcover.producer.importer.planner.choosing import NONE
from fleetcover.producer.importer.streets import roads, tags
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import Layer
from fleetcover.producer.space.streets.joining import BACKWARD, BOTH_WAYS, FORWARD
from fleetcover.producer.tables.headings import as_given, roles_in, simplified

_REVERSE_COST = ["reversecost", "reverseco"]  # pgRouting's; a shapefile cuts it to ten letters
_MAY_BE_A_BEARING = ["direction", "dir", "richtung", "sens", "sentido"]
_HEADINGS = {
    "direction": "oneway isoneway onewaydir dirtravel trafdir traveldir einbahn",
    "speed": """maxspeed speedlimit kmh kph speedkmh speedkph speed speedmph mph spdlimit
        postedspeed postedspee maxspeedforward maxspeedf tempo vitesse velocidad""",
    "name": """name osmname streetname fullname stname street roadname strasse strassenname nom
        nome nombre""",
    "class": "highway fclass",
}
HEADINGS = {role: names.split() for role, names in _HEADINGS.items()}
HEADINGS["direction"] += _REVERSE_COST + _MAY_BE_A_BEARING

CLOSED_FROM = 1e5  # a cost that no route would pay
_WORDS = {
    FORWARD: "yes y true 1 ft f forward oneway one-way with ja oui si sim",
    BACKWARD: "-1 tf t reverse reversed backward against",
    BOTH_WAYS: """no n false 0 b both 2 tw twoway two-way reversible alternating unknown none nein
        non""",
}
_DIRECTIONS = {word: way for way in _WORDS for word in _WORDS[way].split()} | {"": BOTH_WAYS}
_ONEWAY = {FORWARD: "yes", BACKWARD: "-1", BOTH_WAYS: "no"}


class StreetAttributes(NamedTuple):
    direction: Ints
    speed: Floats
    names: list[str]
    is_driven: Flags


def attributes_of(layer: Layer, given: Columns | None, summary: Summary) -> StreetAttributes:
    """Return each feature's direction, speed and name, and whether vehicles drive it."""
    layer = layer.with_nested(roles_named(given).values())
    columns, count, source = layer.columns, len(layer.shapes), layer.source
    if tags.PACKED in columns:
        columns = tags.unpacked(list(map(_as_text, columns[tags.PACKED]))) | columns
    columns = tags.nested_in(columns.get("tags", [])) | columns
    headings = _headings(columns, source, given)
    texts = {role: [""] * count for role in HEADINGS}
    texts |= {role: list(map(_as_text, columns[heading])) for role, heading in headings.items()}
    if headings.get("class", "").lower() == "highway":
        texts["class"] = list(map(_driven_class, columns[headings["class"]]))
    if not columns and source.lower().endswith((".shp", ".zip")):
        summary.warn(f"{source}: has no columns; is its .dbf missing?")
    found = ", ".join(f"{role} = {heading!r}" for role, heading in headings.items())
    summary.detect(f"{source}: {found or 'no columns of direction, speed or name'}")

    in_miles = "mph" in headings.get("speed", "").lower()
    stated = [roads.speed_in(text, in_miles) for text in texts["speed"]]
    known = [speed for speed in stated if speed]
    usual = float(np.median(known)) if known else roads.USUAL_SPEED
    classes = texts["class"]
    speed = [own or roads.SPEEDS.get(c, usual) for own, c in zip(stated, classes, strict=True)]
    is_driven = np.array([c.partition("_")[0] not in roads.NOT_FOR_VEHICLES for c in classes], bool)
    direction = _directions(texts["direction"], headings.get("direction", ""), source, summary)
    about = StreetAttributes(direction, np.array(speed, np.float64), texts["name"], is_driven)
    if headings.get("class", "").lower() == "highway" and tags.has_their_classes(classes):
        is_overruled = "direction" in {role.strip().lower() for role in roles_named(given)}
        _apply_tags(about, columns, classes, None if is_overruled else texts["direction"])
    if simplified(headings.get("direction", "")) in _REVERSE_COST:
        _apply_costs(direction, is_driven, columns)
    paths = count - int(is_driven.sum())
    if paths:
        summary.detect(f"{source}: {counted(paths, 'line')} that vehicles do not drive, left out")
    if "direction" not in headings:
        but = " but roundabouts and motorways" if (direction != BOTH_WAYS).any() else ""
        summary.warn(
            f"{source}: all streets{but} are two-way; if a column says otherwise, "
            f"see --streets-columns direction=…"
        )
    return about


def _apply_costs(direction: Ints, is_driven: Flags, columns: dict[str, list[Any]]) -> None:
    """Close the lines in their own direction where pgRouting's `cost` is negative."""
    costs = next((values for key, values in columns.items() if key.lower() == "cost"), [])
    numbers = np.array([_number(_as_text(cost)) for cost in costs])
    closed = np.flatnonzero(numbers < 0)
    is_driven[closed] &= direction[closed] == BOTH_WAYS
    direction[closed] = BACKWARD


def _apply_tags(
    about: StreetAttributes,
    columns: dict[str, list[Any]],
    classes: list[str],
    directions: list[str] | None,
) -> None:
    """Judge OpenStreetMap's lines by their tags, as its own files are.

    `directions` are as they were written, or None to leave them alone.
    """
    keys = {tags.key_of(name): name for name in columns if tags.is_a_tag(tags.key_of(name))}
    for row, values in enumerate(zip(*(columns[name] for name in keys.values()), strict=True)):
        own = {key: text for key, text in zip(keys, map(_as_text, values), strict=True) if text}
        own |= {"highway": classes[row]} if classes[row] else {}
        if classes[row] != "service" and len(_as_list(columns[keys["highway"]][row])) > 1:
            own.pop("service", None)  # it is of another of the ways that were merged
        is_driven = tags.is_driven(own, tags.PACKED in columns)
        if is_driven is None:
            continue
        about.is_driven[row] = is_driven
        if directions is not None:
            stated = _ONEWAY[about.direction[row]] if directions[row] else ""
            about.direction[row] = roads.direction_of(own | {"oneway": stated})


def _headings(columns: dict[str, list[Any]], source: str, given: Columns | None) -> dict[str, str]:
    header = list(columns)
    headings = {role: header[place] for role, place in roles_in(header, HEADINGS).items()}
    heading = headings.get("direction", "")
    costs = roles_in(header, {"cost": _REVERSE_COST})
    # osm2pgrouting's `one_way` has codes of its own, which its costs repeat.
    if (
        costs
        and heading
        and (heading.lower() == "one_way" or not any(map(_as_text, columns[heading])))
    ):
        heading = headings["direction"] = header[costs["cost"]]
    if simplified(heading) in _MAY_BE_A_BEARING:
        words = {_as_text(value).lower() for value in columns[heading]}
        if not words <= _DIRECTIONS.keys():
            del headings["direction"]
    for written, name in roles_named(given).items():
        role = written.strip().lower()
        if role not in HEADINGS:
            raise InputError(f"--streets-columns: {role!r} is no role; {suggest(role, HEADINGS)}")
        named = roles_in(header, {role: as_given(name)})
        if not named and name != NONE:
            advice = suggest(name, [*header, NONE])
            raise InputError(f"{source}: --streets-columns: no column is headed {name!r}; {advice}")
        headings.pop(role, None)
        if named:
            headings[role] = header[named[role]]
    return headings


def _as_list(value: Any) -> list[Any]:
    """Return the values of the ways that OSMnx merged into one line, or else the one value."""
    if isinstance(value, str) and value.startswith(("['", '["', "[True", "[False")):
        with suppress(ValueError, SyntaxError, RecursionError, TypeError):
            value = ast.literal_eval(value)
    return value if isinstance(value, list) else [value]


def _driven_class(value: Any) -> str:
    """Return a line's class. Of several, which are in no order, that is the fastest."""
    classes = list(map(_as_text, _as_list(value)))
    return max(classes, key=lambda each: roads.SPEEDS.get(each, 0), default="")


def _as_text(value: Any) -> str:
    value = next(iter(_as_list(value)), None)
    if value is None or value != value:
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value).strip()


def _directions(texts: list[str], heading: str, source: str, summary: Summary) -> Ints:
    words = Counter(text.lower() for text in texts)
    meanings = _DIRECTIONS
    if simplified(heading) in _REVERSE_COST:
        costs = {word: _number(word) for word in words if not np.isnan(_number(word))}
        meanings = {w: BOTH_WAYS if 0 <= c < CLOSED_FROM else FORWARD for w, c in costs.items()}
    remedy = "recode it as yes, no and -1, or give --streets-columns direction=none"
    unknown = [word for word in words if word not in meanings]
    odd, shown = sum(words[word] for word in unknown), listed(list(map(repr, unknown)))
    if odd and odd >= len(texts) - words[""] - odd:  # then the column means something else
        raise InputError(f"{source}: {heading}: {shown} is no known direction; {remedy}")
    if odd:
        summary.warn(
            f"{source}: {heading}: {shown} is no known direction, and is taken as two-way on "
            f"{counted(odd, 'line')}"
        )
    if words.keys() & {"t", "f"} and "b" not in words:
        raise InputError(
            f"{source}: {heading}: ambiguous: T and F may be true and false, or to and from; "
            f"{remedy}"
        )
    return np.array([meanings.get(text.lower(), BOTH_WAYS) for text in texts], np.int32)


def _number(word: str) -> float:
    try:
        return float(word or 0)
    except ValueError:
        return float("nan")
