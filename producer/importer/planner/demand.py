"""Reads the places that matter, from a table of points, a map or a raster."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from string import digits
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import shapely

from fleetcover.common.arrays import Flags, Floats, FloatTable, Ints, Longs
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.facts import figure
from fleetcover.common.model.grid import Box
from fleetcover.common.model.scenario import BY_THE_RULE
from fleetcover.common.schema import MAX_PASSES
from fleetcover.producer.importer.columns.hints import words_in
from fleetcover.producer.importer.option_texts import Hours, hours_in, roles_named
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.planner.choosing import ColumnChooser
from fleetcover.producer.importer.planner.located import POSITIONS, read_located
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.planner.vehicles import sensor_names
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps import raster
from fleetcover.producer.maps.layer import MapKind
from fleetcover.producer.space.spreading import points_for
from fleetcover.producer.tables.table import Table

HEADINGS = {
    **POSITIONS,
    "weight": ["weight", "gewicht", "poids", "peso"],
    "required": ["required", "mandatory"],
    "sensor": ["sensor", "sensors"],
    "passes": ["passes", "passesneeded", "minpasses"],
    "hours": ["hours", "hour"],
    "name": ["name", "label", "id"],
}
PEOPLE = "people"  # a role in --demand-columns: the weight, said to count people
_OF_PEOPLE = ["population", "pop", "people", "residents", "inhabitants", "einwohner", "habitants"]
_OF_PEOPLE += ["poblacion", "populacao", "popolazione", "inwoners", "bevolkerung", "ewz"]
_OF_PEOPLE += ["totpop", "poptot", "totalpop", "persons"]
_OF_A_RATE = re.compile(r"(?i)dens|dichte|km|per.?(ha|sq)|share|percent|pct|%")
_OF_A_WEIGHT = [*HEADINGS["weight"], "demand", "importance", *_OF_PEOPLE]
# How censuses and rasters mark a missing count, as in -9999, -666666666 and -3.4e38.
_NO_DATA = r"^[-−](9{2,}|8{3,}|7{3,}|6{3,}|5{3,}|3{3,}|2{3,}|3276[78]|214748364[78])([.,]0+)?$"
_NO_DATA += r"|^-[\d.]+[eE]\+?\d{2,}$"
_NO_COUNT = r"(?i)^(-1([.,]0+)?|-200([.,]0+)?|n/?a|nan|null|[-–.x])?$"  # where people are counted
PLACES = MapKind(("Point", "Line", "Polygon"), "places")


class Terms(NamedTuple):
    """When a place matters, and for which sensors."""

    hours: Hours | None = None
    sensors: tuple[str, ...] = ()


@dataclass(frozen=True)
class Places:
    """The rows, features or pixels of `--demand`, as columns."""

    shapes: Any
    weight: Floats
    required: Flags
    passes: Ints
    term: Longs  # an index into `terms`
    names: Any  # of the points that have one; an array of texts
    row: Longs  # in the file
    terms: tuple[Terms, ...] = (Terms(),)
    label_of_row: Callable[[int], str] = str
    counts_people: bool = False
    box: Box | None = None  # beyond which a raster was not read

    @classmethod
    def plain(cls, shapes: Any, weight: Floats) -> "Places":
        """Return places that have nothing but a weight."""
        count = len(weight)
        required, passes = np.zeros(count, np.bool_), np.full(count, BY_THE_RULE, np.int32)
        term, names = np.zeros(count, np.int64), np.full(count, "", object)
        return cls(shapes, weight, required, passes, term, names, np.arange(count))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: Longs | Flags) -> "Places":
        columns: dict[str, Any] = {
            name: each[rows] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **columns)

    @property
    def points(self) -> FloatTable:
        return shapely.get_coordinates(self.shapes)

    def label(self, place: int) -> str:
        return self.label_of_row(int(self.row[place]))

    def listed(self, places: Longs) -> str:
        """Name the first few of some places."""
        labels = [self.label(place) for place in places[:3].tolist()]
        return listed(labels + [""] * (len(places) - len(labels)), 3)


def read_demand(options: ImportOptions, maps: PlannerMaps) -> Places:
    """Read `--demand`, if it is given. Under a sensing radius, all its places become points."""
    source, radius = options.tables.demand, options.sensing.sensing_radius
    if not source:
        return Places.plain(np.empty(0, object), np.empty(0))
    is_raster = source.lower().endswith(raster.SUFFIXES)
    places = _of_raster(source, options, maps) if is_raster else _of_table(source, options, maps)
    if radius and len(places):
        place, points = points_for(places.shapes, radius, maps.fixes.flat)
        weight = places.weight[place] / np.bincount(place)[place]
        return replace(places[place], shapes=shapely.points(points), weight=weight)
    return places


def _of_table(source: str, options: ImportOptions, maps: PlannerMaps) -> Places:
    summary, given = maps.summary, _roles_given(options)
    named = {"weight" if role == PEOPLE else role: name for role, name in given.items()}
    chooser = ColumnChooser(HEADINGS, "--demand-columns", dict(named), summary)
    table, shapes = read_located(source, PLACES, chooser, options.reading, maps)
    has_terms = any(role in table for role in ("required", "sensor", "hours", "passes"))
    table = chooser.with_amounts(table, "weight", _OF_A_WEIGHT, idle=not has_terms)
    table.warn_of_unused(HEADINGS, summary)
    heading = table.headings.get("weight", "")
    counts_people = PEOPLE in given or _names_people(heading)
    lacks_data = _without_data(table, counts_people)
    known = table.without("weight", lacks_data.tolist()) if lacks_data.any() else table
    weight = np.array(known.amounts("weight"), np.float64)
    term, terms = _terms(table)
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    places = Places(
        shapes=shapes,
        weight=np.where(lacks_data, 0.0, np.nan_to_num(weight, nan=1.0)),
        required=np.array(table.flags("required"), np.bool_),
        passes=_passes(table),
        term=term,
        names=np.where(is_point, np.array(table.texts("name"), object), ""),
        row=np.arange(len(shapes)),
        terms=terms,
        label_of_row=lambda row: table.place(row, "").rstrip(": "),
        counts_people=counts_people,
    )
    if not counts_people and heading and shapely.area(shapes).any():
        _note_plain_weights(table, heading, summary)
    return _with_data(places, lacks_data & ~places.required, table, summary)


def _roles_given(options: ImportOptions) -> dict[str, str]:
    named = roles_named(options.tables.demand_columns)
    given = {role.strip().lower(): name for role, name in named.items()}
    if given.keys() >= {PEOPLE, "weight"}:
        raise InputError("--demand-columns: people and weight each name the weight; drop one")
    return given


def _names_people(heading: str) -> bool:
    words = {word.rstrip(digits) for word in words_in(heading)}  # as in POP2020
    return not words.isdisjoint(_OF_PEOPLE) and not _OF_A_RATE.search(heading)


def _note_plain_weights(table: Table, heading: str, summary: Summary) -> None:
    if not set(words_in(heading)) <= set(_OF_A_WEIGHT) and not _OF_A_RATE.search(heading):
        summary.warn(
            f"{table.name}: {heading!r} is taken as a plain weight, which a polygon does not share "
            f"out by area; if it counts people, name it with --demand-columns people=…"
        )


def _without_data(table: Table, counts_people: bool) -> Flags:
    if "weight" not in table:
        return np.zeros(table.frame.height, np.bool_)
    pattern = f"{_NO_DATA}|{_NO_COUNT}" if counts_people else _NO_DATA
    return table.frame["weight"].fill_null("").str.contains(pattern).to_numpy()


def _with_data(places: Places, lacks_data: Flags, table: Table, summary: Summary) -> Places:
    if lacks_data.any():
        marks = table.frame["weight"].filter(lacks_data).fill_null("").unique(maintain_order=True)
        summary.warn(
            f"left out {counted(int(lacks_data.sum()), 'demand place')} whose weight stands for no "
            f"data ({listed(list(map(repr, marks)), 3)}): "
            f"{places.listed(np.flatnonzero(lacks_data))}"
        )
    return places[~lacks_data]


def _terms(table: Table) -> tuple[Longs, tuple[Terms, ...]]:
    """Return each row's terms, as an index into those that occur."""
    texts = pl.DataFrame({role: table.texts(role) for role in ("hours", "sensor")}, strict=False)
    row = pl.col("index").first().over("hours", "sensor")
    rows, term = np.unique(texts.with_row_index().select(row).to_series(), return_inverse=True)
    terms = []
    for first in rows.tolist():
        hours, sensors = texts.row(first)
        spans = hours_in(hours, table.place(first, "hours")) if hours else None
        terms.append(Terms(spans, sensor_names(sensors)))
    return term, tuple(terms)


def _passes(table: Table) -> Ints:
    amounts = np.array(table.amounts("passes"), np.float64)
    wrong = np.flatnonzero((amounts < 1) | (amounts > MAX_PASSES) | (amounts % 1 > 0)).tolist()
    if wrong:
        raise InputError(
            f"{table.place(wrong[0], 'passes')}: {table.texts('passes')[wrong[0]]!r} is not "
            f"allowed; give a whole number of 1 or more, or nothing"
        )
    return np.nan_to_num(amounts, nan=BY_THE_RULE).astype(np.int32)


def _of_raster(source: str, options: ImportOptions, maps: PlannerMaps) -> Places:
    given, box = _roles_given(options), options.space.box
    band = given.get(PEOPLE) or given.get("weight")
    if given.keys() - {PEOPLE, "weight"} or not (band or "1").strip().isdecimal():
        raise InputError(
            f"--demand-columns: {source} has bands, and no columns; choose one by its number, "
            f"such as people=1"
        )
    if maps.fixes.flat:
        raise InputError(f"{source}: the positions are in metres on no map; place them with --crs")
    about = box or maps.surroundings()
    pixels = raster.read_pixels(source, int(band) if band else None, maps.crs, about, bool(box))
    if not len(pixels.values):
        raise InputError(f"{source}: no pixel about the fleet has data; is it of another place?")
    part = f", in the box {','.join(f'{edge:.3f}' for edge in about)}" if pixels.is_cut else ""
    maps.summary.detect(
        f"{source}: {figure(float(pixels.values.sum()))} people in "
        f"{counted(len(pixels.values), 'pixel')}, taking each value as a count, and "
        f"{pixels.without_data:,} with no data{part}"
    )
    if pixels.unmarked:
        maps.summary.warn(
            f"{source}: {counted(pixels.unmarked, 'pixel')} below 0, or of the largest value "
            f"that the band can hold, are taken to have no data, though "
            f"the file does not mark them so"
        )

    def label(row: int) -> str:
        return f"{source}, row {pixels.row[row] + 1}, column {pixels.column[row] + 1}"

    places = Places.plain(pixels.shapes, pixels.values)
    cut_to = about if pixels.is_cut and not box else None
    return replace(places, label_of_row=label, counts_people=True, box=cut_to)
