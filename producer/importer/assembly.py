"""Puts visits, demand and the vehicles' terms together as a scenario."""

from dataclasses import replace
from itertools import compress

import msgspec
import numpy as np

from fleetcover.common.arrays import starts_of
from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.duty import Duty
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.rules import RULES, Rules
from fleetcover.common.model.scenario import ANY_SENSOR, Fleet, Scenario
from fleetcover.producer.importer.finishing import FleetVisits
from fleetcover.producer.importer.planner.entries import Entries
from fleetcover.producer.importer.planner.vehicles import VehicleTerms
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.space.cells import Space


def assemble(
    duties: tuple[Duty, ...],
    visits: FleetVisits,
    space: Space,
    periods: int,
    entries: Entries,
    terms: dict[str, VehicleTerms],
    like: Scenario | None,
) -> Scenario:
    """Build the scenario from the visits and the planner's tables. Idle vehicles are left out.

    `terms` has the vehicles in the order of their numbers, with the stations last.
    """
    used, counts, columns = visits
    is_kept = (counts > 0) | [bool(each.station) for each in terms.values()]
    ids = tuple(compress(terms, is_kept))
    own = [terms[name] for name in ids]
    carried = {sensor for each in own for sensor in each.sensors}
    asked_for = np.flatnonzero(np.bincount(entries.demand.sensor + 1)[1:])
    sensors = sorted(carried | {entries.sensors[number] for number in asked_for})
    fleet = Fleet(
        ids=ids,
        cost=np.array([each.cost for each in own]),
        reputation=np.array([each.reputation for each in own]),
        carries=np.array([[s in each.sensors for s in sensors] for each in own], np.bool_),
        start=starts_of(counts[is_kept]),
        duties=tuple(compress(duties, counts)),
        stations=tuple(each.station for each in own if each.station),
        groups=tuple(each.groups for each in own) if any(each.groups for each in own) else (),
        **columns,
    )
    numbers = [sensors.index(name) if name in sensors else 0 for name in entries.sensors]
    demand = replace(
        entries.demand,
        cell=np.searchsorted(used, entries.demand.cell).astype(np.int32),
        sensor=np.array([*numbers, ANY_SENSOR], np.int32)[entries.demand.sensor],
    )
    rules = msgspec.structs.replace(
        like.rules if like else Rules(objective="coverage"),
        include=tuple(name for name, each in zip(ids, own, strict=True) if each.include) or None,
        exclude=tuple(name for name, each in zip(ids, own, strict=True) if each.exclude) or None,
    )
    cells = tuple(map(space.name_of, used.tolist()))
    weight = like.default_weight if like else 1.0
    lengths = space.kilometres(used)
    return Scenario(fleet, cells, periods, tuple(sensors), demand, weight, rules, lengths=lengths)


def with_fitting_rules(scenario: Scenario, summary: Summary) -> Scenario:
    """Return a finished scenario without the rules from `--like` that do not apply to it.

    Another day may have no vehicle of a limited group, and another `--by` no duties. Each rule
    that is left out gets a warning. A clash with chances is an error, since those were asked for.
    """
    rules, groups = scenario.rules, scenario.fleet.group_names
    limits = rules.limits or {}
    absent = [name for name in limits if name not in groups]
    if absent:
        summary.warn(f"no vehicle is in {listed(absent)}, so the limits on that are left out")
        kept = {name: limit for name, limit in limits.items() if name in groups}
        rules = msgspec.structs.replace(rules, limits=kept or None)

    without_chances = Outline.of(scenario)._replace(has_chances=False)
    for rule in RULES:
        try:
            rules = rule.carried_over(rules, without_chances)
        except InputError as error:
            summary.warn(f"--like: its rule {rule.fields[0]} is left out: {error}")
            rules = msgspec.structs.replace(rules, **dict.fromkeys(rule.fields))
    scenario = replace(scenario, rules=rules)
    Outline.of(scenario).check(Rules(), "--chances")
    return scenario
