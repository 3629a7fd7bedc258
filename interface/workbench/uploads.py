"""Takes a file in: first into a scratch file, and only once it is whole into its project."""

import hashlib
import secrets
import shutil
import unicodedata
from pathlib import Path
from types import TracebackType
from typing import Self

from fleetcover.common import files
from fleetcover.common.errors import Conflict, InputError, NotFound, TooLarge, listed
from fleetcover.common.facts import size
from fleetcover.workbench.records import Role, Upload

MOST_FILES = 2000  # of a project, or of a campaign
LONGEST_NAME = 200  # bytes
KEPT_FREE = 200_000_000  # bytes of the disk, which the store may share
COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")  # of a shapefile
SCRATCH = ".upload-"


class Incoming:
    """A file on its way in. It is removed at the end of a `with` block, unless it was placed."""

    def __init__(self, folder: Path, name: str, limit: int) -> None:
        self.name, self._limit = checked_file_name(name), limit
        self._path, self._size = folder / f"{SCRATCH}{secrets.token_hex(8)}", 0
        self._digest = hashlib.sha256()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._path.unlink(missing_ok=True)

    def expect(self, count: int) -> None:
        """Refuse the file if so many more bytes would be too many."""
        if self._size + count > self._limit:
            raise TooLarge(
                f"{self.name}: is over this service's limit of {size(self._limit)} for a file; "
                f"zip it or split it, or have the service started with a higher --max-upload"
            )
        if shutil.disk_usage(self._path.parent).free < count + KEPT_FREE:
            raise TooLarge(f"{self.name}: the service's disk has no room for it")

    def write(self, piece: bytes | bytearray) -> None:
        self.expect(len(piece))
        try:
            with self._path.open("ab") as file:
                file.write(piece)
        except OSError as error:
            raise TooLarge(f"{self.name}: cannot be stored: {error.strerror}") from None
        self._size += len(piece)
        self._digest.update(piece)

    def finish(self, last_piece: bytes | bytearray) -> None:
        self.write(last_piece)
        files.sync(self._path)

    def place(self, role: Role, uploads: dict[str, Upload], folder: Path) -> None:
        """Move the file among some others, and note it there. It never replaces one."""
        if not self._size:
            raise InputError(f"{self.name}: the file is empty")
        upload = Upload(role, self._size, self._digest.hexdigest())
        if uploads.get(self.name) != upload:
            check_place(self.name, role, uploads)
        folder.mkdir(parents=True, exist_ok=True)
        self._path.replace(folder / self.name)
        uploads[self.name] = upload


def checked_file_name(given: str) -> str:
    name = unicodedata.normalize("NFC", given)
    has_control = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name)
    if has_control or not name or name[0] == "." or {"/", "\\"} & set(name):
        raise InputError(
            f"{given[:60]!r} is not allowed as a file's name; give it one with no slash, and no "
            f"dot in front"
        )
    if len(name.encode()) > LONGEST_NAME:
        raise InputError(f"{name[:60]}…: the name is too long; rename the file")
    return name


def check_place(name: str, role: Role, uploads: dict[str, Upload]) -> None:
    """Some file systems take no notice of case, so names must differ in more."""
    if name.casefold() in map(str.casefold, uploads):
        raise Conflict(f"{name}: another file has that name; remove that one, or rename this")
    if len(uploads) >= MOST_FILES:
        raise TooLarge(f"{name}: there are {MOST_FILES:,} files already; zip the logs into one")
    others = [each for each, upload in uploads.items() if upload.role == role]
    if role != "logs" and not all(_of_one_shapefile(name, other) for other in others):
        raise Conflict(
            f"{name}: this takes one file, or the parts of one shapefile; remove "
            f"{listed(others)} first"
        )


def _of_one_shapefile(*names: str) -> bool:
    paths = list(map(Path, names))
    are_parts = all(path.suffix.lower() in (".shp", *COMPANIONS) for path in paths)
    return are_parts and len({path.stem for path in paths}) == 1


def paths_for(role: Role, uploads: dict[str, Upload]) -> list[str]:
    """Return a role's files as `import` is given them, in the folder that holds them."""
    names = sorted(name for name, upload in uploads.items() if upload.role == role)
    main = [name for name in names if Path(name).suffix.lower() not in COMPANIONS]
    if names and not main:
        raise InputError(f"{listed(names)}: the shapefile lacks its .shp; add that file")
    return [f"./{name}" if name.startswith("-") else name for name in main]


def take_out(uploads: dict[str, Upload], role: Role, name: str | None) -> list[str]:
    """Strike one of a role's files off, or without a name all. Return their names."""
    names = [
        each for each, upload in uploads.items() if upload.role == role and name in (None, each)
    ]
    if not names:
        raise NotFound("there is no such file")
    for each in names:
        del uploads[each]
    return names


def unlink_all(folder: Path, names: list[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
