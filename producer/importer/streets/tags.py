"""OpenStreetMap's tags in a layer that was made from it, by GDAL, Overpass or OSMnx."""

import re
from collections.abc import Mapping
from typing import Any

from fleetcover.producer.importer.streets import roads

PACKED = "other_tags"  # GDAL's column for the tags that have none of their own
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
_OF_OTHER_LINES = {"waterway", "railway", "aerialway", "barrier", "man_made", "power", "boundary"}
_OF_OTHER_LINES |= {"route", "building", "natural", "landuse"}
_KEYS = re.compile(
    r"highway|junction|service|area|public_transport|access|vehicle|motor_vehicle|motorcar"
    rf"|oneway:.*|(motor_)?vehicle:(for|back)ward|(lanes:)?(bus|psv)(:.*)?|busway.*|{'|'.join(_OF_OTHER_LINES)}"
)


def key_of(heading: str) -> str:
    """Return the tag that a column holds. A shapefile may cut its name, or use capitals."""
    return "motor_vehicle" if heading.lower() == "motor_vehi" else heading.lower()


def is_a_tag(heading: str) -> bool:
    """Return whether a column is one of the tags that say who may drive a way."""
    return bool(_KEYS.fullmatch(heading))


def has_their_classes(highways: list[str]) -> bool:
    """Return whether a column `highway` is OpenStreetMap's, and not a city's own."""
    return not roads.SPEEDS.keys().isdisjoint(highways)


def unpacked(packed: list[str]) -> dict[str, list[str]]:
    """Return a column for each of GDAL's other tags that matters to a street."""
    columns: dict[str, list[str]] = {}
    for row, text in enumerate(packed):
        for key, value in _PAIR.findall(text):
            if is_a_tag(key) or key in ("oneway", "maxspeed"):
                if key not in columns:
                    columns[key] = [""] * len(packed)
                columns[key][row] = value
    return columns


def nested_in(tags: list[Any]) -> dict[str, list[Any]]:
    """Return a column for each tag that matters, of features that keep theirs in one object."""
    objects = [each if isinstance(each, dict) else {} for each in tags]
    keys = {key for each in objects for key in each}
    wanted = sorted(key for key in keys if is_a_tag(key) or key in ("oneway", "maxspeed", "name"))
    return {key: [each.get(key) for each in objects] for key in wanted}


def is_driven(tags: Mapping[str, str], is_all_of_the_map: bool) -> bool | None:
    """Return whether vehicles drive a line, or None if its tags are not OpenStreetMap's.

    A layer with all of the map's lines has rivers and fences too, and only highways are streets.
    """
    kind = tags.get("highway")
    if kind in roads.NEVER_DRIVEN:
        return False
    if kind in roads.SPEEDS or kind in roads.NOT_FOR_VEHICLES or (kind and is_all_of_the_map):
        return roads.is_driven(tags)
    is_something_else = not kind and (is_all_of_the_map or tags.keys() & _OF_OTHER_LINES)
    return False if is_something_else else None
