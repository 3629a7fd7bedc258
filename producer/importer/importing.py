"""An import from end to end: read, clean, lay out space and time, trace, and add the tables."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from fleetcover.common.arrays import distinct
from fleetcover.common.errors import InputError
from fleetcover.common.files import PathLike, as_unicode
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.waiting import compiling
from fleetcover.producer.importer import doubts
from fleetcover.producer.importer.assembly import Traced, assemble, fitted_rules
from fleetcover.producer.importer.cleaning import clean
from fleetcover.producer.importer.duties import split_into_duties
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.folding import folded
from fleetcover.producer.importer.layout import checked_box, lay_out, settled, zone_of
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.planner import demand, vehicles
from fleetcover.producer.importer.planner.districts import with_districts
from fleetcover.producer.importer.reading import read_fixes
from fleetcover.producer.importer.repeats import for_tracing, repeats_of
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Window
from fleetcover.producer.importer.visits import trace_visits
from fleetcover.producer.space.streets.space import StreetSpace

# The share of the progress bar that is full after each step.
CLEANED, TRACED = 0.85, 0.95
CLEANED_FOR_STREETS = 0.1  # the matching takes the rest
READ = 0.9  # of the way to being cleaned
LATE_OPTIONS = {"name", "cell_size", "h3", "areas", "max_gap", "period", "fold", "default_weight"}
LATE_OPTIONS |= {"vehicles", "demand", "vehicles_columns", "demand_columns", "geojson_order"}
LATE_OPTIONS |= {"pass_every", "chances", "districts", "reach"}


class Trace(NamedTuple):
    """The fixes, read and cleaned. They serve any scenario that differs only in LATE_OPTIONS."""

    fixes: Fixes
    window: Window
    summary: Summary


def import_scenario(
    paths: Sequence[PathLike],
    options: ImportOptions,
    like: Scenario | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[Scenario, Summary]:
    trace = read_trace(paths, options, like, on_progress)
    return scenario_of(trace, paths, options, like, on_progress)


def read_trace(
    paths: Sequence[PathLike],
    options: ImportOptions,
    like: Scenario | None,
    on_progress: Callable[[float], None],
) -> Trace:
    if not paths:
        raise InputError("nothing to import; name a file, a folder or a glob")
    options, summary = settled(options, like), Summary()
    cleaned = _cleaned(options)
    fixes = read_fixes(
        paths, options, zone_of(like), summary, lambda s: on_progress(s * READ * cleaned)
    )
    window = Window.asked_for(options, fixes.zone, fixes.timetabled)
    if options.by == "duty" and not fixes.timetabled:
        fixes = split_into_duties(fixes, window, options, summary)
    fixes = clean(fixes, checked_box(options, fixes.flat), window, options.max_speed, summary)
    on_progress(cleaned)
    return Trace(fixes, window, summary)


def scenario_of(
    trace: Trace,
    paths: Sequence[PathLike],
    options: ImportOptions,
    like: Scenario | None,
    on_progress: Callable[[float], None],
) -> tuple[Scenario, Summary]:
    fixes, window, summary = trace.fixes, trace.window, deepcopy(trace.summary)
    options = settled(options, like)
    cleaned = _cleaned(options)
    sites = demand.read_sites(options, fixes, summary)
    grid, space, timeline = lay_out(options, like, fixes, window, sites, summary)
    request = (for_tracing(timeline, options), options, summary)
    if isinstance(space, StreetSpace):
        with compiling("the map matching"):
            from fleetcover.producer.importer.streets.driving import drive_visits

        visits = drive_visits(
            fixes, space, *request, lambda s: on_progress(cleaned + s * (TRACED - cleaned))
        )
    else:
        visits = trace_visits(fixes, space, *request)
    if not len(visits.cell):
        raise InputError(f"{paths[0]}: no position lies in a cell; is the grid for another city?")
    visits, repeats = repeats_of(visits, timeline, options, summary)
    visits, history = folded(visits, timeline, of_duties=bool(fixes.duties))
    if history:
        grid = msgspec.structs.replace(grid, days=history.days)
    on_progress(TRACED)

    live = distinct(visits.period)
    if like and not options.demand:
        entries = demand.entries_like(like, space, timeline, live)
    else:
        entries = demand.entries_for(sites, space, timeline, live, summary)
    terms = vehicles.terms_for(fixes, options, like, summary)

    scenario = assemble(
        fixes, Traced(visits, history, repeats), space, timeline.count(live), entries, terms, like
    )
    scenario = fitted_rules(scenario, summary)
    scenario = replace(scenario, name=options.name or _name_of(paths[0]), grid=grid)
    scenario = with_districts(scenario, space, like, summary)
    if options.default_weight is not None:
        scenario = replace(scenario, default_weight=options.default_weight)
    summary.sum_up(scenario, len(fixes.ids))
    summary.warnings += doubts.about_the_rows(fixes, scenario, options, summary)
    summary.warnings += doubts.about_the_gaps(fixes, options)
    summary.warnings += doubts.about_the_demand(scenario)
    return scenario, summary


def _cleaned(options: ImportOptions) -> float:
    return CLEANED_FOR_STREETS if options.streets else CLEANED


def _name_of(path: PathLike) -> str | None:
    stem = as_unicode(Path(path).absolute().name).partition(".")[0]
    return stem.strip("*?") or None
