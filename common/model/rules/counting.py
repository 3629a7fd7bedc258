"""The base of rules that limit how many vehicles of some set are selected."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from fleetcover.common.model.rules.base import Constraint, Loosening, Rule, Selection

if TYPE_CHECKING:
    from fleetcover.common.arrays import Flags
    from fleetcover.common.model.duty import Duty
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules
    from fleetcover.common.model.station import Meetings, Station

UNLIMITED = 2**40


class Vehicles(Protocol):
    """A fleet, or those that a plan was chosen from. All but `ids` may be empty."""

    @property
    def ids(self) -> Sequence[str]: ...
    @property
    def groups(self) -> Sequence[Sequence[str]]: ...
    @property
    def duties(self) -> Sequence[Duty]: ...
    @property
    def meetings(self) -> Sequence[Meetings]: ...
    @property
    def stations(self) -> Sequence[Station]: ...


class CountLimit(NamedTuple):
    name: str  # as in "selects 2 of north"
    members: Sequence[int]  # the vehicles' numbers
    least: int = 0
    most: int = UNLIMITED


class CountRule(Rule):
    """Such a rule only states its limits. Solvers and random fleets keep to them from there."""

    constraint: ClassVar[Constraint] = "maximum count"
    binds_baselines: ClassVar[bool] = True  # whether random fleets keep to it too

    def __init__(self) -> None:
        if self.feature is None:
            raise TypeError(f"{type(self).__name__} needs a `feature`, which names its limits")

    def count_limits(self, rules: Rules, vehicles: Vehicles) -> Iterable[CountLimit]:
        """Return the limits on these vehicles. It is called only if the rule is set."""
        raise NotImplementedError

    def violations(self, problem: Problem, selection: Selection) -> list[str]:
        if self.feature not in problem.limits.rules:
            return []
        own = problem.limits.of_rule(self.feature)
        broken = own.exceeded_by(selection.selected) + own.unmet_by(selection.selected)
        return [f"selects {words}" for words in broken]

    def obstacle(self, problem: Problem) -> str | None:
        if self.feature not in problem.limits.rules:
            return None
        own = problem.limits.of_rule(self.feature)
        excesses, shortages = own.exceeded_by(problem.included), own.unmet_by(problem.eligible)
        if excesses:
            return f"the included are already {excesses[0]}; raise it to that"
        if shortages:
            return f"all eligible vehicles are only {shortages[0]}; lower it to that"
        return None

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        """Raise all of the rule's limits together, which suits a rule that is a single maximum."""
        limits, rows = problem.limits, problem.limits.rows_of(self.feature)
        if rows.any():
            most, largest = limits.most[rows][0], limits.counts(problem.eligible)[rows].max()
            if largest > most:
                yield loosened_limit(str(self.feature), rows, most, largest, self._values)

    def _values(self, rules: Rules, count: int) -> dict[str, Any]:
        return {self.fields[0]: count}


def loosened_limit(
    name: str, rows: Flags, now: int, lifted: int, values: Callable[[Rules, int], dict[str, Any]]
) -> Loosening:
    """Move these limits from `now` toward `lifted`: a maximum upward, or a minimum downward.

    `values` gives the options that set them to some count.
    """
    sign = 1 if lifted > now else -1

    def loosened(problem: Problem, steps: int) -> Problem:
        limits = problem.limits
        if sign > 0:
            return replace(problem, limits=replace(limits, most=limits.most + steps * rows))
        return replace(problem, limits=replace(limits, least=limits.least - steps * rows))

    return Loosening(
        name=f"{name} of {now}",
        steps=abs(lifted - now),
        loosened=loosened,
        setting=lambda steps: f"{name} at {now + sign * steps}",
        values=lambda rules, steps: values(rules, int(now + sign * steps)),
    )
