"""The functions that turn a sweep into a table or a report."""

import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from fleetcover.access.way import Access
from fleetcover.api.scenarios import ScenarioSource, load
from fleetcover.api.sweeps import found, has_stopped
from fleetcover.common import files, inputs
from fleetcover.common.errors import InputError
from fleetcover.common.forks import fork_safe
from fleetcover.common.model.plan import Plan
from fleetcover.common.store.connection import patiently
from fleetcover.common.store.progress import Progress
from fleetcover.producer.sweeps.arrivals import Arrivals
from fleetcover.producer.sweeps.result_files import SUFFIXES, read_results
from fleetcover.producer.sweeps.result_table import result_pieces

ROWS_EVERY = 0.1  # seconds between looks for new rows

log = logging.getLogger(__name__)


@fork_safe
def results(sweep: str, *, redis: str | None = None) -> pl.DataFrame:
    """Return a sweep's rows so far, one for each run. Log a warning if some are missing."""
    return pl.concat(stream_results(sweep, redis)[1])


def rows(sweep: str, *, redis: str | None = None) -> Iterator[dict[str, Any]]:
    """Yield a sweep's rows as they arrive, each once, as a dict with the results' columns.

    It starts with the rows that are there, and ends when `wait` would.
    """
    return _arriving(*found(sweep, redis))


def _arriving(access: Access, sweep_id: str) -> Iterator[dict[str, Any]]:
    arrivals = Arrivals(access, sweep_id)
    while True:
        progress = patiently(lambda: access.progress(sweep_id))
        yield from arrivals.new_rows()
        if has_stopped(progress):
            return
        time.sleep(ROWS_EVERY)


@fork_safe
def load_results(path: files.PathLike) -> pl.DataFrame:
    """Open a results file of any format, or the folder that `run` wrote."""
    return read_results(path)


@fork_safe
@inputs.guarded()
def report(
    source: pl.DataFrame | files.PathLike | Plan,
    out: files.PathLike = "report.html",
    *,
    export: files.PathLike | None = None,
    scenario: ScenarioSource | None = None,
    redis: str | None = None,
) -> Path:
    """Write one HTML file on a sweep (its id, results file or frame) or on a plan.

    A plan needs its `scenario`. `export` names a folder for a sweep's tables and figures.
    """
    files.format_of(out, (".html", ".htm"))
    if isinstance(source, Plan):
        if scenario is None:
            raise InputError("a report on a plan needs its scenario; pass scenario=")
        from fleetcover.producer.report.plan_report import plan_page

        plan_page(load(scenario), source).write(out)
        return Path(out)

    from fleetcover.producer.report.sweep_report import write_sweep_report

    total = None
    if isinstance(source, pl.DataFrame):
        frame = source
    elif Path(source).suffix.lower() == ".json":
        raise InputError(
            f"{source}: results are not kept as .json; for a report on a plan, run "
            f"`fleetcover evaluate SCENARIO PLAN --report HTML`"
        )
    elif Path(source).exists() or Path(source).suffix.lower() in SUFFIXES or "/" in str(source):
        frame = read_results(source, plans=False)
    else:
        progress, pieces = stream_results(str(source), redis, plans=False)
        frame, total = pl.concat(pieces), progress.total
    write_sweep_report(frame, out, export, total)
    return Path(out)


def stream_results(
    sweep: str, redis: str | None, plans: bool = True
) -> tuple[Progress, Iterator[pl.DataFrame]]:
    access, sweep_id = found(sweep, redis)
    progress = access.progress(sweep_id)
    if progress.done < progress.total:
        done, total = f"{progress.done:,}", f"{progress.total:,}"
        log.warning("The results are partial: %s of %s runs (%s).", done, total, progress.state)
    return progress, result_pieces(access, progress.id, plans)
