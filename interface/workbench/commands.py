"""The commands that make a project's scenario and its plan at a terminal."""

import shlex
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct

from fleetcover.common.declaration import options_of
from fleetcover.common.model.options import SolveOptions
from fleetcover.producer.campaign.options import TrackOptions
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.workbench.options import with_files
from fleetcover.workbench.records import Import, PlanRecord
from fleetcover.workbench.uploads import paths_for

SCENARIO, PLAN = "scenario.msgpack", "plan.json"
SLOWER = 6  # times the search's own time limit, for a slower machine to get as far


def commands_for(imported: Import, plan: PlanRecord) -> list[str]:
    """Return lines for a POSIX shell, in a folder that holds the files that were uploaded."""
    options = {"name": imported.name} | with_files(imported.options, imported.files)
    outputs = ["-o", PLAN, "-o", "plan.csv", "-o", "plan.geojson", "--report", "plan.html"]
    logs, campaign = paths_for("logs", imported.files), plan.campaign
    commands = [
        ["import", *logs, *_flags(options, ImportOptions), "-o", SCENARIO],
        ["solve", SCENARIO, *_flags(_solve_options(plan), SolveOptions), *outputs],
    ]
    if campaign.number:
        later = [*paths_for("logs", campaign.tracked_logs)]
        later += _flags(campaign.tracked_options, TrackOptions)
        commands.append(["track", SCENARIO, PLAN, *later, "--report", "campaign.html"])
    return [shlex.join(["fleetcover", *words]) for words in commands]


def _solve_options(plan: PlanRecord) -> dict[str, Any]:
    """A search that was cut short is repeated up to the same objective, and not for as long."""
    options, figures = msgspec.to_builtins(plan.rules), plan.figures
    if figures and figures.solver == "greedy":
        return options | {"solver": "greedy"}
    if figures and figures.status == "feasible":
        return options | {"stop_at": figures.objective, "time_limit": SLOWER * plan.time_limit}
    return options | ({"time_limit": plan.time_limit} if plan.stage == "proved" else {})


def _flags(values: dict[str, Any], struct: type[Struct]) -> Iterator[str]:
    declared = {option.name: option for option in options_of(struct)}
    for name, value in values.items():
        option = declared[name]
        flag = (option.flag.each or name).replace("_", "-")
        if option.kind is bool:
            yield f"--{flag}" if value else f"--no-{flag}"
            continue
        for text in _texts(value, is_repeatable=option.kind in (list, dict)):
            yield from [f"--{flag}={text}"] if text.startswith("-") else [f"--{flag}", text]


def _texts(value: Any, is_repeatable: bool) -> list[str]:
    if isinstance(value, dict):
        texts = [f"{key}={_text(each)}" for key, each in value.items()]
    else:
        texts = list(map(_text, value if isinstance(value, list | tuple) else [value]))
    return texts if is_repeatable else [",".join(texts)]


def _text(value: Any) -> str:
    if isinstance(value, dict):  # a group's limit
        return f"{value.get('min', '')}..{value.get('max', '')}"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
