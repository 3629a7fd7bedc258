"""Adds up the places in each cell, for each period and sensor.

Periods in which the same places count have the same sums, so each such *pattern* is added up once.
The order of the entries, and that in which weights are added, is the order of the places. A sweep's
id depends on both.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, FlagTable, Floats, Longs, spans
from fleetcover.common.errors import InputError
from fleetcover.common.model.scenario import ANY_SENSOR, EVERY_PERIOD, Demand
from fleetcover.producer.importer.planner.demand import Places, Terms
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.space.shares import Shares

MAX_ENTRIES = 20_000_000


class LivePeriods(NamedTuple):
    driven: Longs  # in which any vehicle is out
    sensed: Longs  # those, and the others in which stations stand


class _Rows(NamedTuple):
    """A row for each place, cell and sensor, in order of cell and place."""

    cell: Any  # as the space numbers them, which may take 64 bits
    sensor: Longs
    place: Longs
    weight: Floats
    required: Flags


def summed(
    places: Places, shares: Shares, required: Flags, timeline: Timeline, live: LivePeriods
) -> tuple[Demand, tuple[str, ...]]:
    """Return the entries, and the sensors that they point to. `required` is beside `shares`."""
    sensors = tuple(sorted({name for terms in places.terms for name in terms.sensors}))
    rows, target, turn = _rows(places, shares, required, sensors)
    term, passes = places.term[rows.place], places.passes[rows.place]
    has_hours = np.array([bool(terms.hours) for terms in places.terms])
    varies = np.isin(rows.cell, rows.cell[has_hours[term] | rows.required])
    is_driven = np.append(False, np.isin(live.sensed, live.driven))
    periods, count = np.append(EVERY_PERIOD, live.sensed), int(target.max(initial=-1)) + 1

    found, keys, size = [Demand.none()], [np.empty((3, 0), np.int64)], 0
    for counts, columns in _patterns(places.terms, timeline, live):
        own = np.flatnonzero(counts[term] & varies if columns[0] else counts[term])
        first = np.full(count, len(target))
        np.minimum.at(first, target[own], own)
        most = np.zeros(count, np.int32)
        np.maximum.at(most, target[own], passes[own])
        weight = np.bincount(target[own], rows.weight[own], count)
        is_required = np.bincount(target[own], rows.required[own], count) > 0

        present = np.flatnonzero(first < len(target))
        size += len(present) * len(columns)
        _check_size(size)
        each, column = np.repeat(present, len(columns)), np.tile(columns, len(present))
        row = first[each]
        found.append(
            Demand(
                cell=rows.cell[row],
                period=periods[column].astype(np.int32),
                sensor=rows.sensor[row].astype(np.int32),
                weight=weight[each].astype(np.float64),
                required=is_required[each] & is_driven[column],
                passes=most[each],
            )
        )
        keys.append(np.array([turn[row], column, row - turn[row]]))
    turns, column, nth = np.concatenate(keys, axis=1)
    order = np.argsort((turns * len(periods) + column) * (nth.max(initial=0) + 1) + nth)
    return Demand.joined(*found)[order], sensors


def _rows(
    places: Places, shares: Shares, required: Flags, sensors: tuple[str, ...]
) -> tuple[_Rows, Longs, Longs]:
    """Return the rows; a number for each one's cell and sensor; and the first row of its share."""
    _, first, cell = np.unique(shares.cell, return_index=True, return_inverse=True)
    order = np.argsort(first[cell], kind="stable")
    numbers = [[sensors.index(s) for s in each.sensors] or [ANY_SENSOR] for each in places.terms]
    sizes = np.array(list(map(len, numbers)))
    term = places.term[shares.place[order]]
    row = np.repeat(order, sizes[term])
    sensor = np.concatenate(numbers)[spans((np.cumsum(sizes) - sizes)[term], sizes[term])]
    place = shares.place[row]
    weight = places.weight[place] * shares.share[row]
    turn = np.repeat(np.cumsum(sizes[term]) - sizes[term], sizes[term])
    target = cell[row] * (len(sensors) + 1) + sensor + 1
    return _Rows(shares.cell[row], sensor, place, weight, required[row]), target, turn


def _patterns(
    terms: tuple[Terms, ...], timeline: Timeline, live: LivePeriods
) -> Iterator[tuple[Flags, Longs]]:
    """Yield which terms count, with the periods in which just those do.

    A period is given as its place among the sensed, from 1. The first pattern has only 0, for the
    entry for every period, which serves the hours in which only another day has visits.
    """
    yield np.array([not each.hours for each in terms]), np.zeros(1, np.int64)
    always = np.ones(len(live.sensed), np.bool_)
    table: FlagTable = np.array(
        [timeline.overlapping(live.sensed, each.hours) if each.hours else always for each in terms]
    )
    patterns, pattern = np.unique(table.T, axis=0, return_inverse=True)
    order = np.argsort(pattern, kind="stable")
    edges = np.searchsorted(pattern[order], np.arange(len(patterns) + 1))
    for counts, (first, stop) in zip(patterns, pairwise(edges), strict=True):
        yield counts, order[first:stop] + 1


def _check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"the demand makes over {MAX_ENTRIES:,} targets; use larger cells or periods, or --fold"
        )
