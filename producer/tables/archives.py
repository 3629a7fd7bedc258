"""From paths to streams of bytes: files, folders, globs and archives."""

import bz2
import glob
import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import Context
from functools import cache, cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, Self

from fleetcover.common import inputs
from fleetcover.common.errors import InputError
from fleetcover.common.files import (
    PathLike,
    as_unicode,
    detect_encoding,
    read_bytes,
    with_companions,
)
from fleetcover.common.formats.scenario_file import load_scenario
from fleetcover.producer.tables.scratch import no_scratch_room

MAX_UNPACKED_BYTES = 50 * 10**9  # of one file on disk
MAX_EXPANSION = 250  # times its size there, beyond the first FREE_BYTES
FREE_BYTES = 100 * 10**6
MAX_MEMBERS = 1_000_000
MAX_NESTING = 4  # .tar.gz counts as two
MAX_WHOLE_BYTES = 2 * 10**9  # of what has to be read in one piece
HEAD = 1 << 16
OPENING = 400  # bytes

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)

Beside = Callable[[], Collection[str]]


class Held(str):
    """A file's name together with its contents in memory. It can be used in place of a path."""

    data: bytes

    def __new__(cls, name: str, data: bytes = b"") -> Self:
        held = super().__new__(cls, name)
        held.data = data
        return held


class Allowance:
    """Limits how much may be unpacked from one file on disk."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        self._limit = max(size, min(MAX_UNPACKED_BYTES, FREE_BYTES + MAX_EXPANSION * size))
        self._members = self._spent = 0

    def check(self, unpacked: int, members: int = 0) -> None:
        self._members += members
        if unpacked > self._limit or self._members > MAX_MEMBERS:
            raise InputError(
                f"{self._path}: unpacks to more than its limit of {self._limit // 10**6:,} MB or "
                f"{MAX_MEMBERS:,} files; if it is sound, unpack it yourself and import the folder"
            )

    def spend(self, unpacked: int) -> None:
        self.check(self._spent + unpacked)
        self._spent += unpacked


class Member(io.RawIOBase):
    """One file's contents. It can be read once, and only until the next member is asked for."""

    def __init__(
        self,
        name: str,
        stream: IO[bytes],
        allowance: Allowance | None,
        named: bool,
        beside: Beside = frozenset,
    ) -> None:
        self.name = as_unicode(name)
        self.named = named  # by the user, and not just met in a folder or an archive
        self.beside = beside  # gives the names in its folder, in lower case, where they are known
        self._stream, self._allowance = stream, allowance
        self.head = self._unread = self._fetch(HEAD)
        self.is_small = len(self.head) < HEAD  # all of it is in `head`

    @cached_property
    def opening(self) -> str:
        """The first characters, from which to recognise the format."""
        first = self.head[:OPENING]
        return first.decode(detect_encoding(first), errors="replace").lstrip("\ufeff \t\r\n")

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return self.whole()
        data, self._unread = self._unread[:size], self._unread[size:]
        return data if len(data) == size or self.is_small else data + self._fetch(size - len(data))

    def whole(self, limit: int | None = None) -> bytes:
        limit = limit or MAX_WHOLE_BYTES
        pieces: list[bytes] = []
        while piece := self.read(1 << 24):
            pieces.append(piece)
            if sum(map(len, pieces)) > limit:
                raise InputError(f"{self.name}: over {limit / 10**9:g} GB; split it")
        return b"".join(pieces)

    def put_at(self, path: Path) -> None:
        """Make the contents available at a path, for a library that must move about in them."""
        own = getattr(getattr(self._stream, "raw", None), "path", None)
        try:
            if own and own.is_file():
                path.symlink_to(own.absolute())
            else:
                with path.open("wb") as file:
                    shutil.copyfileobj(self, file, 1 << 24)
        except OSError as error:
            raise no_scratch_room(error) from None

    @contextmanager
    def as_file(self) -> Iterator[IO[bytes] | Path]:
        """Yield the contents as something that can be read in any order."""
        if isinstance(self._stream, io.BytesIO):
            yield io.BytesIO(self._stream.getvalue())
            return
        with tempfile.TemporaryDirectory() as scratch:
            self.put_at(Path(scratch, "contents"))
            yield Path(scratch, "contents")

    def _fetch(self, size: int) -> bytes:
        try:
            data = self._stream.read(size)
        except _DAMAGE as error:
            raise _damaged(self.name, error) from None
        if self._allowance:
            self._allowance.spend(len(data))
        return data


def members_of(paths: Sequence[PathLike], on_progress: Callable[[float], None]) -> Iterator[Member]:
    """Yield every file under these paths. `on_progress` gets the share of bytes read."""
    found: dict[Path, tuple[Path, bool]] = {}
    for given in paths:
        if isinstance(given, Held):
            yield Member(str(given), io.BytesIO(given.data), None, True)
            continue
        for path, named in files_under(Path(given)):
            inputs.note(path, None if named else partial(_is_scenario, path))
            found.setdefault(path.resolve() if len(paths) > 1 else path, (path, named))
    sizes = [path.stat().st_size for path, _ in found.values()]
    in_folder = cache(_names_in)
    total = sum(sizes) or 1
    done = 0
    for (path, named), size in zip(found.values(), sizes, strict=True):
        with _explained(str(path)):
            file = _ProgressFile(
                path, lambda position, done=done: on_progress(min((done + position) / total, 1))
            )
        with io.BufferedReader(file, HEAD) as stream:
            member = Member(str(path), stream, None, named, partial(in_folder, path.parent))
            yield from _unpack(member, Allowance(path, size), 0, stream)
        done += size


def whole_file(path: PathLike) -> bytes:
    return path.data if isinstance(path, Held) else read_bytes(Path(path))


def check_zip(name: str, data: bytes) -> None:
    """Refuse a workbook that would swell beyond the limits inside another library."""
    with _explained(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = [entry.file_size for entry in archive.infolist()]
    Allowance(Path(name), len(data)).check(sum(sizes), len(sizes))


def is_workbook(member: Member) -> bool:
    named_so = member.name.lower().endswith((".xlsx", ".xlsm", ".ods", ".xls"))
    marked = member.head[30:].startswith((b"[Content_Types].xml", b"xl/", b"docProps/", b"_rels/"))
    return member.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) and (named_so or marked)


class _ProgressFile(io.FileIO):
    def __init__(self, path: Path, on_read: Callable[..., None]) -> None:
        super().__init__(path)
        self.path, self._on_read = path, on_read
        self._count = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self._count += count
        self._on_read(self._count)
        return count


def _names_in(folder: Path) -> set[str]:
    try:
        return {path.name.lower() for path in folder.iterdir()}
    except OSError:
        return set()


def files_under(given: Path) -> list[tuple[Path, bool]]:
    """List the files that a path, folder or glob means, and whether each was named itself."""
    if given.exists() and not given.is_dir():
        return [(part, part == given) for part in with_companions(given)]
    matches = (
        [given] if given.is_dir() else sorted(map(Path, glob.glob(str(given), recursive=True)))
    )
    if not matches:
        raise InputError(f"{given}: no such file or folder; check the name")
    found = [(path, False) for path in matches if path.is_file()]
    for folder in filter(Path.is_dir, matches):
        depth = len(folder.parts)
        inside = sorted(folder.rglob("*"), key=str)
        found += [(p, False) for p in inside if not _is_hidden(p.parts[depth:]) and p.is_file()]
    return found


def _is_scenario(path: Path) -> bool:
    """Say whether a file is a scenario, which an earlier import may have left among the logs."""
    try:
        Context().run(load_scenario, path)  # in a new context, so it does not count as an input
    except InputError:
        return False
    return True


def _is_hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) and part.strip(".") for part in parts)


def _unpack(
    member: Member, allowance: Allowance, depth: int, file: IO[bytes] | None = None
) -> Iterator[Member]:
    """Yield the files in a member, or the member if it is no archive.

    `file` is a seekable stream of the member, if there is one.
    """
    head, name = member.head, member.name
    opener = next((open_ for mark, open_ in _COMPRESSIONS.items() if head.startswith(mark)), None)
    is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(member)
    if not (opener or is_zip or head[257:262] == b"ustar"):
        yield member
        return
    if depth >= MAX_NESTING:
        raise InputError(
            f"{name}: archives nest more than {MAX_NESTING} deep; unpack the outer ones"
        )
    with _explained(name):
        if opener:
            inner = Member(name, opener(member), allowance, member.named, member.beside)
            yield from _unpack(inner, allowance, depth + 1)
            return
        if is_zip:
            entries = _zip_entries(file or io.BytesIO(member.whole()), allowance)
        else:
            entries = _tar_entries(member, allowance)
        for inner_name, stream, beside in entries:
            if not _is_hidden(inner_name.split("/")):
                # A tar's bytes were counted as they were decompressed.
                inner = Member(
                    f"{name}/{inner_name}", stream, allowance if is_zip else None, False, beside
                )
                yield from _unpack(inner, allowance, depth + 1)


def _zip_entries(file: IO[bytes], allowance: Allowance) -> Iterator[tuple[str, IO[bytes], Beside]]:
    with zipfile.ZipFile(file) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        allowance.check(sum(entry.file_size for entry in entries), len(entries))
        paths = [PurePosixPath(entry.filename.replace("\\", "/")) for entry in entries]
        folders: dict[PurePosixPath, set[str]] = defaultdict(set)
        for path in paths:
            folders[path.parent].add(path.name.lower())
        for entry, path in zip(entries, paths, strict=True):
            if entry.flag_bits & 1:
                raise zipfile.BadZipFile("it is encrypted")
            with archive.open(entry) as stream:
                yield str(path), stream, partial(folders.__getitem__, path.parent)


def _tar_entries(member: Member, allowance: Allowance) -> Iterator[tuple[str, IO[bytes], Beside]]:
    with tarfile.open(fileobj=member, mode="r|", bufsize=HEAD) as archive:
        for entry in archive:
            allowance.check(entry.size, members=1)
            stream = archive.extractfile(entry) if entry.isfile() else None
            if stream:
                yield entry.name, stream, frozenset  # a stream does not say what is to come
        member.whole()  # to the end, where a compressed stream has its checksum


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError) as error:
        raise _damaged(name, error) from None


def _damaged(name: str, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.strerror:
        return InputError(f"{name}: cannot be read: {error.strerror}")
    return InputError(f"{name}: truncated or damaged ({error}); copy or download it again")
