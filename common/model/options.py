"""The options of `solve` and `generate`, which are also the keys of a sweep."""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct

from fleetcover.common.errors import InputError
from fleetcover.common.model.rules import Rules
from fleetcover.common.schema import Share

DEFAULT_TIME_LIMIT = 10.0
MAX_GENERATED_VISITS = 100_000_000

Backend = Literal["scip", "highs", "cp-sat"]
SecondStage = Literal["cost", "overlap"]
Variant = Literal["priority", "multisensor"]
Seed = Annotated[int, Meta(ge=0, le=2**63 - 1, description="a whole number of 0 or more")]
Seconds = Annotated[float, Meta(gt=0, le=1e7, description="seconds above 0, up to 1e7")]
Count = Annotated[int, Meta(ge=1, le=10**15, description="a whole number of 1 or more")]


class SolveOptions(Rules, frozen=True, kw_only=True):
    solver: str = "auto"
    time_limit: Seconds | None = None
    iterations: Count | None = None
    gap_limit: Share = 0.0
    seed: Seed = 0
    threads: Annotated[int, Meta(ge=1, le=1024, description="1 to 1024")] = 1
    backend: Backend = "scip"
    second_stage: SecondStage | None = None
    certify: bool = True

    @property
    def seconds_allowed(self) -> float:
        """An iteration limit lifts the default time limit, so that such runs repeat exactly."""
        return self.time_limit or (math.inf if self.iterations else DEFAULT_TIME_LIMIT)

    @property
    def seconds_promised(self) -> float:
        """The time by which a run has returned, whatever its back end does."""
        return self.seconds_allowed + max(1.0, self.seconds_allowed / 10)


class GenerateOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    vehicles: Annotated[int, Meta(ge=0, le=10**7, description="0 to 10,000,000")]
    variant: Variant = "priority"
    seed: Seed = 0
    grid_size: Annotated[int, Meta(ge=1, le=2000, description="1 to 2,000")] | None = None
    periods: Annotated[int, Meta(ge=1, le=10**5, description="1 to 100,000")] = 28
    sensor_types: Annotated[int, Meta(ge=1, le=32, description="1 to 32")] | None = None
    required_share: Share | None = None

    def check_size(self, source: object = "generate") -> None:
        if self.vehicles * self.periods > MAX_GENERATED_VISITS:
            raise InputError(
                f"{source}: {self.vehicles:,} vehicles over {self.periods:,} periods pass the "
                f"limit of {MAX_GENERATED_VISITS:,} visits; lower one of the two"
            )
