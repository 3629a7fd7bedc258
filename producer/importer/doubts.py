"""Warnings about an import that worked, but may not be what the user meant."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import counted, listed
from fleetcover.common.facts import duration
from fleetcover.common.model.evaluator import out_of_reach
from fleetcover.common.model.grid import Box
from fleetcover.common.model.problem import compile_problem
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.options import FleetOptions, MovementOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.zones import to_wall
from fleetcover.producer.space.earth import in_box, metres_between
from fleetcover.producer.space.movements import GPS_NOISE

ENOUGH_ROWS = 10  # to judge by
MANY_ROWS = 1000
ENOUGH_GAPS, GAPS_JUDGED = 100, 50_000
GAP_LEEWAY = 1.2  # times the usual gap, since reports come a little late
STRAY = 0.002  # of the fixes, which may lie anywhere by error
MANY_JUMPS = 0.1  # of the rows; the noisiest real logs have a few in a hundred


def about_the_fleet(
    fixes: Fixes, scenario: Scenario, options: FleetOptions, is_chained: bool
) -> Iterator[str]:
    """Warn of vehicles that are left out, and of stations and options that do nothing."""
    meetings = scenario.fleet.meetings
    if meetings and not any(each.stations for each in meetings):
        yield "no vehicle meets a station that exists, so none can be calibrated; see --meet-within"
    idle = [vehicle for vehicle in fixes.ids if vehicle not in scenario.fleet.index]
    if idle:
        whole = counted(len(fixes.ids), scenario.fleet.noun)
        yield f"left out {len(idle):,} of {whole}, for which no row is left: {listed(idle)}"
    if not is_chained and (options.layover is not None or options.deadhead_speed):
        yield "--layover and --deadhead-speed count only for a timetable under --by duty"


def about_the_rows(
    log: FleetLog, scenario: Scenario, options: FleetOptions, summary: Summary
) -> Iterator[str]:
    """Warn of signs that a log's columns were misread."""
    fixes = next(log.parts())
    if summary.rows < ENOUGH_ROWS:
        return
    if summary.dropped.get("impossible jump", 0) > summary.rows * MANY_JUMPS:
        yield (
            "so many rows are impossible jumps that vehicles are mixed up under one id, the times "
            "are too coarse, or these vehicles go faster than --max-speed"
        )
    if len(fixes.ids) == summary.rows:
        yield "each row is a vehicle of its own, so this is a snapshot and shows no routes"
    if len(fixes.ids) == 1 and summary.rows >= MANY_ROWS and not options.by:
        yield (
            f"all {summary.rows:,} rows are of one vehicle, {fixes.ids[0]!r}; if a column tells "
            f"several apart, name it with --columns vehicle=…"
        )
    if 1 < len(fixes.ids) < summary.kept and _all_stand_still(log, scenario):
        yield "no vehicle ever moves; if other columns have the position, see --columns lat=…,lon=…"
    if not (to_wall(fixes.time[:1000], fixes.zone) % DAY).any():
        yield "the times are all midnight; if another column has the hour, see --columns time=…"
    years = (log.latest - log.earliest) / (365 * DAY)
    if years > 3:
        yield f"the times span {years:.0f} years; cut stray dates off with --start and --end"


def about_the_gaps(log: FleetLog, options: MovementOptions) -> Iterator[str]:
    """Warn where the default --max-gap leaves most of the driving out.

    Only moving vehicles are judged, since a parked one may report seldom.
    """
    if options.max_gap is not None or log.head.are_trips:
        return
    gaps = np.concatenate([_moving_gaps(part, rows) for part, rows in log.spread(GAPS_JUDGED)])
    usual = float(np.median(gaps)) if len(gaps) >= ENOUGH_GAPS else 0.0
    if usual > options.max_gap_seconds:
        yield (
            f"moving vehicles report about every {duration(usual)}, and fixes over "
            f"{duration(options.max_gap_seconds)} apart are not joined, so "
            f"{(gaps > options.max_gap_seconds).mean():.0%} of the stretches between them count "
            f"for nothing; --max-gap {math.ceil(GAP_LEEWAY * usual / 60)}m would join most"
        )


def _moving_gaps(fixes: Fixes, rows: slice) -> Floats:
    row = np.arange(*rows.indices(len(fixes) - 1))
    row = row[fixes.track[row] == fixes.track[row + 1]]
    ends = (fixes.x[row], fixes.y[row], fixes.x[row + 1], fixes.y[row + 1])
    return (fixes.time[row + 1] - fixes.time[row])[metres_between(*ends, fixes.flat) > GPS_NOISE]


def about_the_trips(log: FleetLog, options: MovementOptions, on_streets: bool) -> Iterator[str]:
    """Say what is made of the way between a trip's ends, which the table does not give."""
    trips = joined = overlapping = 0
    for fixes in log.parts():
        movements = fixes.movements(options, on_streets)
        trips += int(np.count_nonzero(fixes.track[1:] == fixes.track[:-1]))
        joined += int(np.count_nonzero(movements.joined()))
        overlapping += _overlapping_trips(fixes)
    if overlapping > MANY_JUMPS * trips:
        yield (
            f"{overlapping:,} of {counted(trips, 'trip')} start while their vehicle is on another, "
            f"so several vehicles seem to share an id; see --columns vehicle=…"
        )
    if joined:
        way = (
            "the fastest way, if both ends lie on the streets" if on_streets else "a straight line"
        )
        yield (
            f"the coverage is an estimate: {joined:,} of {counted(trips, 'trip')} are taken to "
            f"follow {way}, since the table has only their ends"
        )
    if joined < trips and movements.max_gap:
        remedy = "" if on_streets else "; --streets would route them"
        yield (
            f"only the two ends count of the {counted(trips - joined, 'trip')} that took over "
            f"{duration(movements.max_gap)}{remedy}"
        )


def _overlapping_trips(fixes: Fixes) -> int:
    row = np.flatnonzero(fixes.track[1:] == fixes.track[:-1])
    ends = {"vehicle": fixes.vehicle[row], "start": fixes.time[row], "end": fixes.time[row + 1]}
    trips = pl.DataFrame(ends).unique().sort("vehicle", "start", "end")
    return trips.filter(pl.col("start") < pl.col("end").shift().over("vehicle")).height


def _all_stand_still(log: FleetLog, scenario: Scenario) -> bool:
    def any_moves(fixes: Fixes) -> bool:
        moves = (np.diff(fixes.x) != 0) | (np.diff(fixes.y) != 0)
        return bool((moves & (np.diff(fixes.vehicle) == 0)).any())

    has_few_cells = len(scenario.cells) <= len(log.head.ids) + len(scenario.demand)
    return has_few_cells and not any(map(any_moves, log.parts()))


def about_the_raster(log: FleetLog, box: Box | None) -> Iterator[str]:
    """Warn where a fleet leaves the part of a raster that the `--like` scenario has."""
    if box is None:
        return
    fixes = log.sample(GAPS_JUDGED)
    outside = 1 - in_box(fixes.x, fixes.y, box).mean()
    if outside > STRAY:
        yield (
            f"{outside:.1%} of the fixes lie beyond the part of the raster that the --like "
            f"scenario read, and find no people there; import that with a --bbox for all days"
        )


def about_the_demand(scenario: Scenario) -> Iterator[str]:
    """Warn of demand that no vehicle can cover."""
    demand = scenario.demand
    if not len(demand):
        return
    for number, sensor in enumerate(scenario.sensors):
        if not scenario.fleet.carries[:, number].any():
            yield f"the demand asks for the sensor {sensor!r}, which no vehicle carries"
    wanted = np.unique(demand.cell)
    unvisited = len(np.setdiff1d(wanted, pl.Series(scenario.fleet.cell).unique().to_numpy()))
    if unvisited:
        if scenario.grid and scenario.grid.points:
            yield f"no path comes near {unvisited:,} of {counted(len(wanted), 'point')} of demand"
        else:
            yield f"no vehicle visits {unvisited:,} of {counted(len(wanted), 'demand cell')}"
    if demand.required.any():
        problem = compile_problem(scenario)
        lost = problem.required & (problem.reach.vehicles == 0)
        if lost.any():
            yield (
                f"no vehicle covers {problem.name_required(lost)}. So no plan exists; give those "
                f"places narrower hours, or a high weight in place of `required`"
            )
            return
        shortage = out_of_reach(problem)
        if shortage:
            yield f"no plan exists as the rules stand: {shortage}"
