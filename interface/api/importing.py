"""`import_fleet` and `merge`: a scenario from logs or a timetable, at once or in parts."""

import logging
import os
from collections.abc import Sequence
from typing import Any, Unpack

from fleetcover.api.documenting import with_options
from fleetcover.api.keywords import Frame, ImportKeywords
from fleetcover.api.scenarios import ScenarioSource, load
from fleetcover.common import files
from fleetcover.common.declaration import convert_options
from fleetcover.common.errors import InputError
from fleetcover.common.forks import fork_safe
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer.options import FLAGS, ImportOptions, with_values
from fleetcover.producer.importer.summary import Summary

log = logging.getLogger(__name__)


@with_options(ImportOptions)
@fork_safe
def import_fleet(
    *paths: files.PathLike | Frame,
    like: ScenarioSource | None = None,
    **options: Unpack[ImportKeywords],
) -> Scenario:
    """Make a scenario of GPS logs or a timetable.

    A Polars, pandas or GeoPandas frame can stand for a log, a table or a map. What was detected is
    logged, and dropped rows are logged as warnings.

    Args:
        paths: Files, folders, globs, archives or frames.
        like: A scenario whose cells, periods, demand and costs are used again.

    Example:
        >>> import polars as pl
        >>> fixes = {"time": ["2025-03-03 08:00", "2025-03-03 08:01"], "lat": [46.05, 46.06]}
        >>> log = pl.DataFrame(fixes | {"lon": 14.5, "vehicle": "van-7"})
        >>> fleetcover.import_fleet(log, cell_size=250, period="30m").vehicles
        ('van-7',)
    """
    from fleetcover.producer.importer.importing import import_scenario
    from fleetcover.producer.tables.frames import as_map, as_table, is_frame

    logs = as_logs(paths, "import_fleet")
    given: dict[str, Any] = dict(options)
    held = {}
    for name, flag in FLAGS.items():
        if flag.file and is_frame(given.get(name)):
            as_file = as_map if flag.file == "map" else as_table
            held[name] = as_file(given.pop(name), name)
    settings = with_values(convert_options(given, ImportOptions), held)
    scenario, summary = import_scenario(logs, settings, None if like is None else load(like))
    log_summary(summary)
    return scenario


@fork_safe
def merge(*scenarios: ScenarioSource) -> Scenario:
    """Join scenarios that were imported `like` one another, by their true times and their ids.

    Logs that two of them share count once. The name and the rules are those of the first.
    """
    from fleetcover.producer.merging.merging import merge_scenarios
    from fleetcover.producer.merging.parts import Part

    parts = [
        Part(str(each) if isinstance(each, str | os.PathLike) else f"scenario {n}", load(each))
        for n, each in enumerate(scenarios, 1)
    ]
    scenario, summary = merge_scenarios(parts)
    log_summary(summary)
    return scenario


def as_logs(paths: Sequence[files.PathLike | Frame], function: str) -> list[files.PathLike]:
    """Return the paths, with a file in memory for each frame."""
    from fleetcover.producer.tables.frames import as_log, is_frame

    if not all(isinstance(path, str | os.PathLike) or is_frame(path) for path in paths):
        raise InputError(f"{function} takes paths or frames, each as an argument of its own")
    names = ["frame"] if len(paths) == 1 else [f"frame {n + 1}" for n in range(len(paths))]
    return [as_log(p, name) if is_frame(p) else p for p, name in zip(paths, names, strict=True)]


def log_summary(summary: Summary) -> None:
    for line in summary.detected:
        log.info("%s", line)
    for line in summary.cautions():
        log.warning("%s", line)
