"""`limits`: the least and the most vehicles that are selected of each group."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Struct
from msgspec.structs import replace

from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.common.model.rules.base import Loosening, rule_flag
from fleetcover.common.model.rules.counting import (
    UNLIMITED,
    CountLimit,
    CountRule,
    Vehicles,
    loosened_limit,
)
from fleetcover.common.schema import Number

if TYPE_CHECKING:
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules


class Limit(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    min: Number | None = None
    max: Number | None = None


def limit_in(text: str, place: str = "--limit") -> dict[str, int]:
    """Read `..1`, `1..` or `1..3`. A lone number is refused, since it could be either end."""
    found = re.fullmatch(r"(?P<min>\d{0,12}) *\.\. *(?P<max>\d{0,12})", text.strip())
    if found:
        return {end: int(number) for end, number in found.groupdict().items() if number}
    count = text if text.isdecimal() else "2"
    raise InputError(
        f"{place}: {text!r} is no limit; write ..{count} for at most {count}, {count}.. for at "
        f"least, or {count}..{count} for exactly"
    )


LimitsField = Annotated[
    dict[str, Limit] | None,
    rule_flag(
        "The least and the most vehicles to select of a group: its `min` and `max`.",
        "GROUP=MIN..MAX",
        each="limit",
        read=limit_in,
        format_version=2,
    ),
]


class GroupLimits(CountRule):
    fields = ("limits",)
    feature = "groups"
    constraint = "minimum count"

    def is_in_use(self, rules: Rules, outline: Outline) -> bool:
        return bool(rules.limits)

    def check(self, rules: Rules, outline: Outline) -> None:
        groups = outline.groups
        for name, limit in (rules.limits or {}).items():
            if name not in groups:
                advice = suggest(name, groups) if groups else "give the vehicles their `groups`"
                raise InputError(f"limits: no vehicle is in the group {name!r}; {advice}")
            if limit.max is not None and (limit.min or 0) > limit.max:
                raise InputError(
                    f"limits: {name}: min {limit.min} is above max {limit.max}; change one"
                )

    def warnings(self, given: Rules, outline: Outline, objectives: Collection[str]) -> list[str]:
        lifted = [name for name in outline.rules.limits or () if name not in (given.limits or ())]
        if given.limits and lifted:
            return [f"these limits replace the scenario's, so {listed(lifted)} now has none"]
        return []

    def carried_over(self, rules: Rules, outline: Outline) -> Rules:
        """A group may have no vehicle on another day. Its minimum is then reported as broken."""
        return rules

    def count_limits(self, rules: Rules, vehicles: Vehicles) -> Iterator[CountLimit]:
        members: dict[str, list[int]] = {}
        for number, groups in enumerate(vehicles.groups):
            for name in groups:
                members.setdefault(name, []).append(number)
        for name, limit in (rules.limits or {}).items():
            most = UNLIMITED if limit.max is None else limit.max
            yield CountLimit(name, members.get(name, []), limit.min or 0, most)

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        limits = problem.limits
        sizes = limits.counts(problem.eligible)
        for row in limits.rows_of(self.feature).nonzero()[0].tolist():
            name, least, most = limits.names[row], limits.least[row], limits.most[row]
            rows = limits.only(row)
            if least:
                values = partial(_values, name, "min")
                yield loosened_limit(f"{name}'s min", rows, least, 0, values)
            if most < sizes[row]:
                values = partial(_values, name, "max")
                yield loosened_limit(f"{name}'s max", rows, most, sizes[row], values)


def _values(group: str, end: str, rules: Rules, count: int) -> dict[str, Any]:
    limits = rules.limits or {}
    return {"limits": limits | {group: replace(limits[group], **{end: count})}}
