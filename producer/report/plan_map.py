"""The data that the map's script draws: a scenario's ground, and a plan's colours on that."""

import math
from datetime import time, timedelta
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.importer.time.zones import EPOCH
from fleetcover.producer.plans.places import label_of, names_of
from fleetcover.producer.report.map_layout import layout_of

MAX_PERIODS = 1000  # in the selector; more are merged with their neighbours
MAX_STATES = 3_000_000  # cells times periods, each a byte of the page; likewise
ALMOST = 0.995  # an expected share that counts as all; chances never add up to that
USUAL_PART = 0.25  # of the whole fleet's visits, that a plan makes
SHADES = 8  # a state is a letter: A, plus the shade, plus this once if required and twice if missed
ABSENT = ord(".")

# Orange against blues of falling lightness: distinct in every kind of colour blindness.
ORANGE, PALEST, PALE, BLUE, DARK = "#E69F00", "#DCEBF5", "#9CCBE8", "#3F8FC9", "#08457E"

_SHAPE = pl.col("cell").rank("dense") - 1
_SHARE = ((pl.col("weight") * pl.col("earned")).sum() / pl.col("weight").sum()).fill_nan(
    pl.col("earned").mean()
)


def share_in_words(column: str) -> pl.Expr:
    """Write the share of the fleet's reach that a column of some targets earns, as `42.1%`."""
    share = (pl.col("weight").dot(column) / pl.col("weight").dot("reachable")).fill_nan(0)
    return pl.format("{}%", (100 * share).round(1))


_OF_THE_REACH = pl.format("{} of what the fleet reaches", share_in_words("earned"))


class Scale(NamedTuple):
    shade: pl.Expr  # of a cell's targets, as a place in the legend
    legend: list[tuple[str, str]]  # colours and labels
    caption: pl.Expr = _OF_THE_REACH  # of a view's targets


def _count(*tests: pl.Expr) -> pl.Expr:
    return pl.sum_horizontal(test.cast(pl.Int32) for test in tests)


_LACKS = pl.col("passes_missing").max()
BY_PASSES = Scale(
    shade=_count(_SHARE > 0) * (1 + _count(_LACKS < 3, _LACKS < 2, _LACKS < 1)),
    legend=[
        (ORANGE, "no pass"),
        (PALEST, "3 or more passes short"),
        (PALE, "2 short"),
        (BLUE, "1 short"),
        (DARK, "all its passes"),
    ],
)

_VISITS = pl.col("made").sum()
BY_VISITS = Scale(
    shade=_count(_VISITS > 0, _VISITS >= 10, _VISITS >= 100),
    legend=[
        (ORANGE, "never reached"),
        (PALE, "1 to 9 passes"),
        (BLUE, "10 to 99 passes"),
        (DARK, "100 passes or more"),
    ],
    caption=pl.lit("This is the whole fleet, and no plan."),
)


def map_of(
    problem: Problem, targets: pl.DataFrame, shares: dict[str, float], scale: Scale | None = None
) -> dict[str, Any]:
    return ground_of(problem.scenario, targets) | colours_of(problem, targets, shares, scale)


def ground_of(scenario: Scenario, targets: pl.DataFrame) -> dict[str, Any]:
    """Return the part of the map that is the same for every plan. A cell on it is a *shape*."""
    cells = targets["cell"].unique().sort()
    district = np.full(len(scenario.cells), -1)
    for number, own in enumerate(scenario.districts.values()):
        district[own] = number
    found = {
        "cells": [str(scenario.cells[cell]) for cell in cells],
        "names": _names(scenario, cells.to_list()),
        "districtNames": list(scenario.districts),
        "districtOf": district[cells].tolist(),
    }
    return found | layout_of(scenario, cells.to_list(), targets.with_columns(shape=_SHAPE))


def colours_of(
    problem: Problem, targets: pl.DataFrame, shares: dict[str, float], scale: Scale | None = None
) -> dict[str, Any]:
    """Return the map's views. `shares` are the districts' shares, the worst first.

    Without a `scale`, the colours show what a plan covers.
    """
    shapes, periods = targets["cell"].n_unique(), targets["period"].n_unique()
    merge = math.ceil(periods / max(1, min(MAX_PERIODS, MAX_STATES // shapes)))
    targets = targets.with_columns(shape=_SHAPE, view=(pl.col("period").rank("dense") - 1) // merge)
    views = _views(problem, targets.with_columns(view=0), shapes, scale)
    views[0] |= {"label": "All periods", "period": None}
    if periods > 1:
        views += _views(problem, targets, shapes, scale)
    return {"views": views, "shares": list(shares.items())}


def _names(scenario: Scenario, cells: list[int]) -> list[str]:
    """Return the cells' names, which label the required ones on the map."""
    own = [scenario.cells[cell] for cell in cells]
    return list(map(label_of, own, names_of(scenario, own)))


def _views(
    problem: Problem, targets: pl.DataFrame, shapes: int, scale: Scale | None
) -> list[dict[str, Any]]:
    """Return the map's views: one for each period, or group of merged periods."""
    # Grouping by one sorted key takes a fraction of the time that two keys do.
    targets = targets.with_columns(spot=pl.col("view").cast(pl.Int64) * shapes + pl.col("shape"))
    targets = targets.sort("spot") if targets["view"].max() else targets
    scale = scale or _scale(problem, targets)
    required, period = pl.col("required"), pl.col("period")
    mark = required.any().cast(pl.Int32) + (required & ~pl.col("covered")).any().cast(pl.Int32)
    found = targets.group_by("spot").agg(state=ord("A") + scale.shade + SHADES * mark)
    views = (
        targets.group_by("view")
        .agg(caption=scale.caption, first=period.min(), last=period.max())
        .sort("view")
    )
    states = np.full((views.height, shapes), ABSENT, np.uint8)
    states.reshape(-1)[found["spot"].to_numpy()] = found["state"].to_numpy()
    return [
        {
            "label": periods_label(problem.scenario, first, last),
            "period": first if first == last else None,
            "caption": caption,
            "states": states[view].tobytes().decode(),
            "legend": scale.legend,
        }
        for view, caption, first, last in views.iter_rows()
    ]


def _scale(problem: Problem, targets: pl.DataFrame) -> Scale:
    """Choose the colours: by passes, by the times a street is driven, or by the share covered."""
    if problem.has_passes:
        return BY_PASSES
    if problem.scenario.lengths is not None and not problem.has_chances:
        times = pl.col("made").sum()
        # The shades follow the whole fleet, so that they mean the same at every budget.
        by_all = targets.group_by("spot").agg(pl.col("visitors").sum())["visitors"]
        usual = USUAL_PART * (by_all.quantile(0.9) or 0)
        some = max(2, round(math.sqrt(usual)))
        few = "once" if some == 2 else f"1 to {some - 1} times"
        labels = [
            "missed",
            f"covered {few}",
            f"covered {some} to {some**2 - 1} times",
            f"covered {some**2} times or more",
        ]
        shade = _count(times > 0, times >= some, times >= some**2)
    else:
        labels = ["missed", "covered up to half", "covered over half", "fully covered"]
        if problem.has_chances:
            labels = ["no chance", "a chance up to half", "a chance over half", "all but certain"]
        whole = ALMOST if problem.has_chances else 1.0
        shade = _count(_SHARE > 0, _SHARE > 0.5, (pl.col("earned") >= whole).all())
    return Scale(shade, list(zip((ORANGE, PALE, BLUE, DARK), labels, strict=True)))


def periods_label(scenario: Scenario, first: int, last: int) -> str:
    """Say from when to when some periods run, by the local clock."""
    grid = scenario.grid
    by_number = f"Period {first}" if first == last else f"Periods {first} to {last}"
    if grid is None:
        return by_number
    try:
        walls = Timeline.of(grid).begins(np.array([0, first, last + 1]))
        start, begin, end = (EPOCH + timedelta(seconds=wall) for wall in walls.tolist())
    except (ValueError, OverflowError, InputError):
        return by_number
    day = {"day": "", "week": "%a", None: "%a %d %b"}[grid.fold]
    day += " %Y" if not grid.fold and end.year != start.year else ""
    final = end - timedelta(microseconds=1)
    if day and begin.time() == end.time() == time.min:
        return " to ".join(dict.fromkeys(each.strftime(day) for each in (begin, final)))
    clock = "%H:%M:%S" if grid.period % 60 else "%H:%M"
    if final.date() != begin.date() and day:
        return f"{begin:{day} {clock}} to {end:{day} {clock}}"
    until = "24:00" if end.time() == time.min else f"{end:{clock}}"
    return f"{begin:{day} {clock}}–{until}".strip()
