"""What OpenStreetMap's tags say of a way: whether vehicles drive it, which way, and how fast."""

import re
from collections.abc import Mapping

from fleetcover.producer.space.streets.joining import BACKWARD, BOTH_WAYS, FORWARD

USUAL_SPEED = 40.0  # km/h
# Where no limit is stated. Only their ratios matter much, since they decide between routes.
SPEEDS = {"motorway": 90, "trunk": 70, "primary": 55, "secondary": 50, "tertiary": 40}
SPEEDS |= {f"{kind}_link": speed * 2 // 3 for kind, speed in SPEEDS.items()}
SPEEDS |= {"unclassified": 30, "residential": 30, "road": 30, "living_street": 10, "service": 15}
SPEEDS |= {"busway": 40, "bus_guideway": 50}
NOT_FOR_VEHICLES = {"footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor"}
NOT_FOR_VEHICLES |= {"track", "construction", "proposed", "platform", "elevator", "raceway"}

_YES = {"yes", "true", "1"}
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military"}
_INVITED = _YES | {"designated", "official", "permissive", "destination"}
_NO_STREET = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
NEVER_DRIVEN = {"platform", "bus_stop", "steps", "construction", "proposed", "abandoned"}
NEVER_DRIVEN |= {"razed", "dismantled", "disused", "planned", "via_ferrata", "rest_area", "no"}
# The keys that rule a mode's access, the most specific first.
_OF_BUSES = ("bus", "psv")
_OF_ALL = ("motor_vehicle", "vehicle", "access")

_SPEED = re.compile(r"\W*(?:[a-z]{2}:(?:zone:?)?)?(\d{1,3}(?:[.,]\d+)?)(?!\d)\s*(mph)?")

Tags = Mapping[str, str]


def is_driven(tags: Tags) -> bool:
    """Return whether a way is open to cars or to buses."""
    is_a_place = tags.get("area") == "yes" or tags.get("public_transport") == "platform"
    if is_a_place or tags.get("highway") in NEVER_DRIVEN:
        return False
    return _takes_cars(tags) or _takes_buses(tags)


def _takes_cars(tags: Tags) -> bool:
    if tags.get("highway") in ("track", "pedestrian"):
        return _first_of(tags, "motorcar", "motor_vehicle") in ("yes", "designated")
    return _is_a_street(tags) and _is_open(tags, "motorcar", *_OF_ALL) and not _is_a_busway(tags)


def _takes_buses(tags: Tags) -> bool:
    stated = _first_of(tags, *_OF_BUSES)
    if not _is_a_street(tags):
        return stated in _INVITED
    return _is_open(tags, *_OF_BUSES, *(() if _is_a_busway(tags) else _OF_ALL))


def _is_a_street(tags: Tags) -> bool:
    return tags.get("highway") in SPEEDS and tags.get("service") not in _NO_STREET


def _is_a_busway(tags: Tags) -> bool:
    return tags.get("highway") in ("busway", "bus_guideway")


def _is_open(tags: Tags, *keys: str) -> bool:
    return not {each.strip() for each in _first_of(tags, *keys).split(";")} <= _CLOSED


def _first_of(tags: Tags, *keys: str) -> str:
    return next(filter(None, map(tags.get, keys)), "")


def direction_of(tags: Tags) -> int:
    """Return the direction in which cars or buses may drive a way, or BOTH_WAYS if they differ."""
    is_ring = tags.get("junction") in ("roundabout", "circular")
    implied = "yes" if is_ring or tags.get("highway") == "motorway" else "no"
    for closed, oneway in (("backward", "yes"), ("forward", "-1")):
        if _first_of(tags, f"motor_vehicle:{closed}", f"vehicle:{closed}") == "no":
            tags = {**dict(tags), "oneway": oneway}
    for_all = _first_of(tags, "oneway:motor_vehicle", "oneway:vehicle", "oneway") or implied
    for_cars = _direction_in(tags.get("oneway:motorcar") or for_all)
    if not _takes_buses(tags):
        return for_cars
    if _has_a_bus_lane_against(tags, for_cars):
        return BOTH_WAYS
    for_buses = _direction_in(_first_of(tags, "oneway:bus", "oneway:psv") or for_all)
    return BOTH_WAYS if _takes_cars(tags) and for_buses != for_cars else for_buses


def _direction_in(oneway: str) -> int:
    return FORWARD if oneway in _YES else BACKWARD if oneway in ("-1", "reverse") else BOTH_WAYS


def _has_a_bus_lane_against(tags: Tags, direction: int) -> bool:
    if direction == BOTH_WAYS:
        return False
    if any("opposite" in tags.get(f"busway{side}", "") for side in ("", ":left", ":right")):
        return True
    against = "backward" if direction == FORWARD else "forward"
    if _first_of(tags, *(f"{mode}:{against}" for mode in _OF_BUSES)) in _INVITED:
        return True
    counts = (tags.get(f"lanes:{mode}:{against}", "0") for mode in _OF_BUSES)
    lanes = "|".join(tags.get(f"{mode}:lanes:{against}", "") for mode in _OF_BUSES)
    return any(count != "0" for count in counts) or bool(
        {"yes", "designated"} & {*lanes.split("|")}
    )


def speed_of(tags: Tags) -> float:
    """Return a way's speed limit in km/h, or else the usual speed of its class."""
    return speed_in(tags.get("maxspeed", "")) or SPEEDS.get(tags["highway"], SPEEDS["service"])


def speed_in(text: str, in_miles: bool = False) -> float | None:
    """Return the km/h in a text such as `50`, `30 mph` or `DE:zone30`. Of several, the first."""
    found = _SPEED.match(text.lower())
    if not found or text.lstrip().startswith("-"):
        return None
    in_miles = in_miles or bool(found[2]) or text.lower().startswith(("gb:", "uk:", "us:"))
    return float(found[1].replace(",", ".")) * (1.609 if in_miles else 1) or None
