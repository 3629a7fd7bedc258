"""The page that sets two plans side by side, with a map of what is gained and lost."""

import polars as pl

from fleetcover.producer.plans.comparing import Compared, Comparison
from fleetcover.producer.plans.exports import targets_with_coverage
from fleetcover.producer.plans.places import credit_for
from fleetcover.producer.report.page import Page
from fleetcover.producer.report.plan_map import DARK, ORANGE, PALE, Scale, map_of, share_in_words
from fleetcover.producer.report.table import Column, ReportTable

GREY = "#E4E4E4"

_CHANGE = pl.col("weight").dot(pl.col("earned") - pl.col("before")).round(9)
_SCALE = Scale(
    shade=pl.when(_CHANGE < 0)
    .then(0)
    .when(_CHANGE > 0)
    .then(3)
    .otherwise(1 + (pl.col("earned") > 0).any().cast(pl.Int32)),
    legend=[(ORANGE, "lost"), (GREY, "missed by both"), (PALE, "the same"), (DARK, "gained")],
    caption=pl.format(
        "{}, then {}, of what the fleet reaches", share_in_words("before"), share_in_words("earned")
    ),
)


def comparison_page(compared: Compared, names: list[str]) -> Page:
    comparison, first, second = compared
    scenario = first.problem.scenario
    targets = targets_with_coverage(second.problem, second.selected).with_columns(
        before=targets_with_coverage(first.problem, first.selected)["earned"]
    )
    return Page(
        "comparison.html",
        name=scenario.name or "scenario",
        names=names,
        comparison=comparison,
        districts=_districts(comparison) if scenario.districts else None,
        credit=credit_for(scenario),
        map=map_of(second.problem, targets, {}, _SCALE) if targets.height else None,
    )


def _districts(comparison: Comparison) -> ReportTable:
    before, after = comparison.first.fleet_districts, comparison.second.fleet_districts
    lines = [
        (name, before[name], after[name], 100 * (after[name] - before[name])) for name in after
    ]
    rows = pl.DataFrame(lines, ["district", "first", "second", "change"], orient="row")
    columns = [
        Column("district", "district"),
        Column("first", "first plan", "{:.1%}".format),
        Column("second", "second plan", "{:.1%}".format),
        Column("change", "change, in points", "{:+.1f}".format),
    ]
    note = "Shares of what the whole fleet reaches there. Those that lose most come first."
    return ReportTable("districts", "Districts", note, rows.sort("change"), columns)
