"""The few facts about a scenario that rules are checked against before a run."""

import math
from collections.abc import Collection
from typing import NamedTuple, Self

from fleetcover.common.errors import InputError
from fleetcover.common.model.rules import RULES, Rules
from fleetcover.common.model.scenario import Cell, Scenario


class Outline(NamedTuple):
    rules: Rules
    ids: Collection[str]
    groups: Collection[str] = ()
    has_duties: bool = False
    has_chances: bool = False
    most_passes: int = 1  # that an entry of the demand asks for
    has_districts: bool = False
    has_meetings: bool = False
    never_met: float = math.inf  # the wait of a vehicle that meets no station: the logs' span
    cells: Collection[Cell] | None = None  # not known of a scenario that is yet to be generated
    periods: int = 0

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        fleet = scenario.fleet
        return cls(
            rules=scenario.rules,
            ids=fleet.index,
            groups=fleet.group_names,
            has_duties=bool(fleet.duties),
            has_chances=fleet.chances is not None,
            most_passes=int(scenario.demand.passes.max(initial=1)),
            has_districts=bool(scenario.districts),
            has_meetings=bool(fleet.meetings),
            never_met=min((m.wait for m in fleet.meetings if not m.stations), default=math.inf),
            cells=scenario.cells,
            periods=scenario.periods,
        )

    def check(self, overrides: Rules, source: object = None) -> Rules:
        """Return the scenario's rules with these overrides, or refuse one that makes no sense."""
        rules = self.rules.overridden_by(overrides)
        try:
            for rule in RULES:
                rule.check(rules, self)
        except InputError as error:
            raise InputError(f"{source}: {error}" if source else str(error)) from None
        return rules

    def carried_over(self, of_a_plan: Rules, given: Rules | None = None) -> Rules:
        """Return the rules that a plan is scored under here, which may be on another day.

        The plan's own rules may name vehicles that are absent here. Those `given` now may not.
        """
        given = given or Rules()
        rules = self.rules.overridden_by(of_a_plan).overridden_by(given)
        for rule in RULES:
            rules = rule.carried_over(rules, self)
        rules = rules.overridden_by(given)
        for rule in RULES:
            if rule.is_set(given):
                rule.check(rules, self)
        return rules
