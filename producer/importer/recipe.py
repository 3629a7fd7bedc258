"""The options that an import goes by: those that are given, over those that `--like` brings.

A scenario's grid stores the recipe of its import, in fields that are named after the options.
"""

from datetime import datetime

from fleetcover.common.declaration import option_values
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Streets
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer.options import FLAGS, ImportOptions, SpaceOptions, with_values


def resolved(options: ImportOptions, like: Scenario | None) -> ImportOptions:
    """Return the options with those of the `like` scenario filled in, and refuse any that clash."""
    space = options.space
    kinds = space.cell_size, space.h3, space.areas, space.streets
    if sum(kind is not None for kind in kinds) > 1:
        raise InputError(
            "--cell-size, --h3, --areas and --streets each make the cells; give only one"
        )
    if like:
        options = _with_recipe_of(like, options)
    time = options.time
    # Parsing these refuses a bad value before any file is read.
    _ = time.period_seconds, options.movement.max_gap_seconds, options.fleet.layover_seconds
    _ = options.space.box, time.pass_seconds, time.kept_weekdays
    for name, value in option_values(options.network).items():
        if value and not is_on_streets(space, like):
            raise InputError(f"--{name.replace('_', '-')}: counts only with --streets; drop it")
    if time.chances and time.fold != "day":
        raise InputError("--chances: they are shares of the days; give --fold day too")
    if time.chances and time.pass_every is not None:
        raise InputError("--chances: passes do not go with chances; drop it or --pass-every")
    if time.chances and options.fleet.by == "duty":
        raise InputError("--chances: a duty is run on one day only; drop it or --by duty")
    return options


def _with_recipe_of(like: Scenario, options: ImportOptions) -> ImportOptions:
    if like.grid is None:
        raise InputError("--like: that scenario has no grid; name one that `import` made")
    inherited = {}
    for name, given in option_values(options).items():
        if FLAGS[name].like and given is None:
            inherited[name] = getattr(like.grid, name, None)
        elif FLAGS[name].like == "fixed":
            raise InputError(
                f"--{name.replace('_', '-')}: --like brings its own grid; drop one of the two"
            )
    log_zone = like.notes.reading.get("log_timezone")
    if isinstance(log_zone, str) and not options.reading.log_timezone:
        inherited["log_timezone"] = log_zone
    if inherited.get("chances") and options.time.pass_every is not None:
        raise InputError(
            "--pass-every: --like brings chances, which do not go with passes; "
            "drop it, or give --no-chances"
        )
    radius = options.sensing.sensing_radius
    changes_kind = radius is not None and bool(radius) != bool(like.grid.points)
    if changes_kind and len(like.demand) and not options.tables.demand:
        raise InputError(
            "--sensing-radius: --like brings its demand as it was counted "
            f"{'without' if radius else 'with'} a radius; give --demand again"
        )
    return with_values(options, inherited)


def is_on_streets(space: SpaceOptions, like: Scenario | None) -> bool:
    """Return whether the cells will be street segments."""
    return isinstance(like.grid.cells, Streets) if like and like.grid else bool(space.streets)


def start_of(like: Scenario | None) -> datetime | None:
    """Return the local time at which the `like` scenario's first period begins."""
    try:
        return datetime.fromisoformat(like.grid.start) if like and like.grid else None
    except ValueError:
        raise InputError(
            "--like: that scenario's grid.start is no ISO time; import it again"
        ) from None
