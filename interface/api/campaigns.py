"""`compare` and `track`."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack

from fleetcover.api.documenting import with_options
from fleetcover.api.importing import as_logs, log_summary
from fleetcover.api.keywords import Frame, RuleKeywords, TrackKeywords
from fleetcover.api.scenarios import ScenarioSource, load, under_rules
from fleetcover.common import files, inputs
from fleetcover.common.declaration import convert_options
from fleetcover.common.forks import fork_safe
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.campaign.files import SUFFIXES, write_shortfalls
from fleetcover.producer.campaign.following import Campaign, follow
from fleetcover.producer.campaign.options import TrackOptions
from fleetcover.producer.campaign.tracking import Tracking
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.plans.comparing import Comparison, compare_plans
from fleetcover.producer.plans.sources import PlanSource, plan_from

PAGE_SUFFIXES = (".html", ".htm")

log = logging.getLogger(__name__)


@with_options(Rules)
@fork_safe
@inputs.guarded()
def compare(
    scenario: ScenarioSource,
    first: PlanSource,
    second: PlanSource,
    *,
    report: files.PathLike | None = None,
    **rules: Unpack[RuleKeywords],
) -> Comparison:
    """Say what the second plan adds, removes, gains and loses beside the first.

    Args:
        scenario: The plans' own scenario, or another day's.
        first: A plan, its file, a .csv or .xlsx table of vehicles, or a list of their ids.
        second: Another.
        report: A page to write, with a map of what is gained and lost.

    Example:
        >>> scenario = fleetcover.generate(50, required_share=0)
        >>> change = fleetcover.compare(scenario, ["v1", "v2"], ["v2", "v3"])
        >>> change.added, change.removed
        (('v3',), ('v1',))
    """
    if report is not None:
        files.format_of(report, PAGE_SUFFIXES)
    loaded = load(scenario)
    names = [_name_of(first, "the first plan"), _name_of(second, "the second plan")]
    plans = [plan_from(first), plan_from(second)]
    if rules:
        plans = [under_rules(loaded, plan, rules) for plan in plans]
    compared = compare_plans(loaded, plans, names)
    for warning in compared.comparison.warnings:
        log.warning("%s", warning)
    if report is not None:
        from fleetcover.producer.report.comparison_page import comparison_page

        comparison_page(compared, names).write(report)
    return compared.comparison


@with_options(TrackOptions)
@fork_safe
@inputs.guarded()
def track(
    scenario: ScenarioSource,
    plan: PlanSource,
    *logs: files.PathLike | Frame,
    out: files.PathLike | Iterable[files.PathLike] = (),
    report: files.PathLike | None = None,
    **options: Unpack[TrackKeywords],
) -> Tracking:
    """Follow a campaign from the logs of the fitted vehicles alone.

    The logs are imported as the scenario was, and set beside its days of the same weekday.

    Args:
        scenario: The scenario that the plan was made for.
        plan: The plan, its file, a .csv or .xlsx table of vehicles, or a list of their ids.
        logs: Files, folders, globs, archives or frames.
        out: Files to write the places that lack passes to: .csv or .geojson.
        report: A page to write.

    Example:
        >>> import polars as pl
        >>> fixes = {"vehicle": ["van-7", "van-8"], "lat": [46.05, 46.06], "lon": 14.5}
        >>> town = fleetcover.import_fleet(pl.DataFrame(fixes | {"time": "2025-03-03 08:00"}))
        >>> later = pl.DataFrame(fixes | {"time": "2025-03-10 08:00"})[:1]
        >>> fleetcover.track(town, ["van-7"], later).share
        0.5
    """
    tracking, summary = track_with_progress(
        load(scenario), plan, as_logs(logs, "track"), options, out, report, lambda share: None
    )
    log_summary(summary)
    return tracking


def track_with_progress(
    scenario: Scenario,
    plan: PlanSource,
    logs: Sequence[files.PathLike],
    options: Mapping[str, Any],
    out: files.PathLike | Iterable[files.PathLike],
    report: files.PathLike | None,
    on_progress: Callable[[float], None],
) -> tuple[Tracking, Summary]:
    """Track, write the files, and return the summary of the logs' import too."""
    paths = [out] if isinstance(out, str | os.PathLike) else list(out)
    for path in paths:
        files.format_of(path, SUFFIXES)
    if report is not None:
        files.format_of(report, PAGE_SUFFIXES)
    campaign = Campaign(scenario, plan_from(plan), _name_of(plan, "the plan"))
    followed = follow(campaign, logs, convert_options(options, TrackOptions), on_progress)
    for path in paths:
        write_shortfalls(followed.tracking, scenario, path)
    if report is not None:
        from fleetcover.producer.report.tracking_page import tracking_page

        tracking_page(followed).write(report)
    return followed.tracking, followed.summary


def _name_of(plan: PlanSource, otherwise: str) -> str:
    return files.as_unicode(os.fspath(plan)) if isinstance(plan, str | os.PathLike) else otherwise
