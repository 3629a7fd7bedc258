"""What OpenStreetMap's tags say of a way."""

import pytest

from fleetcover.producer.importer.streets.roads import direction_of, is_driven, speed_in
from fleetcover.producer.space.streets.joining import BACKWARD, BOTH_WAYS, FORWARD


def tags(text):
    return {"highway": "residential"} | dict(each.split("=") for each in text.split())


@pytest.mark.parametrize(
    "text",
    [
        "",
        "access=destination",
        "access=no bus=yes",
        "access=no bus=permissive",
        "access=no motor_vehicle=yes",
        "access=no motorcar=yes bus=no",
        "access=no motor_vehicle=yes motorcar=no",
        "motorcar=no",
        "motor_vehicle=agricultural;destination",
        "highway=pedestrian psv=designated",
        "highway=busway access=no",
        "highway=track motor_vehicle=yes",
    ],
)
def test_open_to_cars_or_to_buses(text):
    assert is_driven(tags(text))


@pytest.mark.parametrize(
    "text",
    [
        "access=private",
        "access=yes motor_vehicle=no",
        "access=no psv=yes bus=no",
        "motor_vehicle=agricultural",
        "motor_vehicle=agricultural;forestry",
        "access=no motor_vehicle=forestry",
        "motorcar=no psv=no",
        "highway=footway",
        "highway=footway public_transport=platform bus=yes",
        "highway=bus_stop bus=yes",
        "highway=footway bus=unknown",
        "highway=steps psv=yes",
        "highway=service service=driveway",
    ],
)
def test_closed_to_both(text):
    assert not is_driven(tags(text))


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("junction=roundabout", FORWARD),
        ("highway=motorway oneway=no", BOTH_WAYS),
        ("oneway=-1", BACKWARD),
        ("motor_vehicle:backward=no", FORWARD),
        ("oneway:motorcar=yes bus=no", FORWARD),
        ("oneway=yes bus:backward=designated", BOTH_WAYS),
        ("oneway:motor_vehicle=yes", FORWARD),
        ("oneway=yes oneway:bus=no bus=no", FORWARD),
        ("oneway=yes oneway:psv=no", BOTH_WAYS),
        ("oneway=yes oneway:psv=no oneway:bus=yes", FORWARD),
        ("oneway=yes oneway:bus=-1", BOTH_WAYS),
        ("oneway:bus=yes", BOTH_WAYS),
        ("oneway:bus=yes access=no bus=yes", FORWARD),
        ("oneway:bus=-1 highway=busway", BACKWARD),
        ("oneway=yes busway:left=opposite_lane", BOTH_WAYS),
        ("oneway=yes lanes:bus:backward=1", BOTH_WAYS),
        ("oneway=yes lanes:bus:backward=0", FORWARD),
        ("oneway=yes psv:lanes:backward=designated", BOTH_WAYS),
        ("oneway=yes lanes:bus:forward=1", FORWARD),
        ("oneway=-1 lanes:psv:forward=1", BOTH_WAYS),
    ],
)
def test_the_direction_is_any_that_cars_or_buses_may_take(text, direction):
    assert direction_of(tags(text)) == direction


def test_a_zone_states_its_speed():
    texts = "DE:zone30", "DE:zone:30", "GB:zone20", "DE:urban", "50;30"
    assert [speed_in(text) for text in texts] == [30, 30, pytest.approx(32.18), None, 50]
