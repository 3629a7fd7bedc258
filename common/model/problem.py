"""The one form that every solver takes: a compiled scenario with its rules settled."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.model.incidence import Incidence, incidence_of
from fleetcover.common.model.limits import Limits
from fleetcover.common.model.rules import Objective, Rules
from fleetcover.common.model.scenario import ANY_SENSOR, BY_THE_RULE, Scenario

TOLERANCE = 1e-9  # relative, on the budget, shares and confidence: 0.1 + 0.2 fits in 0.3


class Standing(NamedTuple):
    """How far a selection has got with each target."""

    vehicles: Longs  # that cover it
    earned: Floats | Flags  # the share of its weight
    met: Flags  # whether it has the passes or the confidence that it would need if required
    coverage: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Vehicles and targets are numbered from 0, and each array runs over one or the other."""

    scenario: Scenario
    incidence: Incidence
    objective: Objective
    budget: float  # infinite where there is none
    cost_weight: float
    target: float
    included: Flags
    eligible: Flags  # neither excluded nor below min_reputation
    limits: Limits
    need: Ints  # the passes that each target needs
    confidence: float
    district_share: float

    @property
    def cost(self) -> Floats:
        """Each vehicle's cost."""
        return self.scenario.fleet.cost

    @property
    def weight(self) -> Floats:
        """Each target's weight."""
        return self.incidence.targets.weight

    @property
    def required(self) -> Flags:
        """Whether each target is required."""
        return self.incidence.targets.required

    def covers(self, vehicle: int) -> Ints:
        """The targets that a vehicle covers."""
        return self.incidence.covered[self._entries(vehicle)]

    def passes(self, vehicle: int) -> Ints:
        """The passes that it makes on each of those."""
        if self.incidence.passes is None:
            return np.ones_like(self.covers(vehicle))
        return self.incidence.passes[self._entries(vehicle)]

    def chances(self, vehicle: int) -> Floats:
        """The chance that it comes to each of those."""
        if self.incidence.chances is None:
            return np.ones(len(self.covers(vehicle)))
        return self.incidence.chances[self._entries(vehicle)]

    def _entries(self, vehicle: int) -> slice:
        return slice(self.incidence.start[vehicle], self.incidence.start[vehicle + 1])

    @cached_property
    def has_passes(self) -> bool:
        return bool(np.count_nonzero(self.need != 1))

    @property
    def has_chances(self) -> bool:
        return self.incidence.chances is not None

    @property
    def is_roster(self) -> bool:
        """Whether a plan's duties are each for their own day, and not all for every day."""
        grid = self.scenario.grid
        by_week = grid is not None and (grid.fold == "week" or grid.period > 86400)
        return bool(self.scenario.fleet.duties) and (by_week or self.limits.days > 0)

    def standing(self, selected: Flags) -> Standing:
        vehicles = self.incidence.cover_counts(selected)
        if self.has_chances:
            earned = self.incidence.chance_covered(selected)
            met = earned >= self.confidence * (1 - TOLERANCE)
        elif self.has_passes:
            made = self.incidence.passes_made(selected)
            earned, met = np.minimum(made / self.need, 1.0), made >= self.need
        else:
            met = vehicles > 0
            return Standing(vehicles, met, met, float(self.weight[met].sum()))
        return Standing(vehicles, earned, met, float((self.weight * earned).sum()))

    def coverage_of(self, selected: Flags) -> float:
        """The weight that the vehicles with a true flag earn together."""
        return self.standing(selected).coverage

    @property
    def cost_limit(self) -> float:
        """The budget with its tolerance."""
        return self.budget * (1 + TOLERANCE)

    @cached_property
    def reach(self) -> Standing:
        """That of all eligible vehicles together."""
        return self.standing(self.eligible)

    @property
    def reachable_weight(self) -> float:
        return self.reach.coverage

    @property
    def wants_all(self) -> bool:
        """Whether each target must earn all that it can. With chances, a quota does for that."""
        return self.objective == "min-cost" and self.target == 1 and not self.has_chances

    @cached_property
    def quota(self) -> float:
        """The least coverage of a plan, with its tolerance; 0 but for a partial `min-cost`."""
        if self.objective != "min-cost" or self.wants_all:
            return 0.0
        return self.target * self.reachable_weight * (1 - TOLERANCE)

    @cached_property
    def district(self) -> Ints:
        """Each target's, as a place in the scenario's districts; their number for one in none."""
        districts = self.scenario.districts
        of_cell = np.full(len(self.scenario.cells), len(districts), np.int32)
        for number, cells in enumerate(districts.values()):
            of_cell[cells] = number
        return of_cell[self.incidence.targets.cell]

    def by_district(self, earned: Floats | Flags) -> Floats:
        """The weight that these shares of the targets come to in each."""
        sums = np.bincount(self.district, self.weight * earned, len(self.scenario.districts) + 1)
        return sums[:-1].astype(np.float64)

    @cached_property
    def district_reach(self) -> Floats:
        return self.by_district(self.reach.earned)

    @property
    def floors(self) -> Floats:
        """The least coverage of each district, with its tolerance."""
        return self.district_share * (1 - TOLERANCE) * self.district_reach

    def district_shares(self, standing: Standing) -> dict[str, float]:
        """Of the reachable weight, the worst served first. With none to reach, it has all."""
        covered, reach = self.by_district(standing.earned), self.district_reach
        shares = np.divide(covered, reach, np.ones(len(reach)), where=reach > 0).tolist()
        return dict(
            sorted(zip(self.scenario.districts, shares, strict=True), key=lambda each: each[1])
        )

    def name_target(self, target: int) -> str:
        targets, scenario = self.incidence.targets, self.scenario
        name = f"cell {scenario.cells[targets.cell[target]]} in period {targets.period[target]}"
        sensor = targets.sensor[target]
        return name if sensor == ANY_SENSOR else f"{name} with sensor {scenario.sensors[sensor]}"


def compile_problem(scenario: Scenario, overrides: Rules | None = None) -> Problem:
    rules = scenario.rules if overrides is None else scenario.rules.overridden_by(overrides)
    fleet, settled = scenario.fleet, rules.settled()
    included = np.zeros(len(fleet.ids), np.bool_)
    eligible = fleet.reputation >= settled.min_reputation
    if rules.include or rules.exclude:
        rules.check_vehicles(fleet.index)
        included[[fleet.index[str(vehicle)] for vehicle in rules.include or ()]] = True
        eligible[[fleet.index[str(vehicle)] for vehicle in rules.exclude or ()]] = False
    rules.check_duties(bool(fleet.duties))
    incidence = incidence_of(scenario)
    need = np.maximum(stated := incidence.targets.passes, 1)
    if settled.passes > 1:
        need[stated == BY_THE_RULE] = settled.passes
    return Problem(
        scenario=scenario,
        incidence=incidence,
        objective=settled.objective,
        budget=settled.budget,
        cost_weight=settled.cost_weight,
        target=settled.target,
        included=included,
        eligible=eligible,
        limits=Limits.of(len(fleet.ids), fleet.groups, rules.limits, fleet.duties, rules.per_day),
        need=need,
        confidence=settled.confidence,
        district_share=settled.district_share,
    )
