"""An import from end to end: read, clean, lay out space and time, trace, and add the tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import msgspec
import numpy as np
import shapely

from fleetcover.common.arrays import distinct
from fleetcover.common.errors import InputError
from fleetcover.common.facts import duration
from fleetcover.common.files import PathLike
from fleetcover.common.model.grid import Areas, Box, Grid, Hexagons, Squares
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer import doubts
from fleetcover.producer.importer.assembly import assemble
from fleetcover.producer.importer.cleaning import clean
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.options import DEFAULT_CELL_SIZE, ImportOptions, hours_in
from fleetcover.producer.importer.planner import demand, vehicles
from fleetcover.producer.importer.reading import read_fixes
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline, Window, moment
from fleetcover.producer.importer.visits import trace_visits
from fleetcover.producer.space.geojson import read_areas
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.squares import squares_around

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
    period, max_gap, box = options.period_seconds, options.max_gap_seconds, options.box
    model_start = _start_of(like)

    fixes = read_fixes(
        paths,
        options,
        model_start.tzinfo if model_start else None,
        summary,
        lambda share: on_progress(share * READING),
    )
    _check_box(box, fixes.flat)
    window = _window(options, fixes)
    fixes = clean(fixes, box, window, options.max_speed, summary)
    on_progress(0.85)

    sites = demand.read_sites(options, fixes.flat, summary)
    cells = _cells(options, like, fixes, box, sites)
    space = space_of(cells, box)
    timeline = Timeline.covering(window, float(fixes.time.min()), period, options.fold, model_start)
    visits, astray = trace_visits(fixes, space, timeline, max_gap, options.max_speed)
    summary.drop("outside the grid", 0 if fixes.timetabled else astray)
    if not len(visits.cell):
        raise InputError(f"{paths[0]}: no position lies in a cell; is the grid for another city?")
    on_progress(0.95)

    live = distinct(visits.period)
    if like and not options.demand:
        entries = demand.entries_like(like, space, timeline, live)
    else:
        entries = demand.entries_for(sites, space, timeline, live, summary)
    terms = vehicles.terms_for(fixes.ids, options, like, summary)
    periods = timeline.cycle or int(live[-1]) + 1
    scenario = assemble(fixes.ids, visits, space, periods, entries, terms, like)
    zone_name = options.timezone or getattr(fixes.zone, "key", None)
    scenario = replace(
        scenario,
        name=options.name or Path(paths[0]).absolute().name.partition(".")[0].strip("*?") or None,
        grid=Grid(
            cells,
            period,
            timeline.start,
            zone_name,
            options.fold,
            box,
            max_gap,
            options.hours,
            options.by,
        ),
        default_weight=scenario.default_weight
        if options.default_weight is None
        else options.default_weight,
    )
    summary.detect(
        f"{space.describe()}; periods of {duration(period)} from {timeline.start[:19]} "
        f"({fixes.zone})"
    )
    summary.warnings += space.warnings(fixes.x, fixes.y)
    _sum_up(summary, fixes, scenario)
    return scenario, summary


def _sum_up(summary: Summary, fixes: Fixes, scenario: Scenario) -> None:
    summary.vehicles, summary.vehicles_read = len(scenario.fleet.ids), len(fixes.ids)
    summary.visits, summary.cells = len(scenario.fleet.cell), len(scenario.cells)
    summary.periods, summary.kept = scenario.periods, summary.rows - sum(summary.dropped.values())
    summary.warnings += doubts.about_the_rows(fixes, scenario, summary)
    summary.warnings += doubts.about_the_demand(scenario)


def _start_of(like: Scenario | None) -> datetime | None:
    try:
        return datetime.fromisoformat(like.grid.start) if like and like.grid else None
    except ValueError:
        raise InputError(
            "--like: that scenario's grid.start is no ISO time; import it again"
        ) from None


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
        by=options.by or grid.by,
        max_gap=grid.max_gap if options.max_gap is None else options.max_gap,
    )


def _window(options: ImportOptions, fixes: Fixes) -> Window:
    """A timetable's day runs on past midnight; a log's does not."""
    day = options.day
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
        size = options.cell_size or DEFAULT_CELL_SIZE
        return squares_around(fixes.x, fixes.y, also, size, box, fixes.flat)
    flat_grid = isinstance(cells, Squares) and cells.centre is None
    if flat_grid != fixes.flat and not isinstance(cells, Areas):
        units = (
            "metres, and the grid in degrees" if fixes.flat else "degrees, and the grid in metres"
        )
        raise InputError(f"the positions are in {units}; use --cell-size for them")
    return cells
