"""The little of a scenario that rules and solvers are checked against before a run."""

from collections.abc import Collection
from typing import NamedTuple, Self

from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import Scenario


class Outline(NamedTuple):
    rules: Rules
    ids: Collection[str]
    groups: Collection[str] = ()
    has_duties: bool = False
    has_chances: bool = False
    most_passes: int = 1  # that an entry of the demand asks for
    has_districts: bool = False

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
        )

    def check(self, overrides: Rules, source: object = None) -> None:
        rules = self.rules.overridden_by(overrides)
        rules.check_vehicles(self.ids, source)
        rules.check_duties(self.has_duties, source)
        rules.check_limits(self.groups, source)
        place = f"{source}: " if source else ""
        if rules.district_share and not self.has_districts:
            raise InputError(
                f"{place}district_share: this scenario has no districts; import it with --districts"
            )
        if self.has_chances and "passes" in self.features(overrides):
            key = "passes" if (rules.passes or 1) > 1 else "demand: passes"
            raise InputError(
                f"{place}{key}: a need of more than one pass does not go "
                f"with chances; ask for one pass, or leave the chances out"
            )

    def features(self, overrides: Rules) -> list[str]:
        """Those that a solver must honour to take the scenario under these rules."""
        rules = self.rules.overridden_by(overrides)
        in_use = {
            "passes": max(rules.passes or 1, self.most_passes) > 1,
            "chances": self.has_chances,
            "groups": bool(rules.limits),
            "district_share": bool(rules.district_share),
            "per_day": rules.per_day is not None,
        }
        return [feature for feature, is_used in in_use.items() if is_used]

    def doubts(self, overrides: Rules) -> list[str]:
        """Warnings about rules that may not do what was meant."""
        found = []
        if overrides.confidence is not None and not self.has_chances:
            found.append("confidence counts only where visits have chances, and here none has")
        if overrides.limits and (
            lifted := [name for name in self.rules.limits or () if name not in overrides.limits]
        ):
            found.append(f"these limits replace the scenario's, so {listed(lifted)} now has none")
        return found
