"""What depends on more than one key of a grid."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import msgspec

from fleetcover.common.errors import InputError
from fleetcover.common.model.options import GenerateOptions
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.solver_list import check_honours
from fleetcover.common.sweep.axis import Listed
from fleetcover.common.sweep.block import Axes
from fleetcover.common.sweep.keys import DEFAULTS, IMPORT, SCENARIO_KEYS, limits_in
from fleetcover.producer.sweeps.values import PATHS


def check_source(keys: set[str], place: str) -> None:
    """A run's scenario is generated, or from a file, or imported."""
    imported = sorted(key for key in keys if key.startswith(IMPORT))
    if imported and PATHS not in keys:
        raise InputError(f"{place}: {imported[0]} needs {PATHS}, the logs to import")
    if not keys & {"scenario", "vehicles", PATHS}:
        raise InputError(
            f"{place}: give 'scenario', a file; '{PATHS}', logs; or 'vehicles', to generate one"
        )
    if imported and "scenario" in keys:
        raise InputError(f"{place}: '{PATHS}' stands in place of 'scenario'; remove one")
    for source, key in product(keys & {"scenario", PATHS}, keys.intersection(SCENARIO_KEYS[1:])):
        raise InputError(f"{place}: {key!r} is for generated scenarios; remove it or {source!r}")


def check_rules(grid: Axes, outlines: Mapping[str, Outline], place: str) -> Iterator[str]:
    """Yields warnings."""

    def extremes(key: str) -> list[Any]:
        axis = grid.get(key, Listed((DEFAULTS.get(key),)))
        return sorted(axis if isinstance(axis, Listed) else (axis[0], axis[len(axis) - 1]))

    if "vehicles" in grid:
        largest = GenerateOptions(
            vehicles=extremes("vehicles")[-1], periods=extremes("periods")[-1]
        )
        largest.check_size(place)
        fewest = GenerateOptions(vehicles=extremes("vehicles")[0], groups=extremes("groups")[0])
        count = fewest.vehicles if grid.keys() & {"include", "exclude"} else 0
        ids = {f"v{n}": n for n in range(count)}
        fleets = [(place, Outline(Rules(), ids, fewest.group_names, False, "least_chance" in grid))]
    else:
        fleets = [(f"{place}: {name}", outlines[digest]) for name, digest in grid["scenario"]]
    keys = (key for key in Rules.__struct_fields__ if key in grid and key != "limits")
    given = Rules(**{key: extremes(key)[-1] for key in keys})
    for (where, fleet), include, exclude, limits in product(
        fleets, extremes("include"), extremes("exclude"), extremes("limits")
    ):
        rules = msgspec.structs.replace(
            given, include=include, exclude=exclude, limits=limits and limits_in(limits)
        )
        fleet.check(rules, where)
        for solver, second_stage in product(grid["solver"], extremes("second_stage")):
            check_honours(solver, fleet.features(rules), second_stage, where)
        yield from fleet.doubts(rules)
    objectives = grid.get("objective") or [f.rules.settled().objective for _, f in fleets]
    yield from given.idle_in(list(objectives))
