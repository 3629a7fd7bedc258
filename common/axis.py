"""The values that one key of a sweep takes. A range is never written out."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Listed:
    values: tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, position: int) -> Any:
        return self.values[position]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def find(self, value: Any) -> int | None:
        return self._positions.get(value)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {value: position for position, value in enumerate(self.values)}


@dataclass(frozen=True)
class Stepped:
    """`(first + position * step) / scale`, in whole numbers so that 0.1 steps land on 0.3."""

    first: int
    step: int
    count: int
    scale: int | None  # None for a key that takes whole numbers

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, position: int) -> Any:
        value = self.first + position * self.step
        return value / self.scale if self.scale else value

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(self.count))

    def find(self, value: Any) -> int | None:
        low, high = sorted((self[0], self[self.count - 1]))
        if not isinstance(value, int | float) or not low <= value <= high:
            return None
        exact = Fraction(value) * self.scale if self.scale else value
        position = round((exact - self.first) / self.step)
        return position if self[position] == value else None


Axis = Listed | Stepped


def overlaps(one: Axis, other: Axis) -> bool:
    if isinstance(one, Stepped) and isinstance(other, Stepped):
        ends = [sorted((axis[0], axis[len(axis) - 1])) for axis in (one, other)]
        if ends[0][1] < ends[1][0] or ends[1][1] < ends[0][0]:
            return False
    shorter, longer = sorted((one, other), key=len)
    return any(longer.find(value) is not None for value in shorter)


def split(axis: Axis, other: Axis) -> tuple[Axis, Axis]:
    """The values that `other` has too, and the rest."""
    if axis == other:
        return axis, Listed(())
    shared = tuple(value for value in axis if other.find(value) is not None)
    return Listed(shared), Listed(tuple(value for value in axis if other.find(value) is None))
