"""Room on disk for what does not fit in memory."""

import pickle
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from fleetcover.common.errors import FleetcoverError

IN_MEMORY = 64 * 10**6  # bytes, of each Spill

Columns = dict[str, Any]  # arrays of one length, by name


class Spill:
    """Keeps pieces of a table under keys: the first in memory, and the rest in a temporary file.

    The file has no name, so the system removes it however the process ends.
    """

    def __init__(self) -> None:
        self._pieces: dict[int, list[Columns | int]] = defaultdict(list)  # or its place in the file
        self._file: IO[bytes] | None = None
        self._room, self._end = IN_MEMORY, 0

    def keys(self) -> list[int]:
        """Return the keys in the order in which they were first used."""
        return list(self._pieces)

    def add(self, key: int, piece: Columns) -> None:
        size = sum(column.nbytes for column in piece.values())
        if size <= self._room:
            self._room -= size
            self._pieces[key].append(piece)
            return
        try:
            if not self._file:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, _close, self._file)
            self._file.seek(self._end)
            pickle.dump(piece, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise no_scratch_room(error) from None
        self._pieces[key].append(self._end)
        self._end = self._file.tell()

    def read(self, key: int) -> Iterator[Columns]:
        """Yield a key's pieces in the order in which they were added."""
        return map(self._loaded, self._pieces[key])

    def take(self, key: int) -> Iterator[Columns]:
        """Yield a key's pieces for the last time, so that each can be freed."""
        waiting = self._pieces.pop(key, [])[::-1]
        while waiting:
            yield self._loaded(waiting.pop())

    def _loaded(self, piece: Columns | int) -> Columns:
        if not isinstance(piece, int):
            return piece
        assert self._file
        self._file.seek(piece)
        return pickle.load(self._file)


def stacked(pieces: Iterable[Columns]) -> Columns:
    """Return pieces with the same columns as one."""
    first, *others = pieces
    if not others:
        return first
    return {name: np.concatenate([each[name] for each in (first, *others)]) for name in first}


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk, closing tries the failed write again
        file.close()


def no_scratch_room(error: OSError) -> FleetcoverError:
    return FleetcoverError(
        f"{tempfile.gettempdir()}: a temporary file cannot be written: {error.strerror}; make room "
        f"there, or set TMPDIR to a folder on a larger disk"
    )
