"""Puts visits, demand and the vehicles' terms together as a scenario."""

from itertools import compress

import msgspec
import numpy as np
import polars as pl

from fleetcover.common.arrays import starts_of
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import ANY_SENSOR, Demand, Fleet, Scenario
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.folding import History, merged
from fleetcover.producer.importer.planner.demand import Entry
from fleetcover.producer.importer.planner.vehicles import Terms
from fleetcover.producer.importer.visits import Visits
from fleetcover.producer.space.cells import Space


def assemble(
    fixes: Fixes,
    visits: Visits,
    history: History | None,
    space: Space,
    periods: int,
    entries: list[Entry],
    terms: dict[str, Terms],
    like: Scenario | None,
) -> Scenario:
    """A vehicle that is left with no visit is left out."""
    wanted = np.array([entry.cell for entry in entries], np.int64)
    numbers = pl.Series(np.concatenate([visits.cell, wanted]))
    used = numbers.unique().sort()
    position = numbers.replace_strict(used, np.arange(len(used))).to_numpy()
    visits = visits._replace(cell=position[: len(visits.cell)].astype(np.int64, copy=False))
    (vehicle, cell, period), days = merged(visits, history, len(used), periods)

    counts = np.bincount(vehicle, minlength=len(fixes.ids))
    ids = tuple(compress(fixes.ids, counts))
    own = [terms[name] for name in ids]
    sensors = sorted(
        {s for each in own for s in each.sensors} | {e.sensor for e in entries if e.sensor}
    )
    fleet = Fleet(
        ids=ids,
        cost=np.array([each.cost for each in own]),
        reputation=np.array([each.reputation for each in own]),
        carries=np.array([[s in each.sensors for s in sensors] for each in own], np.bool_),
        start=starts_of(counts[counts > 0]),
        cell=cell.astype(np.int32),
        period=period.astype(np.int32),
        duties=tuple(compress(fixes.duties, counts)),
        days=days,
        groups=tuple(each.groups for each in own) if any(each.groups for each in own) else (),
    )
    demand = Demand(
        cell=position[len(visits.cell) :].astype(np.int32),
        period=np.array([entry.period for entry in entries], np.int32),
        sensor=np.array(
            [sensors.index(e.sensor) if e.sensor else ANY_SENSOR for e in entries], np.int32
        ),
        weight=np.array([entry.weight for entry in entries], np.float64),
        required=np.array([entry.required for entry in entries], np.bool_),
        passes=np.array([entry.passes for entry in entries], np.int32),
    )
    rules = msgspec.structs.replace(
        like.rules if like else Rules(objective="coverage"),
        include=tuple(name for name, each in zip(ids, own, strict=True) if each.include) or None,
        exclude=tuple(name for name, each in zip(ids, own, strict=True) if each.exclude) or None,
    )
    cells = tuple(map(space.name_of, used.to_list()))
    return Scenario(
        fleet, cells, periods, tuple(sensors), demand, like.default_weight if like else 1.0, rules
    )
