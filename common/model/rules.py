"""What a plan seeks and must respect. A scenario sets these, and a run may override each."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

import msgspec
from msgspec import Meta, Struct

from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.common.schema import Amount, Name, Share

Objective = Literal["utility", "coverage", "min-cost"]
Budget = Annotated[float, Meta(ge=0, description="a number of 0 or more")]
VehicleId = Name | int


class Rules(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """None leaves a rule as it is: the scenario's value, or else the default."""

    objective: Objective | None = None
    budget: Budget | None = None  # infinity lifts a scenario's budget
    cost_weight: Amount | None = None
    target: Share | None = None
    include: tuple[VehicleId, ...] | None = None
    exclude: tuple[VehicleId, ...] | None = None
    min_reputation: Amount | None = None

    def rules(self) -> "Rules":
        """The rules alone, out of a struct that holds more."""
        return Rules(**{key: getattr(self, key) for key in Rules.__struct_fields__})

    def overridden_by(self, other: "Rules") -> Self:
        given = {key: getattr(other, key) for key in Rules.__struct_fields__}
        return msgspec.structs.replace(self, **{k: v for k, v in given.items() if v is not None})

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
