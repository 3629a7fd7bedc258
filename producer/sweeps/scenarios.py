"""The scenarios of a sweep, each packed once, and what its rules are checked against."""

import glob
from pathlib import Path
from typing import Any

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.common.formats.scenario_file import load_scenario
from fleetcover.common.formats.scenario_msgpack import identity_of, to_msgpack
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.sweep.runs import digest_of

Named = tuple[str, str]  # the value of the key `scenario`: a name, and the digest


class Scenarios:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._digests: dict[Path, str] = {}
        self.packed: dict[str, bytes] = {}
        self.outlines: dict[str, Outline] = {}
        self.version = 1

    def named_by(self, given: Any, place: str) -> list[Named]:
        """A scenario, a file beside the sweep, or a glob."""
        if isinstance(given, Scenario):
            return [self.add(given)]
        if not isinstance(given, str | Path):
            raise InputError(f"{place}: scenario: {given!r} is not allowed; give a file's name")
        names = [str(given)]
        if not (self._folder / given).exists() and glob.has_magic(names[0]):
            names = sorted(glob.glob(names[0], root_dir=self._folder, recursive=True))
            if not names:
                raise InputError(f"{place}: scenario: no file matches {given!r} beside the sweep")
        try:
            return [(name, self._digest(self._folder / Path(name).expanduser())) for name in names]
        except InputError as error:
            raise InputError(f"{place}: scenario: {error}") from None

    def _digest(self, path: Path) -> str:
        if path not in self._digests:
            self._digests[path] = self.add(load_scenario(path))[1]
        return self._digests[path]

    def add(self, scenario: Scenario) -> Named:
        name, digest = scenario.name or "scenario", digest_of(identity_of(scenario))
        if digest not in self.packed:
            self.packed[digest] = to_msgpack(scenario)
            if len(self.packed[digest]) > files.MAX_FILE_BYTES:
                raise InputError(f"{name}: too large for Redis; use larger cells or periods")
            self.version = max(self.version, scenario.version)
            self.outlines[digest] = Outline.of(scenario)
        return name, digest
