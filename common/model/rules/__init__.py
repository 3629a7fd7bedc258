"""What a plan seeks and must respect: a file for each rule, and the struct of their values."""

from typing import Self

import msgspec
from msgspec import Struct

from fleetcover.common.declaration import options_of
from fleetcover.common.model.rules.base import Constraint, Rule
from fleetcover.common.model.rules.budget import Budget, BudgetField
from fleetcover.common.model.rules.calibration import CALIBRATION, CalibrateEveryField
from fleetcover.common.model.rules.confidence import Confidence, ConfidenceField
from fleetcover.common.model.rules.district_share import DistrictShare, DistrictShareField
from fleetcover.common.model.rules.eligibility import Eligibility, ExcludeField, MinReputationField
from fleetcover.common.model.rules.group_limits import GroupLimits, LimitsField
from fleetcover.common.model.rules.include import Include, IncludeField
from fleetcover.common.model.rules.initial import Initial, InitialField
from fleetcover.common.model.rules.moves import Moves, MovesField
from fleetcover.common.model.rules.objective import (
    DEFAULT_OBJECTIVE,
    CostWeightField,
    Objective,
    ObjectiveField,
    ObjectiveName,
    TargetField,
)
from fleetcover.common.model.rules.passes import PassesField, RepeatedPasses
from fleetcover.common.model.rules.per_day import PerDay, PerDayField
from fleetcover.common.model.rules.require import RequiredPlaces, RequireField
from fleetcover.common.model.rules.required import RequiredTargets
from fleetcover.common.model.rules.stations import ExistingStations

# The rules on which vehicles a plan selects, and those on what it achieves.
ON_VEHICLES: list[Rule] = [
    Include(),
    Eligibility(),
    PerDay(),
    GroupLimits(),
    Initial(),
    Moves(),
    ExistingStations(),
    CALIBRATION,
    RequiredPlaces(),
]
ON_RESULTS: list[Rule] = [
    Budget(),
    RequiredTargets(),
    RepeatedPasses(),
    Confidence(),
    Objective(),
    DistrictShare(),
]
RULES = ON_VEHICLES + ON_RESULTS
FEATURES: dict[str, Constraint] = {rule.feature: rule.constraint for rule in RULES if rule.feature}


class Rules(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """The values of the rules. A scenario sets them, and a run may override each.

    None leaves a rule as it is: the scenario's value, or else the default. The ids of sweeps depend
    on the order of these fields, so a new one goes last.
    """

    objective: ObjectiveField = None
    budget: BudgetField = None
    cost_weight: CostWeightField = None
    target: TargetField = None
    include: IncludeField = None
    exclude: ExcludeField = None
    min_reputation: MinReputationField = None
    per_day: PerDayField = None
    passes: PassesField = None
    confidence: ConfidenceField = None
    limits: LimitsField = None
    district_share: DistrictShareField = None
    initial: InitialField = None
    moves: MovesField = None
    calibrate_every: CalibrateEveryField = None
    require: RequireField = None

    def __hash__(self) -> int:
        return hash(tuple(v for v in msgspec.structs.astuple(self) if not isinstance(v, dict)))

    @property
    def format_version(self) -> int:
        """The oldest format of a scenario or a plan that holds these values."""
        given = (option for option in options_of(Rules) if getattr(self, option.name) is not None)
        return max((option.flag.format_version for option in given), default=1)

    @property
    def objective_or_default(self) -> ObjectiveName:
        return self.objective or DEFAULT_OBJECTIVE

    def rules(self) -> "Rules":
        """Return the rules alone, out of a struct that holds more."""
        return Rules(**{key: getattr(self, key) for key in Rules.__struct_fields__})

    def overridden_by(self, other: "Rules") -> Self:
        given = {key: getattr(other, key) for key in Rules.__struct_fields__}
        return msgspec.structs.replace(self, **{k: v for k, v in given.items() if v is not None})


# Scenarios, plans and stored sweeps all hold rules, so each of those formats is at least this new.
NEWEST_FORMAT = max(option.flag.format_version for option in options_of(Rules))
