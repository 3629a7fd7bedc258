"""The map of a plan's report, as the data that map.js draws."""

import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
import shapely

from fleetcover.common.arrays import Floats
from fleetcover.common.model.grid import Squares
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.plans.exports import outlines_of
from fleetcover.producer.space.earth import METRES_A_DEGREE, wrapped

MAX_PERIODS = 1000  # in the selector; more are merged with their neighbours
OUTLIERS = 0.002  # the share of the targets, on each side, that may lie outside the map
ALMOST = 0.995  # an expected share that counts as all; chances never add up to that
MAP_UNITS = 4000  # along the longer side


def map_of(problem: Problem, targets: pl.DataFrame) -> dict[str, Any]:
    """What map.js draws. A state is the percent covered, +1000 if required, +2000 if missed.

    With passes, `lacks` has the most that any of a cell's targets is short of.
    """
    scenario = problem.scenario
    cells, covered, weight = targets["cell"].unique().sort(), pl.col("covered"), pl.col("weight")
    earned, whole = pl.col("earned"), ALMOST if problem.has_chances else 1.0
    merge = math.ceil(targets["period"].n_unique() / MAX_PERIODS)
    targets = targets.with_columns(
        shape=pl.col("cell").rank("dense") - 1, slot=(pl.col("period").rank("dense") - 1) // merge
    )
    share = ((weight * earned).sum() / weight.sum()).fill_nan(earned.mean())
    duty = pl.col("required").any().cast(pl.Int32) + (pl.col("required") & ~covered).any().cast(
        pl.Int32
    )
    state = (share * 99).ceil().clip(0, 99).cast(pl.Int32) + (earned >= whole).all() + 1000 * duty
    lacking = {"lacks": pl.col("passes_missing").max()} if "passes_missing" in targets else {}

    def view(label: str, part: pl.DataFrame) -> dict[str, Any]:
        states = part.group_by("shape").agg(state=state, **lacking).sort("shape")
        return {"label": label, "share": part.select(share).item()} | states.to_dict(
            as_series=False
        )

    views = [view("All periods", targets)]
    for part in targets.sort("slot").partition_by("slot"):
        first, last = (_period_label(scenario, p) for p in part["period"].sort()[[0, -1]])
        views.append(view(first if first == last else f"{first} to {last}", part))
    names = [str(scenario.cells[cell]) for cell in cells]
    drawn = {"views": views, "names": names, "chances": problem.has_chances}
    return drawn | _layout(scenario, cells.to_list(), targets)


def _period_label(scenario: Scenario, period: int) -> str:
    if (grid := scenario.grid) is None:
        return f"Period {period}"
    pattern = {"day": "%H:%M", "week": "%a %H:%M", None: "%a %d %b %H:%M"}[grid.fold]
    try:
        return (
            datetime.fromisoformat(grid.start) + timedelta(seconds=period * grid.period)
        ).strftime(pattern)
    except (ValueError, OverflowError):
        return f"Period {period}"


def _layout(scenario: Scenario, cells: list[int], targets: pl.DataFrame) -> dict[str, Any]:
    """Outlines in whole map units from the top left, and the axes' labels and ends."""
    labels, on_earth = ["column (cells in their order; no geography)", "row"], False
    if scenario.grid is None:
        row, column = np.divmod(cells, math.ceil(math.sqrt(len(scenario.cells))))
        outlines = shapely.box(column, row, column + 1, row + 1)
    else:
        outlines, kind = np.array(outlines_of(scenario, cells)), scenario.grid.cells
        flat = isinstance(kind, Squares) and kind.centre is None
        on_earth = not flat and np.abs(shapely.total_bounds(outlines)).max() <= 360
        labels = ["longitude (°)", "latitude (°)"] if on_earth else ["x (m)", "y (m)"]
    if on_earth:  # in one piece across the 180th meridian
        middle = outlines[len(outlines) // 2].bounds[0]
        outlines = shapely.transform(
            outlines, lambda p: np.column_stack([middle + wrapped(p[:, 0] - middle), p[:, 1]])
        )

    bounds = shapely.bounds(outlines)
    weighed = bounds[targets["shape"].to_numpy()]
    low = np.quantile(weighed[:, :2], OUTLIERS, axis=0, method="lower")
    high = np.quantile(weighed[:, 2:], 1 - OUTLIERS, axis=0, method="higher")
    near = (
        (bounds[:, :2] >= low - (high - low) / 4) & (bounds[:, 2:] <= high + (high - low) / 4)
    ).all(axis=1)
    near[targets.filter("required")["shape"].to_numpy()] = True
    low, high = bounds[near, :2].min(axis=0), bounds[near, 2:].max(axis=0)
    stretch = np.array([math.cos(math.radians((low[1] + high[1]) / 2)) if on_earth else 1.0, 1.0])
    scale = stretch * MAP_UNITS / ((high - low) * stretch).max()

    def on_map(points: Floats) -> Floats:
        return np.asarray((points - (low[0], high[1])) * scale * (1, -1))

    drawn = shapely.transform(outlines, on_map)
    return {
        "paths": [_path(shape) if shown else "" for shape, shown in zip(drawn, near, strict=True)],
        "centres": shapely.get_coordinates(shapely.point_on_surface(drawn))
        .round()
        .astype(int)
        .tolist(),
        "size": ((high - low) * scale).tolist(),
        "low": low.tolist(),
        "high": high.tolist(),
        "labels": labels,
        "metres": float(METRES_A_DEGREE / scale[1]) if on_earth else None,
        "beyond": int((~near).sum()),
    }


def _path(shape: Any) -> str:
    if shapely.get_num_coordinates(shape) > 8:
        shape = shape.simplify(1)
    rings = (
        shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(shape))
    )
    return "".join(
        f"M{' '.join(map(str, ring.round().astype(int).ravel().tolist()))}Z" for ring in rings
    )
