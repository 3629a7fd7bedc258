"""What is stored of a project, in its project.json. The API answers with the same."""

from typing import Any, Literal

from msgspec import Struct, field

from fleetcover.common.errors import NotFound
from fleetcover.common.model.forecast import Forecast
from fleetcover.common.model.plan import Remedy, Status
from fleetcover.common.model.rules import Rules
from fleetcover.common.questions import Question

# Raise it whenever these structs, those within them or a campaign's files gain anything: an earlier
# release would drop what it does not know at its next write.
VERSION = 1

# A plan is found at once, then gets its forecast, and is last replaced by the workers' best.
Stage = Literal["first", "forecast", "proved"]
Role = Literal["logs", "streets", "demand", "districts", "vehicles", "stations"]


class Upload(Struct, frozen=True):
    role: Role
    size: int
    sha256: str


class Work(Struct):
    """How an import, a search or a tracking stands."""

    state: Literal["running", "done", "failed", "stopped"] = "running"
    step: str = "Starting"
    progress: float | None = None  # of the step, where that is known
    error: str | None = None
    question: Question | None = None  # where an answer would let it go on

    @property
    def is_running(self) -> bool:
        return self.state == "running"

    @property
    def is_unfinished(self) -> bool:
        return self.state in ("failed", "stopped")


class Findings(Struct, frozen=True):
    """What the reading of some logs found."""

    sizes: str
    detected: list[str]
    dropped: list[str]
    warnings: list[str]


class FleetFacts(Struct, frozen=True):
    """What a page must know of a scenario to offer the rules that fit it."""

    noun: str  # vehicle or duty
    count: int
    total_cost: float
    is_priced: bool  # or else each costs 1
    groups: dict[str, int]  # with their sizes
    rules: Rules  # the scenario's own, from the table of vehicles
    has_districts: bool
    has_meetings: bool
    roster_days: int  # the days that have duties of their own, or 0 if all duties run daily
    counts: str  # what one unit of coverage is
    credit: str | None


class Import(Struct, frozen=True):
    """One scenario, and what it was made from. It never changes, so its plans stay true."""

    number: int
    name: str
    made_at: str
    files: dict[str, Upload]
    options: dict[str, Any]
    findings: Findings
    fleet: FleetFacts


class Figures(Struct, frozen=True):
    """A plan in brief. Shares are of what the whole fleet reaches."""

    status: Status
    solver: str
    reason: str | None = None
    remedies: tuple[Remedy, ...] = ()
    selected: tuple[str, ...] = ()
    count: int = 0  # of the selected that are no stations
    cost: float | None = None
    objective: float | None = None
    gap: float | None = None
    share: float | None = None  # on the days that it was chosen on
    random_share: float | None = None  # likewise; a first plan has none yet
    forecast: Forecast | None = None
    whole: str = ""  # words that follow a share
    meaning: str = ""  # of their unit
    days: str = ""

    @property
    def found(self) -> bool:
        return self.objective is not None


class Campaign(Struct):
    """The later logs of a plan's vehicles, and their latest tracking."""

    logs: dict[str, Upload] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    work: Work | None = None
    number: int = 0  # of the latest tracking that was finished
    tracked_logs: dict[str, Upload] = field(default_factory=dict)
    tracked_options: dict[str, Any] = field(default_factory=dict)
    findings: Findings | None = None

    @property
    def has_begun(self) -> bool:
        return bool(self.logs or self.number)


class PlanRecord(Struct):
    id: str
    import_number: int
    owner: str
    asked_at: str
    rules: Rules
    time_limit: float
    places: dict[str, str]  # those in `require`, each with its name
    name: str | None = None  # a plan without one is a draft, and is dropped in time
    stage: Stage | None = None
    figures: Figures | None = None
    work: Work = field(default_factory=Work)
    sweep: str | None = None  # of its search, for as long as that may be in the store
    campaign: Campaign = field(default_factory=Campaign)


class Project(Struct):
    id: str
    name: str
    owner: str
    created_at: str
    version: int = VERSION
    files: dict[str, Upload] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # of the import that was asked for last
    importing: Work | None = None
    imports_begun: int = 0
    imports: list[Import] = field(default_factory=list)  # the latest, and those that plans use
    plans: dict[str, PlanRecord] = field(default_factory=dict)

    @property
    def is_importing(self) -> bool:
        return self.importing is not None and self.importing.is_running

    @property
    def named_plans(self) -> list[PlanRecord]:
        return [plan for plan in self.plans.values() if plan.name]

    @property
    def is_ahead_of_its_import(self) -> bool:
        """Whether the files or the options have changed since the latest import."""
        latest = self.imports[-1]
        return (latest.files, latest.options) != (
            self.files,
            self.options,
        ) and not self.is_importing

    def plan(self, plan_id: str) -> PlanRecord:
        if plan_id not in self.plans:
            raise NotFound(f"this project has no plan {plan_id[:40]!r}; only named plans are kept")
        return self.plans[plan_id]

    def imported(self, number: int | None = None) -> Import:
        """Return an import by its number, or else the latest."""
        for each in reversed(self.imports):
            if number in (None, each.number):
                return each
        raise NotFound("this project has no such import; import its files first")

    def all_work(self) -> list[Work]:
        of_plans = (each for p in self.plans.values() for each in (p.work, p.campaign.work))
        return [work for work in (self.importing, *of_plans) if work]


class CurvePoint(Struct, frozen=True):
    """What a quickly made plan gets for a budget. The shares are null where it found none."""

    budget: float
    share: float | None = None
    random_share: float | None = None
    forecast: Forecast | None = None


class Curve(Struct, frozen=True):
    top: float  # the largest budget on it
    points: list[CurvePoint]
    is_complete: bool
    error: str | None = None


class RankedVehicle(Struct, frozen=True):
    id: str
    cells: list[str]
    remark: str  # what it is, where its id does not say
    is_given: bool  # as a station that exists is


class Details(Struct, frozen=True):
    """The rest of what a plan's report says. `findings` and `tables` are escaped markup."""

    cautions: list[str]
    findings: str
    tables: str
    title: str  # these are of the ranking
    note: str
    headings: list[str]
    ranking: list[RankedVehicle]
