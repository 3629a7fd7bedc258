"""A bound on pairs of vehicles, for plans of K vehicles of equal cost.

The linear bound can spread thin shares that never overlap. But with n selected on a target,

    covered ≤ weight − u + u·n − (n − 1)·Σ cᵢxᵢ      for any c ≥ 0 with Σc = u ≤ weight,

so two vehicles that share targets pay a *charge* for being selected together. Split each pair's
charge between the two in any way. A vehicle has K − 1 partners, and so pays at least its K − 1
smallest parts; the K best vehicles then bound every plan (after Gilmore 1962 and Lawler 1963).

That holds whatever c and the split are. Good ones come from primal-dual steps on the relaxation in
which each pair has a share too. Only the *likely* vehicles get a c, and pairs of their own.
"""

from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats, FloatTable, Ints, Longs, owners, starts_of
from fleetcover.common.kernel import kernel, step
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import Core, Coverers, coverers_of, entries_of, is_plain
from fleetcover.workers.solvers.proof.relaxation import Relaxation

LARGEST_PLAN = 100  # vehicles; with more, each has enough partners that it hardly meets
BREADTH, MOST_LIKELY = 1.5, 400  # times those with a share; fewer let the others off too lightly
SURELY_COVERED = 2.0  # a load from which a target gets no price; higher is slower, and gains little
PAIR_PRICE, TIE_PRICE = 0.3, 0.09  # of the mean charge: the likely size of the two kinds of price
BALANCE = 4.0  # how much longer the steps of prices are than those of shares
MARGIN = 1e-10  # for rounding errors, of the size of the terms summed


class Contested(NamedTuple):
    """The targets that get a c: each with its likely vehicles, numbered among those."""

    start: Longs
    vehicles: Ints
    weight: Floats


def plan_size(core: Core) -> int:
    """K, or 0 where this bound does not apply. More vehicles never cover less, so a plan has K."""
    if core.cost_value > 0 or not is_plain(core) or not len(core.cost) or np.ptp(core.cost):
        return 0
    size = core.budget / core.cost[0] if core.cost[0] else np.inf
    return int(size * (1 + 1e-12)) if 2 <= size < min(len(core.cost), LARGEST_PLAN + 1) - 0.5 else 0


class Pairs:
    """It leaves required targets and limits aside, which can only raise it."""

    def __init__(self, linear: Relaxation) -> None:
        self._core = core = linear.core
        self._size, self._coverers, share = plan_size(core), coverers_of(core), linear.prices.share
        count = max(int(BREADTH * np.count_nonzero(share > 0.01)), self._size + 1)
        self._likely = np.sort(
            np.argsort(-linear.proof.profit, kind="stable")[: min(count, MOST_LIKELY)]
        )
        self._find_contested(share)
        contested, count = self._contested, len(self._likely)
        sizes = np.diff(contested.start)
        self._c = np.repeat(
            np.minimum(linear.prices.target[self._targets], contested.weight) / sizes, sizes
        )

        # Diagonal steps, scaled by the charges that an even c would give.
        self._earned, self._charge = np.zeros(count), np.zeros((count, count))
        even = np.repeat(contested.weight / sizes, sizes)
        _reprice(
            contested,
            even,
            np.zeros(count),
            np.zeros((count, count)),
            0.0,
            self._earned,
            self._charge,
        )
        charge = (self._charge + self._charge.T) * (1 - np.eye(count))
        self._pair, self._tie = (part * charge.mean() + 1e-300 for part in (PAIR_PRICE, TIE_PRICE))
        self._share_step = 1 / (
            BALANCE * (self._earned + self._size * self._pair + 2 * count * self._tie)
        )
        self._joint_step = 1 / (BALANCE * (charge + 2 * self._pair + 3 * self._tie))

        self._share = self._share_ahead = share[self._likely]
        self._joint = self._joint_ahead = np.outer(self._share, self._share) * (1 - np.eye(count))
        # Prices on: K − 1 partners; no pair's share above either's; none below their sum less 1.
        self._partners, self._above = np.zeros(count), np.zeros((count, count))
        self._below = np.zeros((count, count))

    def _find_contested(self, share: Floats) -> None:
        core, (start, vehicles, _) = self._core, self._coverers
        place = np.full(len(core.cost), -1, np.int32)
        place[self._likely] = np.arange(len(self._likely))
        target = owners(start)
        is_open = (np.bincount(target, share[vehicles], len(core.weight)) < SURELY_COVERED) & (
            core.weight > 0
        )
        counts = (place[vehicles] >= 0) & is_open[target]
        sizes = np.bincount(target[counts], minlength=len(core.weight))
        self._targets = np.flatnonzero(sizes > 1)
        kept = vehicles[counts & (sizes > 1)[target]]
        self._contested = Contested(
            starts_of(sizes[self._targets]), place[kept], core.weight[self._targets]
        )
        self._fixed_price = core.weight * (is_open & (sizes <= 1))  # as in the linear bound
        self._own = core.own + _earnings(core, self._fixed_price)

    def tighten(self, iterations: int, clock: Clock) -> float:
        """Returns the bound at the prices that it ends with."""
        for _ in range(iterations):
            if clock.remaining > 0:
                self._move_prices()
                self._move_shares()
        return self._bound()

    def _move_prices(self) -> None:
        share, joint, count = self._share_ahead, self._joint_ahead, len(self._likely)
        _reprice(self._contested, self._c, share, joint, BALANCE / 8, self._earned, self._charge)
        lonely = (self._size - 1) * share - joint.sum(axis=1)
        self._partners += BALANCE * self._pair / (count + self._size) * lonely
        self._above += BALANCE * self._tie / 2 * (joint - share[:, None])
        self._below += BALANCE * self._tie / 3 * (share[:, None] + share - 1 - joint)
        for prices in (self._partners, self._above, self._below):
            np.maximum(prices, 0, out=prices)
        for prices in (self._above, self._below):
            np.fill_diagonal(prices, 0)

    def _move_shares(self) -> None:
        partners, above, below = self._partners, self._above, self._below
        profit = self._own[self._likely] + self._earned - (self._size - 1) * partners
        profit += above.sum(axis=1) - below.sum(axis=1)
        share = _summing_to(self._size, self._share + self._share_step * profit, self._share_step)
        half = partners[:, None] - self._charge - above
        joint = np.clip(self._joint + self._joint_step * (half + half.T + below), 0, 1)
        np.fill_diagonal(joint, 0)
        self._share_ahead, self._joint_ahead = 2 * share - self._share, 2 * joint - self._joint
        self._share, self._joint = share, joint

    def _bound(self) -> float:
        core, likely, size, partners = self._core, self._likely, self._size, self._partners[:, None]
        price = self._fixed_price.copy()
        price[self._targets] = np.bincount(
            owners(self._contested.start), self._c, len(self._targets)
        )
        earned = core.own + _earnings(core, price)
        charge = np.zeros((len(likely), len(core.cost)))
        _charge_all(self._contested, self._c, self._targets, self._coverers, charge)

        # Two selected vehicles have x·x ≥ x + x − 1, so a part of their charge may be paid singly.
        below = np.minimum(self._below, self._below.T)
        whole, part = charge[:, likely] + charge[:, likely].T - below, partners - self._above
        part += (whole - part - part.T) / 2
        np.fill_diagonal(part, np.inf)
        # With any other vehicle, a likely one pays the price of a partner, and that one the rest.
        others = np.setdiff1d(np.arange(len(core.cost)), likely)
        parts = np.hstack([part, np.repeat(partners, min(size - 1, len(others)), axis=1)])
        rests = np.minimum(charge[:, others] - partners, 0).T
        profit = np.append(
            earned[likely] - below.sum(axis=1) - _sum_of_least(size - 1, parts),
            earned[others] - _sum_of_least(size - 1, rests),
        )
        total = (
            np.maximum(core.weight - price, 0).sum()
            + below.sum() / 2
            + np.sort(profit)[-size:].sum()
        )
        return float(
            core.offset + total + MARGIN * (core.weight.sum() + size * earned.max() + below.sum())
        )


def _sum_of_least(count: int, rows: FloatTable) -> Floats:
    return np.partition(rows, count - 1, axis=1)[:, :count].sum(axis=1)


def _summing_to(total: int, wish: Floats, length: Floats) -> Floats:
    """The nearest shares with that sum, by halving."""
    low, high = ((wish - 1) / length).min(), (wish / length).max()
    for _ in range(40):
        price = (low + high) / 2
        share = np.clip(wish - price * length, 0, 1)
        low, high = (price, high) if share.sum() > total else (low, price)
    return share


@kernel
def _earnings(core: Core, price: Floats) -> Floats:
    earned = np.zeros(len(core.cost))
    for vehicle in range(len(earned)):
        for entry in entries_of(core.start, vehicle):
            earned[vehicle] += price[np.uint32(core.covered[entry])]
    return earned


@step
def _level(wish: Floats, most: float) -> float:
    """What to take off each wish, so that what is left above 0 sums to no more than `most`."""
    level = 0.0
    while True:
        total, count = 0.0, 0
        for each in wish:
            total, count = total + each * (each > level), count + (each > level)
        if total - count * level <= most or (total - most) / count <= level:
            return level
        level = (total - most) / count


@kernel
def _reprice(
    contested: Contested,
    c: Floats,
    share: Floats,
    joint: FloatTable,
    length: float,
    earned: Floats,
    charge: FloatTable,
) -> None:
    """Move each c, and sum what the likely vehicles then earn and are charged."""
    start, vehicles, weight = contested
    earned[:], charge[:] = 0.0, 0.0
    for target in range(len(weight)):
        here, own = (
            vehicles[start[target] : start[target + 1]],
            c[start[target] : start[target + 1]],
        )
        load = price = 0.0
        for vehicle in here:
            load += share[np.uint32(vehicle)]
        for place in range(len(here)):
            overlap = 0.0
            for other in here:
                overlap += joint[np.uint32(here[place]), np.uint32(other)]
            own[place] += length * weight[target] / len(here) * (1 - load + overlap)
        level = _level(own, weight[target])
        for place in range(len(here)):
            own[place] = max(own[place] - level, 0.0)
            price += own[place]
            if own[place] > 0:
                for other in here:
                    charge[np.uint32(here[place]), np.uint32(other)] += own[place]
        for vehicle in here:
            earned[np.uint32(vehicle)] += price


@kernel
def _charge_all(
    contested: Contested, c: Floats, targets: Longs, coverers: Coverers, charge: FloatTable
) -> None:
    """What each likely vehicle's c charges it with each vehicle of the core."""
    for number in range(len(targets)):
        for entry in entries_of(contested.start, number):
            if c[entry] > 0:
                for place in entries_of(coverers.start, targets[number]):
                    charge[contested.vehicles[entry], coverers.vehicles[place]] += c[entry]
