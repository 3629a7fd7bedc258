"""`confidence`: where visits have chances, how likely a required target must be covered."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from fleetcover.common.model.rules.base import TOLERANCE, Loosening, Rule, rule_flag
from fleetcover.common.schema import Chance

if TYPE_CHECKING:
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules

STEPS = 1000  # from 0 to 1, when it is loosened

ConfidenceField = Annotated[
    Chance | None,
    rule_flag("The chance that a required target needs. Default: 0.9.", "P", format_version=2),
]


class Confidence(Rule):
    fields = ("confidence",)
    feature = "chances"
    constraint = "chances"

    def is_in_use(self, rules: Rules, outline: Outline) -> bool:
        return outline.has_chances

    def warnings(self, given: Rules, outline: Outline, objectives: Collection[str]) -> list[str]:
        if given.confidence is not None and not outline.has_chances:
            return ["confidence counts only where visits have chances, and here none has"]
        return []

    def pose(self, rules: Rules, problem: Problem) -> Problem:
        assert rules.confidence is not None
        return replace(problem, confidence=rules.confidence)

    def obstacle(self, problem: Problem) -> str | None:
        if not problem.has_chances or not problem.required_beyond_reach.any():
            return None
        lost = problem.required_beyond_reach
        most = _rounded_down(problem.reach.earned[lost].min())
        return (
            f"all eligible vehicles together stay below the confidence of "
            f"{problem.confidence:.12g} on {problem.name_required(lost)}; "
            f"the most that would do is {most:.6g}"
        )

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        now = math.ceil(problem.confidence * STEPS - 1e-6)
        if problem.has_chances and problem.required.any() and now > 1:
            yield Loosening(
                name=f"the confidence of {problem.confidence:.12g}",
                steps=now - 1,
                loosened=lambda problem, steps: replace(problem, confidence=(now - steps) / STEPS),
                setting=lambda steps: f"a confidence of {(now - steps) / STEPS:g}",
                values=lambda rules, steps: {"confidence": (now - steps) / STEPS},
            )


def _rounded_down(chance: float) -> float:
    """Round down to six digits, so that the result can be given back as the confidence."""
    scale = 10.0 ** min(300, 5 - math.floor(math.log10(chance)))
    return math.floor(chance * scale * (1 + TOLERANCE / 2)) / scale
