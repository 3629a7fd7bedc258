"""Invent a town's vans and buses, and write what a planner would have: GPS logs, prices and places.

Usage: python examples/town/make_logs.py FOLDER
"""

import math
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

VANS = 120
BUSES, ROUTES = 24, 8
MONDAY = datetime(2025, 3, 3)
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
CENTRE = (46.05, 14.50)
STEP = 300  # metres a minute

Point = tuple[float, float]  # metres east and north of the centre


def degrees(point: Point) -> str:
    north = 111_195
    east = north * math.cos(math.radians(CENTRE[0]))
    return f"{CENTRE[0] + point[1] / north:.5f},{CENTRE[1] + point[0] / east:.5f}"


def drive(van: int, day: datetime) -> Iterator[tuple[datetime, Point]]:
    """A van keeps its district and its shift from day to day, but not its stops."""
    habit, chance = random.Random(van), random.Random(f"{van} {day}")
    home = x, y = habit.gauss(0, 1500), habit.gauss(0, 1100)
    reach, hours = habit.choice([200, 400, 800, 1600]), habit.choice([2, 4, 6, 10])
    start, goal = day + timedelta(hours=habit.randint(7, 19 - hours)), home
    for minute in range(hours * 60):
        yield start + timedelta(minutes=minute), (x, y)
        if (x, y) == goal and chance.random() < 0.15:
            goal = chance.gauss(home[0], reach), chance.gauss(home[1], reach)
        if x != goal[0]:
            x = goal[0] if abs(goal[0] - x) < STEP else x + math.copysign(STEP, goal[0] - x)
        else:
            y = goal[1] if abs(goal[1] - y) < STEP else y + math.copysign(STEP, goal[1] - y)


def ride(duty: int, day: datetime) -> Iterator[tuple[datetime, Point]]:
    """Up and down one route through the centre, at the same hours each day."""
    habit, angle = random.Random(duty), math.pi * (duty % ROUTES) / ROUTES
    start, hours = day + timedelta(hours=habit.randint(5, 16)), habit.choice([3, 6, 9])
    half = 1500 + 400 * (duty % ROUTES)
    for minute in range(hours * 60):
        along = abs((minute * STEP) % (4 * half) - 2 * half) - half
        yield start + timedelta(minutes=minute), (along * math.cos(angle), along * math.sin(angle))


def bus_log() -> Iterator[str]:
    """Two weeks, in which the depot hands the duties to the buses as they come."""
    yield "vehicle,route,time,latitude,longitude\n"
    for day in (MONDAY + timedelta(number) for number in range(14)):
        for duty, bus in enumerate(random.Random(str(day)).sample(range(BUSES), BUSES)):
            for time, point in ride(duty, day):
                yield f"bus-{bus},{duty % ROUTES + 1},{time.isoformat()},{degrees(point)}\n"


def groups(van: int) -> str:
    return ("north" if van % 2 else "south") + ("" if van % 5 else ";electric")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(DAYS):
        day = MONDAY + timedelta(number)
        rows = (
            f"van-{n},{t.isoformat()},{degrees(p)}\n" for n in range(VANS) for t, p in drive(n, day)
        )
        (folder / f"{name}.csv").write_text("vehicle,time,latitude,longitude\n" + "".join(rows))
    (folder / "buses.csv").write_text("".join(bus_log()))
    prices = (
        f"van-{n},{random.Random(-n).choice([1, 1, 1.5, 2])},{groups(n)}\n" for n in range(VANS)
    )
    (folder / "prices.csv").write_text("vehicle,cost,groups\n" + "".join(prices))
    (folder / "places.csv").write_text(
        "name,latitude,longitude,weight,required,hours\n"
        f"market,{degrees((100, 100))},5,yes,11-13\n"
        f"school,{degrees((-1400, 600))},10,no,8-15\n"
    )
    for sweep in Path(__file__).parent.glob("*.toml"):
        (folder / sweep.name).write_text(sweep.read_text())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
