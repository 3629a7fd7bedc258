"""The page on a campaign: how it stands, its sensors, and the places that lack passes."""

from typing import Any

import msgspec
import polars as pl

from fleetcover.common.quantities import rounded_up
from fleetcover.producer.campaign.files import shortfall_table
from fleetcover.producer.campaign.following import Followed
from fleetcover.producer.campaign.tracking import Tracking
from fleetcover.producer.plans.places import credit_for, label_of, space_for
from fleetcover.producer.report.page import Page
from fleetcover.producer.report.plan_map import BY_PASSES, map_of
from fleetcover.producer.report.table import Column, ReportTable

MAX_ROWS = 1000


def tracking_page(followed: Followed) -> Page:
    tracking, scenario = followed.tracking, followed.problem.scenario
    return Page(
        "tracking.html",
        name=scenario.name or "scenario",
        tracking=tracking,
        sensors=_sensors(tracking, scenario.fleet.noun),
        places=_places(tracking) if tracking.short else None,
        credit=credit_for(scenario),
        max_rows=MAX_ROWS,
        map=_map(followed),
    )


def _map(followed: Followed) -> dict[str, Any] | None:
    scenario = followed.problem.scenario
    numbers = list(map(space_for(scenario).number_of, scenario.cells))
    cells = pl.DataFrame({"number": numbers}).with_row_index("cell")
    targets = followed.places.join(cells, "number").with_columns(
        period=0,
        required=False,
        covered=pl.col("passes_missing") == 0,
        earned=pl.col("passes_made") / pl.col("passes_needed"),
    )
    scale = BY_PASSES._replace(caption=pl.lit(""))
    return map_of(followed.problem, targets, {}, scale) if targets.height else None


def _sensors(tracking: Tracking, noun: str) -> ReportTable:
    rows = pl.DataFrame(
        list(map(msgspec.structs.asdict, tracking.sensors)), infer_schema_length=None
    )
    rows = rows.with_columns(vehicle=pl.Series([sensor.label for sensor in tracking.sensors]))
    columns = [
        Column("vehicle", noun),
        Column("silent", "state", lambda is_silent: "silent" if is_silent else "reports"),
        Column("days_active", "days active"),
        Column("last_seen", "last seen", lambda time: time[:16].replace("T", " ")),
    ]
    if rows["longest_wait"].count():
        columns.append(Column("longest_wait", "longest wait for a station", rounded_up))
    note = "A sensor is silent if it was never seen, or has been away for longer than is usual."
    rows = rows.sort("silent", descending=True, maintain_order=True)
    return ReportTable("sensors", "Sensors", note, rows, columns)


def _places(tracking: Tracking) -> ReportTable:
    rows = shortfall_table(tracking.short)
    rows = rows.with_columns(
        name=pl.Series([label_of(each.cell, each.name) for each in tracking.short])
    )
    columns = [
        Column("name", "place"),
        Column("district", "district"),
        Column("passes_made", "passes made"),
        Column("passes_needed", "needed"),
        Column("kilometres", "km", "{:.2f}".format),
        Column("reachable", "the fleet comes there", lambda comes: "yes" if comes else "no"),
        Column("lat", "latitude", "{:.5f}".format),
        Column("lon", "longitude", "{:.5f}".format),
    ]
    rows = rows.with_columns(pl.col("kilometres").replace(0.0, None))  # of a point
    shown = [column for column in columns if rows[column.name].count()]
    note = "Those that the fleet reaches come first, by the weight that they lack."
    return ReportTable("places", "Places that still lack their passes", note, rows, shown)
