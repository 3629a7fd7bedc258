"""What an import found, and what became of every row."""

from typing import SupportsInt

from msgspec import Struct, field

from fleetcover.common.errors import counted
from fleetcover.common.model.scenario import Scenario


class Summary(Struct):
    """The counts, findings and warnings of one import. `import --json` prints it."""

    vehicles: int = 0
    vehicles_read: int = 0  # with those that are left out for having no visit
    visits: int = 0
    cells: int = 0
    periods: int = 0
    files: int = 0
    rows: int = 0  # kept, plus all that are dropped
    kept: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # by reason
    examples: dict[str, str] = field(default_factory=dict)  # the first place, by reason
    matched: float | None = None  # the share of the fixes, on streets
    detected: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def drop(self, reason: str, count: SupportsInt, example: str | None = None) -> None:
        """Count rows as dropped for a reason. `example` says where the first one stood."""
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(count)
            if example:
                self.examples.setdefault(reason, example)

    def detect(self, finding: str | None) -> None:
        """Note how something was read, once."""
        if finding and finding not in self.detected:
            self.detected.append(finding)

    def warn(self, warning: str | None) -> None:
        if warning and warning not in self.warnings:
            self.warnings.append(warning)

    def sum_up(self, scenario: Scenario, vehicles_read: int) -> None:
        """Fill in the counts of the finished scenario."""
        self.vehicles, self.vehicles_read = scenario.fleet.moving, vehicles_read
        self.visits, self.cells = len(scenario.fleet.cell), len(scenario.cells)
        self.periods, self.kept = scenario.periods, self.rows - sum(self.dropped.values())

    def sizes(self, noun: str) -> str:
        source = f", from {self.kept:,} of {counted(self.rows, 'row')}" if self.rows else ""
        return (
            f"{counted(self.vehicles, noun)}, {counted(self.visits, 'visit')}, "
            f"{counted(self.cells, 'cell')}, {counted(self.periods, 'period')}{source}"
        )

    def losses(self) -> list[str]:
        """Return a sentence for each reason for which rows were dropped."""
        return [
            f"dropped {counted(count, 'row')}: {reason}"
            + (f" (first at {self.examples[reason]})" if reason in self.examples else "")
            for reason, count in self.dropped.items()
        ]

    def cautions(self) -> list[str]:
        """Return the dropped rows and the warnings, as sentences."""
        return self.losses() + self.warnings
