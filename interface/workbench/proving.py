"""Has the cluster's workers improve and prove a plan, as a sweep of one run."""

import time
from contextlib import suppress

from fleetcover.access.direct import Direct
from fleetcover.access.rights import Caller
from fleetcover.common import files
from fleetcover.common.errors import FleetcoverError, NotFound, StoreError
from fleetcover.common.store import scenarios
from fleetcover.common.store.connection import Connection
from fleetcover.common.sweep.row import Row
from fleetcover.producer.sweeps import sent_packed
from fleetcover.workbench.jobs import Job
from fleetcover.workbench.layout import ImportFolder
from fleetcover.workbench.projects import Projects
from fleetcover.workbench.records import PlanRecord, Project

QUICKEST, SLOWEST = 0.05, 1.0  # seconds between looks at the run, which lengthen as it goes on
WITHOUT_A_WORKER = 90.0  # seconds; a new one may take that long to compile its solvers
WAITING, SEARCHING = "Waiting for a worker", "Searching for a better plan, and for a proof"


def solved_by_workers(
    store: Connection, folder: ImportFolder, packed_sweep: bytes, time_limit: float, job: Job
) -> Row:
    """The sweep is removed afterwards. Its scenario stays for a day, for the next budget."""
    access, submission = _access_to(store), sent_packed.unpacked(packed_sweep)
    (digest,) = submission.scenarios
    job.show(WAITING)
    with job.changing() as project:
        project.plan(job.subject.plan).sweep = submission.sweep.id
    is_stored = scenarios.is_stored(store, digest)
    scenarios.keep_for_a_while(
        store, digest, b"" if is_stored else files.read_bytes(folder.scenario)
    )
    access.submit(submission, fresh=False)
    try:
        row = _row_of(access, submission.sweep.id, time_limit, job)
    except NotFound:
        raise FleetcoverError("the search was deleted from the queue") from None
    finally:
        with suppress(StoreError, NotFound):
            access.delete(submission.sweep.id)
    if row.status == "error":
        raise FleetcoverError(f"the workers failed: {row.reason}")
    return row


def remove_left_sweeps(store: Connection, projects: Projects) -> None:
    """Remove the sweeps of searches that could not tidy up, as when the service was killed."""

    def left_in(project: Project) -> list[PlanRecord]:
        return [plan for plan in project.plans.values() if plan.sweep and not plan.work.is_running]

    for known in filter(left_in, projects.matching("")):
        with suppress(FleetcoverError), projects.changing(known.id) as project:
            for plan in left_in(project):
                with suppress(NotFound):
                    _access_to(store).delete(str(plan.sweep))
                plan.sweep = None


def _access_to(store: Connection) -> Direct:
    """With no name, the searches stay out of the store's list of changes."""
    return Direct(store, Caller("", "store"))


def _row_of(access: Direct, sweep: str, time_limit: float, job: Job) -> Row:
    pause, started, had_workers = QUICKEST, None, time.monotonic()
    shown: tuple[str, float | None] = WAITING, None
    while True:
        progress, now = access.progress(sweep), time.monotonic()
        (row,) = access.rows(sweep, [0]) if progress.done else [None]
        if row:
            return row
        if progress.state == "cancelled":
            raise FleetcoverError("the search was cancelled in the queue")
        if progress.running or (not progress.stranded and access.workers()):
            had_workers = now
        elif now > had_workers + WITHOUT_A_WORKER:
            raise FleetcoverError(progress.reason or "no worker is up")
        started = (started or now) if progress.running else None
        step = (
            (SEARCHING, min(int(now - started) / time_limit, 1.0)) if started else (WAITING, None)
        )
        if step != shown:
            job.show(*step)
        shown, pause = step, min(pause * 1.15, SLOWEST)
        job.wait(pause)
