"""A merge from end to end."""

import math
from dataclasses import replace
from functools import reduce

import msgspec
import numpy as np

from fleetcover.common.arrays import Longs
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import MAX_DAYS, Logged
from fleetcover.common.model.scenario import MAX_PERIODS, Scenario
from fleetcover.common.model.usual_days import days_spanned
from fleetcover.producer.importer.assembly import assemble, with_fitting_rules
from fleetcover.producer.importer.finishing import FleetVisits
from fleetcover.producer.importer.folding import keeps_days
from fleetcover.producer.importer.planner.districts import with_districts
from fleetcover.producer.importer.planner.summing import LivePeriods
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.merging.combining import Combiner
from fleetcover.producer.merging.dating import Dated, Frame, dated_visits, periods_ahead
from fleetcover.producer.merging.demand import merged_demand
from fleetcover.producer.merging.noting import merged_notes
from fleetcover.producer.merging.parts import Part, check_alike
from fleetcover.producer.merging.vehicles import merged_duties, merged_meetings, merged_terms
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.tables.scratch import Columns


def merge_scenarios(parts: list[Part]) -> tuple[Scenario, Summary]:
    """Return one scenario with the visits of all. Its name and its rules are the first's."""
    if not parts:
        raise InputError("nothing to merge; name the scenarios")
    check_alike(parts)
    summary, first = Summary(), parts[0]
    earliest = min(parts, key=lambda part: part.timeline.origin)
    space = space_of(first.grid.cells, first.grid.bbox, first.grid.points)
    cells = [np.array(list(map(space.number_of, p.scenario.cells)), np.int64) for p in parts]
    terms = merged_terms(parts, summary)
    frame = Frame(
        timeline=earliest.timeline,
        vehicles={name: number for number, name in enumerate(terms)},
        moving=len(terms) - len(first.scenario.fleet.stations),
        periods=_periods(parts, earliest.timeline),
        cells=np.unique(np.concatenate(cells)),
    )
    if len(terms) * frame.keys_a_vehicle >= 2**63 or frame.periods >= MAX_PERIODS:
        raise InputError("the parts span too many periods; use a longer --period, or --fold")

    visits = _combined(parts, cells, frame, summary)
    columns = _as_columns(visits, frame, first)
    period, moving = columns.columns["period"], int(columns.counts[: frame.moving].sum())
    live = LivePeriods(*(_occurring(each, frame.periods) for each in (period[:moving], period)))
    entries = merged_demand(parts, cells, frame, live)
    ids = list(terms)[: frame.moving]
    duties, (meetings, met) = merged_duties(parts, ids), merged_meetings(parts, ids)
    scenario = assemble(duties, columns, space, frame.periods, entries, terms, first.scenario)

    days = visits.days if "days" in columns.columns else ()
    logged = Logged(visits.first, visits.last, days[:-MAX_DAYS], met)
    notes = merged_notes(parts, scenario, logged, summary)
    grid = msgspec.structs.replace(earliest.grid, days=days[-MAX_DAYS:], notes=notes)
    fleet = replace(scenario.fleet, meetings=meetings)
    scenario = replace(scenario, fleet=fleet, name=first.scenario.name, grid=grid)
    scenario = with_fitting_rules(with_districts(scenario, space, first.scenario, summary), summary)
    summary.sum_up(scenario, frame.moving)
    return scenario, summary


def _periods(parts: list[Part], timeline: Timeline) -> int:
    if timeline.cycle:
        return timeline.cycle
    ends = []
    for part in parts:
        ahead = periods_ahead(part, timeline)
        last = timeline.position(np.array([part.logged.last]))[0]
        ends.append(ahead + part.scenario.periods if ahead.is_integer() else math.floor(last) + 1)
    return int(max(ends))


def _combined(parts: list[Part], cells: list[Longs], frame: Frame, summary: Summary) -> Dated:
    combiner = Combiner(frame, parts[0].grid)
    in_turn = sorted(zip(parts, cells, strict=True), key=lambda each: each[0].logged.first)
    pieces = (piece for part, own in in_turn for piece in dated_visits(part, own, frame))
    visits = reduce(combiner.combined, pieces)
    if combiner.doubtful:
        summary.warn(
            f"{counted(combiner.doubtful, 'visit')} lie in hours that two parts both cover, and "
            f"may count too few passes or days, since none may count twice; for exact counts, "
            f"import the parts with a --start and an --end that keep them apart"
        )
    return visits


def _as_columns(visits: Dated, frame: Frame, first: Part) -> FleetVisits:
    edges = np.arange(len(frame.vehicles) + 1) * frame.keys_a_vehicle
    counts = np.diff(np.searchsorted(visits.key, edges))
    period, cell = np.empty((2, len(visits.key)), np.int32)
    within = visits.key - np.repeat(edges[:-1], counts)
    np.divmod(within, len(frame.cells), out=(period, cell), casting="unsafe")
    columns: Columns = {"cell": cell, "period": period}
    if visits.mask is not None and visits.days and _needs_days(visits, frame.timeline):
        columns["days"] = visits.mask
    if visits.count is not None and first.grid.chances:
        columns["chances"] = visits.count / len(visits.days)
    elif visits.count is not None:
        columns["passes"] = visits.count
    return FleetVisits(frame.cells, counts, columns)


def _needs_days(visits: Dated, timeline: Timeline) -> bool:
    assert visits.mask is not None
    first, last = timeline.by_day.position(np.array([visits.first, visits.last])).astype(np.int64)
    spanned = (visits.days[-1] - visits.days[0]).days + 1
    if not timeline.cycle and len(visits.days) <= MAX_DAYS:
        counts = [np.count_nonzero(visits.mask >> bit & 1) for bit in range(len(visits.days))]
        spanned = days_spanned(np.array([day.toordinal() for day in visits.days]), np.array(counts))
    return keeps_days(timeline, last - first, spanned)


def _occurring(period: Longs, periods: int) -> Longs:
    occurs = np.zeros(periods, np.bool_)
    occurs[period] = True
    return np.flatnonzero(occurs)
