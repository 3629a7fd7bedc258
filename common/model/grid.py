"""How an imported fleet's cells and periods map onto the Earth and the clock."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

MAX_DAYS = 60  # that a forecast looks back on; each is one bit of an integer

Positive = Annotated[float, Meta(gt=0, le=1e12)]
Count = Annotated[int, Meta(ge=1)]
ByHour = Annotated[tuple[int, ...], Meta(min_length=24, max_length=24)]
Box = tuple[float, float, float, float]
Fold = Literal["day", "week"]
By = Literal["duty", "block", "route", "file", "folder", "track"]  # what counts as a vehicle
Source = Literal["logs", "logs with routes", "timetable"]


class Squares(Struct, frozen=True, tag="square", tag_field="kind"):
    """Square cells. One is numbered `row * columns + column`, from the south-west corner."""

    size: Positive  # metres
    centre: tuple[float, float] | None  # of the projection; None for a simulator's flat metres
    west: float  # projected metres
    south: float
    columns: Count
    rows: Count


class Hexagons(Struct, frozen=True, tag="h3", tag_field="kind"):
    """Cells named by their H3 index."""

    resolution: Annotated[int, Meta(ge=0, le=15)]


class Areas(Struct, frozen=True, tag="areas", tag_field="kind"):
    """The user's own polygons: a GeoJSON geometry for each cell name."""

    shapes: dict[str, dict[str, Any]]


class Streets(Struct, frozen=True, tag="streets", tag_field="kind"):
    """Cells are street segments, by number."""

    network: bytes  # packed; only the producer opens it
    kilometres: float  # of all segments
    reach: Positive  # metres within which a place is by a street
    from_osm: bool = False


Cells = Squares | Hexagons | Areas | Streets


class Points(Struct, frozen=True):
    """Points of demand. Under a sensing radius each is a cell, beside the grid's own."""

    x: tuple[float, ...]  # as the fixes were
    y: tuple[float, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.x) == len(self.y):
            raise ValueError("x and y must be equally long, and not empty")


class Met(Struct, frozen=True):
    """When the vehicles met a station, as far as that bears on their waits in a longer log."""

    first: float  # the first fix and the last, in seconds since 1970
    last: float
    days: tuple[int, ...]  # with fixes, counted from 1970 in UTC
    vehicles: dict[str, tuple[float, float]]  # the start of each one's first meeting, and the end


class Logged(Struct, frozen=True, omit_defaults=True):
    """When the visits were made, which `merge` needs and the periods do not always tell."""

    first: float  # seconds since 1970
    last: float
    earlier_days: tuple[date, ...] = ()  # that have visits, before those of `grid.days`
    met: Met | None = None
    sightings: dict[date, ByHour] = {}  # the vehicles with fixes in each local hour


class Notes(Struct, frozen=True, omit_defaults=True):
    """What an import found out for the reader. It changes no plan, and no digest."""

    holes: tuple[str, ...] = ()  # when the whole fleet is silent, in words
    partial_days: tuple[date, ...] = ()  # whose logs lack some hours or many vehicles
    names: dict[str, str] = {}  # of the demand's points, by their cell
    counts_people: bool = False  # whether the demand's weights do
    # The share of the demand's weight that lay in no cell. A default of 0.0 would be written out
    # once it had been pickled, since msgspec compares a float with its default by identity.
    demand_left_out: float = 0
    demand_box: Box | None = None  # about the fleet, where only that part of a raster was read
    reading: dict[str, Any] = {}  # the options by which the logs were read, for `track`
    blocks: dict[str, str] = {}  # of the duties that have one, by id
    usual_vehicles: int | None = None  # of the `--like` scenario, if more; duties count for a day
    has_estimated_ways: bool = False  # whether trips were joined of which only the ends are known
    logged: Logged | None = None
    traces: bytes | None = None  # packed dots where the fleet drives; only the producer opens them


class Grid(Struct, frozen=True, omit_defaults=True):
    """A scenario's cells and periods, and the recipe of its import, which `--like` reuses.

    A field that `--like` passes on to an option has that option's name.
    """

    cells: Cells
    period: Positive  # seconds
    start: str  # the local time at which period 0 begins, in ISO 8601, with any offset from UTC
    timezone: str | None = None
    fold: Fold | None = None
    bbox: Box | None = None
    max_gap: float = 0.0  # seconds
    hours: str | None = None
    by: By | None = None
    layover: float | None = None  # seconds, and km/h below; where they were given for chaining
    deadhead_speed: float | None = None
    days: tuple[date, ...] = ()  # that share periods, for the fleet's `days` to point into
    made_from: Source | None = None  # not known of the first release's scenarios
    pass_every: float | None = None  # seconds
    chances: bool = False
    districts: Areas | None = None
    weekdays: str | None = None
    sensing_radius: Positive | None = None  # metres
    points: Points | None = None
    meet_within: Positive | None = None  # metres, where it was given
    notes: Notes | None = None

    @property
    def local_start(self) -> datetime | None:
        """What the clocks show as period 0 begins, or None if `start` is no time."""
        try:
            return datetime.fromisoformat(self.start).replace(tzinfo=None)
        except ValueError:
            return None
