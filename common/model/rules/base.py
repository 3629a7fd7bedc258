"""What a rule can say about itself. Each rule overrides the methods that it needs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from fleetcover.common.declaration import Flag
from fleetcover.common.errors import InputError, suggest
from fleetcover.common.schema import Name

if TYPE_CHECKING:
    from fleetcover.common.arrays import Flags
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem, Standing
    from fleetcover.common.model.rules import Rules

TOLERANCE = 1e-9  # relative, on the budget, shares and confidence: 0.1 + 0.2 fits in 0.3

VehicleId = Name | int
VehicleIds = tuple[VehicleId, ...]
# The kinds of constraint that only some solvers handle.
Constraint = Literal["maximum count", "minimum count", "passes", "chances", "floors"]

rule_flag = partial(Flag, panel="Rules (each overrides the scenario's)")


class Selection(NamedTuple):
    """Some vehicles, with what they cost and cover."""

    selected: Flags
    cost: float
    standing: Standing


class Loosening(NamedTuple):
    """A way to make a rule easier to keep, by 1 to `steps` steps. The last step lifts it."""

    name: str  # the rule as it is: "north's max of 1"
    steps: int
    loosened: Callable[[Problem, int], Problem]
    setting: Callable[[int], str]  # the rule after so many steps: "north's max at 2"
    # The values that say so, from the present ones and the steps. None where no option can.
    values: Callable[[Rules, int], dict[str, Any]] | None


class Rule:
    """A rule's checks and its effect on a problem. Its values are fields of `Rules`.

    The methods that take a problem read the rule from that, because a solver may have changed it.
    """

    fields: ClassVar[tuple[str, ...]] = ()
    # For a rule that not every solver honours: its name in a plug-in's `honours`, and the kind of
    # constraint that a built-in solver must handle.
    feature: ClassVar[str | None] = None
    constraint: ClassVar[Constraint]

    def is_set(self, rules: Rules) -> bool:
        for field in self.fields:  # noqa: SIM110, since every run asks, and a generator is slower
            if getattr(rules, field) is not None:
                return True
        return False

    def is_in_use(self, rules: Rules, outline: Outline) -> bool:
        """Return whether a solver must honour the rule's feature to take this scenario."""
        return self.is_set(rules)

    def check(self, rules: Rules, outline: Outline) -> None:
        """Raise an `InputError` if the rule makes no sense for this scenario."""

    def warnings(self, given: Rules, outline: Outline, objectives: Collection[str]) -> list[str]:
        """Return the ways in which a value that a user gave may not do what was meant."""
        return []

    def carried_over(self, rules: Rules, outline: Outline) -> Rules:
        """Return a plan's rules as they hold on another scenario, which may lack some vehicles."""
        self.check(rules, outline)
        return rules

    def pose(self, rules: Rules, problem: Problem) -> Problem:
        """Return the problem with this rule in it. It is called only if the rule is set."""
        return problem

    def violations(self, problem: Problem, selection: Selection) -> list[str]:
        """Return how a selection breaks the rule, each as words that can follow "the plan"."""
        return []

    def obstacle(self, problem: Problem) -> str | None:
        """Return why no plan can keep the rule, where that shows without a search."""
        return None

    def loosenings(self, problem: Problem) -> Iterable[Loosening]:
        """Return the ways to loosen the rule, for finding out why a problem has no plan."""
        return ()


def check_ids(field: str, ids: Sequence[VehicleId] | None, outline: Outline) -> None:
    """Refuse an id that no vehicle has."""
    for vehicle in map(str, ids or ()):
        if vehicle not in outline.ids:
            advice = suggest(vehicle, outline.ids)
            raise InputError(f"{field}: no vehicle has the id {vehicle!r}; {advice}")


def present(ids: VehicleIds | None, outline: Outline) -> VehicleIds | None:
    """Return those of the ids that this scenario has."""
    return ids and tuple(vehicle for vehicle in ids if str(vehicle) in outline.ids)
