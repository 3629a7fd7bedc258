"""A plan from a table of vehicles, such as one that was written as CSV and then edited."""

from pathlib import Path

import polars as pl

from fleetcover.common.model.duty import names_a_duty
from fleetcover.common.model.plan import Plan
from fleetcover.producer.importer.planner.vehicles import HEADINGS
from fleetcover.producer.plans.duty_sheet import duty_from_words
from fleetcover.producer.tables.safe_output import without_guard
from fleetcover.producer.tables.table import read_table


def read_plan_table(path: Path) -> Plan:
    table = read_table(path, {"vehicle": HEADINGS["vehicle"], "work": ["work"]}, ["vehicle"])
    ids = table.frame.select(without_guard(pl.col("vehicle"))).to_series()
    works = table.frame.select(without_guard(pl.col("work"))).to_series() if "work" in table else ()
    duties = (
        duty_from_words(ids[row], work, table.place(row, "work"))
        for row, work in enumerate(works)
        if work and names_a_duty(ids[row] or "")
    )
    return Plan(selected=tuple(ids.drop_nulls()), duties=tuple(duties))
