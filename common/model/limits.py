"""Limits on how many vehicles of a group are selected. `per_day` makes a group of each day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fleetcover.common.arrays import Flags, FlagTable, Longs
from fleetcover.common.model.duty import Duty
from fleetcover.common.model.rules import Limit

UNLIMITED = 2**40

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Limits:
    """Groups may overlap. The days of `per_day` come first."""

    names: tuple[str, ...]
    members: FlagTable  # vehicle × group
    least: Longs
    most: Longs
    days: int = 0

    @classmethod
    def of(
        cls,
        vehicles: int,
        groups: Sequence[Sequence[str]],
        limits: Mapping[str, Limit] | None,
        duties: Sequence[Duty],
        per_day: int | None,
    ) -> Self:
        """`groups` and `duties` have an item for each vehicle, or none at all."""
        if not limits and per_day is None:
            return cls((), np.zeros((vehicles, 0), np.bool_), _NONE, _NONE)
        days: list[str] = []
        if per_day is not None and duties:
            days = sorted({str(duty.day) for duty in duties})
        ends = [*(Limit(max=per_day) for _ in days), *(limits or {}).values()]
        members = np.zeros((vehicles, len(ends)), np.bool_)
        if days:
            members[np.arange(vehicles), np.searchsorted(days, [str(d.day) for d in duties])] = True
        if limits:
            column = {name: number for number, name in enumerate(limits, len(days))}
            for vehicle, own in enumerate(groups):
                members[vehicle, [column[name] for name in own if name in column]] = True
        return cls(
            names=(*days, *(limits or ())),
            members=members,
            least=np.array([end.min or 0 for end in ends], np.int64),
            most=np.array([UNLIMITED if end.max is None else end.max for end in ends], np.int64),
            days=len(days),
        )

    def __len__(self) -> int:
        return len(self.names)

    def counts(self, selected: Flags) -> Longs:
        return self.members[selected].sum(axis=0)

    def after(self, selected: Flags) -> Self:
        """What is left of them beside these vehicles."""
        counts = self.counts(selected)
        return replace(self, least=np.maximum(self.least - counts, 0), most=self.most - counts)

    def passed_by(self, selected: Flags) -> list[str]:
        """In words, each `most` that this selection breaks."""
        counts = self.counts(selected) if self.names else ()
        return [
            f"{count} of {name}, over the limit of {most}"
            for name, count, most in zip(self.names, counts, self.most, strict=True)
            if count > most
        ]

    def missed_by(self, selected: Flags) -> list[str]:
        """In words, each `least` that this selection breaks."""
        counts = self.counts(selected) if self.names else ()
        return [
            f"{count} of {name}, under the limit of {least}"
            for name, count, least in zip(self.names, counts, self.least, strict=True)
            if count < least
        ]


def fitting(order: Longs, members: FlagTable, most: Longs) -> Longs:
    """These vehicles, without those that come after one of their groups has filled up."""
    for group, room in enumerate(most):
        inside = members[order, group]
        order = order[~inside | (np.cumsum(inside) <= room)]
    return order
