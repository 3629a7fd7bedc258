"""The forms of an import and a tracking.

The usual options are explained in a planner's words. The rest have the help of their flags.
"""

import re
from typing import Any, Literal, NamedTuple, get_args, get_origin

from markupsafe import Markup, escape

from fleetcover.common.declaration import Option, options_of
from fleetcover.common.questions import option_of
from fleetcover.producer.campaign.options import TrackOptions
from fleetcover.producer.importer.options import ImportFlag, ImportOptions
from fleetcover.workbench.records import Role


class Slot(NamedTuple):
    """A place on the page to drop the files of one role."""

    title: str
    help: str


SLOTS: dict[Role, Slot] = {
    "logs": Slot(
        "GPS logs or a timetable",
        "Tables with a vehicle, a time and a position in each row, or GPX, KML, NMEA or a GTFS "
        "timetable. Zip a folder first. Two days of logs or more give a forecast.",
    ),
    "streets": Slot(
        "Streets",
        "From OpenStreetMap, or a map of lines. Without it, the city is cut into squares.",
    ),
    "demand": Slot(
        "People or places", "A census, a map or a table of points. They weigh each place's worth."
    ),
    "districts": Slot("Districts", "A map of named areas, so that each can be given a fair share."),
    "vehicles": Slot(
        "Prices", "A table of each vehicle's cost and groups. Without it, each costs 1."
    ),
    "stations": Slot(
        "Stations", "Fixed monitors: those that exist, and at a cost those you could buy."
    ),
}


class Field(NamedTuple):
    name: str
    label: str
    help: str
    kind: str = "text"  # an input's type, or "flag"; one with choices is a menu
    choices: dict[str, str] = {}  # noqa: RUF012, since it is never changed
    example: str = ""

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


class Form(NamedTuple):
    usual: list[Field]
    further: dict[str, list[Field]]  # by subject

    @property
    def names(self) -> set[str]:
        return {field.name for fields in (self.usual, *self.further.values()) for field in fields}


_BY = {"": "Vehicles", "duty": "Duties", "block": "A timetable's blocks", "route": "Whole routes"}
_BY |= {"file": "Vehicles, one in each file", "folder": "Vehicles, one in each zipped folder"}
_BY |= {"track": "Vehicles, one in each GPX track"}
_PERIODS = {"15m": "15 minutes", "": "1 hour", "3h": "3 hours", "1d": "1 day", "1w": "1 week"}
_SPELT_OUT = {"bbox": "box to keep", "crs": "projection", "geojson": "GeoJSON", "h3": "H3 hexagons"}
_SPELT_OUT |= {
    "max": "greatest",
    "timezone": "time zone",
    "demand": "people's",
    "vehicles": "prices'",
}
_SPELT_OUT |= {"streets": "streets'", "stations": "stations'", "log": "log's"}
_USUAL = [
    Field(
        "by",
        "Choose among",
        "Taxis and vans keep their habits, so choose vehicles. Buses change routes daily, so "
        "choose duties: a day's work, whichever bus runs it.",
        "text",
        _BY,
    ),
    Field(
        "period",
        "Measure each place once in",
        "A place counts again in each such period in which a sensor comes by.",
        "text",
        _PERIODS,
    ),
    Field(
        "sensing_radius",
        "Sensing radius, in metres",
        "A reading also counts for the people and places this far from where it is taken.",
        "number",
        example="0",
    ),
    Field(
        "default_weight",
        "Where nobody lives",
        "Whether the places that are not in your file of people or places are worth covering.",
        "number",
        {"": "They count, with a weight of 1", "0": "They do not count"},
    ),
    Field(
        "cell_size",
        "Side of a square, in metres",
        "A square is covered when a sensor passes anywhere in it.",
        "number",
        example="500",
    ),
    Field(
        "fold",
        "Days",
        "Keep days apart for vehicles. To choose duties that run every day, lay the days on one.",
        "text",
        {"": "Keep them apart", "day": "Lay them on one day", "week": "Lay them on one week"},
    ),
    Field(
        "date", "Only this day", "A timetable needs one. Leave it empty to use all logs.", "date"
    ),
    Field("hours", "Only these hours", "Such as 7-19, or 7-9, 16-18.", example="all"),
    Field("weekdays", "Only these weekdays", "Such as mon-fri.", example="all"),
    Field("timezone", "Time zone", "Such as Europe/Rome.", example="as in the files"),
]
_OF_A_CAMPAIGN = [
    Field("start", "First day", "Leave it empty for the day of the first position.", "date"),
    Field(
        "deadline",
        "Last day",
        "Without it, the campaign is as long as the imported days, or as its own logs.",
        "date",
    ),
    Field("moved", "Sensors that were moved", "Such as van-3=van-9, van-4=van-7."),
]


def _form(usual: list[Field], declared: tuple[Option, ...]) -> Form:
    further: dict[str, list[Field]] = {}
    for option in declared:
        flag = option.flag
        is_file = isinstance(flag, ImportFlag) and flag.file
        if flag.panel and not is_file and option.name not in {field.name for field in usual}:
            further.setdefault(flag.panel, []).append(_plain_field(option))
    return Form(usual, further)


def _plain_field(option: Option) -> Field:
    field = Field(option.name, _label_of(option.name), option.flag.help)
    if option.kind is bool:
        return field._replace(kind="flag", choices={"": "as usual", "true": "yes", "false": "no"})
    choices = _listed_in(option.annotation)
    if choices:
        return field._replace(choices={"": "as detected"} | {c: c for c in choices})
    example = "" if option.default is None else f"{option.default:g}"
    return field._replace(kind="text" if option.kind is str else "number", example=example)


def _label_of(name: str) -> str:
    label = " ".join(_SPELT_OUT.get(word, word) for word in name.split("_"))
    return label[0].upper() + label[1:]


def _listed_in(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _listed_in(inner)]


IMPORT_FORM = _form(_USUAL, options_of(ImportOptions))
TRACK_FORM = _form(_OF_A_CAMPAIGN, options_of(TrackOptions))


def with_links(message: str, form: Form, page: str = "") -> Markup:
    """Return a message in which each flag that the form has leads to its field."""
    pieces = re.split(r"((?<![\w-])--[a-z][a-z3-]*[a-z3])", message)
    link = Markup('<a href="{}#option-{}"><code>{}</code></a>')
    return Markup().join(
        link.format(page, option_of(piece), piece)
        if number % 2 and option_of(piece) in form.names
        else escape(piece)
        for number, piece in enumerate(pieces)
    )
