"""Chooses a fleet's cells and periods, from the options or from the `--like` scenario."""

import msgspec
import numpy as np

from fleetcover.common.arrays import FloatTable
from fleetcover.common.errors import InputError
from fleetcover.common.facts import duration
from fleetcover.common.model.grid import Areas, Cells, Grid, Hexagons, Points, Squares, Streets
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.waiting import compiling
from fleetcover.producer.importer.options import DEFAULT_CELL_SIZE, ImportOptions
from fleetcover.producer.importer.planner.demand import Places
from fleetcover.producer.importer.planner.districts import districts_for
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.planner.stations import Site, places_of
from fleetcover.producer.importer.recipe import start_of
from fleetcover.producer.importer.time.periods import Timeline, Window
from fleetcover.producer.space.cells import Space
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.points import PREFIX
from fleetcover.producer.space.squares import squares_around


def lay_out(
    options: ImportOptions,
    like: Scenario | None,
    window: Window,
    places: Places,
    sites: list[Site],
    maps: PlannerMaps,
) -> tuple[Grid, Space, Timeline]:
    """Return the cells and the periods, and the grid that records them with the import's recipe."""
    fixes, summary = maps.log.head, maps.summary
    also = np.vstack([places.points, places_of(sites)])
    cells = _cells(options, like, also, maps)
    points = _points(options, like, places, cells)
    space = space_of(cells, options.space.box, points)
    time, fleet = options.time, options.fleet
    timeline = Timeline.covering(window, maps.log.earliest, time, start_of(like))
    grid = Grid(
        cells=cells,
        period=timeline.period,
        start=timeline.start,
        timezone=time.timezone or getattr(fixes.zone, "key", None),
        fold=time.fold,
        bbox=options.space.box,
        max_gap=options.movement.max_gap_seconds,
        hours=time.hours,
        by=fleet.by,
        layover=None if fleet.layover is None else fleet.layover_seconds,
        deadhead_speed=fleet.deadhead_speed,
        made_from=fixes.made_from,
        pass_every=time.pass_seconds,
        chances=bool(time.chances),
        districts=districts_for(options.space.districts, like, maps),
        weekdays=time.weekdays,
        sensing_radius=options.sensing.sensing_radius or None,
        points=points,
        meet_within=options.sensing.meet_within,
    )
    periods = f"periods of {duration(timeline.period)} from {timeline.start[:19]} ({fixes.zone})"
    summary.detect(f"{space.describe()}; {periods}")
    summary.warnings += space.warnings(maps.fixes.x, maps.fixes.y)
    radius = grid.sensing_radius
    if radius:
        place = "point of demand" if points else "cell's middle"
        summary.detect(f"that a reading counts for each {place} within {radius:g} m of the path")
        if not points and isinstance(cells, Squares) and radius <= cells.size / 2:
            summary.warn(
                f"--sensing-radius: a path within {radius:g} m of a square's middle is in the "
                f"square anyway, so it changes nothing; give --demand, or smaller cells"
            )
    return grid, space, timeline


def _points(
    options: ImportOptions, like: Scenario | None, places: Places, cells: Cells
) -> Points | None:
    """Return the demand's points, each once, if there is a radius to measure to them."""
    if not options.sensing.sensing_radius:
        return None
    if not len(places):
        return like.grid.points if like and like.grid and not options.tables.demand else None
    if isinstance(cells, Areas) and any(name.startswith(PREFIX) for name in cells.shapes):
        raise InputError(f"--areas: names that start with {PREFIX!r} are for points; change them")
    found = places.points.tolist()
    return Points(*zip(*dict.fromkeys(map(tuple, found)), strict=True))


def _cells(
    options: ImportOptions, like: Scenario | None, also: FloatTable, maps: PlannerMaps
) -> Cells:
    """Return the cells. A grid of squares takes in the fixes, and the points `also`."""
    space, fixes = options.space, maps.log.head
    cells: Cells
    if like and like.grid:
        cells = like.grid.cells
        if options.network.reach and isinstance(cells, Streets):
            cells = msgspec.structs.replace(cells, reach=options.network.reach)
    elif space.streets:
        with compiling("the joining of streets"):
            from fleetcover.producer.importer.streets.loading import load_streets

        cells = load_streets(space.streets, options.network, space.box, maps.summary)
    elif space.areas:
        cells = maps.areas(space.areas)
    elif space.h3 is not None:
        cells = Hexagons(space.h3)
    else:
        size = space.cell_size or DEFAULT_CELL_SIZE
        positions = ((part.x, part.y) for part in maps.log.parts())
        return squares_around(positions, also, size, space.box, fixes.flat)
    flat_grid = isinstance(cells, Squares) and cells.centre is None
    if flat_grid != fixes.flat and not isinstance(cells, Areas):
        ours, theirs = ("metres", "degrees") if fixes.flat else ("degrees", "metres")
        raise InputError(
            f"the positions are in {ours}, and the grid in {theirs}; use --cell-size for them"
        )
    return cells
