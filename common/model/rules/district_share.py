"""`district_share`: a floor for every district, as a share of its reachable weight."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from fleetcover.common.errors import InputError
from fleetcover.common.model.rules.base import Loosening, Rule, Selection, rule_flag
from fleetcover.common.schema import Share

if TYPE_CHECKING:
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules

STEPS = 100  # from 0 to 1, when it is loosened

DistrictShareField = Annotated[
    Share | None, rule_flag("The least share to cover of each district.", "SHARE", format_version=2)
]


class DistrictShare(Rule):
    fields = ("district_share",)
    feature = "district_share"
    constraint = "floors"

    def is_in_use(self, rules: Rules, outline: Outline) -> bool:
        return bool(rules.district_share)

    def check(self, rules: Rules, outline: Outline) -> None:
        if rules.district_share and not outline.has_districts:
            raise InputError(
                "district_share: this scenario has no districts; import it with --districts"
            )

    def pose(self, rules: Rules, problem: Problem) -> Problem:
        return replace(problem, district_share=rules.district_share or 0.0)

    def violations(self, problem: Problem, selection: Selection) -> list[str]:
        share, standing = problem.district_share, selection.standing
        if share and (problem.by_district(standing.earned) < problem.floors).any():
            return [f"covers less than {share * 100:g}% of {problem.name_districts(standing)}"]
        return []

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        now = math.ceil(problem.district_share * STEPS - 1e-6)

        def loosened(problem: Problem, steps: int) -> Problem:
            return replace(problem, district_share=(now - steps) / STEPS)

        if problem.district_share:
            yield Loosening(
                name=f"a district_share of {problem.district_share:.12g}",
                steps=now,
                loosened=loosened,
                setting=lambda steps: f"a district_share of {(now - steps) / STEPS:g}",
                values=lambda rules, steps: {"district_share": (now - steps) / STEPS},
            )
