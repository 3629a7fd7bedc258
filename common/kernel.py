"""Decorators that compile functions to machine code with numba."""

import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba

from fleetcover.common.arrays import Flags, FlagTable, Floats, FloatTable, Ints, Longs

F = TypeVar("F", bound=Callable[..., Any])

_NATIVE = {
    bool: numba.boolean,
    int: numba.int64,
    float: numba.float64,
    Flags: numba.boolean[::1],
    FlagTable: numba.boolean[:, ::1],
    Ints: numba.int32[::1],
    Longs: numba.int64[::1],
    Floats: numba.float64[::1],
    FloatTable: numba.float64[:, ::1],
}


def kernel(function: F) -> F:
    """Compile for the annotated argument types, now, and keep the result on disk.

    So importing a solver readies it, and no run's clock counts the compiler. Kernels check no
    indices and no clock: callers give each call half a second's work at most. The disk cache
    watches only a kernel's own file; `make install` clears it when any solver changes.
    """
    parameters = inspect.signature(function).parameters.values()
    signature = tuple(_native(parameter.annotation) for parameter in parameters)
    compiled = partial(numba.njit, signature, nogil=True, error_model="numpy")
    for folder in _cache_folders():
        numba.config.CACHE_DIR, before = folder, numba.config.CACHE_DIR
        try:
            return cast(F, compiled(cache=True)(function))
        except (RuntimeError, OSError, EOFError, UnpicklingError):  # no room, or a damaged file
            continue
        finally:
            numba.config.CACHE_DIR = before
    return cast(F, compiled()(function))


def _cache_folders() -> Iterator[str]:
    """numba's own choice; then, for a read-only install and home, a private temporary folder."""
    yield numba.config.CACHE_DIR
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"fleetcover-kernels-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:  # it holds code to run
            yield str(folder)


_AS_A_PART = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "error_model": "numpy",
}


def builder(function: F) -> F:
    """A part of a kernel that makes arrays or lists, compiled with its caller."""
    return cast(F, numba.njit(**_AS_A_PART)(function))


def step(function: F) -> F:
    """A part that makes none. It counts no references, so it runs and compiles faster."""
    return cast(F, numba.njit(_nrt=False, **_AS_A_PART)(function))


def inline(function: F) -> F:
    """A step so small that calling it would cost more than its work."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_AS_A_PART)(function))


def _native(annotation: Any) -> Any:
    if annotation in _NATIVE:
        return _NATIVE[annotation]
    fields = [_native(field) for field in annotation.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, annotation)
