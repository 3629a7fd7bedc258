"""The demand of the merged scenario. Each part has it for its own periods."""

import numpy as np
import polars as pl

from fleetcover.common.arrays import Longs
from fleetcover.common.errors import InputError
from fleetcover.common.model.scenario import ANY_SENSOR, EVERY_PERIOD, Demand
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.planner.entries import Entries
from fleetcover.producer.importer.planner.summing import LivePeriods
from fleetcover.producer.merging.dating import Frame, periods_ahead
from fleetcover.producer.merging.parts import Part

_KEY = ("cell", "period", "sensor")


def merged_demand(
    parts: list[Part], cells: list[Longs], frame: Frame, live: LivePeriods
) -> Entries:
    """Return the parts' entries, each once. `cells` are each part's, by number."""
    sensors = tuple(sorted({name for part in parts for name in part.scenario.sensors}))
    tables = [_entries(part, own, sensors, frame) for part, own in zip(parts, cells, strict=True)]
    _check_alike(parts, tables)
    alike = pl.concat(tables).group_by(_KEY, maintain_order=True)
    rows = alike.agg(pl.first("weight"), pl.any("required"), pl.first("passes"))
    entries = _in_all_periods(rows, frame, live)
    demand = Demand(**{each.name: each.to_numpy(writable=True) for each in entries})
    return Entries(demand, sensors, parts[0].scenario.notes)


def _entries(part: Part, cells: Longs, sensors: tuple[str, ...], frame: Frame) -> pl.DataFrame:
    demand, ahead = part.scenario.demand, int(periods_ahead(part, frame.timeline))
    numbers = np.array([*map(sensors.index, part.scenario.sensors), ANY_SENSOR], np.int32)
    period = np.where(demand.period == EVERY_PERIOD, demand.period, demand.period + ahead)
    own = {"cell": cells[demand.cell], "period": period, "sensor": numbers[demand.sensor]}
    return pl.DataFrame(vars(demand) | own).filter(pl.col("period") < frame.periods)


def _check_alike(parts: list[Part], tables: list[pl.DataFrame]) -> None:
    def constant(table: pl.DataFrame) -> pl.DataFrame:
        return table.filter(period=EVERY_PERIOD).drop("required").sort(_KEY)

    first, expected = tables[0], constant(tables[0])
    for part, table in zip(parts[1:], tables[1:], strict=True):
        both = table.join(first, _KEY)
        if not constant(table).equals(expected) or (both["weight"] != both["weight_right"]).any():
            raise InputError(
                f"{part.name} and {parts[0].name} have different demand; import one --like the "
                f"other, with the same --demand or with none"
            )


def _in_all_periods(rows: pl.DataFrame, frame: Frame, live: LivePeriods) -> pl.DataFrame:
    """Give a period that no part had the entries of one at the same time of day."""
    a_day, stated = DAY / frame.timeline.period, np.setdiff1d(rows["period"].unique(), EVERY_PERIOD)
    if not (a_day.is_integer() or (1 / a_day).is_integer()):
        return rows
    missing = np.setdiff1d(live.sensed, stated)
    known, wanted = (
        frame.timeline.by_the_clock(each) % max(a_day, 1) for each in (stated, missing)
    )
    like = dict(zip(known[::-1].tolist(), stated[::-1].tolist(), strict=True))
    pairs = [(like[at], p) for at, p in zip(wanted, missing.tolist(), strict=True) if at in like]
    table = pl.DataFrame(pairs, {"period": pl.Int32, "to": pl.Int32}, orient="row")
    copies = rows.join(table, "period", maintain_order="left").with_columns(
        period="to", required=pl.col("required") & pl.col("to").is_in(live.driven.tolist())
    )
    return pl.concat([rows, copies.drop("to")])
