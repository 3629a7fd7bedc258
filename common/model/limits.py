"""Limits on how many vehicles of some sets are selected, as a table that solvers can use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from fleetcover.common.arrays import Flags, FlagTable, Longs
from fleetcover.common.model.rules import RULES, Rules
from fleetcover.common.model.rules.counting import CountLimit, CountRule, Vehicles
from fleetcover.common.model.rules.per_day import PerDay

_COUNT_RULES = [rule for rule in RULES if isinstance(rule, CountRule)]
_FREE_BASELINES = {rule.feature for rule in _COUNT_RULES if not rule.binds_baselines}
_EMPTY = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Limits:
    """Each limit is on one set of vehicles, and the sets may overlap. The days come first."""

    names: tuple[str, ...]
    rules: tuple[str | None, ...]  # the feature that each comes from
    members: FlagTable  # vehicle × limit
    least: Longs
    most: Longs

    @classmethod
    def of(cls, rules: Rules, vehicles: Vehicles) -> Self:
        found = [
            (rule.feature, limit)
            for rule in _COUNT_RULES
            if rule.is_set(rules)
            for limit in rule.count_limits(rules, vehicles)
        ]
        none = cls((), (), np.zeros((len(vehicles.ids), 0), np.bool_), _EMPTY, _EMPTY)
        return none.adding(found)

    def adding(self, more: Sequence[tuple[str | None, CountLimit]]) -> Self:
        """Return these limits and some more, each of which is given with its rule's feature."""
        if not more:
            return self
        members = np.zeros((len(self.members), len(more)), np.bool_)
        for column, (_, limit) in enumerate(more):
            members[limit.members, column] = True
        return type(self)(
            names=self.names + tuple(limit.name for _, limit in more),
            rules=self.rules + tuple(feature for feature, _ in more),
            members=np.ascontiguousarray(np.hstack([self.members, members])),
            least=np.append(self.least, [limit.least for _, limit in more]),
            most=np.append(self.most, [limit.most for _, limit in more]),
        )

    def __len__(self) -> int:
        return len(self.names)

    @property
    def days(self) -> int:
        """The number of days that `per_day` limits."""
        return self.rules.count(PerDay.feature)

    def rows_of(self, rule: str | None) -> Flags:
        return np.array([each == rule for each in self.rules], np.bool_)

    def only(self, row: int) -> Flags:
        return np.arange(len(self)) == row

    def of_rule(self, rule: str | None) -> Self:
        """Return the limits that come from one rule."""
        return self if self.rules.count(rule) == len(self) else self._taken(self.rows_of(rule))

    def on_baselines(self) -> Self:
        """Return the limits that the fleets keep to with which a plan is compared."""
        if _FREE_BASELINES.isdisjoint(self.rules):
            return self
        return self._taken(np.array([rule not in _FREE_BASELINES for rule in self.rules]))

    def _taken(self, rows: Flags) -> Self:
        return type(self)(
            names=tuple(compress(self.names, rows)),
            rules=tuple(compress(self.rules, rows)),
            members=self.members[:, rows],
            least=self.least[rows],
            most=self.most[rows],
        )

    def counts(self, selected: Flags) -> Longs:
        return self.members[selected].sum(axis=0)

    def after(self, selected: Flags) -> Self:
        """Return what is left of the limits once these vehicles are selected."""
        counts = self.counts(selected)
        return replace(self, least=np.maximum(self.least - counts, 0), most=self.most - counts)

    def exceeded_by(self, selected: Flags) -> list[str]:
        """Describe each maximum that this selection breaks."""
        return [
            f"{count} of {name}, over the limit of {most}"
            for name, count, most in zip(self.names, self.counts(selected), self.most, strict=True)
            if count > most
        ]

    def unmet_by(self, selected: Flags) -> list[str]:
        """Describe each minimum that this selection breaks."""
        counts = self.counts(selected)
        return [
            f"{count} of {name}, under the limit of {least}"
            for name, count, least in zip(self.names, counts, self.least, strict=True)
            if count < least
        ]


def fitting(order: Longs, members: FlagTable, most: Longs) -> Longs:
    """Return these vehicles, without those that come after one of their limits has filled up."""
    for limit, room in enumerate(most):
        inside = members[order, limit]
        order = order[~inside | (np.cumsum(inside) <= room)]
    return order
