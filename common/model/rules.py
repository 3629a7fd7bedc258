"""What a plan seeks and must respect. A scenario sets these, and a run may override each."""

import math
from collections.abc import Collection
from functools import partial
from typing import Annotated, Literal, NamedTuple, Self

import msgspec
from msgspec import Meta, Struct

from fleetcover.common.declaration import Flag
from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.common.schema import Amount, Name, Share

Objective = Literal["utility", "coverage", "min-cost"]
Budget = Annotated[float, Meta(ge=0, description="a number of 0 or more")]
Number = Annotated[int, Meta(ge=0, le=10**9, description="a whole number of 0 or more")]
VehicleId = Name | int
Vehicles = tuple[VehicleId, ...]

_flag = partial(Flag, panel="Rules (each overrides the scenario's)")


class Settled(NamedTuple):
    objective: Objective = "utility"
    budget: float = math.inf
    cost_weight: float = 1.0
    target: float = 1.0
    min_reputation: float = 0.0


class Rules(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """None leaves a rule as it is: the scenario's value, or else the default."""

    objective: Annotated[Objective | None, _flag("{choices}.", "NAME")] = None
    budget: Annotated[Budget | None, _flag("The most to spend; inf for no limit.", "COST")] = None
    cost_weight: Annotated[Amount | None, _flag("What a unit of cost takes off utility.", "W")] = (
        None
    )
    target: Annotated[Share | None, _flag("The share that min-cost must cover.", "SHARE")] = None
    include: Annotated[Vehicles | None, _flag("A vehicle to select; repeatable.", "ID")] = None
    exclude: Annotated[Vehicles | None, _flag("A vehicle to leave out; repeatable.", "ID")] = None
    min_reputation: Annotated[Amount | None, _flag("Leave out the vehicles below it.", "R")] = None
    per_day: Annotated[Number | None, _flag("The most duties on each day.", "K")] = None

    def rules(self) -> "Rules":
        """The rules alone, out of a struct that holds more."""
        return Rules(**{key: getattr(self, key) for key in Rules.__struct_fields__})

    def overridden_by(self, other: "Rules") -> Self:
        given = {key: getattr(other, key) for key in Rules.__struct_fields__}
        return msgspec.structs.replace(self, **{k: v for k, v in given.items() if v is not None})

    def settled(self) -> "Settled":
        """With the default of each rule that is not given."""
        given = ((key, getattr(self, key)) for key in Settled._fields)
        return Settled(**{key: value for key, value in given if value is not None})

    def idle_in(self, objectives: Collection[str]) -> list[str]:
        """A warning for each rule given here that none of these objectives looks at."""
        return [
            f"{rule} counts only under the objective {objective}"
            for rule, objective in (("target", "min-cost"), ("cost_weight", "utility"))
            if getattr(self, rule) is not None and objective not in objectives
        ]

    def check_duties(self, has_duties: bool, source: object = None) -> None:
        if self.per_day is not None and not has_duties:
            raise InputError(
                f"{f'{source}: ' if source else ''}per_day limits duties, and this scenario has "
                f"none; import it with --by duty, or give a budget"
            )

    def check_vehicles(self, ids: Collection[str], source: object = None) -> None:
        """Refuse an `include` or `exclude` that names no vehicle, or contradicts the other."""
        place = f"{source}: " if source else ""
        include = [str(vehicle) for vehicle in self.include or ()]
        exclude = [str(vehicle) for vehicle in self.exclude or ()]
        for key, vehicles in (("include", include), ("exclude", exclude)):
            for vehicle in vehicles:
                if vehicle not in ids:
                    raise InputError(
                        f"{place}{key}: no vehicle has the id {vehicle!r}; {suggest(vehicle, ids)}"
                    )
        if both := sorted(set(include) & set(exclude)):
            raise InputError(
                f"{place}{listed(both)} stands in both include and exclude; remove it from one"
            )
