"""What only a plan's map shows: each cell's figures, and where each selected vehicle drives."""

from base64 import b64encode
from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from fleetcover.common.arrays import Flags, Longs
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.rules.require import RequiredPlaces, places_of
from fleetcover.common.model.scenario import Scenario

MOST_BITS = 16_000_000  # routes times cells, which keeps their part of the page below 3 MB


def details_of(
    problem: Problem, rules: Rules, selected: Flags, targets: pl.DataFrame, unit: str
) -> dict[str, Any]:
    """Return more of the map's data. The cells are in the order that `ground_of` gives them."""
    scenario = problem.scenario
    sums = targets.group_by("cell").agg(
        covered=pl.col("weight").dot("earned"), reachable=pl.col("weight").dot("reachable")
    )
    sums = sums.sort("cell").with_columns(pl.col("covered", "reachable").round_sig_figs(3))
    cells, choices = sums["cell"].to_numpy(), list(_choices(scenario, selected).items())
    shown = choices[: MOST_BITS // len(cells)]
    return {
        "figures": {"unit": unit} | sums.drop("cell").to_dict(as_series=False),
        "routes": [
            (key, _label(scenario, key), _visited(scenario, own, cells)) for key, own in shown
        ],
        "routesLeftOut": len(choices) - len(shown),
        "stationsInUse": scenario.fleet.ids_of(selected & scenario.fleet.is_station),
        "required": _required(problem, rules, selected, cells),
    }


def _required(
    problem: Problem, rules: Rules, selected: Flags, cells: Longs
) -> list[tuple[int, int | None, bool]]:
    """Return the shape and the period of each place in `require`, and whether it is visited."""
    places = list(places_of(problem.scenario.rules.overridden_by(rules), problem.scenario))
    if not places:
        return []
    shapes = {cell: shape for shape, cell in enumerate(cells.tolist())}
    visitors = problem.limits.of_rule(RequiredPlaces.feature).counts(selected).tolist()
    return [
        (shapes[cell], place.period, count > 0)
        for (_, place, cell), count in zip(places, visitors, strict=True)
        if cell in shapes
    ]


def _choices(scenario: Scenario, selected: Flags) -> dict[str, list[int]]:
    """Return the vehicles behind each choice: first a roster's days, and then each one alone."""
    fleet = scenario.fleet
    vehicles = np.flatnonzero(selected[: fleet.moving]).tolist()
    days = defaultdict(list)
    for vehicle in vehicles if fleet.duties else ():
        days[f"All on {fleet.duties[vehicle].day:%a %Y-%m-%d}"].append(vehicle)
    alone = {fleet.ids[vehicle]: [vehicle] for vehicle in vehicles}
    return (days if len(days) > 1 else {}) | alone


def _label(scenario: Scenario, choice: str) -> str:
    blocks = scenario.notes.blocks
    return f"{choice} (block {blocks[choice]})" if choice in blocks else choice


def _visited(scenario: Scenario, vehicles: list[int], cells: Longs) -> str:
    """Return a bit for each of the cells, the lowest first, in base 64."""
    fleet, is_visited = scenario.fleet, np.zeros(len(scenario.cells), np.bool_)
    for vehicle in vehicles:
        is_visited[fleet.cell[fleet.start[vehicle] : fleet.start[vehicle + 1]]] = True
    return b64encode(np.packbits(is_visited[cells], bitorder="little").tobytes()).decode()
