"""`passes`: how often a target must be visited, where its demand does not say."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.rules.base import Loosening, Rule, rule_flag
from fleetcover.common.schema import Passes

if TYPE_CHECKING:
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules

PassesField = Annotated[
    Passes | None, rule_flag("The passes that a target needs; else 1.", "N", format_version=2)
]


class RepeatedPasses(Rule):
    fields = ("passes",)
    feature = "passes"
    constraint = "passes"

    def is_in_use(self, rules: Rules, outline: Outline) -> bool:
        return max(rules.passes or 1, outline.most_passes) > 1

    def check(self, rules: Rules, outline: Outline) -> None:
        if outline.has_chances and self.is_in_use(rules, outline):
            key = "passes" if (rules.passes or 1) > 1 else "demand: passes"
            raise InputError(
                f"{key}: a need of more than one pass does not go with chances; ask for one pass, "
                f"or leave the chances out"
            )

    def pose(self, rules: Rules, problem: Problem) -> Problem:
        assert rules.passes is not None
        need = problem.need.copy()
        need[problem.incidence.targets.states_no_passes] = rules.passes
        return replace(problem, need=need)

    def obstacle(self, problem: Problem) -> str | None:
        if not problem.has_passes or not problem.required_beyond_reach.any():
            return None
        lost = problem.required_beyond_reach
        most = problem.incidence.passes_made(problem.eligible)[lost].min()
        return (
            f"all eligible vehicles together make too few passes on {problem.name_required(lost)}; "
            f"the most passes that would do is {most}"
        )

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        needs = problem.need if problem.wants_a_share else problem.need[problem.required]
        passes = int(needs.max(initial=1))
        is_in_the_demand = problem.incidence.targets.passes.max(initial=0) > 1

        def loosened(problem: Problem, steps: int) -> Problem:
            return replace(problem, need=problem.need.clip(max=passes - steps))

        if passes > 1:
            yield Loosening(
                name=f"the need for {passes} passes",
                steps=passes - 1,
                loosened=loosened,
                setting=lambda steps: f"a need for {counted(passes - steps, 'pass')} at most",
                values=None if is_in_the_demand else lambda _, steps: {"passes": passes - steps},
            )
