"""What users do with plans: ask for one, name it, stop it, and delete it."""

import hashlib
from functools import partial

import msgspec

from fleetcover.access.rights import Caller
from fleetcover.common.errors import Conflict, InputError, TooLarge
from fleetcover.common.model.options import DEFAULT_TIME_LIMIT
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.rules.group_limits import Limit
from fleetcover.workbench import showing
from fleetcover.workbench.engine import stages
from fleetcover.workbench.engines import Haste
from fleetcover.workbench.jobs import Job, Subject
from fleetcover.workbench.projects import now
from fleetcover.workbench.proving import solved_by_workers
from fleetcover.workbench.records import (
    Figures,
    FleetFacts,
    Import,
    PlanRecord,
    Project,
    Stage,
    Work,
)
from fleetcover.workbench.rights import audit, checked_name, require_owner
from fleetcover.workbench.workbench import Workbench

MOST_DRAFTS = 20  # of each user in a project
MOST_NAMED = 200  # of a project
USUAL_COUNT, USUAL_SHARE = 30, 0.25  # a first budget buys so many of a fleet, or that share of it
# Searches go ahead of sweeps, so no user may hold the workers for long.
LONGEST_SEARCH, MOST_SEARCHES = 600.0, 4  # seconds; and of one user in a project
FIRST_SECONDS = 60.0  # at most, to find any plan or the cause of there being none


def usual_budget(fleet: FleetFacts) -> float:
    count = _usual_count(fleet) * (fleet.roster_days or 1)
    return float(f"{fleet.total_cost * count / fleet.count:.2g}") if fleet.is_priced else count


def usual_rules(fleet: FleetFacts) -> Rules:
    """Duties of several days are a roster: without a limit on each day, two could be one work."""
    return Rules(
        budget=usual_budget(fleet), per_day=_usual_count(fleet) if fleet.roster_days else None
    )


def _usual_count(fleet: FleetFacts) -> int:
    return max(1, min(USUAL_COUNT, round(USUAL_SHARE * fleet.count / (fleet.roster_days or 1))))


def latest_plan(project: Project, caller: Caller) -> PlanRecord | None:
    """Return the plan that was last asked for on the latest import, by the caller if possible."""
    number = project.imports[-1].number if project.imports else None
    plans = [plan for plan in project.plans.values() if plan.import_number == number]
    return max(plans, key=lambda p: (p.owner == caller.name, p.asked_at), default=None)


def ask_for_plan(
    bench: Workbench,
    caller: Caller,
    project_id: str,
    rules: Rules,
    time_limit: float = DEFAULT_TIME_LIMIT,
    import_number: int | None = None,
) -> PlanRecord:
    """Begin a plan, unless the caller has the same one. Their other drafts' searches stop."""
    caller.require(caller.may_submit, "make a plan")
    known = bench.projects[project_id]
    draft = draft_of(bench, caller, known, known.imported(import_number), rules, time_limit)
    with bench.projects.changing(project_id) as project:
        plan = add_draft(bench, project, draft)
    bench.projects.remove_strays(project_id)
    return plan


def draft_of(
    bench: Workbench,
    caller: Caller,
    project: Project,
    imported: Import,
    rules: Rules,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> PlanRecord:
    """Check a request, and return the record of its plan. The same request gives the same id."""
    if time_limit > LONGEST_SEARCH:
        raise InputError(f"time_limit: give {LONGEST_SEARCH:g} seconds or fewer; or use a sweep")
    rules = _tidied(rules, imported.fleet.rules)
    identity = msgspec.json.encode([imported.number, caller.name, rules, float(time_limit)])
    plan_id = hashlib.sha256(identity).hexdigest()[:12]
    folder = bench.projects.folder(project.id).imported(imported.number)
    if plan_id in project.plans:
        places = project.plans[plan_id].places
    else:
        places = bench.engines.call(stages.checked_places, folder, rules, haste=Haste.NOW)
    return PlanRecord(plan_id, imported.number, caller.name, now(), rules, time_limit, places)


def add_draft(bench: Workbench, project: Project, draft: PlanRecord) -> PlanRecord:
    """Within a change to the project: add a draft, or go back to the plan that is the same."""
    project.imported(draft.import_number)  # it may have gone meanwhile
    plan = project.plans.setdefault(draft.id, draft)
    plan.asked_at = draft.asked_at
    for other in project.plans.values():
        if other is not plan and other.owner == plan.owner and not other.name:
            bench.jobs.cancel(Subject(project.id, "plan", other.id), project)
    _drop_drafts(bench, project, sparing=plan)
    if plan is draft or (plan.work.is_unfinished and not plan.name):
        _start(bench, project, plan)
    return plan


def _tidied(rules: Rules, of_the_scenario: Rules) -> Rules:
    """Return one form for each meaning. Pins and bans add to those of the table of vehicles."""
    if rules.initial is not None:
        raise InputError(
            "initial: the workbench does not start from a plan; use `fleetcover solve`"
        )
    lists = {}
    for name in ("include", "exclude", "require"):
        given, own = (getattr(each, name) or () for each in (rules, of_the_scenario))
        both = tuple(dict.fromkeys(map(str, (*own, *given))))
        lists[name] = both if len(both) > len(own) else None
    limits = {name: each for name, each in sorted((rules.limits or {}).items()) if each != Limit()}
    return msgspec.structs.replace(
        rules,
        **lists,
        budget=None if rules.budget is None else float(rules.budget),
        limits=limits or None,
        passes=None if rules.passes == 1 else rules.passes,
        district_share=rules.district_share or None,
    )


def _drop_drafts(bench: Workbench, project: Project, sparing: PlanRecord | None = None) -> None:
    """Drop each user's oldest drafts, and the imports that no named plan needs, with theirs."""
    needed = {plan.import_number for plan in project.named_plans}
    needed |= {project.imports[-1].number} | ({sparing.import_number} if sparing else set())
    counts: dict[str, int] = {}
    for plan in sorted(project.plans.values(), key=lambda each: each.asked_at, reverse=True):
        if not plan.name:
            counts[plan.owner] = counts.get(plan.owner, 0) + 1
            if counts[plan.owner] > MOST_DRAFTS or plan.import_number not in needed:
                bench.jobs.cancel(Subject(project.id, "plan", plan.id), project)
                del project.plans[plan.id]
    project.imports = [each for each in project.imports if each.number in needed]


def name_plan(
    bench: Workbench, caller: Caller, project_id: str, plan_id: str, name: str
) -> PlanRecord:
    name = checked_name(name)
    with bench.projects.changing(project_id) as project:
        plan = project.plan(plan_id)
        require_owner(caller, plan, "name it")
        others = [each.name for each in project.named_plans if each is not plan]
        if name in others:
            raise Conflict(f"another plan is named {name!r}; choose another name")
        if len(others) >= MOST_NAMED:
            raise TooLarge(f"this project has {MOST_NAMED} named plans; delete one first")
        plan.name = name
    return plan


def stop_plan(bench: Workbench, caller: Caller, project_id: str, plan_id: str) -> PlanRecord:
    """Stop the search, and keep the plan as far as it has got."""
    with bench.projects.changing(project_id) as project:
        require_owner(caller, project.plan(plan_id), "stop its search")
        bench.jobs.cancel(Subject(project_id, "plan", plan_id), project)
    return project.plan(plan_id)


def resume_plan(bench: Workbench, caller: Caller, project_id: str, plan_id: str) -> PlanRecord:
    with bench.projects.changing(project_id) as project:
        plan = project.plan(plan_id)
        require_owner(caller, plan, "resume its search")
        if plan.campaign.has_begun:
            raise Conflict("a campaign follows this plan, so it must stay as it is")
        if plan.work.is_unfinished:
            _start(bench, project, plan)
    return plan


def delete_plan(bench: Workbench, caller: Caller, project_id: str, plan_id: str) -> None:
    with bench.projects.changing(project_id) as project:
        require_owner(caller, project.plan(plan_id), "delete it")
        bench.jobs.cancel(Subject(project_id, "plan", plan_id), project)
        bench.jobs.cancel(Subject(project_id, "campaign", plan_id), project)
        name = project.plans.pop(plan_id).name
        _drop_drafts(bench, project)
    bench.projects.remove_strays(project_id)
    audit.info("%s deleted the plan %r of the project %s", caller.name, name, project_id)


def _start(bench: Workbench, project: Project, plan: PlanRecord) -> None:
    own = [each for each in project.plans.values() if each.owner == plan.owner and each is not plan]
    if sum(each.work.is_running for each in own) >= MOST_SEARCHES:
        raise Conflict(
            f"{MOST_SEARCHES} of your saved plans are being searched for; stop one first"
        )
    plan.work = Work()
    bench.jobs.start(Subject(project.id, "plan", plan.id), partial(_make, bench, project.id, plan))


def _make(bench: Workbench, project_id: str, plan: PlanRecord, job: Job) -> None:
    """Take a plan through the stages that it has not had."""
    folder, own = bench.folders_of(project_id, plan)
    call = partial(bench.engines.call, cancelled=job.cancelled)

    def publish(stage: Stage, figures: Figures) -> PlanRecord:
        newer = msgspec.structs.replace(plan, stage=stage, figures=figures)
        if figures.found and stage != "first":
            showing.details_of(bench, project_id, newer, job)
        with job.changing() as project:
            project.plan(plan.id).stage, project.plan(plan.id).figures = stage, figures
            project.plan(plan.id).sweep = None
        return newer

    if not (plan.figures and plan.figures.found):
        job.show("Choosing a first plan")
        seconds = min(plan.time_limit, FIRST_SECONDS)
        figures = call(stages.first_plan, folder, own, plan.rules, seconds, haste=Haste.NOW)
        plan = publish("first", figures)
    if not (plan.figures and plan.figures.found):
        return
    if plan.stage == "first":
        job.show("Working out what to expect on other days")
        showing.colours_of(bench, project_id, plan, job)  # a page is waiting for these
        plan = publish("forecast", call(stages.plan_with_forecast, folder, own))
    if plan.stage == "forecast":
        name = f"{plan.owner}'s plan {plan.id} of project {project_id}"[-100:]
        sweep = call(stages.sweep_for, folder, name, plan.rules, plan.time_limit)
        row = solved_by_workers(bench.store, folder, sweep, plan.time_limit, job)
        job.show("Checking the workers' plan")
        publish("proved", call(stages.proved_plan, folder, own, row))
