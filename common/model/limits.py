"""Limits on how many vehicles of a group are selected. `per_day` makes a group of each day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fleetcover.common.arrays import Flags, FlagTable, Longs
from fleetcover.common.model.duty import Duty


@dataclass(frozen=True, eq=False)
class Limits:
    """Groups may overlap."""

    names: tuple[str, ...]
    members: FlagTable  # vehicle × group
    most: Longs

    @classmethod
    def none(cls, vehicles: int) -> Self:
        return cls((), np.zeros((vehicles, 0), np.bool_), np.zeros(0, np.int64))

    @classmethod
    def per_day(cls, duties: Sequence[Duty], most: int) -> Self:
        names, day = np.unique([str(duty.day) for duty in duties], return_inverse=True)
        members = day[:, None] == np.arange(len(names))
        return cls(tuple(names.tolist()), members, np.full(len(names), most, np.int64))

    def __len__(self) -> int:
        return len(self.names)

    def after(self, selected: Flags) -> Self:
        """What is left of them beside these vehicles."""
        return replace(self, most=self.most - self.members[selected].sum(axis=0))

    def passed_by(self, selected: Flags) -> list[str]:
        """In words, each that this selection breaks."""
        counts = self.members[selected].sum(axis=0) if self.names else ()
        return [
            f"{count} of {name}, over the limit of {most}"
            for name, count, most in zip(self.names, counts, self.most, strict=True)
            if count > most
        ]


def fitting(order: Longs, members: FlagTable, most: Longs) -> Longs:
    """These vehicles, without those that come after one of their groups has filled up."""
    for group, room in enumerate(most):
        inside = members[order, group]
        order = order[~inside | (np.cumsum(inside) <= room)]
    return order
