"""An import from end to end: read, clean, lay out space and time, trace, and add the tables."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from fleetcover.common.arrays import distinct
from fleetcover.common.errors import InputError
from fleetcover.common.files import PathLike, as_unicode
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer import doubts
from fleetcover.producer.importer.assembly import FoldedVisits, assemble, with_fitting_rules
from fleetcover.producer.importer.cleaning import checked_box, clean_log, clip_timetable
from fleetcover.producer.importer.duties import split_into_duties
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.folding import folded
from fleetcover.producer.importer.layout import lay_out
from fleetcover.producer.importer.meeting import MeetingLog
from fleetcover.producer.importer.noting import with_notes
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.planner import demand, vehicles
from fleetcover.producer.importer.planner.districts import with_districts
from fleetcover.producer.importer.planner.entries import entries_for, entries_like
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.planner.stations import Site, stations_for
from fleetcover.producer.importer.planner.summing import LivePeriods
from fleetcover.producer.importer.radius import trace_within
from fleetcover.producer.importer.readers.base import ReadContext
from fleetcover.producer.importer.reading import read_fixes
from fleetcover.producer.importer.recipe import is_on_streets, resolved, start_of
from fleetcover.producer.importer.repeats import for_tracing, repeats_of
from fleetcover.producer.importer.standing import cells_covered, steps_stood, visits_of_stations
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline, Window, period_finder
from fleetcover.producer.space.cells import Space, Tracing
from fleetcover.producer.space.movements import OnProgress
from fleetcover.producer.space.visits import joined

# The share of the progress bar that is full after each step.
CLEANED, TRACED = 0.85, 0.95
CLEANED_FOR_STREETS = 0.1  # the matching takes the rest
READ = 0.9  # of the way to being cleaned


class CleanFixes(NamedTuple):
    """The result of reading and cleaning, which imports share if only late options differ."""

    path: PathLike  # the first, which names the scenario
    like: Scenario | None
    fixes: Fixes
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
    context = ReadContext(options, summary, on_streets, only_path=len(paths) == 1)
    fixes = read_fixes(paths, context, start_of(like), lambda s: on_progress(s * READ * progress))

    by_duty = options.fleet.by == "duty"
    window = Window.asked_for(options.time, fixes.zone, by_service_day=fixes.timetabled or by_duty)
    box = checked_box(options.space.box, fixes.flat)
    if fixes.timetabled:
        fixes = clip_timetable(fixes, box, window, summary)
    else:
        if by_duty:
            fixes = split_into_duties(fixes, window, options.time, summary)
        fixes = clean_log(fixes, box, window, options.movement, summary)
    on_progress(progress)
    return CleanFixes(paths[0], like, fixes, window, summary)


def scenario_of(
    cleaned: CleanFixes, options: ImportOptions, on_progress: OnProgress
) -> tuple[Scenario, Summary]:
    """Return the scenario of a fleet's cleaned fixes, and a summary with any doubts about it."""
    cleaned = cleaned._replace(summary=deepcopy(cleaned.summary))
    _, like, fixes, _, summary = cleaned
    options = resolved(options, like)
    scenario, space = traced_scenario(cleaned, options, on_progress)
    scenario = with_districts(scenario, space, like, summary)
    scenario = with_fitting_rules(scenario, summary)
    scenario = with_notes(scenario, like, fixes, options, summary)

    summary.sum_up(scenario, len(fixes.ids))
    is_chained = fixes.timetabled and options.fleet.by == "duty"
    summary.warnings += doubts.about_the_fleet(fixes, scenario, options.fleet, is_chained)
    if not fixes.timetabled:
        summary.warnings += doubts.about_the_rows(fixes, scenario, options.fleet, summary)
        summary.warnings += doubts.about_the_gaps(fixes, options.movement)
    if fixes.are_trips:
        on_streets = is_on_streets(options.space, like)
        summary.warnings += doubts.about_the_trips(fixes, options.movement, on_streets)
    summary.warnings += doubts.about_the_demand(scenario)
    return scenario, summary


def traced_scenario(
    cleaned: CleanFixes, options: ImportOptions, on_progress: OnProgress
) -> tuple[Scenario, Space]:
    """Trace fixes into visits, and join those with the planner's tables, by resolved options."""
    path, like, fixes, window, summary = cleaned
    maps = PlannerMaps(fixes, options.reading.crs, options.tables.geojson_order, summary)
    wanted = demand.read_demand(options, maps)
    sites = stations_for(options, like, wanted, maps)
    grid, space, timeline = lay_out(options, like, window, wanted, sites, maps)

    meetings = MeetingLog(sites, grid.meet_within)
    on_streets = is_on_streets(options.space, like)
    done = CLEANED_FOR_STREETS if on_streets else CLEANED
    tracing = Tracing(
        movements=fixes.movements(options.movement, on_streets),
        periods_at=period_finder(for_tracing(timeline, options.time), fixes.duties),
        on_progress=lambda share: on_progress(done + share * (TRACED - done)),
        watches=meetings.watches,
    )
    dated = _visits(cleaned, options, space, timeline, sites, tracing)
    if dated.history:
        grid = msgspec.structs.replace(grid, days=dated.history.days)
    on_progress(TRACED)

    vehicle, period = dated.visits.vehicle, dated.visits.period
    sensed = distinct(period)
    live = LivePeriods(distinct(period[vehicle < len(fixes.ids)]) if sites else sensed, sensed)
    if like and not options.tables.demand:
        entries = entries_like(like, space, timeline, live)
    else:
        entries = entries_for(wanted, space, timeline, live, summary)
    terms = vehicles.terms_for(fixes, options.tables, options.reading, like, summary)
    terms |= {site.name: site.terms for site in sites}
    scenario = assemble(fixes.duties, dated, space, timeline.count(sensed), entries, terms, like)
    if options.tables.default_weight is not None:
        scenario = replace(scenario, default_weight=options.tables.default_weight)
    fleet, grid = (
        meetings.added_to(scenario.fleet, fixes),
        msgspec.structs.replace(grid, notes=entries.notes),
    )
    return replace(scenario, fleet=fleet, name=options.name or _name_of(path), grid=grid), space


def _visits(
    cleaned: CleanFixes,
    options: ImportOptions,
    space: Space,
    timeline: Timeline,
    sites: list[Site],
    tracing: Tracing,
) -> FoldedVisits:
    """Return the visits of the vehicles and of the stations, in their final periods."""
    path, _, fixes, window, summary = cleaned
    radius = options.sensing.sensing_radius
    of_stations = cells_covered(sites, space, radius, fixes, summary)
    traced = trace_within(radius, space, tracing)
    visits = traced.visits
    if not len(visits.cell):
        raise InputError(f"{path}: no position lies in a cell; is the grid for another city?")
    summary.matched = traced.matched
    summary.detect(traced.finding)
    summary.warn(traced.warning)
    summary.drop(space.unplaced, 0 if fixes.timetabled else traced.unplaced)
    del traced  # so that each step below frees the visits that it replaces
    if sites:
        steps = for_tracing(timeline, options.time)
        stood = steps_stood(distinct(visits.period), steps, timeline, window, fixes)
        visits = joined([visits, visits_of_stations(of_stations, stood, len(fixes.ids))])
    visits, repeats = repeats_of(visits, timeline, options.time, summary)
    return FoldedVisits(*folded(visits, timeline, of_duties=bool(fixes.duties)), repeats)


def _name_of(path: PathLike) -> str | None:
    stem = as_unicode(Path(path).absolute().name).partition(".")[0]
    return stem.strip("*?") or None
