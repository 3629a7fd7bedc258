"""The guard that keeps a command from writing over a file that it has read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from fleetcover.common.errors import InputError

_read: ContextVar[dict[Path, Callable[[], bool] | None] | None] = ContextVar("read", default=None)


@contextmanager
def guarded() -> Iterator[None]:
    """For one command. Outside it, a program may well load a file and save it again."""
    earlier = _read.get()
    token = _read.set({} if earlier is None else earlier)
    try:
        yield
    finally:
        _read.reset(token)


def note(path: Path, is_dispensable: Callable[[], bool] | None = None) -> None:
    if (read := _read.get()) is not None:
        is_needed = path in read and read[path] is None  # once needed, it stays so
        read[path] = None if is_needed else is_dispensable


def check_output(path: Path) -> None:
    """Links of either kind count as the file that they lead to."""
    for source, is_dispensable in list((_read.get() or {}).items()) if path.exists() else ():
        with suppress(OSError):
            if path.samefile(source) and not (is_dispensable and is_dispensable()):
                raise InputError(
                    f"{path}: writing it would replace the input {source}; choose another name"
                )
