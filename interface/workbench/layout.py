"""Where a project's files lie. Each folder may be moved or copied while the service is stopped."""

from pathlib import Path
from typing import NamedTuple

from fleetcover.workbench.records import Stage

# What is in such a folder follows from the rest, and is made again when it is missing. Raise the
# number when the pages need it in another form.
VIEWS = "views-1"


class PlanFolder(NamedTuple):
    root: Path

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    def plan(self, stage: Stage) -> Path:
        return self.root / f"{stage}.json"

    def tracking(self, number: int) -> Path:
        return self.root / "campaign" / str(number)

    def view(self, name: str) -> Path:
        return self.root / VIEWS / name


class ImportFolder(NamedTuple):
    root: Path

    @property
    def scenario(self) -> Path:
        return self.root / "scenario.msgpack"

    @property
    def plans(self) -> Path:
        return self.root / "plans"

    def plan(self, plan_id: str) -> PlanFolder:
        return PlanFolder(self.plans / plan_id)

    def view(self, name: str) -> Path:
        return self.root / VIEWS / name


class ProjectFolder(NamedTuple):
    root: Path

    @property
    def record(self) -> Path:
        return self.root / "project.json"

    @property
    def files(self) -> Path:
        return self.root / "files"

    @property
    def imports(self) -> Path:
        return self.root / "imports"

    def imported(self, number: int) -> ImportFolder:
        return ImportFolder(self.imports / str(number))


def body_beside(report: Path) -> Path:
    """Return the file with a report's markup, for a page of the service to show."""
    return report.with_suffix(".body.html")


def map_beside(report: Path) -> Path:
    return report.with_suffix(".map.json.gz")


def is_made(view: Path) -> bool:
    """Views are not synced to the disk, so a loss of power can leave one empty."""
    return view.is_file() and view.stat().st_size > 0
