"""Reads a sweep from TOML or a dict, and checks all of it before anything is queued."""

import glob
import logging
from collections.abc import Collection, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct

from fleetcover.common import files
from fleetcover.common.declaration import options_of
from fleetcover.common.errors import InputError, check_version, suggest
from fleetcover.common.formats.scenario_file import load_scenario
from fleetcover.common.formats.scenario_msgpack import identity_of, to_msgpack
from fleetcover.common.model.options import GenerateOptions
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.model.solver_list import check_honours
from fleetcover.common.schema import convert, plain
from fleetcover.common.sweep.axis import Axis, Listed
from fleetcover.common.sweep.keys import AXIS_ORDER, DEFAULTS, SCENARIO_KEYS
from fleetcover.common.sweep.runs import VERSION, Axes, Sweep, digest_of, size_of, without
from fleetcover.producer.sweeps.values import MAX_RUNS, checked, id_lists, stepped

MAX_GRIDS = 1000
MAX_SWEEP_BYTES = 10_000_000

Priority = Annotated[float, Meta(ge=0.001, le=1000, description="a number from 0.001 to 1,000")]
SweepSource = files.PathLike | Mapping[str, Any]

_ID_LISTS = tuple(option.name for option in options_of(Rules) if option.kind is list)

log = logging.getLogger(__name__)


class Document(Struct, forbid_unknown_fields=True):
    grid: Annotated[
        list[dict[str, Any]],
        Meta(min_length=1, max_length=MAX_GRIDS, description="1 to 1,000 tables headed [[grid]]"),
    ]
    name: Annotated[str, Meta(min_length=1, max_length=200, description="1 to 200 letters")] = ""
    version: int = VERSION
    priority: Priority | None = None


class Submission(NamedTuple):
    sweep: Sweep
    scenarios: dict[str, bytes]  # packed, by digest
    priority: float | None = None


class _Fleet(NamedTuple):
    """What a grid's rules are checked against."""

    rules: Rules
    ids: Collection[str]
    has_duties: bool


def read_sweep(source: SweepSource, priority: float | None = None) -> Submission:
    """A `priority` takes the place of the sweep's own."""
    if priority is not None:
        checked = convert(plain(priority), Priority, "priority")
        return read_sweep(source)._replace(priority=checked)
    if isinstance(source, Mapping):
        return _Reader("sweep", Path()).read(dict(source), "sweep")
    path = Path(source)
    parse = files.parse_json if path.suffix.lower() == ".json" else files.parse_toml
    data = parse(files.read_bytes(path, MAX_SWEEP_BYTES), path)
    return _Reader(str(path), path.parent).read(data, path.stem)


class _Reader:
    def __init__(self, source: str, folder: Path) -> None:
        self._source, self._folder = source, folder
        self._digests: dict[Path | Scenario, str] = {}
        self._packed: dict[str, bytes] = {}
        self._version = 1
        self._fleets: dict[str, _Fleet] = {}

    def read(self, data: Any, default_name: str) -> Submission:
        if isinstance(data, dict):
            check_version(self._source, data.get("version"), VERSION)
            if stray := [key for key in data if key in AXIS_ORDER]:
                raise InputError(f"{self._source}: {stray[0]!r} belongs under a [[grid]] heading")
        document = convert(data, Document, self._source)
        written = [
            self._grid(table, f"{self._source}: grid[{number}]")
            for number, table in enumerate(document.grid)
        ]
        if (total := sum(map(size_of, written))) > MAX_RUNS:
            raise InputError(
                f"{self._source}: {total:,} runs pass the limit of {MAX_RUNS:,} a sweep; "
                f"shorten an axis or split the sweep"
            )
        grids: list[Axes] = []
        for number, grid in enumerate(written):
            grids += without(grid, written[:number])
            if len(grids) > 10 * MAX_GRIDS:
                raise InputError(f"{self._source}: the grids overlap too much; merge some")
        sweep = Sweep(document.name or default_name, tuple(grids), self._version)
        return Submission(sweep, self._packed, document.priority)

    def _grid(self, table: dict[str, Any], place: str) -> Axes:
        for key in table:
            if key not in AXIS_ORDER:
                raise InputError(f"{place}: unknown key {key!r}; {suggest(key, AXIS_ORDER)}")
        if "scenario" not in table and "vehicles" not in table:
            raise InputError(f"{place}: give 'scenario', a file, or 'vehicles', to generate one")
        if "scenario" in table and (clash := [key for key in SCENARIO_KEYS[1:] if key in table]):
            raise InputError(
                f"{place}: {clash[0]!r} is for generated scenarios; remove it or 'scenario'"
            )
        table = {"solver": DEFAULTS["solver"]} | table
        grid = {
            key: self._axis(key, plain(table[key]), place) for key in AXIS_ORDER if key in table
        }
        if size_of(grid) <= MAX_RUNS:
            self._check_together(grid, place)
        return grid

    def _axis(self, key: str, given: Any, place: str) -> Axis:
        if isinstance(given, range) and given:
            given = {"from": given[0], "to": given[-1], "step": given.step}
        if isinstance(given, dict) and key != "scenario":
            return stepped(key, given, place)
        values: list[Any] = list(given) if isinstance(given, list | tuple | range) else [given]
        if not values:
            raise InputError(f"{place}: {key}: the axis [] is empty; give a value or drop the key")
        if key == "scenario":
            values = [found for value in values for found in self._scenarios(value, place)]
        elif key in _ID_LISTS:
            values = id_lists(key, values, place)
        else:
            values = [checked(key, plain(value), place) for value in values]
        return Listed(tuple(dict.fromkeys(values)))

    def _scenarios(self, given: Any, place: str) -> list[tuple[str, str]]:
        if isinstance(given, Scenario):
            return [(given.name or "scenario", self._digest(given))]
        if not isinstance(given, str | Path):
            raise InputError(f"{place}: scenario: {given!r} is not allowed; give a file's name")
        names = [str(given)]
        if not (self._folder / given).exists() and glob.has_magic(names[0]):
            names = sorted(glob.glob(names[0], root_dir=self._folder, recursive=True))
            if not names:
                raise InputError(f"{place}: scenario: no file matches {given!r} beside the sweep")
        try:
            return [(name, self._digest(self._folder / Path(name).expanduser())) for name in names]
        except InputError as error:
            raise InputError(f"{place}: scenario: {error}") from None

    def _digest(self, source: Path | Scenario) -> str:
        if source not in self._digests:
            scenario = source if isinstance(source, Scenario) else load_scenario(source)
            packed = to_msgpack(scenario)
            if len(packed) > files.MAX_FILE_BYTES:
                raise InputError(f"{source}: too large for Redis; use larger cells or periods")
            digest = self._digests[source] = digest_of(identity_of(scenario))
            self._packed[digest] = packed
            self._version = max(self._version, scenario.version)
            self._fleets[digest] = _Fleet(
                scenario.rules, scenario.fleet.index, bool(scenario.fleet.duties)
            )
        return self._digests[source]

    def _check_together(self, grid: Axes, place: str) -> None:
        """Check what depends on more than one key."""

        def extremes(key: str) -> list[Any]:
            axis = grid.get(key, Listed((DEFAULTS.get(key),)))
            return sorted(axis if isinstance(axis, Listed) else (axis[0], axis[len(axis) - 1]))

        if "vehicles" in grid:
            largest = GenerateOptions(
                vehicles=extremes("vehicles")[-1], periods=extremes("periods")[-1]
            )
            largest.check_size(place)
            count = extremes("vehicles")[0] if grid.keys() & _ID_LISTS else 0
            fleets = {place: _Fleet(Rules(), {f"v{n}": n for n in range(count)}, False)}
        else:
            fleets = {f"{place}: {name}": self._fleets[d] for name, d in grid["scenario"]}
        objectives = grid.get("objective") or [f.rules.settled().objective for f in fleets.values()]
        given = Rules(**{key: grid[key][0] for key in Rules.__struct_fields__ if key in grid})
        for warning in given.idle_in(list(objectives)):
            log.warning("%s: %s", place, warning)
        per_day = extremes("per_day")[0]
        for (where, fleet), include, exclude in product(fleets.items(), *map(extremes, _ID_LISTS)):
            rules = fleet.rules.overridden_by(
                Rules(include=include, exclude=exclude, per_day=per_day)
            )
            rules.check_vehicles(fleet.ids, where)
            rules.check_duties(fleet.has_duties, where)
            for solver in grid["solver"]:
                check_honours(solver, rules, where)
