"""Decorators that compile functions to machine code with numba."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from fleetcover.common.arrays import Flags, FlagTable, Floats, Ints, Longs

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
}


def kernel(function: F) -> F:
    """Compile for the annotated argument types, now, and keep the result on disk.

    So importing a solver readies it, and no run ever waits for the compiler. Kernels check no
    indices and no clock: callers give each call a few milliseconds of work. The disk cache
    watches only a kernel's own file; `make install` clears it when any solver changes.
    """
    parameters = inspect.signature(function).parameters.values()
    signature = tuple(_native(parameter.annotation) for parameter in parameters)
    return cast(F, numba.njit(signature, cache=True, nogil=True, error_model="numpy")(function))


def step(function: F) -> F:
    """A part of a kernel, compiled with its caller."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(F, numba.njit(**options)(function))


def _native(annotation: Any) -> Any:
    if annotation in _NATIVE:
        return _NATIVE[annotation]
    fields = [_native(field) for field in annotation.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, annotation)
