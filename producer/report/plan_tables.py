"""The tables of a plan's report."""

from collections import Counter
from datetime import date
from itertools import chain, compress

import polars as pl

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import plural
from fleetcover.common.facts import printable
from fleetcover.common.model.plan import Plan
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.rules.counting import UNLIMITED
from fleetcover.common.quantities import HOUR, rounded_up
from fleetcover.producer.plans.evaluation import Evaluation
from fleetcover.producer.report.table import Column, ReportTable, evenly


def ranking_table(rows: pl.DataFrame, noun: str, evaluation: Evaluation) -> ReportTable:
    columns = [
        Column("rank", "#"),
        Column("vehicle", noun),
        Column("cost", "cost", evenly(rows["cost"])),
        Column("adds", "adds", evenly(rows["adds"])),
        Column("share", "so far", "{:.1%}".format),
        Column("covers_alone", "it alone covers", evenly(rows["covers_alone"])),
    ]
    note = f"In {evaluation.measure.unit}: what each adds to those above it, and what the plan "
    note += "loses if it drops out."
    if (evaluation.days or 0) > 1:
        note += " This table and the map lay the days on one another."
    return ReportTable(
        "vehicles", f"{plural(noun).capitalize()}, by what each adds", note, rows, columns
    )


def districts_table(problem: Problem, shares: dict[str, float]) -> ReportTable:
    wholes = problem.by_district(problem.fleet_reach.earned).tolist()
    reach = dict(zip(problem.scenario.districts, wholes, strict=True))
    rows = [
        (name, share if reach[name] else None, share * reach[name], reach[name])
        for name, share in shares.items()
    ]
    kinds = {"district": pl.String} | dict.fromkeys(("share", "covered", "reachable"), pl.Float64)
    frame = pl.DataFrame(rows, kinds, orient="row")
    columns = [
        Column("district", "district"),
        Column("share", "share", "{:.1%}".format),
        Column("covered", "covered", evenly(frame["covered"])),
        Column("reachable", "reachable", evenly(frame["reachable"])),
    ]
    floor = ""
    if problem.district_share:
        whole = "" if problem.eligible.all() else " of what the eligible vehicles reach there"
        floor = f" Each must have {problem.district_share * 100:g}%{whole}."
    note = f"The worst served come first. A share is of what the whole fleet reaches there.{floor}"
    return ReportTable("districts", "Districts", note, frame, columns)


def groups_table(problem: Problem, selected: Flags) -> ReportTable:
    fleet, limits = problem.scenario.fleet, problem.limits
    of_groups = range(limits.days, len(limits.names))  # the limits on days come first
    ends = {limits.names[n]: (limits.least[n], limits.most[n]) for n in of_groups}
    offered, taken = (
        Counter(chain.from_iterable(compress(fleet.groups, some)))
        for some in (problem.eligible, selected)
    )
    rows = []
    for name in fleet.group_names:
        least, most = ends.get(name, (0, UNLIMITED))
        limit = [f"at least {least}"] if least else []
        if most < UNLIMITED:
            limit.append(f"at most {most}")
        rows.append((name, taken[name], offered[name], ", ".join(limit) or "none"))
    names = ["group", "selected", "eligible", "limit"]
    frame = pl.DataFrame(rows, schema=names, orient="row")
    note = "A vehicle counts in each of its groups."
    return ReportTable("groups", "Groups", note, frame, [Column(name, name) for name in names])


def duties_table(rows: pl.DataFrame) -> ReportTable:
    is_daily = rows["runs"][0].startswith("every")
    day = Column("day", "day", lambda day: f"{date.fromisoformat(day):%a} {day}")
    columns = [
        *([] if is_daily else [day]),
        Column("sensor", "sensor"),
        Column("block", "block"),
        Column("runs", "runs") if is_daily else Column("run_by", "run by"),
        Column("planned", "in place of"),
        Column("first", "from"),
        Column("last", "to"),
        Column("first_trip", "first trip"),
        Column("last_trip", "last trip"),
        *([day._replace(heading="as logged on")] if is_daily else []),
        Column("work", "routes and hours", printable, is_below=True),
    ]
    shown = [column for column in columns if column.name in rows and rows[column.name].count()]
    note = (
        "The sensor goes with the work, whichever vehicle runs it. "
        "Times go on past midnight: 25:10 is ten past one on the next morning."
    )
    if rows["run_by"].str.starts_with("chain ").any():
        note += " A chain is an estimate of one bus's trips, where the timetable names no block."
    return ReportTable(
        "duties",
        "Which duty carries each sensor",
        note,
        rows.sort("sensor" if is_daily else ["day", "sensor"]),
        shown,
    )


def stand_ins_table(rows: pl.DataFrame, evaluation: Evaluation, noun: str) -> ReportTable:
    rows = rows.with_columns(points=100 * pl.col("stand_in_loses") / evaluation.measure.reach)
    columns = [
        Column("vehicle", noun),
        Column("stand_in", "stand-in"),
        Column("stand_in_loses", f"loses, in {evaluation.measure.unit}", "{:,.2f}".format),
        Column("points", "in points of the share", "{:.2f}".format),
    ]
    note = (
        "The best replacement for each that keeps the rules, if only that one drops out. The loss "
        "is that on these days. – means that none keeps them."
    )
    return ReportTable("stand-ins", "Stand-ins", note, rows, columns)


def meetings_table(rows: pl.DataFrame, noun: str) -> ReportTable:
    columns = [
        Column("vehicle", noun),
        Column("longest_wait_hours", "longest wait", lambda hours: rounded_up(hours * HOUR)),
        Column("meets", "meets (times)"),
    ]
    note = "Where each passes a station that exists, and the longest that it goes without."
    rows = rows.sort("longest_wait_hours", descending=True, maintain_order=True)
    return ReportTable("meetings", "Calibration", note, rows, columns)


def stations_table(plan: Plan, evaluation: Evaluation) -> ReportTable:
    def state(name: str, exists: bool) -> str:
        return "left out" if name not in plan.selected else "exists" if exists else "bought"

    lines = [
        (
            name,
            state(name, own.exists),
            own.cost,
            own.adds,
            100 * evaluation.measure.share(own.adds),
        )
        for name, own in plan.stations.items()
    ]
    rows = pl.DataFrame(lines, ["station", "state", "cost", "adds", "points"], orient="row")
    columns = [
        Column("station", "station"),
        Column("state", "in the plan"),
        Column("cost", "cost", evenly(rows["cost"])),
        Column("adds", f"adds, in {evaluation.measure.unit}", "{:,.2f}".format),
        Column("points", "in points of the share", "{:.2f}".format),
    ]
    note = "What each adds to the rest of the plan, or would add if it were bought as well."
    return ReportTable("stations", "Stations", note, rows.sort("adds", descending=True), columns)
