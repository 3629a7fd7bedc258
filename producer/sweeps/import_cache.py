"""Imported scenarios, kept under a digest of all that they were made from."""

import hashlib
import os
from contextlib import suppress
from contextvars import Context
from functools import cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from fleetcover import common, producer
from fleetcover.common import files, inputs
from fleetcover.common.errors import InputError
from fleetcover.common.formats.scenario_file import load_scenario, save_scenario
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.tables.archives import files_under

MAX_BYTES = 5 * 10**9  # of all scenarios together


class Imported(NamedTuple):
    scenario: Scenario
    cautions: list[str]  # which hold as much for its later uses as for the first


class ImportCache:
    """A folder of imported scenarios. If it cannot be read or written, imports go on without it."""

    def __init__(self) -> None:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        self._folder = Path(home, "fleetcover", "imports")
        self._contents = cache(_contents)

    def key_of(self, paths: list[Path], options: str) -> str:
        """Return a digest of the code, the options and the files' contents.

        Dates are not used, since copying a file changes them and editing it need not.
        """
        parts = [_code_digest(), options, *map(self._contents, paths)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def get(self, key: str) -> Imported | None:
        path = self._folder / f"{key}.msgpack"
        with suppress(InputError, OSError, msgspec.MsgspecError):
            cautions = msgspec.json.decode(path.with_suffix(".json").read_bytes(), type=list[str])
            os.utime(path)
            os.utime(path.with_suffix(".json"))
            # In a context of its own, so that it is not guarded as one of the user's inputs.
            return Imported(Context().run(load_scenario, path), cautions)
        return None

    def put(self, key: str, imported: Imported) -> None:
        """Keep an import, and remove the least recently used ones beyond the size limit."""
        with suppress(InputError, OSError):
            save_scenario(imported.scenario, self._folder / f"{key}.msgpack")
            files.write(self._folder / f"{key}.json", msgspec.json.encode(imported.cautions))
            kept = 0
            for path in sorted(self._folder.iterdir(), key=lambda path: -path.stat().st_mtime):
                kept += path.stat().st_size
                if kept > MAX_BYTES:
                    path.unlink()


def _contents(given: Path) -> list[tuple[str, str]]:
    """Return each file's digest with its path, since a file's name may be a vehicle's id."""
    found = []
    for path, _ in files_under(given):
        inputs.note(path)
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            found.append((str(path.absolute()), digest))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return found


@cache
def _code_digest() -> str:
    """Return a digest of the importer's code, since other code may read files differently."""
    folders = (Path(package.__file__ or "").parent for package in (common, producer))
    sources = sorted(path for folder in folders for path in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
