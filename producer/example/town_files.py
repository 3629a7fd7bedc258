"""The invented town's vans and buses, as the files that a planner would have."""

import json
import math
import random
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from itertools import cycle, islice
from typing import Any

from fleetcover.producer.example import town_plan
from fleetcover.producer.example.town_plan import Point, nearest, place, way

VANS = 120
BUSES, ROUTES = 24, 8
MONDAY = datetime(2025, 3, 3)
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
STEP = 300  # metres a minute
BROKEN_DOWN = 54  # the van that stands from the second Tuesday on
STATIONS = [  # each with its junction, its cost if it is yet to be bought, and its own radius
    ("Town Hall", (0, 0), "", ""),
    ("Old Bridge", (5, -3), "", ""),
    ("Hospital", (-5, 5), "", ""),
    ("East Gate", (11, 4), 2, 1000),
    ("Harbour", (-9, -7), 3, 600),
]


@cache
def degrees(point: Point) -> str:
    return "{1},{0}".format(*town_plan.degrees(point))


def drive(van: int, day: datetime) -> Iterator[tuple[str, Point]]:
    """A van keeps its district and its shift from day to day, but not its stops."""
    habit, chance = random.Random(van), random.Random(f"{van} {day}")
    x, y = habit.gauss(0, 1500), habit.gauss(0, 1100)
    reach, hours = habit.choice([200, 400, 800, 1600]), habit.choice([2, 4, 6, 10])
    start, at = day + timedelta(hours=habit.randint(7, 19 - hours)), nearest((x, y))
    points: list[Point] = []
    while len(points) < hours * 60:
        points += [place(at)] * (1 + int(chance.expovariate(0.15)))
        goal = nearest((chance.gauss(x, reach), chance.gauss(y, reach)))
        points, at = [*points, *way(at, goal, STEP)], goal
    return _each_minute(start, points[: hours * 60])


def ride(duty: int, day: datetime) -> Iterator[tuple[str, Point]]:
    """Up and down one route across the town, at the same hours each day."""
    habit, angle = random.Random(duty), math.pi * (duty % ROUTES) / ROUTES
    start, hours = day + timedelta(hours=habit.randint(5, 16)), habit.choice([3, 6, 9])
    half = 1500 + 400 * (duty % ROUTES)
    one, other = (nearest((r * math.cos(angle), r * math.sin(angle))) for r in (half, -half))
    round_trip = [*way(one, other, STEP), *way(other, one, STEP)]
    return _each_minute(start, list(islice(cycle(round_trip), hours * 60)))


def _each_minute(start: datetime, points: list[Point]) -> Iterator[tuple[str, Point]]:
    return zip(_minutes_from(start), points, strict=False)


@cache
def _minutes_from(start: datetime) -> list[str]:
    return [(start + timedelta(minutes=minute)).isoformat() for minute in range(600)]


def van_log(vans: Iterable[int], days: Iterable[int]) -> str:
    """The days count from the first Monday."""
    drives = ((van, drive(van, MONDAY + timedelta(day))) for van in vans for day in days)
    rows = (f"van-{van},{time},{degrees(at)}\n" for van, fixes in drives for time, at in fixes)
    return "vehicle,time,latitude,longitude\n" + "".join(rows)


def bus_log() -> Iterator[str]:
    """Two weeks, in which the depot hands the duties to the buses as they come."""
    yield "vehicle,route,block,time,latitude,longitude\n"
    for day in (MONDAY + timedelta(number) for number in range(14)):
        for duty, bus in enumerate(random.Random(str(day)).sample(range(BUSES), BUSES)):
            route = duty % ROUTES + 1
            for time, point in ride(duty, day):
                yield f"bus-{bus},{route},{route}/{'ABC'[duty // ROUTES]},{time},{degrees(point)}\n"


def groups(van: int) -> str:
    return ("north" if van % 2 else "south") + ("" if van % 5 else ";electric")


def _stations() -> str:
    rows = (f"{name},{degrees(place(at))},{cost},{far}\n" for name, at, cost, far in STATIONS)
    return "name,latitude,longitude,cost,radius\n" + "".join(rows)


def _prices() -> str:
    rows = (
        f"van-{n},{random.Random(-n).choice([1, 1, 1.5, 2])},{groups(n)}\n" for n in range(VANS)
    )
    return "vehicle,cost,groups\n" + "".join(rows)


def _places() -> str:
    return (
        "name,latitude,longitude,weight,required,hours\n"
        f"market,{degrees((100, 100))},5,yes,11-13\n"
        f"school,{degrees((-1400, 600))},10,no,8-15\n"
    )


def _people() -> str:
    rows = (f"{degrees(point)},{count}\n" for point, count in town_plan.people())
    return "latitude,longitude,population\n" + "".join(rows)


def _collection(features: Callable[[], Iterable[dict[str, Any]]]) -> str:
    return json.dumps({"type": "FeatureCollection", "features": list(features())})


# Each file's name, with the function that makes its text.
FILES: dict[str, Callable[[], str]] = {
    **{f"{day}.csv": partial(van_log, range(VANS), [number]) for number, day in enumerate(DAYS)},
    **{  # as each van's sensor would send it
        f"second-week/van-{van}.csv": partial(
            van_log, [van], [7] if van == BROKEN_DOWN else range(7, 12)
        )
        for van in range(VANS)
    },
    "buses.csv": lambda: "".join(bus_log()),
    "stations.csv": _stations,
    "prices.csv": _prices,
    "places.csv": _places,
    "people.csv": _people,
    "streets.geojson": partial(_collection, town_plan.street_features),
    "districts.geojson": partial(_collection, town_plan.district_features),
}
