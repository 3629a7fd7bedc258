"""What a run leaves behind. Its keys are not stored: they follow from its index."""

from msgspec import Struct

from fleetcover.common.model.plan import Status


class Row(Struct, array_like=True, gc=False):
    """Stored by position, so a new field goes last, with a default."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    coverage: float | None = None
    cost: float | None = None
    overlap: int | None = None
    selected: tuple[str, ...] = ()
    seconds: float | None = None
    bound_seconds: float | None = None
    reason: str | None = None
    objective_kind: str | None = None
    reachable: float | None = None  # the weight that all eligible vehicles cover together
    random_coverage: float | None = None  # of random fleets within the same budget
    attempts: int = 1
    worker: str = ""
    versions: str = ""
    forecast_share: float | None = None
    forecast_random_share: float | None = None


class Outcome(Struct, array_like=True):
    """A row on its way to the store, with what the counters need to know of it."""

    row: Row
    solver: str
    slot_seconds: float = 0.0  # all the time that the run took, making its scenario included
    overran: bool = False
    reused: bool = False  # taken from an earlier sweep of the same name
