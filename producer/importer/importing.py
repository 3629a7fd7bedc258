"""An import from end to end: read, clean, lay out space and time, trace, and add the tables."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from fleetcover.common.errors import InputError
from fleetcover.common.files import PathLike, as_unicode
from fleetcover.common.model.grid import Logged
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer import doubts
from fleetcover.producer.importer.assembly import assemble, with_fitting_rules
from fleetcover.producer.importer.cleaning import checked_box, clean_log, clip_timetable
from fleetcover.producer.importer.duties import DutySplitter
from fleetcover.producer.importer.finishing import Finishing
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.layout import lay_out
from fleetcover.producer.importer.meeting import MeetingLog
from fleetcover.producer.importer.noting import with_notes
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.planner import demand, vehicles
from fleetcover.producer.importer.planner.districts import with_districts
from fleetcover.producer.importer.planner.entries import entries_for, entries_like
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.planner.stations import stations_for
from fleetcover.producer.importer.planner.summing import LivePeriods
from fleetcover.producer.importer.radius import trace_within
from fleetcover.producer.importer.readers.base import ReadContext
from fleetcover.producer.importer.reading import read_fixes
from fleetcover.producer.importer.recipe import is_on_streets, resolved, start_of
from fleetcover.producer.importer.repeats import for_tracing
from fleetcover.producer.importer.standing import cells_covered, steps_stood, visits_of_stations
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Window, period_finder
from fleetcover.producer.importer.visit_log import VisitLog
from fleetcover.producer.space.cells import Space, Tracing
from fleetcover.producer.space.movements import OnProgress
from fleetcover.producer.space.visits import Traced

# The share of the progress bar that is full after each step.
CLEANED, TRACED = 0.85, 0.95
CLEANED_FOR_STREETS = 0.1  # the matching takes the rest
READ = 0.9  # of the way to being cleaned


class CleanFixes(NamedTuple):
    """The result of reading and cleaning, which imports share if only late options differ."""

    path: PathLike  # the first, which names the scenario
    like: Scenario | None
    log: FleetLog
    window: Window
    summary: Summary


def import_scenario(
    paths: Sequence[PathLike],
    options: ImportOptions,
    like: Scenario | None = None,
    on_progress: OnProgress = lambda share: None,
) -> tuple[Scenario, Summary]:
    """Return the scenario for some logs or timetables, and a summary of what was found."""
    return scenario_of(read_and_clean(paths, options, like, on_progress), options, on_progress)


def read_and_clean(
    paths: Sequence[PathLike],
    options: ImportOptions,
    like: Scenario | None,
    on_progress: OnProgress,
) -> CleanFixes:
    """Read the files, and keep the fixes that can be true and are wanted."""
    if not paths:
        raise InputError("nothing to import; name a file, a folder or a glob")
    options = resolved(options, like)
    summary = Summary()
    on_streets = is_on_streets(options.space, like)
    progress = CLEANED_FOR_STREETS if on_streets else CLEANED
    context = ReadContext(options, summary, on_streets, len(paths) == 1, like)
    parts = read_fixes(paths, context, start_of(like), lambda s: on_progress(s * READ * progress))
    fixes, parts = _with_head(parts)

    by_duty = options.fleet.by == "duty"
    window = Window.asked_for(options.time, fixes.zone, by_service_day=fixes.timetabled or by_duty)
    box = checked_box(options.space.box, fixes.flat)
    if fixes.timetabled:
        log = clip_timetable(parts, box, window, summary)
    elif by_duty:
        duties = DutySplitter(window, options.time, summary)
        log = clean_log(duties.split(parts), box, window, options.movement, summary)
        duties.number(log)
    else:
        log = clean_log(parts, box, window, options.movement, summary)
    on_progress(progress)
    return CleanFixes(paths[0], like, log, window, summary)


def _with_head(parts: Iterator[Fixes]) -> tuple[Fixes, Iterator[Fixes]]:
    """Return what the parts have in common, and all of them again."""
    waiting = [next(parts)]
    return waiting[0][np.empty(0, np.int64)], chain((waiting.pop() for _ in range(1)), parts)


def scenario_of(
    cleaned: CleanFixes, options: ImportOptions, on_progress: OnProgress
) -> tuple[Scenario, Summary]:
    """Return the scenario of a fleet's cleaned fixes, and a summary with any doubts about it."""
    cleaned = cleaned._replace(summary=deepcopy(cleaned.summary))
    _, like, log, _, summary = cleaned
    options, fixes = resolved(options, like), log.head
    scenario, space = traced_scenario(cleaned, options, on_progress)
    scenario = with_districts(scenario, space, like, summary)
    scenario = with_fitting_rules(scenario, summary)
    scenario = with_notes(scenario, like, log, options, summary)

    summary.sum_up(scenario, len(fixes.ids))
    is_chained = fixes.timetabled and options.fleet.by == "duty"
    summary.warnings += doubts.about_the_fleet(fixes, scenario, options.fleet, is_chained)
    if not fixes.timetabled:
        summary.warnings += doubts.about_the_rows(log, scenario, options.fleet, summary)
        summary.warnings += doubts.about_the_gaps(log, options.movement)
    if fixes.are_trips:
        on_streets = is_on_streets(options.space, like)
        summary.warnings += doubts.about_the_trips(log, options.movement, on_streets)
    if like and not options.tables.demand:
        summary.warnings += doubts.about_the_raster(log, like.notes.demand_box)
    summary.warnings += doubts.about_the_demand(scenario)
    return scenario, summary


def traced_scenario(
    cleaned: CleanFixes, options: ImportOptions, on_progress: OnProgress
) -> tuple[Scenario, Space]:
    """Trace fixes into visits, and join those with the planner's tables, by resolved options."""
    path, like, log, window, summary = cleaned
    fixes = log.head
    maps = PlannerMaps(log, options.reading.crs, options.tables.geojson_order, summary)
    wanted = demand.read_demand(options, maps)
    sites = stations_for(options, like, wanted, maps)
    grid, space, timeline = lay_out(options, like, window, wanted, sites, maps)

    meetings = MeetingLog(sites, grid.meet_within)
    on_streets = is_on_streets(options.space, like)
    done = CLEANED_FOR_STREETS if on_streets else CLEANED
    visits, steps = VisitLog(), for_tracing(timeline, options.time)
    tracing = Tracing(
        parts=lambda: (part.movements(options.movement, on_streets) for part in log.parts()),
        size=len(log),
        sample=lambda count: log.sample(count).movements(options.movement, on_streets),
        take=lambda part, found: visits.add(int(part.vehicle[0]), found),
        periods_at=period_finder(steps, fixes.duties),
        on_progress=lambda share: on_progress(done + share * (TRACED - done)),
        watches=meetings.watches,
    )
    radius = options.sensing.sensing_radius
    of_stations = cells_covered(sites, space, radius, log, summary)
    _note(trace_within(radius, space, tracing), space, fixes, summary)
    driven = visits.steps
    if not len(driven):
        raise InputError(f"{path}: no position lies in a cell; is the grid for another city?")
    if sites:
        stood = steps_stood(driven, steps, timeline, window, fixes)
        visits.add(len(fixes.ids), visits_of_stations(of_stations, stood, len(fixes.ids)))
    on_progress(TRACED)

    dated = Finishing(visits, timeline, options.time, bool(fixes.duties), summary)
    live = LivePeriods(dated.periods_of(driven), dated.periods_of(visits.steps))
    if like and not options.tables.demand:
        entries = entries_like(like, space, timeline, live)
    else:
        entries = entries_for(wanted, space, timeline, live, summary)
    terms = vehicles.terms_for(fixes, options.tables, options.reading, like, summary)
    terms |= {site.name: site.terms for site in sites}
    periods = timeline.count(live.sensed)
    finished = dated.finished(entries.demand, periods, len(terms))
    scenario = assemble(fixes.duties, finished, space, periods, entries, terms, like)
    if options.tables.default_weight is not None:
        scenario = replace(scenario, default_weight=options.tables.default_weight)
    fleet, met = meetings.added_to(scenario.fleet, log)
    begin, end = steps.span_of(driven[0], driven[-1])
    logged = Logged(max(log.earliest, begin), min(log.latest, end), dated.earlier_days, met)
    notes = msgspec.structs.replace(entries.notes, logged=logged)
    grid = msgspec.structs.replace(grid, days=dated.days, notes=notes)
    return replace(scenario, fleet=fleet, name=options.name or _name_of(path), grid=grid), space


def _note(traced: Traced, space: Space, fixes: Fixes, summary: Summary) -> None:
    summary.matched = traced.matched
    summary.detect(traced.finding)
    summary.warn(traced.warning)
    summary.drop(space.unplaced, 0 if fixes.timetabled else traced.unplaced)


def _name_of(path: PathLike) -> str | None:
    stem = as_unicode(Path(path).absolute().name).partition(".")[0]
    return stem.strip("*?") or None
