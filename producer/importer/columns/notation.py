"""How a position's numbers are written: degrees, scaled integers, NMEA's minutes, or metres."""

import re

import numpy as np

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError
from fleetcover.common.questions import Question, one_of
from fleetcover.producer.importer.columns.sample import Roles, Sample
from fleetcover.producer.space.earth import wrapped
from fleetcover.producer.space.projected import in_degrees, is_projected

SCALES = {"e5": 1e5, "e6": 1e6, "e7": 1e7, "semicircles": 2**31 / 180}
PROJECTED, EASTWARD = "projected", "eastward"  # longitudes from 0 to 360
COMPACT = 3.0  # a fleet within so many units is in degrees, and not in metres
# Metres a second that a fleet's quicker steps make. Scales are a factor of ten apart, so at most
# one fits; where the larger gives a speed between the last two, either may be right.
SLOWEST, USUAL_TOP, TOP = 3.3, 33.0, 70.0
IN_WORDS = {
    "e5": "in hundred-thousandths of a degree",
    "e6": "in millionths of a degree",
    "e7": "in ten-millionths of a degree",
    "ddmm": "in degrees and minutes",
    "semicircles": "in semicircles",
    "metres": "in metres, on no map",
}

_IN_HEADING = {"e5": r"e5\b", "e6": r"e6\b|micro|[uµ]deg", "e7": r"e7\b"}
_IN_HEADING["semicircles"] = "semicirc|^position_l(at|ong)$"  # as Garmin's devices write them
_USUAL = ("e5", "e6", "e7")


def converted(x: Floats, y: Floats, notation: str, crs: str | None) -> tuple[Floats, Floats]:
    """Return positions in degrees. Metres on no map stay as they are."""
    if notation == PROJECTED and crs:
        return in_degrees(x, y, crs)
    if notation == EASTWARD:
        return wrapped(x), y
    if notation == "ddmm":
        return _from_minutes(x), _from_minutes(y)
    return (x / SCALES[notation], y / SCALES[notation]) if notation in SCALES else (x, y)


def _from_minutes(written: Floats) -> Floats:
    whole, minutes = np.divmod(np.abs(written), 100)
    return np.where(minutes < 60, np.sign(written) * (whole + minutes / 60), np.nan)


def notations_of(sample: Sample, position: Roles, x: Floats, y: Floats) -> list[str]:
    """Return the notations that put the rows on Earth, the one with the longest steps first."""
    reading = sample.options.reading
    known = np.isfinite(x + y) & ((x != 0) | (y != 0))
    x, y = x[known], y[known]
    if reading.coordinates:
        return [reading.coordinates]
    if reading.crs:  # which may be meant for the planner's tables, or stated by the file as well
        is_done = is_projected(reading.crs) and "x" not in sample.given and _on_earth(x, y, 0.8)
        return ["degrees" if is_done else PROJECTED]
    if "x" in sample.given:
        return ["metres"]
    # Columns x and y are metres as soon as many of them are no degrees.
    if _on_earth(x, y, 0.8 if "x" in position else 0.5):
        return ["degrees"]
    heading = sample.heading(next(iter(position.values())))
    is_whole = not (x % 1).any() and not (y % 1).any()
    named = [name for name, mark in _IN_HEADING.items() if re.search(mark, heading, re.I)]
    if named and is_whole:
        return named[:1]
    scaled = [n for n in _USUAL if is_whole and _on_earth(x / SCALES[n], y / SCALES[n], 0.9)]
    is_compact = not is_whole and max(np.ptp(x), np.ptp(y)) < COMPACT
    if _on_earth(y, x, 0.9) and ("x" not in position or is_compact):
        raise _swapped(sample, position)
    if "x" in position:
        return ["metres", *(name for name in scaled if name != "e5")]
    if not is_whole and (x >= 0).all() and _on_earth(x - 180, y, 0.9):
        return [EASTWARD]
    if not is_whole and _on_earth(*converted(x, y, "ddmm", None), 0.98):
        return ["ddmm"]
    if not scaled:
        raise _unclear(sample, position, [])
    return scaled


def by_speed(sample: Sample, position: Roles, notations: list[str], speed: float | None) -> str:
    """Return the notation under which the vehicles' speed is plausible.

    `speed` is that of the quicker steps under the first notation, or None if nothing moves.
    """
    first = notations[0]
    if len(notations) == 1:
        return first
    if first == "metres":
        if speed is not None and speed > TOP and "x" not in sample.given:
            raise _unclear(sample, position, notations)
        return first
    while speed is not None and speed > TOP and len(notations) > 1:
        notations, speed = notations[1:], speed / 10
    # Steps of a hundred-thousandth of a degree are too like metres to tell apart.
    fits = speed is not None and SLOWEST <= speed <= USUAL_TOP and notations[0] != "e5"
    if fits or len(notations) == 1:
        return notations[0]
    raise _unclear(sample, position, notations)


def _on_earth(x: Floats, y: Floats, share: float) -> bool:
    return bool(np.count_nonzero((np.abs(x) <= 180) & (np.abs(y) <= 90)) >= share * len(x))


def _swapped(sample: Sample, position: Roles) -> InputError:
    other = {"lat": "lon", "lon": "lat", "lonlat": "latlon", "latlon": "lonlat"}
    other |= {"x": "lat", "y": "lon"}
    roles = {other[role]: column for role, column in position.items() if role in other}
    shown = " and ".join(sample.shown(column) for column in dict.fromkeys(position.values()))
    remedy = f"; settle it with {sample.remedy(roles)}" if roles else ""
    doubt = f"{sample.name}: in {shown} the latitude is beyond 90, so it seems swapped with the "
    doubt += "longitude"
    choices = (sample.choice(roles),) if roles else ()
    return InputError(f"{doubt}{remedy}").asking(Question(doubt, choices))


def _unclear(sample: Sample, position: Roles, notations: list[str]) -> InputError:
    axes = [column for role, column in position.items() if role not in ("ns", "ew")]
    shown = " and ".join(map(sample.shown, axes))
    ways = [f"--coordinates {name}" for name in notations] + ["--crs, if they are projected"]
    doubt = f"the numbers in {shown} are not degrees"
    choices = {name: f"they are {IN_WORDS.get(name, name)}" for name in notations}
    return InputError(
        f"{sample.name}: ambiguous: {doubt}; say what they are with {' or '.join(ways)}"
    ).asking(one_of(f"{sample.name}: {doubt}", "coordinates", choices))
