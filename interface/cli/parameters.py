"""Exit statuses, and the arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

FAILURE, BAD_INPUT, NO_PLAN = 1, 2, 3

RULES = "Rules (each overrides the scenario's)"


def text(help: str, metavar: str, panel: str | None = None) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


def output(help: str) -> Any:
    return Option("--output", "-o", help=help, metavar="FILE", show_default=False)


ScenarioFile = Annotated[Path, Argument(help="A .json or .msgpack scenario.")]
SweepFile = Annotated[Path, Argument(help="A sweep's TOML file.")]
SweepId = Annotated[str, Argument(metavar="ID", help="A sweep's id, or its name.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Fresh = Annotated[bool, Option("--fresh", help="Start over, and reuse no earlier rows.")]
Redis = Annotated[
    str | None, text("The store; else FLEETCOVER_REDIS_URL, else redis://localhost:6379/0.", "URL")
]
Report = Annotated[Path | None, text("Write a page with a map and the vehicles ranked.", "HTML")]

Objective = Annotated[str | None, text("utility, coverage or min-cost.", "NAME", RULES)]
Budget = Annotated[float | None, text("The most to spend; inf for no limit.", "COST", RULES)]
CostWeight = Annotated[float | None, text("What a unit of cost takes off utility.", "W", RULES)]
Target = Annotated[float | None, text("The share that min-cost must cover.", "SHARE", RULES)]
Include = Annotated[list[str] | None, text("A vehicle to select; repeatable.", "ID", RULES)]
Exclude = Annotated[list[str] | None, text("A vehicle to leave out; repeatable.", "ID", RULES)]
MinReputation = Annotated[float | None, text("Leave out the vehicles below it.", "R", RULES)]


def given(parameters: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Those of a command's parameters that are options of this kind, and were set."""
    return {name: v for name in names if (v := parameters.get(name)) not in (None, (), [])}
