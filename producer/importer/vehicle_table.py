"""The planner's table of vehicles: cost, sensors, reputation, include or exclude."""

import re
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.scenario import Scenario
from fleetcover.producer.importer.columns import HEADINGS as TRACE_HEADINGS
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.tables import read_table, refuse_overflow
from fleetcover.producer.spreadsheet import without_guard

HEADINGS = {
    "vehicle": [*TRACE_HEADINGS["vehicle"], "block", "routeid", "route"],
    "cost": ["cost", "costs", "price", "fee", "kosten", "preis", "prix", "precio", "costo"],
    "sensors": ["sensors", "sensor", "sensortypes", "sensoren"],
    "reputation": ["reputation"],
    "include": ["include", "included"],
    "exclude": ["exclude", "excluded"],
}


@dataclass(frozen=True)
class Terms:
    cost: float = 1.0
    reputation: float = 1.0
    sensors: tuple[str, ...] = ()
    include: bool = False
    exclude: bool = False


def read_terms(
    path: Path, ids: tuple[str, ...], options: ImportOptions, summary: Summary
) -> dict[str, Terms]:
    table = read_table(path, HEADINGS, ["vehicle"], options, summary)
    refuse_overflow(table)
    columns = (
        table.amounts("cost"),
        table.amounts("reputation"),
        table.texts("sensors"),
        table.flags("include"),
        table.flags("exclude"),
    )
    terms: dict[str, Terms] = {}
    priced = set()
    for row, (vehicle, cost, reputation, sensors, include, exclude) in enumerate(
        zip(table.texts("vehicle"), *columns, strict=True)
    ):
        if not vehicle or vehicle in terms:
            problem = (
                f"{vehicle!r} has a row already; merge the two"
                if vehicle
                else "is empty; give an id"
            )
            raise InputError(f"{table.place(row, 'vehicle')} {problem}")
        if include and exclude:
            raise InputError(
                f"{table.place(row, 'include')}: {vehicle!r} is excluded too; choose one"
            )
        terms[vehicle] = Terms(
            1.0 if cost is None else cost,
            1.0 if reputation is None else reputation,
            sensor_names(sensors),
            include,
            exclude,
        )
        priced |= set() if cost is None else {vehicle}

    known = set(ids)
    if strangers := [vehicle for vehicle in terms if vehicle not in known]:
        zeros = {v.lstrip("0") for v in strangers} & {v.lstrip("0") for v in known - terms.keys()}
        hint = "; did a spreadsheet drop leading zeros?" if zeros else ""
        summary.warn(
            f"{path}: no vehicle matches {counted(len(strangers), 'id')}: "
            f"{listed(strangers, 20)}{hint}"
        )
    if "cost" in table and (unpriced := [vehicle for vehicle in ids if vehicle not in priced]):
        summary.warn(
            f"{path}: gives no cost for {counted(len(unpriced), 'vehicle')}, so each costs 1: "
            f"{listed(unpriced)}"
        )
    if table.unused:
        summary.warn(
            f"{path}: ignored the columns {listed(table.unused)}; it reads {', '.join(HEADINGS)}"
        )
    return terms


def terms_of(scenario: Scenario) -> dict[str, Terms]:
    fleet, rules = scenario.fleet, scenario.rules
    include, exclude = (set(map(str, ids or ())) for ids in (rules.include, rules.exclude))
    return {
        vehicle: Terms(
            float(fleet.cost[v]),
            float(fleet.reputation[v]),
            tuple(
                sensor
                for sensor, has in zip(scenario.sensors, fleet.carries[v], strict=True)
                if has
            ),
            vehicle in include,
            vehicle in exclude,
        )
        for v, vehicle in enumerate(fleet.ids)
    }


def sensor_names(text: str) -> tuple[str, ...]:
    """In lower case, so that NO2 in one table meets no2 in another."""
    return tuple(name for part in re.split(r"[;,|+]", text) if (name := part.strip().lower()))


def listed_vehicles(path: Path) -> tuple[str, ...]:
    """The ids in a table, such as a plan that was written as CSV and then edited."""
    table = read_table(path, HEADINGS, ["vehicle"], ImportOptions(), Summary())
    return tuple(table.frame.select(without_guard(pl.col("vehicle"))).to_series().drop_nulls())
