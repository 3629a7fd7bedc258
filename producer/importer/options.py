"""The options of `import`, and the small languages that their values are written in."""

import datetime
import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box, By, Fold
from fleetcover.common.schema import Amount, Name

DAY = 86400.0
DEFAULT_CELL_SIZE = 500.0
DEFAULT_PERIOD = 3600.0
DEFAULT_MAX_GAP = 120.0

Format = Literal[
    "csv", "parquet", "xlsx", "gpx", "sumo", "gtfs", "tdrive", "cabspotting", "rome", "porto"
]
Duration = str | Amount
Hours = list[tuple[float, float]]  # seconds of the day, from and before

_UNITS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": DAY, "w": 7 * DAY}
_UNITS |= {"second": 1, "minute": 60, "hour": 3600, "day": DAY, "week": 7 * DAY}
_AMOUNT_OF_TIME = r"(\d+(?:\.\d+)?) *([a-z]+) *"
_CLOCK = r"(\d{1,2})(?:[:.h](\d\d)?(?::00)?)?"


class ImportOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: Name | None = None
    # space
    cell_size: Annotated[float, Meta(ge=1, le=1e7, description="metres, 1 or more")] | None = None
    h3: Annotated[int, Meta(ge=0, le=15, description="a resolution from 0 to 15")] | None = None
    areas: Name | None = None
    bbox: str | Box | None = None
    # time
    period: Duration | None = None
    timezone: Name | None = None
    date: Name | None = None
    start: Name | None = None
    end: Name | None = None
    hours: Name | None = None
    fold: Fold | None = None
    # movement
    max_gap: Duration | None = None
    max_speed: Annotated[float, Meta(gt=0, description="km/h above 0")] = 250.0
    # the planner's tables
    vehicles: Name | None = None
    demand: Name | None = None
    default_weight: Amount | None = None
    # what is otherwise detected
    format: Format | None = None
    columns: str | dict[str, str | int] | None = None
    by: By | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    time_format: Name | None = None
    delimiter: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None

    @property
    def period_seconds(self) -> float:
        seconds = _seconds_in(DEFAULT_PERIOD if self.period is None else self.period, "--period")
        if not 1 <= seconds <= 1e10:
            raise InputError(f"--period: {self.period!r} is not allowed; give a second or more")
        return seconds

    @property
    def max_gap_seconds(self) -> float:
        return _seconds_in(DEFAULT_MAX_GAP if self.max_gap is None else self.max_gap, "--max-gap")

    @property
    def box(self) -> Box | None:
        return _box_in(self.bbox) if self.bbox else None

    @property
    def day(self) -> datetime.date | None:
        try:
            return datetime.date.fromisoformat(self.date.strip()) if self.date else None
        except ValueError:
            raise InputError(
                f"--date: {self.date!r} is no date; write it like 2025-03-04"
            ) from None


def _seconds_in(duration: Duration, option: str) -> float:
    """`90s`, `15m`, `1h30m`, `1d`. A bare number is seconds."""
    text = str(duration).strip().lower()
    if not isinstance(duration, str) or re.fullmatch(r"\d{1,12}(\.\d+)?", text):
        return float(duration)
    if len(text) < 40 and re.fullmatch(f"(?:{_AMOUNT_OF_TIME})+", text):
        parts = [
            (float(n), unit.removesuffix("s") or "s")
            for n, unit in re.findall(_AMOUNT_OF_TIME, text)
        ]
        if text[-2:] != "ms" and all(unit in _UNITS for _, unit in parts):
            return sum(number * _UNITS[unit] for number, unit in parts)
    raise InputError(
        f"{option}: {duration!r} is no length of time; write it like 90s, 15m, 1h or 1d"
    )


def _box_in(given: str | Box) -> Box:
    try:
        west, south, east, north = map(float, given.split(",") if isinstance(given, str) else given)
    except ValueError:
        raise InputError(f"--bbox: {given!r} is no box; give WEST,SOUTH,EAST,NORTH") from None
    if not (south < north and abs(west - east) > 0):
        raise InputError(f"--bbox: {given!r} is empty; give WEST,SOUTH,EAST,NORTH")
    return west, south, east, north


def hours_in(text: str, place: str) -> Hours:
    """`7-9`, `07:30-09:00, 16-18`, `22-2`, or `8` for the hour from eight."""
    spans: Hours = []
    text = re.sub(r"^1899-12-3\d ", "", text)  # how a workbook holds a time of day
    for part in re.split(r"[,;] *| +(?=\d)", re.sub(r" *[-–—] *| +to +", "-", text.strip())):
        found = re.fullmatch(f"{_CLOCK}(?:-{_CLOCK})?", part.strip())
        numbers = [int(group or 0) for group in found.groups()] if found else [0, 60, 0, 0]
        first, stop = (hour * 3600.0 + minute * 60 for hour, minute in (numbers[:2], numbers[2:]))
        stop = stop if found and found[3] else first + 3600
        if max(numbers[1::2]) > 59 or first >= DAY or stop > DAY or first == stop:
            raise InputError(
                f"{place}: {text!r} names no hours; write them like 7-9 or 07:30-09:00, 16-18"
            )
        spans += [(first, stop)] if first < stop else [(first, DAY), (0.0, stop)]
    return spans
