"""Small logs for the importer's tests."""

import json
from datetime import datetime, timedelta

from fleetcover.common.formats.scenario_json import to_json

HEADER = "vehicle,time,lat,lon\n"
ROWS = [
    ("Büs 1", datetime(2025, 3, 24, 8, 0, 10), 30.2612, -97.7431),
    ("Büs 1", datetime(2025, 3, 24, 8, 1, 40), 30.2688, -97.7377),
    ("007", datetime(2025, 3, 24, 13, 30, 0), 30.3011, -97.7005),
    ("7", datetime(2025, 3, 24, 0, 5, 0), 30.2504, -97.7502),
    ("NA", datetime(2025, 3, 24, 23, 59, 59), 30.2222, -97.7999),
]


def log(time="%Y-%m-%d %H:%M:%S", header=HEADER, line="{0},{1},{2},{3}\n"):
    write = time if callable(time) else lambda moment: moment.strftime(time)
    return header + "".join(line.format(name, write(at), lat, lon) for name, at, lat, lon in ROWS)


def track(*fixes, vehicle="a"):
    """Each fix as seconds after 08:00, latitude and longitude."""
    return "".join(f"{vehicle},{1742803200 + at},{lat},{lon}\n" for at, lat, lon in fixes)


def routed_log(*spells):
    """Each as vehicle, route, from and to. A route is a place, with a fix there each half hour."""
    lines = ["vehicle,time,lat,lon,route"]
    for vehicle, route, *ends in spells:
        at, last = (datetime.fromisoformat(f"2025-03-{end}") for end in ends)
        while at <= last:
            lines.append(f"{vehicle},{at},{48 + sum(route.encode()) / 100},11.5,{route}")
            at += timedelta(minutes=30)
    return "\n".join(lines) + "\n"


def visits(scenario):
    return {
        v["id"]: [tuple(x) for x in v["visits"]] for v in json.loads(to_json(scenario))["vehicles"]
    }
