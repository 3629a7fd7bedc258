"""What the parts of the workbench share: the projects, the jobs and the processes."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from fleetcover.common.store.connection import Connection
from fleetcover.workbench.engines import Engines, Haste
from fleetcover.workbench.jobs import Job, Jobs
from fleetcover.workbench.layout import ImportFolder, PlanFolder, is_made
from fleetcover.workbench.own_process import LOOK_EVERY, OwnProcess
from fleetcover.workbench.projects import Projects
from fleetcover.workbench.proving import remove_left_sweeps
from fleetcover.workbench.records import PlanRecord
from fleetcover.workbench.uploads import SCRATCH

T = TypeVar("T")

MOST_READINGS = 2  # imports and trackings at once; the others wait


class Workbench:
    def __init__(self, root: Path, store: Connection, memory_limit: int) -> None:
        """No other service may be using the folder."""
        self.store, self._memory_limit = store, memory_limit
        self.projects = Projects(root.absolute())
        self.jobs, self.engines = Jobs(self.projects), Engines(memory_limit)
        self.curves_in_hand: set[str] = set()  # the projects that have a point in the making
        self.curve_failures: dict[Path, str] = {}  # by the point's file
        self._readings = threading.Semaphore(MOST_READINGS)
        self._making: WeakValueDictionary[Path, Any] = WeakValueDictionary()
        for path in root.glob(f"{SCRATCH}*"):
            path.unlink()

    def tidy(self) -> None:
        """End idle processes and left searches, and let curves that failed be tried again."""
        remove_left_sweeps(self.store, self.projects)
        self.engines.stop_idle()
        self.curve_failures.clear()

    def close(self) -> None:
        self.jobs.cancel_all()
        self.engines.stop_under(self.projects.root)

    def folders_of(self, project_id: str, plan: PlanRecord) -> tuple[ImportFolder, PlanFolder]:
        folder = self.projects.folder(project_id).imported(plan.import_number)
        return folder, folder.plan(plan.id)

    def read_apart(self, job: Job, step: str, function: Callable[..., T], *arguments: Any) -> T:
        """Call a function that reads users' files, in a new process, once it is its turn."""
        if not self._readings.acquire(blocking=False):
            job.show("Waiting for other imports to finish")
            while not self._readings.acquire(timeout=LOOK_EVERY):
                job.wait(0)
        try:
            job.show(step, 0.0)
            process = OwnProcess(self._memory_limit)
            try:
                return process.call(
                    function,
                    *arguments,
                    cancelled=job.cancelled,
                    on_progress=lambda share: job.show(step, share),
                )
            finally:
                process.stop()
        finally:
            self._readings.release()

    def view(
        self,
        make: Callable[..., None],
        folder: ImportFolder,
        *arguments: Any,
        out: Path,
        job: Job | None = None,
        haste: Haste = Haste.SOON,
    ) -> Path:
        """Return `out`, which `make(folder, *arguments, out)` writes first if it is missing."""
        with self.projects.lock:
            making = self._making.setdefault(out, threading.Semaphore())
        with making:
            if not is_made(out):
                cancelled = job.cancelled if job else None
                self.engines.call(make, folder, *arguments, out, haste=haste, cancelled=cancelled)
        return out
