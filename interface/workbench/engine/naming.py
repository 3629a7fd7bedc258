"""A solver's reasons in a planner's words: streets by their names, and periods by the clock."""

import re

from fleetcover.common.model.rules.require import Place, numbers_of, place_in
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.plans.places import label_of, names_of
from fleetcover.producer.report.plan_map import periods_label

_PLACE = re.compile(r"cell ([^\s,;)]+)(?: in period (\d+))?")
_FLOOR = re.compile(r"a district_share of ([\d.]*\d)")


def name_of_place(scenario: Scenario, given: str | int) -> str:
    return _name(scenario, place_in(given, numbers_of(scenario.cells)))


def in_plain_words(scenario: Scenario, text: str) -> str:
    text = _FLOOR.sub(lambda found: f"a floor of {float(found[1]) * 100:g}%", text)
    return _PLACE.sub(
        lambda found: _name(scenario, Place(found[1], int(found[2]) if found[2] else None)), text
    )


def _name(scenario: Scenario, place: Place) -> str:
    number = numbers_of(scenario.cells).get(place.cell)
    if number is None:
        return str(place)
    cell = scenario.cells[number]
    (own,) = names_of(scenario, [cell])
    is_segment = own and scenario.lengths is not None and isinstance(cell, int)
    name = f"segment {cell} of {own}" if is_segment else label_of(cell, own)
    if place.period is None:
        return name
    return f"{name} ({periods_label(scenario, place.period, place.period)})"
