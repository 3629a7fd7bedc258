"""The projects of one folder, held in memory and written whole at each change."""

import logging
import re
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from fleetcover.common import files
from fleetcover.common.errors import InputError, NotFound, check_version
from fleetcover.common.facts import moment
from fleetcover.common.schema import convert
from fleetcover.workbench.layout import ProjectFolder
from fleetcover.workbench.records import VERSION, Project

ID = "[0-9a-f]{12}"
INTERRUPTED = "the service was stopped before this was finished"

log = logging.getLogger(__name__)


def now() -> str:
    return str(moment(time.time()))


class Projects:
    """A change replaces a project's record with a new one, so readers need no lock."""

    def __init__(self, root: Path) -> None:
        self.root, self.lock = root, threading.RLock()
        self._records: dict[str, Project] = {}
        self._stamps: dict[str, str] = {}
        self._afterwards: list[Callable[[], None]] = []  # of the change that is being made
        self.unreadable: dict[str, str] = {}  # each with the cause; they are left as they are
        for path in sorted(root.glob("*/project.json")):
            if re.fullmatch(ID, path.parent.name):
                self._load(path.parent.name)

    def _load(self, project_id: str) -> None:
        place = f"{project_id}/project.json"
        try:
            raw = files.parse_json(self.folder(project_id).record.read_bytes(), place)
            check_version(place, raw.get("version") if isinstance(raw, dict) else None, VERSION)
            project = convert(raw, Project, place)
        except (InputError, OSError) as error:
            cause = f"{place}: {error.strerror}" if isinstance(error, OSError) else str(error)
            log.warning("%s", cause)
            self.unreadable[project_id] = cause
            return
        project.id = project_id  # it may be a copy
        for work in project.all_work():
            if work.is_running:
                work.state, work.error = "stopped", INTERRUPTED
        self._records[project_id] = project
        self.touch(project_id)

    def folder(self, project_id: str) -> ProjectFolder:
        return ProjectFolder(self.root / project_id)

    def __getitem__(self, project_id: str) -> Project:
        project = self._records.get(project_id)
        if project is None:
            missing = f"no project has the id {project_id[:40]!r}"
            raise NotFound(self.unreadable.get(project_id, missing))
        return project

    def matching(self, search: str) -> list[Project]:
        """Return those whose name, id or owner has this text, the latest first."""
        wanted, every = search.strip().casefold(), list(self._records.values())
        found = (p for p in every if wanted in f"{p.name}\n{p.id}\n{p.owner}".casefold())
        return sorted(found, key=lambda project: project.created_at, reverse=True)

    def stamp(self, project_id: str) -> str:
        """Return a text that is another after each change to what a project's pages show."""
        return self._stamps.get(project_id, "")

    def touch(self, project_id: str) -> None:
        if project_id in self._records:
            self._stamps[project_id] = secrets.token_hex(6)

    def add(self, name: str, owner: str) -> Project:
        project = Project(secrets.token_hex(6), name, owner, now())
        files.make_folder(self.folder(project.id).files)
        self._keep(project, is_lasting=True)
        return project

    @contextmanager
    def changing(self, project_id: str, is_lasting: bool = True) -> Iterator[Project]:
        """Yield a copy, which becomes the project if the block succeeds and it can be written."""
        with self.lock:
            copy = msgspec.json.decode(msgspec.json.encode(self[project_id]), type=Project)
            self._afterwards = []
            yield copy
            self._keep(copy, is_lasting)
            for action in self._afterwards:
                action()

    def afterwards(self, action: Callable[[], None]) -> None:
        """Within `changing`: do something only once the change is made, and before any other."""
        self._afterwards.append(action)

    def _keep(self, project: Project, is_lasting: bool) -> None:
        if is_lasting:
            record = self.folder(project.id).record
            try:
                with files.replacing(record) as scratch:
                    scratch.write_bytes(msgspec.json.format(msgspec.json.encode(project)))
                    files.sync(scratch)
            except InputError as error:
                log.error("%s", error)
                raise InputError(str(error).replace(str(record), "the project")) from None
        self._records[project.id] = project
        self.touch(project.id)

    def forget(self, project_id: str) -> None:
        """Remove a project's record. Its folder may then go at leisure, and is no project."""
        with self.lock:
            self.folder(project_id).record.unlink(missing_ok=True)
            del self._records[project_id], self._stamps[project_id]

    def remove_strays(self, project_id: str) -> None:
        """Remove the folders of imports and plans that the project no longer has."""
        with self.lock:
            project, folder = self[project_id], self.folder(project_id)
            numbers = {each.number for each in project.imports}
            numbers |= {project.imports_begun} if project.is_importing else set()
            strays = set(folder.imports.glob("*")) - {folder.imported(n).root for n in numbers}
            strays |= {p for p in folder.imports.glob("*/plans/*") if p.name not in project.plans}
            for path in strays:
                shutil.rmtree(path, ignore_errors=True)
