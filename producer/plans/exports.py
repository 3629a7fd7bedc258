"""A plan for a planner: its vehicles ranked, and its cells, as a table and as GeoJSON."""

import heapq
from typing import Any

import msgspec
import numpy as np
import polars as pl
import shapely

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import InputError
from fleetcover.common.model.plan import Plan
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.plans.applying import Applied, apply_plan, is_own
from fleetcover.producer.plans.duty_sheet import duty_sheet, sensors_of
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.tables.safe_output import as_text

_RANKING = {
    "rank": pl.Int64,
    "vehicle": pl.String,
    "cost": pl.Float64,
    "covers": pl.Float64,  # all the weight on its route
    "covers_alone": pl.Float64,  # what no other selected vehicle covers
    "adds": pl.Float64,  # to those ranked above it
    "cumulative": pl.Float64,
}


def plan_rows(plan: Plan, applied: Applied) -> pl.DataFrame:
    """The ranking; for duties with their work, and on another day with the duty that each runs."""
    problem, fleet = applied.problem, applied.problem.scenario.fleet
    rows = _ranked(problem, applied.selected)
    if not fleet.duties:
        return rows
    duties = {name: fleet.duties[fleet.index[name]] for name in rows["vehicle"]}
    planned = {pair.duty: pair.planned for pair in applied.pairs}
    sensors = sensors_of({d.id: d for d in plan.duties} if planned else duties, problem.is_roster)
    rows = rows.hstack(duty_sheet(duties, [sensors[planned.get(n, n)] for n in duties]))
    if planned:
        rows = rows.with_columns(planned=pl.col("vehicle").replace_strict(planned))
    if len(problem.limits):
        rows = rows.with_columns(per_day=problem.limits.most[0])
    return rows


def _ranked(problem: Problem, selected: Flags) -> pl.DataFrame:
    """The selected vehicles, each next the one that adds the most to those before it."""
    counts, missing = problem.incidence.cover_counts(selected), problem.weight.copy()
    heap, total = [(-np.inf, vehicle) for vehicle in np.flatnonzero(selected).tolist()], 0.0
    rows: list[tuple[object, ...]] = []
    while heap:
        stale, vehicle = heapq.heappop(heap)
        targets = problem.covers(vehicle)
        if (adds := float(missing[targets].sum())) != -stale:
            heapq.heappush(heap, (-adds, vehicle))
            continue
        missing[targets], total, weight = 0, total + adds, problem.weight[targets]
        name, alone = problem.scenario.fleet.ids[vehicle], weight[counts[targets] == 1].sum()
        rows.append((len(rows) + 1, name, problem.cost[vehicle], weight.sum(), alone, adds, total))
    return pl.DataFrame(rows, schema=_RANKING, orient="row")


def targets_with_coverage(problem: Problem, selected: Flags) -> pl.DataFrame:
    """The targets that count: those with a weight, and the required."""
    targets, covered = problem.incidence.targets, problem.incidence.cover_counts(selected) > 0
    columns = {name: getattr(targets, name) for name in ("cell", "period", "weight", "required")}
    return pl.DataFrame(columns | {"covered": covered}).filter(
        (pl.col("weight") > 0) | pl.col("required")
    )


def outlines_of(scenario: Scenario, cells: list[int]) -> list[Any]:
    if scenario.grid is None:
        raise InputError("only an imported fleet has cells on a map; write the plan as .csv")
    space = space_of(scenario.grid.cells)
    try:
        numbers = [space.number_of(scenario.cells[cell]) for cell in cells]
        return space.outlines(np.array(numbers, np.int64))
    except (ValueError, LookupError):
        raise InputError(
            "the scenario has cells that are not in its grid; import it again"
        ) from None


def plan_as_csv(scenario: Scenario, plan: Plan) -> str:
    rows = plan_rows(plan, applied := apply_plan(scenario, plan))
    if plan.forecast and is_own(plan, applied):
        share, random = plan.forecast.share, plan.forecast.random_share
        rows = rows.with_columns(forecast_share=share, forecast_random_share=random)
    return as_text(rows).write_csv()


def plan_as_geojson(scenario: Scenario, plan: Plan) -> bytes:
    applied = apply_plan(scenario, plan)
    covered, weight, required = pl.col("covered"), pl.col("weight"), pl.col("required")
    cells = (
        targets_with_coverage(applied.problem, applied.selected)
        .group_by("cell")
        .agg(
            covered=covered.any(),
            coverage=weight.filter(covered).sum(),
            weight=weight.sum(),
            share=(weight.filter(covered).sum() / weight.sum()).fill_nan(None),
            periods_covered=pl.col("period").filter(covered).unique().sort(),
            required=required.sum(),
            required_missed=(required & ~covered).sum(),
        )
        .sort("cell")
    )
    outlines = outlines_of(scenario, cells["cell"].to_list())
    features = [
        {
            "type": "Feature",
            "geometry": shapely.transform(
                outline, lambda points: points.round(7)
            ).__geo_interface__,
            "properties": row | {"cell": scenario.cells[row["cell"]]},
        }
        for row, outline in zip(cells.iter_rows(named=True), outlines, strict=True)
    ]
    forecast = {"forecast": plan.forecast} if plan.forecast and is_own(plan, applied) else {}
    return msgspec.json.encode({"type": "FeatureCollection", **forecast, "features": features})
