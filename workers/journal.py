"""What each slot of a worker is doing, in files that its supervisor reads.

A slot that hangs in native code, or is killed, can say nothing. So it writes down each run before
it starts and each outcome after, and the supervisor acts on that.
"""

import math
import mmap
import os
import struct
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from fleetcover.common.store.leases import Lease
from fleetcover.common.sweep.row import Outcome

_LENGTH = struct.Struct("<I")
_ENTRY_BYTES = 256  # twice what one takes
_STOP = "stop"


class Entry(Struct, array_like=True):
    """Times are on the machine's monotonic clock."""

    lease: Lease | None = None
    claimed: float = 0.0
    run: int | None = None  # in hand
    begun: float = 0.0
    deadline: float = math.inf  # a run that is still in hand then counts as hung


class Journal:
    """The writing end, in a slot."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._worker = folder, os.getppid()
        # Only a supervisor that knew a process alive can learn what it died of.
        while not (folder / f"{os.getpid()}.now").exists():
            time.sleep(0.02)
        self._outcomes = os.open(folder / f"{os.getpid()}.outcomes", os.O_WRONLY | os.O_APPEND)
        with (folder / f"{os.getpid()}.now").open("r+b") as file:
            self._now = mmap.mmap(file.fileno(), 0)  # written three times a run, so without a call
        self._has_room = True
        self._entry = Entry()

    @property
    def asked_to_stop(self) -> bool:
        """Only Linux kills a slot along with its worker."""
        return (self._folder / _STOP).exists() or os.getppid() != self._worker

    def hold(self, lease: Lease | None) -> None:
        self._entry = Entry(lease, time.monotonic())
        self._write()
        os.ftruncate(self._outcomes, 0)
        self._has_room = True

    def begin(self, run: int | None, seconds: float = math.inf) -> None:
        self._entry.run, self._entry.begun = run, time.monotonic()
        self.allow(seconds)

    def allow(self, seconds: float) -> None:
        self._entry.deadline = time.monotonic() + seconds
        self._write()

    def record(self, outcome: Outcome) -> None:
        """On a full disk the record stops short; should the slot die, the rest is redone."""
        frame = _framed(outcome)
        try:
            self._has_room = self._has_room and os.write(self._outcomes, frame) == len(frame)
        except OSError:
            self._has_room = False

    def _write(self) -> None:
        frame = _framed(self._entry)
        self._now[: len(frame)] = frame


class Journals:
    """The reading end, in the supervisor."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def admit(self, pid: int) -> None:
        """Its place on the disk is taken now, since a slot could not cope with lacking it later."""
        (self._folder / f"{pid}.outcomes").touch()
        (blank := self._folder / "blank").write_bytes(bytes(_ENTRY_BYTES))
        blank.rename(self._folder / f"{pid}.now")

    def entries(self) -> dict[int, Entry]:
        """By process id. An entry caught in the middle of a write is left for the next look."""
        found = {}
        for path in self._folder.glob("*.now"):
            with path.open("rb", buffering=0) as file:
                data = file.read(_ENTRY_BYTES)
                if data == os.pread(file.fileno(), _ENTRY_BYTES, 0):
                    with suppress(msgspec.DecodeError):
                        entry = next(_frames(data))
                        found[int(path.stem)] = msgspec.msgpack.decode(entry, type=Entry)
        return found

    def outcomes(self, pid: int, entry: Entry) -> list[Outcome]:
        """Those of the runs before the one in hand."""
        frames = list(_frames((self._folder / f"{pid}.outcomes").read_bytes()))
        if entry.lease and entry.run is not None:
            frames = frames[: entry.run - entry.lease.first]
        return [msgspec.msgpack.decode(frame, type=Outcome) for frame in frames]

    def forget(self, pid: int) -> None:
        for suffix in ("now", "outcomes"):
            (self._folder / f"{pid}.{suffix}").unlink(missing_ok=True)

    def show_life(self) -> None:
        """For a liveness probe, and for whatever clears old files out of /tmp."""
        for path in {self._folder / "alive", *self._folder.iterdir()}:
            path.touch()

    def ask_to_stop(self) -> None:
        (self._folder / _STOP).touch()


def _framed(record: Struct) -> bytes:
    packed = msgspec.msgpack.encode(record)
    return _LENGTH.pack(len(packed)) + packed


def _frames(data: bytes) -> Iterator[bytes]:
    position = 0
    while position + _LENGTH.size <= len(data):
        start = position + _LENGTH.size
        position = start + _LENGTH.unpack_from(data, position)[0]
        if position <= len(data):
            yield data[start:position]
