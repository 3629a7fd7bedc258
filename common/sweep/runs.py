"""A sweep: grids of runs. A run's keys follow from its index, so none is ever listed."""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import msgspec

from fleetcover.common.sweep.axis import Axis, Listed, Stepped, split
from fleetcover.common.sweep.keys import DEFAULTS, Keys

VERSION = 2  # the newest format of a stored sweep, its scenarios and its rows

Axes = dict[str, Axis]  # one grid; the last axis turns fastest


@dataclass(frozen=True)
class Sweep:
    name: str
    grids: tuple[Axes, ...]  # no run is in two of them
    version: int = 1  # the oldest format that holds it; a worker of an older one leaves it alone

    @cached_property
    def id(self) -> str:
        """The same for the same name, runs and scenario contents."""
        return digest_of(self.pack())[:12]

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(map(size_of, self.grids))]

    @property
    def total(self) -> int:
        return self._starts[-1]

    @property
    def key_names(self) -> list[str]:
        return list(dict.fromkeys(key for grid in self.grids for key in grid))

    def keys_of(self, run: int) -> Keys:
        number = bisect_right(self._starts, run) - 1
        rest, keys = run - self._starts[number], {}
        for key, axis in reversed(self.grids[number].items()):
            rest, position = divmod(rest, len(axis))
            keys[key] = axis[position]
        return keys

    def find(self, keys: Keys) -> int | None:
        """The run that solves the same thing as these keys from another sweep."""
        for start, grid in zip(self._starts, self.grids, strict=False):
            if any(key not in grid and value != DEFAULTS.get(key) for key, value in keys.items()):
                continue
            run = 0
            for key, axis in grid.items():
                if (position := axis.find(keys.get(key, DEFAULTS.get(key)))) is None:
                    break
                run = run * len(axis) + position
            else:
                return start + run
        return None

    @property
    def solvers(self) -> set[str]:
        return {solver for grid in self.grids for solver in grid["solver"]}

    def contains(self, other: "Sweep") -> bool:
        return not any(without(grid, self.grids) for grid in other.grids)

    def pack(self) -> bytes:
        def plain(axis: Axis) -> tuple[str, Any]:
            return ("list", axis.values) if isinstance(axis, Listed) else ("range", astuple(axis))

        grids = [{key: plain(axis) for key, axis in grid.items()} for grid in self.grids]
        return msgspec.msgpack.encode({"version": self.version, "name": self.name, "grids": grids})

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        def axis(kind: str, values: list[Any]) -> Axis:
            if kind == "range":
                return Stepped(*values)
            return Listed(tuple(tuple(v) if isinstance(v, list) else v for v in values))

        packed = msgspec.msgpack.decode(data)
        grids = ({key: axis(*plain) for key, plain in grid.items()} for grid in packed["grids"])
        return cls(packed["name"], tuple(grids), packed["version"])


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def size_of(grid: Axes) -> int:
    return math.prod(map(len, grid.values()))


def without(grid: Axes, others: Iterable[Axes]) -> list[Axes]:
    """The runs of `grid` that none of the others has, as grids."""
    pieces = [grid]
    for other in others:
        pieces = [part for piece in pieces for part in _difference(piece, other)]
    return pieces


def _difference(grid: Axes, other: Axes) -> list[Axes]:
    inside, pieces = grid, []
    for key in grid | other:
        default = Listed((DEFAULTS.get(key),))
        shared, rest = split(grid.get(key, default), other.get(key, default))
        if not len(shared):
            return [grid]
        if rest:
            pieces += [inside | {key: axis} for axis in rest]
            inside = inside | {key: shared}
    return pieces
