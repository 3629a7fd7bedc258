"""What a run leaves behind. Its keys are not stored: they follow from its index."""

from typing import Self

from msgspec import Struct

from fleetcover.common.model.plan import Figures, Plan, Status, TracePoint
from fleetcover.common.plugins.code import Manifest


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
    solver_digest: str | None = None  # of a plug-in's code
    seconds_to_best: float | None = None
    cpu_seconds: float | None = None
    peak_memory: int | None = None  # bytes
    processor: str | None = None
    finished_at: int | None = None  # milliseconds since 1970
    trace: tuple[TracePoint, ...] | None = None
    figures: Figures | None = None
    fleet_reachable: float | None = None  # the weight that all the scenario's vehicles cover
    fleet_share: float | None = None
    forecast_fleet_share: float | None = None
    unit: str | None = None  # of the weights, for an imported fleet
    objective_without_calibration: float | None = None
    budget_for_target: float | None = None

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Return a row with each field that a plan has too, and with its forecast's shares."""
        row = cls(**{name: getattr(plan, name) for name in _OF_A_PLAN})
        if plan.forecast:
            row.forecast_share = plan.forecast.share
            row.forecast_random_share = plan.forecast.random_share
            row.forecast_fleet_share = plan.forecast.fleet_share
            row.budget_for_target = plan.forecast.budget_for_target
        if plan.without_calibration:
            row.objective_without_calibration = plan.without_calibration.objective
        return row

    def as_plan(self, solver: str) -> Plan:
        """Return a plan with each field that a row has too."""
        return Plan(solver=solver, **{name: getattr(self, name) for name in _OF_A_PLAN})

    def was_made_by(self, code: Manifest) -> bool:
        """Say whether this code made the row. A released row goes by its package's version."""
        if self.solver_digest:
            return self.solver_digest == code.digest
        names_no_package = self.versions.count(", ") == 2  # as in the first release
        return bool(code.package) and (
            names_no_package or self.versions.endswith(f", {code.package}")
        )


_OF_A_PLAN = [name for name in Row.__struct_fields__ if name in Plan.__struct_fields__]


class Attempt(Struct, frozen=True, omit_defaults=True):
    """What one try at a run has left to read. It is kept only if it failed or printed."""

    worker: str
    ended_at: float  # seconds since 1970
    cause: str | None = None  # why it failed
    traceback: str = ""
    output: str = ""  # the end of all that it printed
    output_bytes: int = 0  # of the whole


class Outcome(Struct, array_like=True):
    """A row on its way to the store, with what the counters need to know of it."""

    row: Row
    solver: str
    slot_seconds: float = 0.0  # all the time that the run took, making its scenario included
    overran: bool = False
    reused: bool = False  # taken from an earlier sweep of the same name
    width: int = 1  # the slots that the run held
    attempt: Attempt | None = None  # if it printed
