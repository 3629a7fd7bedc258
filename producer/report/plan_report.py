"""One plan's report: what it achieves, where and when, and what each vehicle adds."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import polars as pl

from fleetcover.common.errors import plural
from fleetcover.common.facts import figure
from fleetcover.common.model import plan_facts
from fleetcover.common.model.measure import measure_of
from fleetcover.common.model.plan import Plan
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.model.station import GROUP
from fleetcover.producer.plans import evaluation_facts
from fleetcover.producer.plans.applying import Applied, apply_plan, is_own
from fleetcover.producer.plans.evaluation import Evaluation, evaluation_of
from fleetcover.producer.plans.exports import targets_with_coverage
from fleetcover.producer.plans.places import credit_for
from fleetcover.producer.plans.sheet import plan_rows
from fleetcover.producer.report import plan_tables
from fleetcover.producer.report.page import Page
from fleetcover.producer.report.plan_map import colours_of, ground_of
from fleetcover.producer.report.plan_routes import details_of
from fleetcover.producer.report.table import ReportTable

MAX_ROWS = 1000


def plan_page(scenario: Scenario, plan: Plan, of_the_import: Sequence[str] = ()) -> Page:
    """`of_the_import` are its warnings, where the reader may not have seen those."""
    applied = apply_plan(scenario, plan)
    evaluation = evaluation_of(applied, plan)
    targets = targets_with_coverage(applied.problem, applied.selected)
    data = None
    if targets.height:
        data = ground_of(scenario, targets) | plan_colours(plan, applied, targets)
    values = plan_values(plan, applied, evaluation, targets)
    return Page("plan.html", data, of_the_import=of_the_import, **values)


def plan_colours(plan: Plan, applied: Applied, targets: pl.DataFrame) -> dict[str, Any]:
    problem, selected = applied.problem, applied.selected
    shares = problem.district_shares(problem.standing(selected), problem.fleet_reach)
    details = details_of(problem, plan.rules, selected, targets, measure_of(problem).unit)
    return colours_of(problem, targets, shares) | details


def plan_values(
    plan: Plan, applied: Applied, evaluation: Evaluation, targets: pl.DataFrame
) -> dict[str, Any]:
    """Return the values of the plan's templates."""
    problem, scenario = applied.problem, applied.problem.scenario
    rows = plan_rows(plan, applied).with_columns(
        id="vehicle", share=pl.col("cumulative") / evaluation.measure.reach
    )
    rows = _named_by_blocks(rows, scenario)
    fleet = scenario.fleet
    moving = rows.filter(~pl.col("vehicle").is_in(fleet.ids[fleet.moving :]))
    return {
        "name": scenario.name or "scenario",
        "roster_days": _roster_days(scenario, applied) if problem.is_roster else None,
        "duties": plan_tables.duties_table(moving) if fleet.duties and moving.height else None,
        "buys_nothing": _why_nothing_is_bought(applied),
        "plan": plan,
        "own": is_own(plan, applied),
        "evaluation": evaluation,
        "plan_facts": plan_facts,
        "evaluation_facts": evaluation_facts,
        "fleet": fleet.moving,
        "chosen": int(applied.selected[: fleet.moving].sum()),
        "nouns": plural(fleet.noun),
        "required": int(problem.required.sum()),
        "table": plan_tables.ranking_table(rows, fleet.noun, evaluation),
        "tables": list(_further_tables(plan, applied, evaluation, moving)),
        "passes": _passes(targets) if problem.has_passes else None,
        "credit": credit_for(scenario),
        "chances": problem.has_chances,
        "has_alerts": True,
        "max_rows": MAX_ROWS,
    }


def _roster_days(scenario: Scenario, applied: Applied) -> str | None:
    days = sorted({duty.day for duty in compress(scenario.fleet.duties, applied.selected)})
    ends = dict.fromkeys(f"{day:%a} {day.day} {day:%b %Y}" for day in days[:1] + days[-1:])
    return " to ".join(ends) or None


def _why_nothing_is_bought(applied: Applied) -> str | None:
    """Explain a plan with no vehicle, where the budget is the cause."""
    problem, fleet = applied.problem, applied.problem.scenario.fleet
    costs = fleet.cost[problem.eligible & ~fleet.is_station]
    if applied.selected[: fleet.moving].any() or not len(costs) or costs.min() <= problem.budget:
        return None
    return (
        f"the budget of {figure(problem.budget)} buys no {fleet.noun}: the cheapest that may be "
        f"chosen costs {figure(float(costs.min()))}"
    )


def _named_by_blocks(rows: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    names = {duty: f"block {block}" for duty, block in scenario.notes.blocks.items()}
    return rows.with_columns(pl.col("^(vehicle|stand_in)$").replace(names)) if names else rows


def _further_tables(
    plan: Plan, applied: Applied, evaluation: Evaluation, moving: pl.DataFrame
) -> Iterator[ReportTable]:
    problem, fleet = applied.problem, applied.problem.scenario.fleet
    if problem.scenario.districts:
        yield plan_tables.districts_table(problem, evaluation.fleet_districts)
    if plan.stations and is_own(plan, applied):
        yield plan_tables.stations_table(plan, evaluation)
    if fleet.meetings and moving.height:
        yield plan_tables.meetings_table(moving, fleet.noun)
    if "stand_in" in moving and moving.height:
        yield plan_tables.stand_ins_table(moving, evaluation, fleet.noun)
    if fleet.groups and (fleet.group_names != (GROUP,) or not fleet.stations):
        yield plan_tables.groups_table(problem, applied.selected)


def _passes(targets: pl.DataFrame) -> dict[str, object]:
    lacking = targets["passes_missing"].to_numpy()
    needs = targets["passes_needed"].unique()
    need = f"their {needs[0]} passes" if len(needs) == 1 else "all their passes"
    return {"met": int((lacking == 0).sum()), "of": len(lacking), "need": need}
