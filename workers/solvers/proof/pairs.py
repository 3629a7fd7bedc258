"""A semidefinite bound: the linear one, less what pairs of vehicles are charged for overlap.

`charges` bounds a plan's value by a quadratic in x, which is hard to maximise. So add a sum of
squares (1, x)ᵀ·FFᵀ·(1, x), which is never negative, and choose F so that the products of x cancel.
Each vehicle pays for what is left of them as if all its partners were selected. Then every vehicle
stands alone again, and the total bounds every plan whatever c and F are (after Shor 1987).

Good ones come from over-relaxed primal-dual steps (Chambolle and Pock 2011) on the relaxation in
which each likely pair has a share too, and the table of shares is positive semidefinite. Targets
that are required or need several passes keep the prices that the linear bound gave them, and so do
the quota, floors and groups. Chances are charged once and for all, by `curvature`.
"""

from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from fleetcover.common.arrays import Floats, FloatTable, Longs
from fleetcover.workers.solvers.core.form import NEARLY_FREE, coverers_of, is_plain
from fleetcover.workers.solvers.core.posing import in_full
from fleetcover.workers.solvers.proof.bound import Proof, rounded_bound
from fleetcover.workers.solvers.proof.charges import Contest, add_up, contest_of, move_charges
from fleetcover.workers.solvers.proof.curvature import charges_for, parabolas_for
from fleetcover.workers.solvers.proof.envelope import enveloped
from fleetcover.workers.solvers.proof.relaxation import Relaxation
from fleetcover.workers.solvers.proof.squares import PsdProjection

# The likely vehicles are so many times those with a share. Fewer let the others off too lightly,
# but a step takes the cube of their number, so only a small table gets the wider breadth.
BREADTH, WIDER, SMALL_TABLE, LARGEST_TABLE = 1.1, 1.8, 300, 1000
HAS_A_SHARE = 0.01
CHARGE_STEP, SQUARE_STEP = 0.7, 0.25  # of the prices; longer ones shorten those of the shares
LEAST_COLUMN = 1e-3  # of the mean; keeps the step of one that earns little from running off
OVERSHOOT = 1.8  # of each step; it converges below 2
MARGIN = 1e-10  # for rounding errors, of the size of the terms summed
TRIAL, LEAST_GAIN = 15, 0.03  # steps, and the part of its own gap that so many must close
HALVINGS = 30  # to find the budget's price in a step


class Point(NamedTuple):
    """The tables have a row and a column for the constant 1, and then for each likely vehicle."""

    share: Floats
    joint: FloatTable  # each pair's share; a vehicle's own is in row 0 and on the diagonal
    c: Floats
    square: FloatTable  # FFᵀ, scaled
    reduced_profit: Floats  # what the quadratic has for each vehicle
    product: FloatTable  # and for each pair


class Settled(NamedTuple):
    """What the targets that are not contested bring to the quadratic. No step changes it."""

    kept: float
    earned: Floats
    charge: FloatTable | float
    size: float  # of the terms summed


def _settled(linear: Relaxation, contest: Contest, likely: Longs) -> Settled:
    core, coverers, worth = linear.core, contest.coverers, contest.worth
    is_settled, need = np.diff(contest.start) == 0, in_full(core.need, len(worth))
    price = linear.prices.target * is_settled
    kept = (worth - price) * need * is_settled
    kept = np.where(core.required, kept, np.maximum(kept, 0))
    charge: FloatTable | float = 0.0
    if core.has_chances:
        curve = parabolas_for(enveloped(core), coverers, linear.prices.share)
        kept = np.where(core.required, kept, worth * curve.kept)
        price = np.where(core.required, price, worth * curve.price)
        charge = charges_for(coverers, worth * curve.bend, likely)
    paid = np.repeat(price, np.diff(coverers.start))
    paid *= coverers.amount if len(coverers.amount) else 1.0
    earned = np.bincount(coverers.vehicles, paid, len(core.cost)).astype(np.float64)
    return Settled(kept.sum(), earned, charge, np.abs(kept).sum() + earned.sum() + np.sum(charge))


def applies_to(linear: Relaxation) -> bool:
    sharers = np.count_nonzero(linear.prices.share > HAS_A_SHARE)
    has_worth = linear.prices.coverage.any() and linear.core.weight.any()
    core = linear.core
    if core.has_chances:  # then every vehicle is in the table
        return bool(has_worth and sharers >= 2 and len(core.cost) <= LARGEST_TABLE)
    has_single_passes = is_plain(core) or core.weight[core.need == 1].any()
    return bool(has_single_passes and has_worth and 2 <= sharers <= LARGEST_TABLE)


class PairBound:
    def __init__(self, linear: Relaxation) -> None:
        core, prices = linear.core, linear.prices
        self._core = core
        sharers = np.count_nonzero(prices.share > HAS_A_SHARE)
        count = int(np.clip(SMALL_TABLE, BREADTH * sharers, WIDER * sharers))
        count = len(core.cost) if core.has_chances else min(count, LARGEST_TABLE)
        self._likely = np.argsort(-linear.proof.reduced_profit, kind="stable")[:count]
        general = prices.coverage[-1]
        worth = core.weight * (prices.coverage[core.district] if len(core.floor) else general)
        coverers = coverers_of(enveloped(core))
        self._contest = contest_of(core, coverers, self._likely, prices.share, worth)
        self._is_contested = np.diff(self._contest.start) > 0
        self._price, self._libraries = np.zeros(len(worth)), ThreadpoolController()
        with self._libraries.limit(limits=1):
            self._settled = _settled(linear, self._contest, self._likely)
        self._base = general * core.own_weight - core.cost_value * core.cost
        self._base -= core.members @ prices.group
        self._owed = (general - core.coverage_value) * max(core.quota, 0.0)
        self._owed += (prices.coverage[:-1] - general) @ core.floor
        self._places = float(prices.group @ core.room)
        self._squares, self._bounds = PsdProjection(), list[float]()
        self._choose_steps(prices.share)

        sizes = np.diff(self._contest.start)
        c = np.repeat(prices.target / np.maximum(sizes, 1), sizes)
        ends = np.append(1.0, prices.share[self._likely])
        joint, square = self._table(prices.share, np.outer(ends, ends)), np.zeros_like(self._scale)
        self._point = Point(prices.share, joint, c, square, *self._quadratic(c, square))
        # The work of a step: the eigenvalues, the pairs on each target, and the linear part.
        self.size = len(ends) ** 3 // 4 + int(2 * sizes @ sizes)
        self.size += 0 if core.has_chances else linear.size

    def _choose_steps(self, share: Floats) -> None:
        """Choose diagonal steps (Pock and Chambolle 2011), which converge on any core."""
        sizes, worth = np.diff(self._contest.start), self._contest.worth
        alone, typical = self._sums(np.repeat(worth / np.maximum(sizes, 1), sizes))
        _, overlap = self._sums(np.repeat(worth, sizes))
        weight = np.sqrt(SQUARE_STEP * np.linalg.norm(typical, axis=1).mean()) or 1.0
        # The constant 1 weighs as much as all the shares together.
        ends = np.append(np.linalg.norm(share), np.ones(len(self._likely)))
        self._scale = weight * np.outer(ends, ends)
        stiffness = self._scale**2
        column = 2 * CHARGE_STEP * alone
        column[self._likely] += 2 * stiffness[0, 1:] + stiffness.diagonal()[1:]
        stiffness[1:, 1:] += 2 * CHARGE_STEP * (overlap - self._settled.charge)
        self._share_step = 1 / np.maximum(column, LEAST_COLUMN * column.mean())
        self._joint_step = 1 / stiffness

    def is_gaining(self, to_beat: float) -> bool:
        """Return whether more steps are worth taking. The first ones always are."""
        if len(self._bounds) < 2 * TRIAL:
            return True
        before, now = min(self._bounds[:-TRIAL]), min(self._bounds)
        return before - now > LEAST_GAIN * (before - to_beat)

    def tighten(self) -> float:
        """Take a step. Returns the bound at its prices, or ∞ where they were only estimated."""
        old, core = self._point, self._core
        c = old.c.copy()
        move_charges(self._contest, c, old.share, old.joint[1:, 1:].copy(), CHARGE_STEP)
        with self._libraries.limit(limits=1):  # a run has the threads that it was given
            square = self._squares.nearest(old.square - self._scale * old.joint)
        reduced_profit, product = self._quadratic(c, square)
        proof = self._proof(reduced_profit, product) if self._squares.is_exact else None
        self._bounds.append(rounded_bound(core, proof) if proof else np.inf)

        share = self._within_budget(
            old.share + self._share_step * (2 * reduced_profit - old.reduced_profit)
        )
        joint = np.clip(old.joint + self._joint_step * (2 * product - old.product), 0, 1)
        new = Point(share, self._table(share, joint), c, square, reduced_profit, product)
        self._point = Point(*(a + OVERSHOOT * (b - a) for a, b in zip(old, new, strict=True)))
        return self._bounds[-1]

    def _table(self, share: Floats, joint: FloatTable) -> FloatTable:
        joint[0] = joint[:, 0] = np.append(1.0, share[self._likely])
        np.fill_diagonal(joint, joint[0])
        return joint

    def _sums(self, c: Floats) -> tuple[Floats, FloatTable]:
        """Set the targets' prices, and return what each vehicle earns and each pair is charged."""
        earned, charge = self._settled.earned.copy(), np.zeros((len(self._likely),) * 2)
        add_up(self._contest, c, self._price, earned, charge)
        return earned, (charge + charge.T) / 2 + self._settled.charge

    def _quadratic(self, c: Floats, square: FloatTable) -> tuple[Floats, FloatTable]:
        earned, charge = self._sums(c)
        product, reduced_profit = self._scale * square, self._base + earned
        product[1:, 1:] -= charge
        reduced_profit[self._likely] += 2 * product[0, 1:] + product.diagonal()[1:]  # x·x is x
        return reduced_profit, product

    def _proof(self, reduced_profit: Floats, product: FloatTable) -> Proof:
        core, kept = self._core, (self._contest.worth - self._price)[self._is_contested]
        left = np.maximum(product[1:, 1:], 0)
        reduced_profit = reduced_profit.copy()
        reduced_profit[self._likely] += left.sum(axis=1) - left.diagonal()
        price = _marginal_rate(reduced_profit, core.cost, core.budget)
        net, paid = reduced_profit - price * core.cost, price * core.budget if price else 0.0
        terms = [core.offset, self._places, -self._owed, paid, product[0, 0]]
        terms += [self._settled.kept, np.maximum(kept, 0).sum(), net[net > 0].sum()]
        size = np.abs(terms).sum() + np.abs(product).sum() + len(left) * self._price.sum()
        size += self._settled.size
        return Proof(float(sum(terms) + MARGIN * size), net, price)

    def _within_budget(self, unprojected: Floats) -> Floats:
        """Return the nearest shares that fit the budget."""
        cost, push = self._core.cost, self._share_step * self._core.cost
        low, high = 0.0, (unprojected / (push + NEARLY_FREE))[cost > 0].max(initial=0)
        if cost @ np.clip(unprojected, 0, 1) <= self._core.budget:
            return np.clip(unprojected, 0, 1)
        for _ in range(HALVINGS):
            price = (low + high) / 2
            is_over = cost @ np.clip(unprojected - price * push, 0, 1) > self._core.budget
            low, high = (price, high) if is_over else (low, price)
        return np.clip(unprojected - low * push, 0, 1)


def _marginal_rate(reduced_profit: Floats, cost: Floats, budget: float) -> float:
    """Return the profit per cost of the best vehicle that the budget does not reach."""
    pays = (reduced_profit > 0) & (cost > 0)
    rate = reduced_profit[pays] / cost[pays]
    order = np.argsort(-rate)
    beyond = order[np.cumsum(cost[pays][order]) > budget]
    return float(rate[beyond[0]]) if len(beyond) else 0.0
