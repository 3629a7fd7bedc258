"""Imports a campaign's logs as its scenario was imported, and finds their days."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.declaration import convert_options, option_values
from fleetcover.common.errors import InputError
from fleetcover.common.files import PathLike
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.quantities import DAY, HOUR
from fleetcover.producer.campaign.moves import fixes_after
from fleetcover.producer.campaign.options import TrackOptions
from fleetcover.producer.importer.doubts import about_the_gaps
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.importing import CleanFixes, read_and_clean, traced_scenario
from fleetcover.producer.importer.options import FLAGS, ImportOptions, MovementOptions
from fleetcover.producer.importer.recipe import resolved
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import service_days
from fleetcover.producer.importer.time.zones import EPOCH, to_wall
from fleetcover.producer.space.movements import OnProgress

CUT_SHORT = 0.15  # of the fixes on other days, in the hours that a first or last day lacks
LEEWAY = HOUR
LONGEST = 3660  # days of a campaign


class Logs(NamedTuple):
    scenario: Scenario  # with no rules
    sightings: pl.DataFrame  # for each vehicle and day, the wall time of its last fix
    first: date
    last: date
    partial: list[date]  # those of the two whose logs start late or end early
    summary: Summary


def read_logs(
    paths: Sequence[PathLike], like: Scenario, options: TrackOptions, on_progress: OnProgress
) -> Logs:
    bare = replace(like, rules=Rules(objective="coverage"))
    cleaned, settings = _cleaned(paths, bare, options, on_progress)
    summary = cleaned.summary
    fixes = _until(options.last_day, fixes_after(options.moved or {}, cleaned.log.whole()), summary)
    cleaned = cleaned._replace(log=FleetLog.of(fixes))
    if fixes.timetabled:
        raise InputError(f"{paths[0]}: is a timetable; give the fitted vehicles' own logs")
    rows = _with_days(fixes)
    since, until = service_days(settings.time)
    first, last = since or rows["day"].sort()[0], until or rows["day"].sort()[-1]
    last = min(last, options.last_day or last)
    if (last - first).days > LONGEST:
        raise InputError(
            f"the campaign would run from {first} to {last}; cut stray dates off with --start "
            f"and --end"
        )
    scenario, _ = traced_scenario(cleaned, settings, on_progress)
    assert like.grid
    if like.grid.max_gap == MovementOptions().max_gap_seconds:
        doubts = about_the_gaps(cleaned.log, MovementOptions())
        summary.warnings += (f"{doubt}, in the scenario's import" for doubt in doubts)
    sightings = rows.group_by("vehicle", "day").agg(pl.max("wall"))
    sightings = sightings.with_columns(vehicle=pl.Series(fixes.ids).gather(sightings["vehicle"]))
    partial = [] if fixes.duties else _partial_days(rows, first, last)
    return Logs(scenario, sightings, first, last, partial, summary)


def _cleaned(
    paths: Sequence[PathLike], like: Scenario, options: TrackOptions, on_progress: OnProgress
) -> tuple[CleanFixes, ImportOptions]:
    """Read as the scenario's logs were read; or afresh, since sensors may write other files."""
    given = {name: value for name, value in option_values(options).items() if value is not None}
    given = {name: value for name, value in given.items() if name in FLAGS}

    def read(inherited: dict[str, object]) -> tuple[CleanFixes, ImportOptions]:
        settings = convert_options(inherited | given | {"chances": False}, ImportOptions)
        return read_and_clean(paths, settings, like, on_progress), resolved(settings, like)

    recipe = like.notes.reading
    try:
        return read(recipe)
    except InputError:
        if not recipe.keys() - {"max_speed"}:
            raise
        return read({"max_speed": recipe.get("max_speed")})


def _until(deadline: date | None, fixes: Fixes, summary: Summary) -> Fixes:
    """Drop the fixes of the days after the deadline."""
    if deadline is None:
        return fixes
    days = _with_days(fixes)["day"]
    is_late = (days > deadline).to_numpy()
    if is_late.all():
        raise InputError(f"--deadline: {deadline} is before the first fix, on {days.sort()[0]}")
    summary.drop("after the deadline", is_late.sum())
    return fixes[~is_late]


def _with_days(fixes: Fixes) -> pl.DataFrame:
    """Return each fix's vehicle, wall time and day. A duty's is its service day."""
    wall = to_wall(fixes.time, fixes.zone)
    day = wall // DAY
    if fixes.duties:
        day = np.array([(duty.day - EPOCH.date()) / timedelta(1) for duty in fixes.duties])
        day = day[fixes.vehicle]
    days = pl.Series(day.astype(np.int32)).cast(pl.Date)
    return pl.DataFrame({"vehicle": fixes.vehicle, "wall": wall, "day": days})


def _partial_days(rows: pl.DataFrame, first: date, last: date) -> list[date]:
    """Return the first day if it starts late for its vehicles, and the last if it ends early."""
    rows, found = rows.with_columns(clock=pl.col("wall") % DAY), []
    for day in {first, last}:
        own = rows.filter(day=day)
        theirs = rows.join(own.select("vehicle").unique(), "vehicle", "semi")
        others = theirs.filter(pl.col("day") != day)["clock"]
        if own.height and len(others):
            earliest, latest = own["clock"].sort()[[0, -1]]
            outside = others < earliest - LEEWAY if day == first else others > latest + LEEWAY
            found += [day] if outside.sum() > CUT_SHORT * len(others) else []
    return sorted(found)
