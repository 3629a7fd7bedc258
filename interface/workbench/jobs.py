"""Long work on a project. It runs in a thread of the service, so it outlives its request."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Literal, NamedTuple

from fleetcover.common.errors import FleetcoverError, InputError, NotFound
from fleetcover.workbench.calls import UNEXPECTED
from fleetcover.workbench.own_process import Cancelled
from fleetcover.workbench.projects import Projects
from fleetcover.workbench.records import Project, Work

CLOSING = 3.0  # seconds that a cancelled job gets to tidy up

log = logging.getLogger(__name__)


class Subject(NamedTuple):
    """What a job works on. Each has one job at most."""

    project: str
    kind: Literal["import", "plan", "campaign"]
    plan: str = ""

    def work_in(self, project: Project) -> Work:
        if self.kind == "import":
            work = project.importing
        else:
            plan = project.plan(self.plan)
            work = plan.work if self.kind == "plan" else plan.campaign.work
        assert work is not None
        return work


class Job:
    def __init__(self, projects: Projects, subject: Subject) -> None:
        self._projects, self.subject = projects, subject
        self.cancelled, self.ended = threading.Event(), threading.Event()

    @contextmanager
    def changing(self, is_lasting: bool = True) -> Iterator[Project]:
        """Change the project, unless this job has been cancelled."""
        with self._projects.changing(self.subject.project, is_lasting) as project:
            if self.cancelled.is_set():
                raise Cancelled
            yield project

    def show(self, step: str, progress: float | None = None) -> None:
        with self.changing(is_lasting=False) as project:
            work = self.subject.work_in(project)
            work.step, work.progress = step, progress

    def wait(self, seconds: float) -> None:
        if self.cancelled.wait(seconds):
            raise Cancelled

    def run(self, body: Callable[["Job"], None]) -> None:
        error: FleetcoverError | None = None
        try:
            body(self)
        except Cancelled:
            return
        except FleetcoverError as failure:
            error = failure
        except Exception:
            log.exception(
                "The %s of the project %s failed.", self.subject.kind, self.subject.project
            )
            error = FleetcoverError(UNEXPECTED)
        with suppress(Cancelled, NotFound):
            try:
                self._end(error, is_lasting=True)
            except InputError as unwritten:  # such as on a full disk
                self._end(error or unwritten, is_lasting=False)

    def _end(self, error: FleetcoverError | None, is_lasting: bool) -> None:
        with self.changing(is_lasting) as project:
            work = self.subject.work_in(project)
            work.state, work.error = ("failed", str(error)) if error else ("done", None)
            work.question = error.question if isinstance(error, InputError) else None


class Jobs:
    def __init__(self, projects: Projects) -> None:
        self._projects = projects
        self._running: dict[Subject, Job] = {}

    def start(self, subject: Subject, body: Callable[[Job], None]) -> None:
        """Within a change that gives the project this job's `Work`: start it, if that is made."""
        self._projects.afterwards(partial(self._start, subject, body))

    def _start(self, subject: Subject, body: Callable[[Job], None]) -> None:
        job, earlier = Job(self._projects, subject), self._running.get(subject)
        self._running[subject] = job

        def run() -> None:
            if earlier:  # which was cancelled, and may still be tidying up
                earlier.ended.wait()
            job.run(body)
            job.ended.set()
            with self._projects.lock:
                if self._running.get(subject) is job:
                    del self._running[subject]

        threading.Thread(target=run, daemon=True).start()

    def cancel(self, subject: Subject, project: Project) -> None:
        """Within a change to the project: stop any such job, if that change is made."""
        job = self._running.get(subject)
        if job and subject.work_in(project).is_running:
            subject.work_in(project).state = "stopped"
            self._projects.afterwards(job.cancelled.set)

    def cancel_all(self, project: str | None = None) -> None:
        """Stop the jobs of one project or of all, and wait for them."""
        with self._projects.lock:
            jobs = [job for job in self._running.values() if project in (None, job.subject.project)]
            for job in jobs:
                job.cancelled.set()
        for job in jobs:
            job.ended.wait(CLOSING)
