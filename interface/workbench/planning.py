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
from fleetcover.workbench.engine import planning as stages
from fleetcover.workbench.engines import Haste
from fleetcover.workbench.jobs import Job, Subject
from fleetcover.workbench.projects import now
from fleetcover.workbench.proving import solved_by_workers
from fleetcover.workbench.records import Figures, FleetFacts, PlanRecord, Project, Stage, Work
from fleetcover.workbench.rights import audit, checked_name, require_owner
from fleetcover.workbench.workbench import Workbench

MOST_DRAFTS = 20  # of each user in a project
MOST_NAMED = 200  # of a project
USUAL_COUNT, USUAL_SHARE = 30, 0.25  # a first budget buys so many of a fleet, or that share of it
FIRST_SECONDS = 60.0  # at most, to find any plan or the cause of there being none


def usual_budget(fleet: FleetFacts) -> float:
    count = max(1, min(USUAL_COUNT, round(USUAL_SHARE * fleet.count)))
    return float(f"{fleet.total_cost * count / fleet.count:.2g}") if fleet.is_priced else count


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
    imported = bench.projects[project_id].imported(import_number)
    rules = _tidied(rules, imported.fleet.rules)
    identity = msgspec.json.encode([imported.number, caller.name, rules, float(time_limit)])
    plan_id = hashlib.sha256(identity).hexdigest()[:12]
    known = bench.projects[project_id].plans.get(plan_id)
    folder = bench.projects.folder(project_id).imported(imported.number)
    check = partial(bench.engines.call, stages.checked_places, haste=Haste.NOW)
    places = known.places if known else check(folder, rules)
    with bench.projects.lock:
        with bench.projects.changing(project_id) as project:
            project.imported(imported.number)  # it may have gone meanwhile
            plan = project.plans.get(plan_id)
            is_due = plan is None or (plan.work.state in ("stopped", "failed") and not plan.name)
            if plan is None:
                plan = PlanRecord(
                    plan_id, imported.number, caller.name, "", rules, time_limit, places
                )
            project.plans[plan_id], plan.asked_at = plan, now()
            plan.work = Work() if is_due else plan.work
            for other in project.plans.values():
                if other is not plan and other.owner == caller.name and not other.name:
                    bench.jobs.cancel(Subject(project_id, "plan", other.id), project)
            drop_drafts(bench, project, sparing=plan)
        if is_due:
            _start(bench, project_id, plan)
        bench.projects.remove_strays(project_id)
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


def drop_drafts(bench: Workbench, project: Project, sparing: PlanRecord | None = None) -> None:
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
    with bench.projects.lock:
        with bench.projects.changing(project_id) as project:
            plan = project.plan(plan_id)
            require_owner(caller, plan, "resume its search")
            if plan.campaign.logs:
                raise Conflict("a campaign follows this plan, so it must stay as it is")
            is_due = plan.work.state in ("stopped", "failed")
            plan.work = Work() if is_due else plan.work
        if is_due:
            _start(bench, project_id, plan)
    return plan


def delete_plan(bench: Workbench, caller: Caller, project_id: str, plan_id: str) -> None:
    with bench.projects.changing(project_id) as project:
        require_owner(caller, project.plan(plan_id), "delete it")
        bench.jobs.cancel(Subject(project_id, "plan", plan_id), project)
        bench.jobs.cancel(Subject(project_id, "campaign", plan_id), project)
        name = project.plans.pop(plan_id).name
        drop_drafts(bench, project)
    bench.projects.remove_strays(project_id)
    audit.info("%s deleted the plan %r of the project %s", caller.name, name, project_id)


def _start(bench: Workbench, project_id: str, plan: PlanRecord) -> None:
    bench.jobs.start(Subject(project_id, "plan", plan.id), partial(_make, bench, project_id, plan))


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
        name = f"plan {plan.id} of project {project_id}"
        sweep = call(stages.sweep_for, folder, name, plan.rules, plan.time_limit)
        row = solved_by_workers(bench.store, folder, sweep, plan.time_limit, job)
        job.show("Checking the workers' plan")
        publish("proved", call(stages.proved_plan, folder, own, row))
