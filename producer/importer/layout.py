"""Lays out space and time for a fleet: as the options say, or like another scenario."""

from datetime import datetime, tzinfo
from typing import NamedTuple

import msgspec
import numpy as np
import shapely

from fleetcover.common.errors import InputError
from fleetcover.common.facts import duration
from fleetcover.common.model.grid import Areas, Box, Cells, Grid, Hexagons, Squares, Streets
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.waiting import compiling
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.options import DEFAULT_CELL_SIZE, ImportOptions
from fleetcover.producer.importer.planner import demand
from fleetcover.producer.importer.planner.districts import districts_for
from fleetcover.producer.importer.planner.places import read_areas
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline, Window
from fleetcover.producer.space.cells import Space
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.squares import squares_around

GRID_OPTIONS = ["cell_size", "h3", "areas", "bbox", "period", "fold"]
GRID_OPTIONS += ["streets", "streets_columns", "streets_layer", "streets_crs"]


class Layout(NamedTuple):
    grid: Grid  # what the scenario keeps of the other two
    space: Space
    timeline: Timeline


def lay_out(
    options: ImportOptions,
    like: Scenario | None,
    fixes: Fixes,
    window: Window,
    sites: list[demand.Site],
    summary: Summary,
) -> Layout:
    cells = _cells(options, like, fixes, sites, summary)
    space, period = space_of(cells, options.box), options.period_seconds
    earliest = float(fixes.time.min())
    timeline = Timeline.covering(window, earliest, period, options.fold, _start_of(like))
    grid = Grid(
        cells=cells,
        period=period,
        start=timeline.start,
        timezone=options.timezone or getattr(fixes.zone, "key", None),
        fold=options.fold,
        bbox=options.box,
        max_gap=options.max_gap_seconds,
        hours=options.hours,
        by=options.by,
        layover=None if options.layover is None else options.layover_seconds,
        deadhead_speed=options.deadhead_speed,
        made_from=fixes.made_from,
        pass_every=options.pass_seconds,
        chances=options.chances,
        districts=districts_for(options, like, fixes, summary),
    )
    summary.detect(
        f"{space.describe()}; periods of {duration(period)} from {timeline.start[:19]} "
        f"({fixes.zone})"
    )
    summary.warnings += space.warnings(fixes.x, fixes.y)
    return Layout(grid, space, timeline)


def zone_of(like: Scenario | None) -> tzinfo | None:
    start = _start_of(like)
    return start.tzinfo if start else None


def _start_of(like: Scenario | None) -> datetime | None:
    try:
        return datetime.fromisoformat(like.grid.start) if like and like.grid else None
    except ValueError:
        raise InputError(
            "--like: that scenario's grid.start is no ISO time; import it again"
        ) from None


def settled(options: ImportOptions, like: Scenario | None) -> ImportOptions:
    """Refuse options that clash, and take over those of the scenario to be matched."""
    kinds = (options.cell_size, options.h3, options.areas, options.streets)
    if sum(value is not None for value in kinds) > 1:
        raise InputError(
            "--cell-size, --h3, --areas and --streets each make the cells; give only one"
        )
    options = options if like is None else _like(options, like)
    options.check_values()
    return options


def _like(options: ImportOptions, like: Scenario) -> ImportOptions:
    if (grid := like.grid) is None:
        raise InputError("--like: that scenario has no grid; name one that `import` made")
    if clash := [name for name in GRID_OPTIONS if getattr(options, name) is not None]:
        raise InputError(
            f"--{clash[0].replace('_', '-')}: --like brings its own grid; drop one of the two"
        )
    if grid.chances and options.pass_every is not None:
        raise InputError(
            "--pass-every: --like brings chances, which do not go with passes; drop it"
        )
    return msgspec.structs.replace(
        options,
        streets="--like" if isinstance(grid.cells, Streets) else None,  # timetables must know
        bbox=grid.bbox,
        period=grid.period,
        fold=grid.fold,
        pass_every=grid.pass_every if options.pass_every is None else options.pass_every,
        chances=options.chances or grid.chances,
        timezone=options.timezone or grid.timezone,
        hours=options.hours or grid.hours,
        by=options.by or grid.by,
        layover=grid.layover if options.layover is None else options.layover,
        deadhead_speed=options.deadhead_speed or grid.deadhead_speed,
        max_gap=grid.max_gap if options.max_gap is None else options.max_gap,
    )


def checked_box(options: ImportOptions, flat: bool) -> Box | None:
    if (box := options.box) is None:
        return None
    west, south, east, north = box
    on_earth = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    across_the_180th = not flat and west - east >= 180
    if np.isfinite(box).all() and (flat or on_earth) and (west < east or across_the_180th):
        return box
    raise InputError(
        f"--bbox: {west:g},{south:g},{east:g},{north:g} is no box; "
        f"give WEST,SOUTH,EAST,NORTH, longitude first"
    )


def _cells(
    options: ImportOptions,
    like: Scenario | None,
    fixes: Fixes,
    sites: list[demand.Site],
    summary: Summary,
) -> Cells:
    cells: Cells
    if like and like.grid:
        cells = like.grid.cells
        if options.reach and isinstance(cells, Streets):
            cells = msgspec.structs.replace(cells, reach=options.reach)
    elif options.streets:
        with compiling("the joining of streets"):
            from fleetcover.producer.importer.streets.loading import load_streets

        cells = load_streets(options.streets, options, summary)
    elif options.areas:
        cells = read_areas(options.areas, fixes, options, summary)
    elif options.h3 is not None:
        cells = Hexagons(options.h3)
    else:
        also = shapely.get_coordinates([site.geometry for site in sites])
        size = options.cell_size or DEFAULT_CELL_SIZE
        return squares_around(fixes.x, fixes.y, also, size, options.box, fixes.flat)
    flat_grid = isinstance(cells, Squares) and cells.centre is None
    if flat_grid != fixes.flat and not isinstance(cells, Areas):
        units = (
            "metres, and the grid in degrees" if fixes.flat else "degrees, and the grid in metres"
        )
        raise InputError(f"the positions are in {units}; use --cell-size for them")
    return cells
