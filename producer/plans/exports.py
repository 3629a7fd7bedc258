"""A plan for a planner: its vehicles as a table, and its cells as GeoJSON."""

import msgspec
import numpy as np
import polars as pl

from fleetcover.common.arrays import Flags
from fleetcover.common.forks import fork_safe
from fleetcover.common.formats.plan_file import for_json
from fleetcover.common.model.plan import Plan
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.plans.applying import apply_plan, is_own
from fleetcover.producer.plans.doubts import doubts_about
from fleetcover.producer.plans.geojson import as_geojson
from fleetcover.producer.plans.places import names_of
from fleetcover.producer.plans.sheet import plan_rows
from fleetcover.producer.tables.safe_output import as_text

LONGEST_REPEATED = 2000  # characters


def targets_with_coverage(problem: Problem, selected: Flags) -> pl.DataFrame:
    """Return the targets that count: those with a weight, and the required."""
    targets, standing = problem.incidence.targets, problem.standing(selected)
    columns = {name: getattr(targets, name) for name in ("cell", "period", "weight", "required")}
    columns |= {"covered": standing.met, "earned": standing.earned.astype(np.float64)}
    columns["reachable"] = problem.fleet_reach.earned.astype(np.float64)
    columns["visitors"] = problem.fleet_reach.vehicles
    columns["made"] = made = problem.incidence.passes_made(selected)
    if problem.has_passes:
        columns |= {
            "passes_needed": problem.need,
            "passes_missing": np.maximum(problem.need - made, 0),
        }
    return pl.DataFrame(columns).filter((pl.col("weight") > 0) | pl.col("required"))


@fork_safe
def plan_as_csv(scenario: Scenario, plan: Plan) -> str:
    applied = apply_plan(scenario, plan)
    rows = plan_rows(plan, applied)
    if plan.forecast and is_own(plan, applied):
        share, random = plan.forecast.share, plan.forecast.random_share
        rows = rows.with_columns(forecast_share=share, forecast_random_share=random)
        rows = rows.with_columns(forecast_fleet_share=plan.forecast.of_the_fleet(share))
    if plan.rules != Rules():
        rules = msgspec.json.encode(for_json(plan.rules)).decode()
        # Each row has them, so that any may be deleted; but long lists of ids stand only once.
        has_them = (pl.int_range(pl.len()) == 0) | (len(rules) <= LONGEST_REPEATED)
        rows = rows.with_columns(rules=pl.when(has_them).then(pl.lit(rules)))
    return as_text(rows).write_csv()


@fork_safe
def plan_as_geojson(scenario: Scenario, plan: Plan) -> bytes:
    applied = apply_plan(scenario, plan)
    covered, weight, required = pl.col("covered"), pl.col("weight"), pl.col("required")
    coverage = (weight * pl.col("earned")).sum()
    cells = (
        targets_with_coverage(applied.problem, applied.selected)
        .group_by("cell")
        .agg(
            pl.col("^passes_.*$").cast(pl.Int64).sum(),
            covered=covered.any(),
            coverage=coverage,
            weight=weight.sum(),
            share=(coverage / weight.sum()).fill_nan(None),
            periods_covered=pl.col("period").filter(covered).unique().sort(),
            required=required.sum(),
            required_missed=(required & ~covered).sum(),
        )
        .sort("cell")
    )
    own = [scenario.cells[cell] for cell in cells["cell"]]
    named = zip(cells.iter_rows(named=True), own, names_of(scenario, own), strict=True)
    return as_geojson(
        scenario,
        (row | {"cell": cell, "name": name} for row, cell, name in named),
        forecast=plan.forecast if is_own(plan, applied) else None,
        warnings=list(doubts_about(applied, plan)),
    )
