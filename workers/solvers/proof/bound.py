"""The Lagrangian bound.

Put a price on each target, and drop the rule that a target counts only if a vehicle covers it.
A vehicle then earns those prices for its amounts, and a target keeps its worth less its price.
The budget and a place in each group get a price too. The price of the quota adds to the worth of
every target, and that of a floor to the worth of its district's. Each vehicle then stands alone:
take it if its *reduced profit* is positive. The total bounds every plan's value whatever the prices
are, so it is sound however they were chosen. Chances come in through `envelope`.

The prices are the dual variables of the linear relaxation. Good ones come from primal-dual hybrid
gradient steps (Chambolle and Pock 2011) with restarted Halpern averaging (Lu and Yang 2024). The
primal variables are a fractional plan, the *shares*, which guides rounding and branching.
"""

from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Floats
from fleetcover.common.kernel import builder, inline, kernel, step, uint32
from fleetcover.workers.solvers.core.form import Core, district_of, entries_of
from fleetcover.workers.solvers.core.reward import or_one
from fleetcover.workers.solvers.proof.envelope import height, kept_at
from fleetcover.workers.solvers.proof.projections import (
    project_coverage_prices,
    project_shares,
    project_target_prices,
)
from fleetcover.workers.solvers.proof.steps import Steps, listed_weights

ROUNDING_MARGIN = 1e-12  # of the size of the terms summed
CHECK_EVERY = 4  # iterations between proofs; fewer stop sooner, and make each iteration dearer
MAX_REBALANCE, MAX_BALANCE = 3.0, 1e3  # in one epoch, and in all; faster overshoots


class Prices(NamedTuple):
    """A point of the iteration: the primal shares, and the dual prices."""

    share: Floats  # of each vehicle, from 0 to 1
    target: Floats
    group: Floats  # of a place in each
    coverage: Floats  # of a unit of weight in each district, and last anywhere else
    budget: float
    balance: float  # how much longer the steps of prices are than those of shares


class Proof(NamedTuple):
    """No plan's value passes `total`, less each reduced profit that the plan goes against."""

    total: float
    reduced_profit: Floats
    budget_price: float


@step
def rounded(core: Core, total: float, budget_price: float) -> float:
    """Lower a bound to the next value that whole steps of coverage or cost allow."""
    local = total - core.offset
    if core.coverage_value == 0 and core.cost_step > 0:
        return core.offset + np.floor(local / core.cost_step + 1e-9) * core.cost_step
    if (
        core.coverage_value > 0
        and core.weight_step > 0
        and (core.cost_value == 0 or budget_price > 0)
    ):
        # Coverage is at most `most`, and giving up its fraction saves only so much cost.
        most = (
            local + (core.cost_value * core.budget if core.cost_value else 0.0)
        ) / core.weight_step
        lost = budget_price / (budget_price + core.cost_value) if core.cost_value else 1.0
        return total - max(0.0, most - np.floor(most + 1e-9)) * core.weight_step * lost
    return total


@step
def _earnings(core: Core, price: Floats, coverage_price: float, earned: Floats) -> None:
    for vehicle in range(len(earned)):
        total = coverage_price * core.own_weight[vehicle]
        for entry in entries_of(core.start, vehicle):
            total += price[uint32(core.covered[entry])] * or_one(core.amount, entry)
        earned[vehicle] = total


@step
def _charge_places(core: Core, price: Floats, earned: Floats) -> None:
    for group in range(len(price)):
        for vehicle in range(len(earned)):
            earned[vehicle] -= price[group] * core.members[vehicle, group]


@step
def _crowding(core: Core, share: Floats, group: int) -> float:
    """Return by how much the shares pass a group's room."""
    total = -float(core.room[group])
    for vehicle in range(len(share)):
        total += share[vehicle] * core.members[vehicle, group]
    return total


@step
def _loads(core: Core, share: Floats, load: Floats) -> float:
    """Sum the shares on each target. Returns the own weight that the shares bring."""
    load[:] = 0.0
    own = 0.0
    for vehicle in range(len(share)):
        part = share[vehicle]
        if part > 0:
            own += part * core.own_weight[vehicle]
            for entry in entries_of(core.start, vehicle):
                load[uint32(core.covered[entry])] += part * or_one(core.amount, entry)
    return own


@step
def _owed_for_coverage(core: Core, coverage_price: Floats) -> float:
    """Return the quota and the floors, each at its price."""
    general = coverage_price[-1]
    owed = (general - core.coverage_value) * max(core.quota, 0.0)
    for district in range(len(core.floor)):
        owed += (coverage_price[district] - general) * core.floor[district]
    return owed


@builder
def _appraise(core: Core, at: Prices, earned: Floats, load: Floats) -> tuple[Proof, float]:
    """Return the proof that these prices give, and an estimate of the shares' value from below."""
    paid = at.budget * core.budget if at.budget > 0 else 0.0
    owed, general = _owed_for_coverage(core, at.coverage), at.coverage[-1]
    total, size, lacking = paid - owed, paid + owed + abs(core.offset), core.floor.copy()
    coverage = cost = shortfall = 0.0
    reduced_profit = np.empty(len(earned))
    for vehicle in range(len(earned)):
        reduced_profit[vehicle] = (
            earned[vehicle] - (core.cost_value + at.budget) * core.cost[vehicle]
        )
        total += max(reduced_profit[vehicle], 0.0)
        size += earned[vehicle] * (reduced_profit[vehicle] > -ROUNDING_MARGIN * earned[vehicle])
        coverage += at.share[vehicle] * core.own_weight[vehicle]
        cost += at.share[vehicle] * core.cost[vehicle]
    for target in range(len(load)):
        weight, price, need = core.weight[target], at.target[target], or_one(core.need, target)
        district = district_of(core, target)
        worth = at.coverage[district] * weight
        size += (worth + price) * need
        if core.has_chances and weight > 0:
            total += kept_at(price, worth, need)
            covered = weight * height(load[target], need)
        else:
            total += (worth - price) * need
            covered = weight * min(load[target], need)
            shortfall += core.required[target] * price * max(need - load[target], 0.0)
        coverage += covered
        if district < len(lacking):
            lacking[district] -= covered
    for group in range(len(at.group)):
        total += at.group[group] * core.room[group]
        size += at.group[group] * (core.room[group] + 2 * len(earned))
        shortfall += at.group[group] * max(_crowding(core, at.share, group), 0.0)
    shortfall += (general - core.coverage_value) * max(core.quota - coverage, 0.0)
    for district in range(len(lacking)):
        shortfall += (at.coverage[district] - general) * max(lacking[district], 0.0)
    estimate = core.offset + core.coverage_value * coverage - core.cost_value * cost - 2 * shortfall
    return Proof(core.offset + total + ROUNDING_MARGIN * size, reduced_profit, at.budget), estimate


@step
def _distance(now: Floats, before: Floats, length: Floats) -> float:
    total = 0.0
    for index in range(len(now)):
        total += (now[index] - before[index]) ** 2 / length[index]
    return float(np.sqrt(total))


@builder
def _demand_for_coverage(core: Core) -> Floats:
    """Return, for each price of coverage, the weight that it must buy less all that is listed."""
    demand = -listed_weights(core)
    demand[-1] += core.quota
    for district in range(len(core.floor)):
        demand[district] += core.floor[district]
        demand[-1] -= core.floor[district]
    return demand


class Halpern(NamedTuple):
    """The state of the averaging, for one kind of variable."""

    unprojected: Floats  # where the steps would lead, were it not for the variables' ranges
    anchor: Floats  # the epoch's first such point


@builder
def _new_halpern(size: int) -> Halpern:
    return Halpern(np.zeros(size), np.zeros(size))


@inline
def _average(state: Halpern, index: int, new: float, lean: float) -> None:
    """Reflect through the new point, and lean toward the anchor, which a lean of 1 sets."""
    if lean == 1:
        state.anchor[index] = new
    reflected = 2 * new - state.unprojected[index]
    state.unprojected[index] = (1 - lean) * reflected + lean * state.anchor[index]


@kernel
def descend(
    core: Core, steps: Steps, start: Prices, iterations: int, to_beat: float, accuracy: float
) -> tuple[Prices, Proof, float, bool]:
    """Run one epoch of the iteration, from a restart.

    Returns the last point, the best proof, its rounded bound, and whether to stop. That is when the
    bound has fallen to `to_beat`, or could fall by only the share `accuracy` of the way there.
    """
    vehicles, targets, balance = len(core.cost), len(core.weight), start.balance
    # The projections must see the very steps that are taken, or chances settle at wrong prices.
    steps = Steps(
        steps.share / balance,
        steps.target * balance,
        steps.group * balance,
        steps.coverage * balance,
    )
    length, budget = steps.share, start.budget
    share, price = start.share.copy(), start.target.copy()
    group, coverage = start.group.copy(), start.coverage.copy()
    shares, prices = _new_halpern(vehicles), _new_halpern(targets)
    groups, coverages = _new_halpern(len(group)), _new_halpern(len(coverage))
    earned, load, trial = np.empty(vehicles), np.empty(targets), np.empty(vehicles)
    prices_coverage = core.quota > 0 or len(core.floor) > 0
    demand = _demand_for_coverage(core) if prices_coverage else coverage
    best, bound, converged = Proof(np.inf, np.zeros(vehicles), 0.0), np.inf, False

    for iteration in range(iterations + 1):
        if iteration:
            if prices_coverage:
                project_coverage_prices(
                    core, steps, coverages.unprojected, prices.unprojected, coverage
                )
            project_target_prices(core, steps, prices.unprojected, coverage, price)
            for g in range(len(group)):
                group[g] = max(groups.unprojected[g], 0.0)
        _earnings(core, price, coverage[-1], earned)
        _charge_places(core, group, earned)
        if iteration:
            for v in range(vehicles):
                gradient = 2 * earned[v] - core.cost_value * core.cost[v]
                trial[v] = shares.unprojected[v] + length[v] * gradient
            budget = project_shares(core, length, trial, budget, share)
        own = _loads(core, share, load)

        if iteration and (iteration % CHECK_EVERY == 0 or iteration == iterations):
            point = Prices(share, price, group, coverage, budget, balance)
            proof, estimate = _appraise(core, point, earned, load)
            if proof.total < best.total:
                best, bound = proof, min(bound, rounded(core, proof.total, budget))
            slack = accuracy * (best.total - to_beat) if to_beat > -np.inf else 0.0
            converged = bound <= to_beat or abs(best.total - estimate) <= slack
            if converged:
                break

        lean = 1 / (iteration + 1)
        for v in range(vehicles):
            _average(shares, v, share[v] - length[v] * earned[v], lean)
        for t in range(targets):
            gradient = or_one(core.need, t) - load[t]
            _average(prices, t, price[t] + steps.target[t] * gradient, lean)
        for g in range(len(group)):
            gradient = _crowding(core, share, g)
            _average(groups, g, group[g] + steps.group[g] * gradient, lean)
        for d in range(len(coverage)):
            gradient = demand[d] - (own if d == len(core.floor) else 0.0)
            _average(coverages, d, coverage[d] + steps.coverage[d] * gradient, lean)

    # These are measured by the balanced steps, so their ratio has the balance taken out again.
    moved = _distance(share, start.share, steps.share)
    repriced = _distance(price, start.target, steps.target) * balance
    if moved > 0 and repriced > 0:
        least = max(balance / MAX_REBALANCE, 1 / MAX_BALANCE)
        most = min(balance * MAX_REBALANCE, MAX_BALANCE)
        balance = min(max(np.sqrt(balance * repriced / moved), least), most)
    return Prices(share, price, group, coverage, budget, balance), best, bound, converged


@kernel
def rounded_bound(core: Core, proof: Proof) -> float:
    return rounded(core, proof.total, proof.budget_price)


@kernel
def bounds_if_opposed(core: Core, proof: Proof) -> Floats:
    """Return, for each vehicle, the bound on plans that go against its reduced profit."""
    bounds = np.empty(len(proof.reduced_profit))
    for vehicle in range(len(bounds)):
        total = proof.total - abs(proof.reduced_profit[vehicle]) * (1 - ROUNDING_MARGIN)
        bounds[vehicle] = rounded(core, total, proof.budget_price)
    return bounds
