"""What users do with a plan's campaign: add later logs, and have them tracked."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any, Literal

from fleetcover.access.rights import Caller
from fleetcover.common.errors import Conflict, NotFound
from fleetcover.workbench.engine.reading import track_logs
from fleetcover.workbench.jobs import Job, Subject
from fleetcover.workbench.options import checked_track_options
from fleetcover.workbench.records import PlanRecord, Work
from fleetcover.workbench.rights import require_owner
from fleetcover.workbench.showing import settled_stage
from fleetcover.workbench.uploads import Incoming, paths_for, take_out, unlink_all
from fleetcover.workbench.workbench import Workbench

CampaignFormat = Literal["html", "csv", "geojson", "json"]


def require_open(caller: Caller, plan: PlanRecord) -> None:
    """Refuse a change to the campaign of a plan that is another's, or may yet change or go."""
    require_owner(caller, plan, "change its campaign")
    settled_stage(plan)
    if not plan.name:
        raise Conflict("a draft is not kept, so it has no campaign; name the plan first")
    if plan.campaign.work and plan.campaign.work.is_running:
        raise Conflict("the logs are being read; wait for that, or cancel it")


def add_log(
    bench: Workbench, caller: Caller, project_id: str, plan_id: str, incoming: Incoming
) -> PlanRecord:
    with bench.projects.changing(project_id) as project:
        plan = project.plan(plan_id)
        require_open(caller, plan)
        incoming.place("logs", plan.campaign.logs, bench.folders_of(project_id, plan)[1].logs)
    return plan


def remove_log(
    bench: Workbench, caller: Caller, project_id: str, plan_id: str, name: str | None
) -> PlanRecord:
    """Remove one log, or without a name all."""
    with bench.projects.changing(project_id) as project:
        plan = project.plan(plan_id)
        require_open(caller, plan)
        names = take_out(plan.campaign.logs, "logs", name)
        bench.projects.afterwards(
            partial(unlink_all, bench.folders_of(project_id, plan)[1].logs, names)
        )
    return plan


def start_tracking(
    bench: Workbench, caller: Caller, project_id: str, plan_id: str, options: dict[str, Any]
) -> PlanRecord:
    with bench.projects.changing(project_id) as project:
        plan = project.plan(plan_id)
        require_open(caller, plan)
        if not paths_for("logs", plan.campaign.logs):
            raise Conflict("this campaign has no logs yet; add some first")
        plan.campaign.options, plan.campaign.work = checked_track_options(options), Work()
        body = partial(_track, bench, project_id, plan)
        bench.jobs.start(Subject(project_id, "campaign", plan_id), body)
    return plan


def cancel_tracking(bench: Workbench, caller: Caller, project_id: str, plan_id: str) -> PlanRecord:
    with bench.projects.changing(project_id) as project:
        require_owner(caller, project.plan(plan_id), "cancel its tracking")
        bench.jobs.cancel(Subject(project_id, "campaign", plan_id), project)
    return project.plan(plan_id)


def file_of(bench: Workbench, project_id: str, plan: PlanRecord, format: CampaignFormat) -> Path:
    if not plan.campaign.number:
        raise NotFound("this plan has not been tracked yet")
    return (
        bench.folders_of(project_id, plan)[1].tracking(plan.campaign.number) / f"campaign.{format}"
    )


def _track(bench: Workbench, project_id: str, plan: PlanRecord, job: Job) -> None:
    (folder, own), asked = bench.folders_of(project_id, plan), plan.campaign
    logs, out = paths_for("logs", asked.logs), own.tracking(asked.number + 1)
    arguments = folder, own.plan(settled_stage(plan)), own.logs, logs, asked.options, out
    findings = bench.read_apart(job, "Reading the logs", track_logs, *arguments)
    with job.changing() as project:
        campaign = project.plan(plan.id).campaign
        campaign.number, campaign.findings = asked.number + 1, findings
        campaign.tracked_logs, campaign.tracked_options = asked.logs, asked.options
    shutil.rmtree(own.tracking(asked.number), ignore_errors=True)
