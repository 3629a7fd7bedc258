"""An import from end to end: read, clean, lay out space and time, trace, and add the tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import msgspec
import numpy as np
import shapely

from fleetcover.common.arrays import Longs, distinct
from fleetcover.common.errors import InputError, listed
from fleetcover.common.facts import duration
from fleetcover.common.files import PathLike
from fleetcover.common.grid import Areas, Box, Grid, Hexagons, Squares
from fleetcover.common.scenario import Scenario
from fleetcover.producer.geography import space_of, squares_around
from fleetcover.producer.importer import demand, vehicle_table
from fleetcover.producer.importer import options as defaults
from fleetcover.producer.importer.assembly import assemble, warn_of_hopeless_demand
from fleetcover.producer.importer.cleaning import clean
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.geojson import read_areas
from fleetcover.producer.importer.options import ImportOptions, box_in, hours_in, seconds_in
from fleetcover.producer.importer.reading import read_fixes
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.timeline import Timeline, Window, moment
from fleetcover.producer.importer.visits import trace_visits
from fleetcover.producer.importer.zones import zone_named

READING = 0.75  # of the progress bar
GRID_OPTIONS = ("cell_size", "h3", "areas", "bbox", "period", "fold")


def import_scenario(
    paths: Sequence[PathLike],
    options: ImportOptions,
    like: Scenario | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[Scenario, Summary]:
    if not paths:
        raise InputError("nothing to import; name a file, a folder or a glob")
    options, summary = _settled(options, like), Summary()
    period = seconds_in(
        defaults.DEFAULT_PERIOD if options.period is None else options.period, "--period"
    )
    max_gap = seconds_in(
        defaults.DEFAULT_MAX_GAP if options.max_gap is None else options.max_gap, "--max-gap"
    )
    if not 1 <= period <= 1e10:
        raise InputError(f"--period: {options.period!r} is not allowed; give a second or more")
    box = box_in(options.bbox) if options.bbox else None
    zone = zone_named(options.timezone) if options.timezone else None
    day = _day(options.date)

    fixes = read_fixes(
        paths, options, zone, day, summary, lambda share: on_progress(min(share, 1) * READING)
    )
    window = _window(options, day, fixes)
    _check_box(box, fixes.flat)
    fixes = clean(fixes, box, window, options.max_speed, summary)
    on_progress(0.85)

    sites = (
        demand.read_sites(Path(options.demand), fixes.flat, options, summary)
        if options.demand
        else None
    )
    cells = _cells(options, like, fixes, box, sites or [])
    space = space_of(cells, box)
    timeline = Timeline.covering(window, float(fixes.time.min()), period, options.fold)
    visits, astray = trace_visits(fixes, space, timeline, max_gap, options.max_speed)
    summary.drop("outside the grid", 0 if fixes.timetabled else astray)
    if not len(visits.cell):
        raise InputError(
            f"{paths[0]}: no position lies in a cell of the grid; is it the same city?"
        )
    on_progress(0.95)

    live: Longs = distinct(visits.period)
    entries = (
        demand.entries_like(like, space, timeline, live)
        if like and sites is None
        else demand.entries_for(sites or [], space, timeline, live, summary)
    )
    terms = vehicle_table.terms_of(like) if like else {}
    if options.vehicles:
        terms = vehicle_table.read_terms(Path(options.vehicles), fixes.ids, options, summary)
    grid = Grid(
        cells, period, timeline.start, options.timezone, options.fold, box, max_gap, options.hours
    )
    scenario = assemble(
        fixes.ids, visits, space, timeline.cycle or int(live[-1]) + 1, entries, terms, like
    )
    weight = scenario.default_weight if options.default_weight is None else options.default_weight
    name = options.name or Path(paths[0]).absolute().name.partition(".")[0].strip("*?") or "fleet"
    scenario = replace(scenario, name=name, grid=grid, default_weight=weight)

    summary.detect(
        f"{space.describe()}; periods of {duration(period)} from {timeline.start} ({fixes.zone})"
    )
    for warning in space.warnings(fixes.x, fixes.y):
        summary.warn(warning)
    warn_of_hopeless_demand(scenario, summary)
    summary.vehicles, summary.visits = len(scenario.fleet.ids), len(scenario.fleet.cell)
    summary.vehicles_read = len(fixes.ids)
    if idle := [vehicle for vehicle in fixes.ids if vehicle not in scenario.fleet.index]:
        summary.warn(
            f"left out {len(idle):,} of {len(fixes.ids):,} vehicles, for which no row is left: "
            f"{listed(idle)}"
        )
    summary.cells, summary.periods = len(scenario.cells), scenario.periods
    summary.kept = summary.rows - sum(summary.dropped.values())
    return scenario, summary


def _settled(options: ImportOptions, like: Scenario | None) -> ImportOptions:
    """Refuse options that clash, and take over those of the scenario to be matched."""
    if sum(value is not None for value in (options.cell_size, options.h3, options.areas)) > 1:
        raise InputError("--cell-size, --h3 and --areas each make the cells; give only one")
    if like is None:
        return options
    if (grid := like.grid) is None:
        raise InputError("--like: that scenario has no grid; name one that `import` made")
    if clash := [name for name in GRID_OPTIONS if getattr(options, name) is not None]:
        raise InputError(
            f"--{clash[0].replace('_', '-')}: --like brings its own grid; drop one of the two"
        )
    return msgspec.structs.replace(
        options,
        bbox=grid.bbox,
        period=grid.period,
        fold=grid.fold,
        timezone=options.timezone or grid.timezone,
        hours=options.hours or grid.hours,
        max_gap=grid.max_gap if options.max_gap is None else options.max_gap,
    )


def _day(text: str | None) -> date | None:
    try:
        return date.fromisoformat(text.strip()) if text else None
    except ValueError:
        raise InputError(f"--date: {text!r} is no date; write it like 2025-03-04") from None


def _window(options: ImportOptions, day: date | None, fixes: Fixes) -> Window:
    """A timetable's day runs on past midnight; a log's does not."""
    first = options.start or (day and day.isoformat())
    last = options.end or (day and not fixes.timetabled and (day + timedelta(1)).isoformat())
    start = moment(first, fixes.zone, "--start") if first else -math.inf
    end = moment(last, fixes.zone, "--end") if last else math.inf
    if start >= end:
        raise InputError(
            f"--end: {last!r} is not after the start, {first!r}; the end itself is left out"
        )
    return Window(
        fixes.zone, start, end, hours_in(options.hours, "--hours") if options.hours else None
    )


def _check_box(box: Box | None, flat: bool) -> None:
    if box is None:
        return
    west, south, east, north = box
    on_earth = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    # West may lie beyond east only across the 180th meridian.
    if (
        not (on_earth or flat)
        or not np.isfinite(box).all()
        or (west > east and (flat or west - east < 180))
    ):
        raise InputError(
            f"--bbox: {west:g},{south:g},{east:g},{north:g} is no box; "
            f"give WEST,SOUTH,EAST,NORTH, longitude first"
        )


def _cells(
    options: ImportOptions,
    like: Scenario | None,
    fixes: Fixes,
    box: Box | None,
    sites: list[demand.Site],
) -> Squares | Hexagons | Areas:
    cells: Squares | Hexagons | Areas
    if like and like.grid:
        cells = like.grid.cells
    elif options.areas:
        cells = read_areas(Path(options.areas), fixes.flat)
    elif options.h3 is not None:
        cells = Hexagons(options.h3)
    else:
        also = shapely.get_coordinates([site.geometry for site in sites])
        size = options.cell_size or defaults.DEFAULT_CELL_SIZE
        return squares_around(fixes.x, fixes.y, also, size, box, fixes.flat)
    flat_grid = isinstance(cells, Squares) and cells.centre is None
    if flat_grid != fixes.flat and not isinstance(cells, Areas):
        units = (
            "metres, and the grid in degrees" if fixes.flat else "degrees, and the grid in metres"
        )
        raise InputError(f"the positions are in {units}; use --cell-size for them")
    return cells
