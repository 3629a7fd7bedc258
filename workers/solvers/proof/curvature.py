"""What pairs of vehicles are charged under chances, where a target earns a curve of its load.

The linear bound lays a tangent on that curve at the fractional plan's load. A real plan's load is
scattered about that, and the curve bends away on both sides. But no plan brings a target more than
its best vehicles within the budget do. Up to that load, a parabola fits over the curve:

    earned ≤ kept + price·load − bend·load²

The load is a sum over vehicles, so its square is a sum over their pairs.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, FloatTable, Longs, owners
from fleetcover.common.kernel import kernel, step
from fleetcover.workers.solvers.core.form import Core, Coverers
from fleetcover.workers.solvers.proof.envelope import height

PIECES = 128  # of a target's range of loads, to find what it keeps; with fewer it keeps too much
BLOCK = 2048  # targets whose loads are in one dense table


class Parabolas(NamedTuple):
    """For each target, for a worth of 1."""

    kept: Floats
    price: Floats
    bend: Floats


def parabolas_for(core: Core, coverers: Coverers, share: Floats) -> Parabolas:
    """The core is an enveloped one. A required target gets zeros."""
    most_vehicles = int(np.searchsorted(np.cumsum(np.sort(core.cost)), core.budget, side="right"))
    found = Parabolas(*np.zeros((3, len(core.weight))))
    _fit(core, coverers, share, most_vehicles + 1, found)  # one more, against rounding errors
    return found


@step
def _slope(load: float, need: float) -> float:
    return math.exp(-min(load, need - 1)) if load < need else 0.0


@kernel
def _fit(core: Core, coverers: Coverers, share: Floats, most: int, found: Parabolas) -> None:
    for target in range(len(core.weight)):
        first, stop = coverers.start[target], coverers.start[target + 1]
        if core.required[target] or first == stop:
            continue
        need, usual = core.need[target], 0.0
        for place in range(first, stop):
            usual += share[coverers.vehicles[place]] * coverers.amount[place]
        amounts = coverers.amount[first:stop]
        if len(amounts) > most:
            amounts = np.partition(amounts, len(amounts) - most)[len(amounts) - most :]
        top = amounts.sum()
        # It touches the curve at the usual load, and meets it again at the highest.
        slope, bend = _slope(usual, need), 0.0
        if top > usual * 1.001:
            below = height(usual, need) + slope * (top - usual) - height(top, need)
            bend = min(max(below, 0.0) / (top - usual) ** 2, slope / 2)
        price, kept, width = slope + 2 * bend * usual, 0.0, top / PIECES
        # The curve lies under its tangent on each piece, which leaves a convex function there.
        for piece in range(PIECES):
            middle = (piece + 0.5) * width
            level, rise = height(middle, need), _slope(middle, need) * width / 2
            for side in (-1.0, 1.0):
                load = middle + side * width / 2
                kept = max(kept, level + side * rise - price * load + bend * load * load)
        found.kept[target], found.price[target], found.bend[target] = kept, price, bend


def charges_for(coverers: Coverers, bend: Floats, order: Longs) -> FloatTable:
    """Return the sum of bend·load² as a table of pairs, with all vehicles in this order."""
    rank, charge = np.argsort(order), np.zeros((len(order), len(order)))
    for first in range(0, len(bend), BLOCK):
        start = coverers.start[first : first + BLOCK + 1]
        entries, loads = slice(start[0], start[-1]), np.zeros((len(start) - 1, len(order)))
        loads[owners(start - start[0]), rank[coverers.vehicles[entries]]] = coverers.amount[entries]
        loads *= np.sqrt(bend[first : first + BLOCK])[:, None]
        charge += loads.T @ loads
    return charge
