"""Turns places into a scenario's demand: an entry for each cell, period and sensor."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Longs, spans
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.facts import figure
from fleetcover.common.model.grid import Notes
from fleetcover.common.model.scenario import EVERY_PERIOD, Demand, Scenario
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.planner.demand import Places
from fleetcover.producer.importer.planner.summing import LivePeriods, summed
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.space.cells import Space
from fleetcover.producer.space.points import SpaceWithPoints
from fleetcover.producer.space.shares import Shares
from fleetcover.producer.space.streets.space import StreetSpace

NOTICEABLE = 0.001  # of all people
MOST_WARNINGS = 10


class Entries(NamedTuple):
    """A scenario's demand, and what its reader should know of it."""

    demand: Demand  # with the cells as the space numbers them
    sensors: tuple[str, ...]
    notes: Notes


def entries_for(
    places: Places, space: Space, timeline: Timeline, live: LivePeriods, summary: Summary
) -> Entries:
    """Return the demand that the places make.

    Places in one cell add their weights, and it needs the most passes that any of them states.
    A place is required only in periods in which any vehicle is out.
    """
    if not len(places):
        return Entries(Demand.none(), (), Notes(counts_people=places.counts_people))
    shares = (space.people_in if places.counts_people else space.shares_of)(places.shapes)
    required = _required_cells(places, space)
    left_out = _share_left_out(places, shares, space, summary)
    _warn_of_idle_hours(places, timeline, live, summary)

    order = np.argsort(np.append(shares.place, required.place), kind="stable")
    rows = Shares.joined(shares, required._replace(share=required.share * 0))
    demand, sensors = summed(places, rows, order >= len(shares.place), timeline, live)
    if isinstance(space, SpaceWithPoints):  # a point has no default weight outside its hours
        cells = rows.cell[np.sort(np.unique(rows.cell, return_index=True)[1])]
        idle: Any = cells[~np.isin(cells, demand.cell[demand.period == EVERY_PERIOD])]
        always = np.full(len(idle), EVERY_PERIOD, np.int32)
        demand = Demand.joined(demand, Demand.uniform(idle, always, 0))
    names = {} if isinstance(space, StreetSpace) else _names(places, rows, space)
    notes = Notes(
        names=names,
        counts_people=places.counts_people,
        demand_left_out=left_out,
        demand_box=places.box,
    )
    return Entries(demand, sensors, notes)


def _required_cells(places: Places, space: Space) -> Shares:
    wanted = np.flatnonzero(places.required)
    cells = space.cells_of(places.shapes[wanted]).of(wanted) if len(wanted) else Shares.joined()
    for place in np.setdiff1d(wanted, cells.place).tolist():
        raise InputError(
            f"{places.label(place)}: is required, but lies {space.beyond}; {space.remedy}"
        )
    return cells


def _share_left_out(places: Places, shares: Shares, space: Space, summary: Summary) -> float:
    """Warn of the weight that lies in no cell, and return its share of all."""
    kept = np.bincount(shares.place, shares.share, len(places))
    outside, whole = np.flatnonzero(kept == 0), math.fsum(places.weight)
    lost = sum(places.weight[outside].tolist())
    if len(outside):
        summary.warn(
            f"left out {counted(len(outside), 'demand place')} {space.beyond}: "
            f"{places.listed(outside)}; that is a weight of {figure(lost)}"
        )
    is_cut: Flags = (kept > 0) & (kept < 1 - 1e-6)
    in_parts = float(places.weight[is_cut] @ (1 - kept[is_cut]))
    if in_parts > NOTICEABLE * whole:
        summary.warn(
            f"left out the parts of {counted(int(is_cut.sum()), 'demand place')} that lie "
            f"{space.beyond}; by their area, that is {figure(round(in_parts, 1))} people"
        )
    return (lost + in_parts) / whole if whole else 0.0


def _warn_of_idle_hours(
    places: Places, timeline: Timeline, live: LivePeriods, summary: Summary
) -> None:
    hours = (terms.hours for terms in places.terms)
    is_idle = np.array(
        [bool(h) and not timeline.overlapping(live.driven, h or []).any() for h in hours]
    )
    never = np.flatnonzero(places.required & is_idle[places.term])
    for place in never[np.unique(places.row[never], return_index=True)[1]][:MOST_WARNINGS].tolist():
        summary.warn(
            f"{places.label(place)}: is required only in hours when no vehicle is out, so never"
        )


def _names(places: Places, rows: Shares, space: Space) -> dict[str, str]:
    """Name the cells after the points in them."""
    named = rows.taken(np.flatnonzero(places.names[rows.place] != ""))
    names: dict[int, dict[str, None]] = defaultdict(dict)
    for cell, name in zip(named.cell.tolist(), places.names[named.place].tolist(), strict=True):
        names[cell][name] = None
    return {str(space.name_of(cell)): listed(list(own), 3) for cell, own in names.items()}


def entries_like(like: Scenario, space: Space, timeline: Timeline, live: LivePeriods) -> Entries:
    """Return another scenario's demand, repeated at the same time of day on these days."""
    assert like.grid
    its_timeline, a_day, cycle = Timeline.of(like.grid), DAY / timeline.period, timeline.cycle
    if not cycle and a_day.is_integer():
        length = its_timeline.by_the_clock(np.array([like.periods - 1]))[0] + 1
        cycle = round(math.ceil(length / a_day) * a_day)
    periods, clock = np.append(EVERY_PERIOD, live.sensed), timeline.by_the_clock(live.sensed)
    theirs = np.append(EVERY_PERIOD, clock % cycle if cycle else clock)
    order, stated = np.argsort(theirs, kind="stable"), _by_the_clock(like.demand, its_timeline)
    first, stop = (np.searchsorted(theirs[order], stated, side) for side in ("left", "right"))
    own = periods[order][spans(first, stop - first)].astype(np.int32)
    demand = like.demand[np.repeat(np.arange(len(first)), stop - first)]

    cells, cell = np.unique(demand.cell, return_inverse=True)
    numbers: Any = np.array([space.number_of(like.cells[c]) for c in cells.tolist()], np.int64)
    is_driven = np.isin(own, np.append(EVERY_PERIOD, live.driven))
    demand = replace(demand, cell=numbers[cell], period=own, required=demand.required & is_driven)
    its = like.notes
    notes = Notes(
        names=its.names,
        counts_people=its.counts_people,
        demand_left_out=its.demand_left_out,
        demand_box=its.demand_box,
    )
    return Entries(demand, like.sensors, notes)


def _by_the_clock(demand: Demand, timeline: Timeline) -> Longs:
    """Return each entry's period by the clock. The second pass of a repeated hour gets none."""
    periods, entry = np.unique(demand.period.astype(np.int64), return_inverse=True)
    clock = np.where(periods == EVERY_PERIOD, periods, timeline.by_the_clock(periods))
    is_first = np.zeros(len(clock), np.bool_)
    is_first[np.unique(clock, return_index=True)[1]] = True
    return np.where(is_first, clock, EVERY_PERIOD - 1)[entry]
