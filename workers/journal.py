"""What each slot of a worker is doing, in files that its supervisor reads.

A slot that hangs in native code, or is killed, can say nothing. So it writes down each run before
it starts and each outcome after, and the supervisor acts on that.
"""

import math
import os
import struct
import time
from pathlib import Path

import msgspec
from msgspec import Struct

from fleetcover.common.store.leases import Lease
from fleetcover.common.sweep.row import Outcome

_LENGTH = struct.Struct("<I")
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
        self._folder = folder
        # Only a supervisor that knew a process alive can learn what it died of.
        while not (folder / f"{os.getpid()}.now").exists() and not self.asked_to_stop:
            time.sleep(0.02)
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
        self._outcomes = os.open(folder / f"{os.getpid()}.outcomes", flags | os.O_APPEND, 0o600)
        self._now = os.open(folder / f"{os.getpid()}.now", flags, 0o600)
        self._entry = Entry()

    @property
    def asked_to_stop(self) -> bool:
        return (self._folder / _STOP).exists()

    def hold(self, lease: Lease | None) -> None:
        self._entry = Entry(lease, time.monotonic())
        self._write()
        os.ftruncate(self._outcomes, 0)

    def begin(self, run: int | None, seconds: float = math.inf) -> None:
        self._entry.run, self._entry.begun = run, time.monotonic()
        self.allow(seconds)

    def allow(self, seconds: float) -> None:
        self._entry.deadline = time.monotonic() + seconds
        self._write()

    def record(self, outcome: Outcome) -> None:
        os.write(self._outcomes, _framed(outcome))

    def _write(self) -> None:
        os.pwrite(self._now, _framed(self._entry), 0)


class Journals:
    """The reading end, in the supervisor."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def admit(self, pid: int) -> None:
        (self._folder / f"{pid}.now").touch()

    def entries(self) -> dict[int, Entry]:
        """By process id. An entry caught in the middle of a write is left for the next look."""
        found = {}
        for path in self._folder.glob("*.now"):
            try:
                found[int(path.stem)] = msgspec.msgpack.decode(_frames(path)[0], type=Entry)
            except (IndexError, msgspec.DecodeError):
                continue
        return found

    def outcomes(self, pid: int, entry: Entry) -> list[Outcome]:
        """Those of the runs before the one in hand."""
        frames = _frames(self._folder / f"{pid}.outcomes")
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


def _frames(path: Path) -> list[bytes]:
    data, frames, position = path.read_bytes(), [], 0
    while position + _LENGTH.size <= len(data):
        start = position + _LENGTH.size
        position = start + _LENGTH.unpack_from(data, position)[0]
        if position <= len(data):
            frames.append(data[start:position])
    return frames
