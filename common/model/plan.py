"""A solver's answer."""

from typing import Annotated, ClassVar, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from fleetcover.common.facts import as_html, as_text
from fleetcover.common.model.duty import Duty
from fleetcover.common.model.forecast import Forecast
from fleetcover.common.model.measure import Measure
from fleetcover.common.model.plan_facts import facts_of
from fleetcover.common.model.rules import NEWEST_FORMAT, Rules
from fleetcover.common.model.station import Meetings
from fleetcover.common.schema import Amount

VERSION = NEWEST_FORMAT  # the newest format; a plan is written in the oldest that holds it
OPTIMAL_GAP = 1e-6
INTERRUPTED = "interrupted"  # the reason of a plan that Ctrl-C cut short
KEPT_INITIAL = "this is the initial plan, since the solver's own was worse or broke a rule"

Status = Literal["optimal", "feasible", "infeasible", "unknown", "error"]
STATUSES: tuple[Status, ...] = get_args(Status)
WITH_PLAN, WITHOUT_PLAN = STATUSES[:2], STATUSES[2:]
PLANLESS = ("infeasible", "unknown")  # of a run that did not fail

Figures = dict[str, bool | int | float | str | None]  # a plug-in's own; JSON has null for infinity
TracePoint = tuple[float, float | None, float | None]  # seconds, objective and bound


class Pool(Struct, frozen=True, omit_defaults=True):
    """The eligible vehicles that a plan was chosen from, for a fair baseline on other days."""

    ids: tuple[str, ...]
    cost: tuple[Amount, ...] = ()  # empty where each costs 1
    duties: tuple[Duty, ...] = ()  # of the first ids; any others are stations
    groups: tuple[tuple[str, ...], ...] = ()
    # Those that calibration bars are left out of it, so it needs neither of these.
    meetings: ClassVar[tuple[()]] = ()
    stations: ClassVar[tuple[()]] = ()

    def __post_init__(self) -> None:
        if {len(self.cost), len(self.groups)} - {0, len(self.ids)}:
            raise ValueError("cost and groups must be empty, or as long as ids")
        if len(self.duties) > len(self.ids):
            raise ValueError("there must be no more duties than ids")


class WithoutRule(Struct, frozen=True):
    """The best plan that was found with one rule lifted."""

    objective: float
    coverage: float
    cost: float


class StandIn(Struct, frozen=True):
    """The best vehicle to take a selected one's place within the rules."""

    vehicle: str
    loses: float  # of the coverage; negative if it gains
    costs_more: float
    is_as_good: bool  # by the objective


class StationWorth(Struct, frozen=True):
    exists: bool
    cost: float
    adds: float  # to the coverage of the rest of the plan


class Remedy(Struct, frozen=True):
    """One change that gives a plan, where a run has none."""

    change: str  # in words: "a budget of 12"
    rules: Rules  # the run's own, with that change


class Plan(Struct, frozen=True):
    """The vehicles chosen, what they achieve, and how far from the best that can be at most."""

    status: Status = "feasible"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    coverage: float | None = None
    cost: float | None = None
    overlap: int | None = None
    selected: tuple[str, ...] = ()
    solver: str | None = None
    seconds: float | None = None
    bound_seconds: float | None = None
    reason: str | None = None
    rules: Rules = msgspec.field(default_factory=Rules)  # those that overrode the scenario's
    version: Annotated[int, Meta(ge=1)] = 1
    forecast: Forecast | None = None
    advice: tuple[str, ...] = ()  # on the forecast, on duties, and on changes to an initial plan
    duties: tuple[Duty, ...] = ()  # the selected, where the vehicles are duties
    chosen_from: Pool | None = None
    without_floor: WithoutRule | None = None
    seconds_to_best: float | None = None
    figures: Figures | None = None
    trace: tuple[TracePoint, ...] | None = None
    without_calibration: WithoutRule | None = None
    remedies: tuple[Remedy, ...] = ()
    # The rest is for a planner, and only a plan for an imported fleet has it.
    measure: Measure | None = None
    fleet_share: float | None = None  # these shares are those of an evaluation on its own days
    daily_share: float | None = None
    demand_share: float | None = None
    stand_ins: dict[str, StandIn] = {}  # of the selected that have one
    stations: dict[str, StationWorth] = {}  # all of them, bought or not
    meetings: dict[str, Meetings] = {}  # of the selected vehicles
    blocks: dict[str, str] = {}  # of the selected duties and their stand-ins, where they have one
    busiest_share: float | None = None  # of the fleet's, if the busiest vehicles keep the rules

    @property
    def found(self) -> bool:
        """Whether there is a plan, which may well select no vehicle."""
        return self.status in WITH_PLAN

    def __repr__(self) -> str:
        return as_text(facts_of(self))

    def _repr_html_(self) -> str:
        return as_html(facts_of(self))


def gap_between(objective: float, bound: float) -> float:
    size = max(abs(objective), abs(bound))
    return abs(bound - objective) / size if size else 0.0
