"""An invented town: its streets, the ways through them, its districts and its people."""

import heapq
import math
import random
from collections.abc import Iterator
from functools import cache
from typing import Any

CENTRE = (46.05, 14.50)
BLOCK, WIDTH, HEIGHT = 300, 15, 11  # metres; and blocks from the centre to the edge
AVENUES = 5  # every so many streets are faster, and only those cross the river
DISTRICTS = ("Eastgate", "Mill Hill", "Northfield", "Westbrook", "Tanneries", "Southmead")

Point = tuple[float, float]  # metres east and north of the centre
Junction = tuple[int, int]  # blocks east and north

JUNCTIONS = [
    (i, j)
    for i in range(-WIDTH, WIDTH + 1)
    for j in range(-HEIGHT, HEIGHT + 1)
    if math.hypot(i / WIDTH, j / HEIGHT) < 1.03
]


def degrees(point: Point) -> tuple[float, float]:
    """Longitude and latitude."""
    north = 111_195
    east = north * math.cos(math.radians(CENTRE[0]))
    return round(CENTRE[1] + point[0] / east, 5), round(CENTRE[0] + point[1] / north, 5)


@cache
def place(junction: Junction) -> Point:
    (i, j), whim = junction, random.Random(str(junction))
    bend = 200 * math.sin(j / 4), 250 * math.sin(i / 5)
    return BLOCK * i + bend[0] + whim.uniform(-40, 40), BLOCK * j + bend[1] + whim.uniform(-40, 40)


def nearest(point: Point) -> Junction:
    """To a point on the town's plan, or on the way from it to the centre."""
    shrink = max(1.0, math.hypot(point[0] / WIDTH, point[1] / HEIGHT) / BLOCK / 0.96)
    return round(point[0] / BLOCK / shrink), round(point[1] / BLOCK / shrink)


@cache
def streets() -> dict[Junction, dict[Junction, int]]:
    """From each junction to its neighbours, with the speed in km/h."""
    found: dict[Junction, dict[Junction, int]] = {junction: {} for junction in JUNCTIONS}
    for i, j in JUNCTIONS:
        for other, number in (((i + 1, j), j), ((i, j + 1), i)):
            is_avenue, crosses_the_river = number % AVENUES == 0, (j, other[1]) == (-4, -3)
            if other in found and (is_avenue or not crosses_the_river):
                found[i, j][other] = found[other][i, j] = 50 if is_avenue else 30
    return found


@cache
def _steps_toward(goal: Junction) -> dict[Junction, Junction]:
    steps: dict[Junction, Junction] = {}
    heap = [(0.0, goal, goal)]
    while heap:
        time, junction, step = heapq.heappop(heap)
        if junction not in steps:
            steps[junction] = step
            for other, speed in streets()[junction].items():
                if other not in steps:
                    later = time + math.dist(place(junction), place(other)) / speed
                    heapq.heappush(heap, (later, other, junction))
    return steps


def way(start: Junction, goal: Junction, stride: float) -> Iterator[Point]:
    """Points on the fastest route, each `stride` metres on from the last, and then its end."""
    ahead = stride
    while start != goal:
        here, there = place(start), place(start := _steps_toward(goal)[start])
        length = math.dist(here, there)
        while ahead < length:
            part, ahead = ahead / length, ahead + stride
            yield here[0] + part * (there[0] - here[0]), here[1] + part * (there[1] - here[1])
        ahead -= length
    yield place(goal)


def street_features() -> Iterator[dict[str, Any]]:
    for junction, neighbours in streets().items():
        for other, speed in neighbours.items():
            if junction < other:
                name = f"Row {other[1]}" if other[1] == junction[1] else f"Lane {other[0]}"
                line = [degrees(place(junction)), degrees(place(other))]
                yield _feature("LineString", line, name=name, maxspeed=speed, oneway="no")


def district_features() -> Iterator[dict[str, Any]]:
    for number, name in enumerate(DISTRICTS):
        angles = (math.tau * (number + side) / len(DISTRICTS) for side in (-0.5, 0.5))
        corners = [(0, 0), *((9000 * math.cos(a), 9000 * math.sin(a)) for a in angles), (0, 0)]
        yield _feature("Polygon", [list(map(degrees, corners))], name=name)


def people() -> Iterator[tuple[Point, int]]:
    """More live near the centre."""
    for junction in JUNCTIONS:
        yield place(junction), round(200 * math.exp(-math.hypot(*junction) / 8))


def _feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
