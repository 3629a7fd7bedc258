"""The one form that every solver takes: a compiled scenario with its rules settled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints
from fleetcover.common.model.incidence import Incidence, incidence_of
from fleetcover.common.model.limits import Limits
from fleetcover.common.model.rules import Objective, Rules
from fleetcover.common.model.scenario import ANY_SENSOR, Scenario

TOLERANCE = 1e-9  # relative, on the budget and on min-cost's share: 0.1 + 0.2 fits in 0.3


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
        start = self.incidence.start
        return self.incidence.covered[start[vehicle] : start[vehicle + 1]]

    @property
    def is_roster(self) -> bool:
        """Whether a plan's duties are each for their own day, and not all for every day."""
        grid = self.scenario.grid
        by_week = grid is not None and (grid.fold == "week" or grid.period > 86400)
        return bool(self.scenario.fleet.duties) and (by_week or len(self.limits) > 0)

    def coverage_of(self, selected: Flags) -> float:
        return float(self.weight[self.incidence.cover_counts(selected) > 0].sum())

    @property
    def cost_limit(self) -> float:
        """The budget with its tolerance."""
        return self.budget * (1 + TOLERANCE)

    @cached_property
    def reachable(self) -> Flags:
        """Whether any eligible vehicle covers each target."""
        return self.incidence.cover_counts(self.eligible) > 0

    @property
    def reachable_weight(self) -> float:
        return float(self.weight[self.reachable].sum())

    @cached_property
    def mandatory(self) -> Flags:
        """The targets that every plan covers: the required, and all of them in a set cover."""
        if self.objective == "min-cost" and self.target == 1:
            return self.required | (self.reachable & (self.weight > 0))
        return self.required

    @cached_property
    def quota(self) -> float:
        """The least coverage of a plan, with its tolerance; 0 but for a partial `min-cost`."""
        if self.objective != "min-cost" or self.target == 1:
            return 0.0
        return self.target * self.reachable_weight * (1 - TOLERANCE)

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
    limits = Limits.none(len(fleet.ids))
    if rules.per_day is not None:
        limits = Limits.per_day(fleet.duties, rules.per_day)
    return Problem(
        scenario=scenario,
        incidence=incidence_of(scenario),
        objective=settled.objective,
        budget=settled.budget,
        cost_weight=settled.cost_weight,
        target=settled.target,
        included=included,
        eligible=eligible,
        limits=limits,
    )
