"""An import and a tracking, which read users' files. Each has a process to itself."""

import os
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from fleetcover.common import files
from fleetcover.common.declaration import convert_options
from fleetcover.common.errors import counted
from fleetcover.common.formats.plan_file import load_plan
from fleetcover.common.formats.scenario_file import load_scenario, save_scenario
from fleetcover.common.model.measure import unit_of
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.campaign.options import TrackOptions
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.workbench.calls import progress_reporter
from fleetcover.workbench.layout import ImportFolder
from fleetcover.workbench.records import Findings, FleetFacts


def import_files(
    uploads: Path, logs: list[str], options: dict[str, Any], out: ImportFolder
) -> tuple[Findings, FleetFacts]:
    from fleetcover.producer.importer.importing import import_scenario

    _confine_to(uploads)
    settings = convert_options(options, ImportOptions)
    scenario, summary = import_scenario(logs, settings, None, progress_reporter())
    save_scenario(scenario, out.scenario)
    files.sync(out.scenario)
    return _findings(summary.sizes(scenario.fleet.noun), summary), _facts_of(scenario)


def track_logs(
    folder: ImportFolder, plan: Path, uploads: Path, logs: list[str], options: Any, out: Path
) -> Findings:
    """Write the campaign's page and files. The logs may go, so these cannot be made again."""
    from fleetcover.producer.campaign.files import SUFFIXES, write_shortfalls
    from fleetcover.producer.campaign.following import Campaign, follow
    from fleetcover.producer.report.tracking_page import tracking_page
    from fleetcover.workbench.engine.views import write_embedded

    _confine_to(uploads)
    scenario, settings = load_scenario(folder.scenario), convert_options(options, TrackOptions)
    campaign = Campaign(scenario, load_plan(plan), "the plan")
    followed = follow(campaign, logs, settings, progress_reporter())
    for suffix in SUFFIXES:
        write_shortfalls(followed.tracking, scenario, out / f"campaign{suffix}")
    files.write(out / "campaign.json", msgspec.json.encode(followed.tracking))
    write_embedded(tracking_page(followed), out / "campaign.html")
    rows, dropped = followed.summary.rows, sum(followed.summary.dropped.values())
    return _findings(f"{rows - dropped:,} of {counted(rows, 'row')} were used", followed.summary)


def _confine_to(uploads: Path) -> None:
    from fleetcover.producer.space.projected import refuse_projections_that_name_files

    os.chdir(uploads)  # so that messages name the files as their user knows them
    refuse_projections_that_name_files()


def _findings(sizes: str, summary: Summary) -> Findings:
    return Findings(sizes, summary.detected, summary.losses(), summary.warnings)


def _facts_of(scenario: Scenario) -> FleetFacts:
    from fleetcover.producer.plans.places import credit_for

    fleet, grid = scenario.fleet, scenario.grid
    assert grid is not None
    days = len({duty.day for duty in fleet.duties})
    return FleetFacts(
        noun=fleet.noun,
        count=fleet.moving,
        total_cost=float(fleet.cost.sum()),
        is_priced=bool((fleet.cost[~fleet.exists] != 1).any()),
        groups=dict(sorted(Counter(chain.from_iterable(fleet.groups)).items())),
        rules=scenario.rules,
        has_districts=bool(scenario.districts),
        has_meetings=bool(fleet.meetings),
        roster_days=days if days > 1 and grid.fold != "day" else 0,
        counts=unit_of(scenario, grid)[1],
        credit=credit_for(scenario),
    )
