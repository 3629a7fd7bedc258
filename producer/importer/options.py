"""The options of `import`, in groups."""

import datetime
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from fleetcover.common.declaration import Flag, S, options_of
from fleetcover.common.errors import InputError
from fleetcover.common.facts import duration
from fleetcover.common.model.grid import Box, By, Fold
from fleetcover.common.quantities import seconds_in, weekdays_in
from fleetcover.common.schema import Amount, Name
from fleetcover.producer.importer import formats
from fleetcover.producer.importer.option_texts import Columns, box_in

DEFAULT_CELL_SIZE = 500.0
DEFAULT_PERIOD = "1h"
DEFAULT_MAX_GAP = "2m"
DEFAULT_REACH = 200.0  # metres; about two blocks, and the spacing of a census's points
DEFAULT_MEET_WITHIN = 100.0  # metres
MAX_RADIUS = 1e5  # metres
DEFAULT_LAYOVER = "5m"
DEFAULT_DEADHEAD_SPEED = 25.0  # km/h as the crow flies; about 33 along the streets

if TYPE_CHECKING:
    Format = str
else:
    Format = Literal[formats.NAMES]
Metres = Annotated[float, Meta(ge=1, le=1e7, description="metres, 1 or more")]
Distance = Annotated[float, Meta(ge=0, le=MAX_RADIUS, description="metres from 0 to 100,000")]
Resolution = Annotated[int, Meta(ge=0, le=15, description="a resolution from 0 to 15")]
Speed = Annotated[float, Meta(gt=0, description="km/h above 0")]
Notation = Literal["degrees", "e5", "e6", "e7", "ddmm", "semicircles", "metres"]
AxisOrder = Literal["lonlat", "latlon"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalSign = Literal[".", ","]
Duration = str | Amount


@dataclass(frozen=True)
class ImportFlag(Flag):
    """A `Flag` that also says how an import treats the option.

    - `file`: the option names a table or a map. Python takes a frame in its place, and a sweep
      looks for it beside its own file.
    - `like`: what `--like` does to the option. Under "fixed" it may not be given. Under "default"
      it may. Under both, an option that is not given takes the grid's field of its name, if any.
    - `late`: reading and cleaning the logs do not depend on the option, so a sweep reads them once
      for all its values.
    - `takes_date`: Python also takes a date or a datetime for it.
    """

    file: Literal["table", "map"] | None = None
    like: Literal["fixed", "default"] | None = None
    late: bool = False
    takes_date: bool = False


_space = partial(ImportFlag, panel="Space")
_cells = partial(_space, like="fixed", late=True)
_network = partial(ImportFlag, panel="Streets", like="fixed")
_time = partial(ImportFlag, panel="Time")
_moment = partial(_time, takes_date=True)
_fleet = partial(ImportFlag, panel="Vehicles and duties", like="default")
_tables = partial(ImportFlag, panel="Your tables", late=True)
_sensing = partial(ImportFlag, panel="Sensing and stations", late=True)
_reading = partial(ImportFlag, panel="Reading (detected unless given)")


class SpaceOptions(Struct, frozen=True, kw_only=True):
    """The cells, the districts, and the box that is kept."""

    cell_size: Annotated[
        Metres | None,
        _cells(f"The side of square cells, in metres. Default: {DEFAULT_CELL_SIZE:g}.", "METRES"),
    ] = None
    h3: Annotated[
        Resolution | None, _cells("Use H3 cells of this resolution, 0 to 15.", "RESOLUTION")
    ] = None
    areas: Annotated[Name | None, _cells("Use these polygons as the cells.", "MAP", file="map")] = (
        None
    )
    streets: Annotated[
        Name | None,
        _cells(
            "Use street segments as the cells, from OSM or a map.", "MAP", file="map", late=False
        ),
    ] = None
    districts: Annotated[
        Name | None, _space("Polygons to group the cells by.", "MAP", file="map", late=True)
    ] = None
    bbox: Annotated[str | Box | None, _space("Keep only this box.", "W,S,E,N", like="fixed")] = None

    @property
    def box(self) -> Box | None:
        return box_in(self.bbox) if self.bbox else None


class MovementOptions(Struct, frozen=True, kw_only=True):
    """When a vehicle is taken to have driven from one fix to the next."""

    max_gap: Annotated[
        Duration | None,
        _cells(
            f"Join fixes this close in time; {DEFAULT_MAX_GAP}, or 0 for none.",
            "TIME",
            like="default",
        ),
    ] = None
    max_speed: Annotated[
        Speed, _space("A faster move, in km/h, is taken for a GPS error.", "KM/H")
    ] = 250.0

    @property
    def max_gap_seconds(self) -> float:
        return seconds_in(DEFAULT_MAX_GAP if self.max_gap is None else self.max_gap, "--max-gap")


class NetworkOptions(Struct, frozen=True, kw_only=True):
    """The options that count only where the cells are streets."""

    streets_columns: Annotated[
        Columns | None,
        _network("The streets' columns: direction=oneway,speed=kmh,name=street.", "ROLES"),
    ] = None
    streets_layer: Annotated[Name | None, _network("The streets' layer, if there are several.")] = (
        None
    )
    streets_crs: Annotated[
        Name | None, _network("The streets' projection, if the file names none.", "CRS")
    ] = None
    reach: Annotated[
        Metres | None,
        _network(
            f"Metres from demand to the streets that serve it. Default: {DEFAULT_REACH:g}.",
            "METRES",
            like=None,
            late=True,
        ),
    ] = None


class TimeOptions(Struct, frozen=True, kw_only=True):
    """The periods, the times that are kept, and how repeated visits are counted."""

    period: Annotated[
        Duration | None,
        _time(
            f"The length of a period, such as 15m or 1d. Default: {DEFAULT_PERIOD}.",
            "TIME",
            like="fixed",
            late=True,
        ),
    ] = None
    date: Annotated[Name | None, _moment("Keep only this day, or service day.", "YYYY-MM-DD")] = (
        None
    )
    start: Annotated[Name | None, _moment("Keep fixes from this local time on.", "ISO")] = None
    end: Annotated[Name | None, _moment("Keep fixes before this local time.", "ISO")] = None
    hours: Annotated[
        Name | None, _time("Keep these hours of each day, such as 7-19.", "HOURS", like="default")
    ] = None
    fold: Annotated[
        Fold | None,
        _time("Fold the logs onto a typical {choices}.", "day|week", like="fixed", late=True),
    ] = None
    pass_every: Annotated[
        Duration | None,
        _time(
            "Count at most one pass in each such time, such as 1d.",
            "TIME",
            like="default",
            late=True,
        ),
    ] = None
    chances: Annotated[
        bool | None,
        _time(
            "With --fold day, make a visit's share of days its chance.", like="default", late=True
        ),
    ] = None
    timezone: Annotated[
        Name | None, _time("The time zone, such as Europe/Rome.", "ZONE", like="default")
    ] = None
    weekdays: Annotated[
        Name | None, _time("Keep these days of the week, such as mon-fri.", "DAYS", like="default")
    ] = None

    @property
    def kept_weekdays(self) -> frozenset[int]:
        """The days of the week that are kept, with 0 for Monday."""
        return weekdays_in(self.weekdays or "mon-sun", "--weekdays")

    @property
    def period_seconds(self) -> float:
        seconds = seconds_in(DEFAULT_PERIOD if self.period is None else self.period, "--period")
        if not 1 <= seconds <= 1e10:
            raise InputError(f"--period: {self.period!r} is not allowed; give a second or more")
        return seconds

    @property
    def pass_seconds(self) -> float | None:
        if self.pass_every is None:
            return None
        seconds = seconds_in(self.pass_every, "--pass-every")
        if not 1 <= seconds <= self.period_seconds:
            raise InputError(
                f"--pass-every: {self.pass_every!r} is not allowed; give from a second to the "
                f"period, which is {duration(self.period_seconds)}, or a longer --period"
            )
        return seconds

    @property
    def day(self) -> datetime.date | None:
        try:
            return datetime.date.fromisoformat(self.date.strip()) if self.date else None
        except ValueError:
            raise InputError(
                f"--date: {self.date!r} is no date; write it like 2025-03-04"
            ) from None


class FleetOptions(Struct, frozen=True, kw_only=True):
    """What counts as a vehicle, and how a timetable's trips are chained into duties."""

    by: Annotated[By | None, _fleet("A vehicle is a {choices}.", "WHAT")] = None
    layover: Annotated[
        Duration | None,
        _fleet(f"The least time between chained trips. Default: {DEFAULT_LAYOVER}.", "TIME"),
    ] = None
    deadhead_speed: Annotated[
        Speed | None,
        _fleet(
            f"Km/h in a straight line between chained trips. Default: {DEFAULT_DEADHEAD_SPEED:g}.",
            "KM/H",
        ),
    ] = None

    @property
    def layover_seconds(self) -> float:
        return seconds_in(DEFAULT_LAYOVER if self.layover is None else self.layover, "--layover")


class TableOptions(Struct, frozen=True, kw_only=True):
    """The planner's tables of vehicles and of demand."""

    vehicles: Annotated[
        Name | None, _tables("A table of costs, sensors and more, by id.", "TABLE", file="table")
    ] = None
    demand: Annotated[
        Name | None, _tables("Weighted places: a table of points, or a map.", "FILE", file="map")
    ] = None
    vehicles_columns: Annotated[
        Columns | None, _tables("The columns of --vehicles: vehicle=plate,cost=rent.", "ROLES")
    ] = None
    demand_columns: Annotated[
        Columns | None, _tables("The columns of --demand: weight=residents.", "ROLES")
    ] = None
    geojson_order: Annotated[
        AxisOrder | None, _tables("Give latlon if your maps have the latitude first.", "ORDER")
    ] = None
    default_weight: Annotated[
        Amount | None, _tables("The weight of places without demand. Default: 1.", "W")
    ] = None


class ReadingOptions(Struct, frozen=True, kw_only=True):
    """How the files are written. What is not given is detected."""

    format: Annotated[Format | None, _reading("The logs' format: {choices}.")] = None
    columns: Annotated[
        Columns | None,
        _reading("The log's columns, by heading or number: vehicle=bus,time=2,lat=3.", "ROLES"),
    ] = None
    coordinates: Annotated[Notation | None, _reading("Positions as {choices}.", "NOTATION")] = None
    crs: Annotated[Name | None, _reading("The log's projection, such as EPSG:25833.", "CRS")] = None
    date_order: Annotated[DateOrder | None, _reading("How to read 03/04/2025.", "dmy|mdy|ymd")] = (
        None
    )
    time_format: Annotated[
        Name | None,
        _reading(
            "Times as s, ms, us, ns, elapsed, hhmmss, excel, or a strftime pattern.", "FORMAT"
        ),
    ] = None
    log_timezone: Annotated[
        Name | None,
        _reading("The zone that the times are written in, if it is not the local one.", "ZONE"),
    ] = None
    delimiter: Annotated[
        Name | None, _reading("The character between a log's values.", "CHARACTER")
    ] = None
    decimal: Annotated[
        DecimalSign | None, _reading("The decimal sign, which settles 1,250.", ".|,")
    ] = None
    encoding: Annotated[Name | None, _reading("The text encoding, such as cp1251.")] = None


class SensingOptions(Struct, frozen=True, kw_only=True):
    """How far a reading holds, and the fixed stations."""

    sensing_radius: Annotated[
        Distance | None,
        _sensing("A reading counts this far from where it is taken.", "METRES", like="default"),
    ] = None
    stations: Annotated[
        Name | None,
        _sensing(
            "Fixed stations: named points. One with a cost can be bought.", "FILE", file="map"
        ),
    ] = None
    stations_columns: Annotated[
        Columns | None, _sensing("The columns of --stations: name=site,cost=price.", "ROLES")
    ] = None
    meet_within: Annotated[
        Metres | None,
        _sensing(
            f"How near a station calibrates a vehicle. Default: {DEFAULT_MEET_WITHIN:g}.",
            "METRES",
            like="default",
        ),
    ] = None


class ImportOptions(Struct, frozen=True, kw_only=True):
    """All options of an import. None means "not given": `--like` or the default then holds.

    The order of the groups and of their fields is that of a sweep's keys and of its results'
    columns, so it must not change.
    """

    name: Annotated[
        Name | None, ImportFlag("The scenario's name; else the first path's.", "TEXT", late=True)
    ] = None
    space: SpaceOptions = SpaceOptions()
    movement: MovementOptions = MovementOptions()
    network: NetworkOptions = NetworkOptions()
    time: TimeOptions = TimeOptions()
    fleet: FleetOptions = FleetOptions()
    tables: TableOptions = TableOptions()
    reading: ReadingOptions = ReadingOptions()
    sensing: SensingOptions = SensingOptions()


FLAGS = {o.name: o.flag for o in options_of(ImportOptions) if isinstance(o.flag, ImportFlag)}


def with_values(options: S, values: dict[str, Any]) -> S:
    """Return a copy of the options with these values, by flat name. They are not checked."""
    changes = {}
    for name in options.__struct_fields__:
        old = getattr(options, name)
        is_group = isinstance(old, Struct)
        changes[name] = with_values(old, values) if is_group else values.get(name, old)
    return replace(options, **changes)
