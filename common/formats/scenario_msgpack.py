"""The scenario format for size: a msgpack map whose columns are packed little-endian arrays."""

from dataclasses import replace
from typing import Any, Literal

import msgspec
import numpy as np
from msgspec import Struct

from fleetcover.common.errors import InputError, check_version
from fleetcover.common.formats.checksum import sealed, sealed_pieces, unsealed
from fleetcover.common.model.duty import Duty
from fleetcover.common.model.grid import MAX_DAYS, Grid
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import BY_THE_RULE, VERSION, Cell, Demand, Fleet, Scenario
from fleetcover.common.model.station import Meetings, Station
from fleetcover.common.schema import Amount, convert

_FLEET = {
    "cost": "<f8",
    "reputation": "<f8",
    "carries": "?",
    "start": "<i8",
    "cell": "<i4",
    "period": "<i4",
}
_BESIDE_VISITS = {"days": "<i8", "passes": "<i4", "chances": "<f8"}  # each only where it is used
_DEMAND = {"cell": "<i4", "period": "<i4", "sensor": "<i4", "weight": "<f8", "required": "?"}
_DEMAND_WITH_PASSES = _DEMAND | {"passes": "<i4"}


class Packed(Struct, omit_defaults=True):
    format: Literal["fleetcover-scenario"]
    version: int
    name: str | None
    rules: Rules
    grid: Grid | None
    periods: int
    default_weight: Amount
    ids: tuple[str, ...]
    cells: tuple[Cell, ...]
    sensors: tuple[str, ...]
    fleet: dict[str, bytes]
    demand: dict[str, bytes]
    duties: tuple[Duty, ...] = ()
    groups: tuple[tuple[str, ...], ...] = ()
    lengths: bytes | None = None
    districts: dict[str, bytes] | None = None
    stations: tuple[Station, ...] = ()
    meetings: tuple[Meetings, ...] = ()


def to_msgpack(scenario: Scenario) -> bytes:
    return sealed(_packed(scenario))


def msgpack_pieces(scenario: Scenario) -> list[bytes | memoryview]:
    """Return the file in pieces, of which the large ones are the scenario's own columns."""
    return list(sealed_pieces(_packed(scenario)))


def _packed(scenario: Scenario) -> Packed:
    def pack(table: Fleet | Demand, types: dict[str, str]) -> dict[str, Any]:
        columns = {key: getattr(table, key) for key in types}
        packed = {k: np.ascontiguousarray(c, types[k]) for k, c in columns.items() if c is not None}
        return {key: column.reshape(-1).view(np.uint8).data for key, column in packed.items()}

    return Packed(
        format="fleetcover-scenario",
        version=scenario.version,
        name=scenario.name,
        rules=scenario.rules,
        grid=scenario.grid,
        periods=scenario.periods,
        default_weight=scenario.default_weight,
        ids=scenario.fleet.ids,
        cells=scenario.cells,
        sensors=scenario.sensors,
        fleet=pack(scenario.fleet, _FLEET | _BESIDE_VISITS),
        demand=pack(
            scenario.demand, _DEMAND_WITH_PASSES if scenario.demand.passes.any() else _DEMAND
        ),
        duties=scenario.fleet.duties,
        groups=scenario.fleet.groups,
        lengths=None if scenario.lengths is None else scenario.lengths.astype("<f8").tobytes(),
        districts={k: c.astype("<i8").tobytes() for k, c in scenario.districts.items()} or None,
        stations=scenario.fleet.stations,
        meetings=scenario.fleet.meetings,
    )


def identity_of(scenario: Scenario) -> bytes:
    """Return the bytes that a scenario's digest is taken of.

    They leave out what later releases added to the grid, so that the same logs give the same ids.
    """
    grid = scenario.grid and msgspec.structs.replace(scenario.grid, made_from=None, notes=None)
    # As a dict, since a struct of over 15 fields gets a longer header even if it leaves them out.
    packed = _packed(replace(scenario, grid=grid))
    fields = msgspec.to_builtins(packed, builtin_types=(bytes, memoryview))
    return msgspec.msgpack.encode(fields)


def from_msgpack(data: bytes, source: object) -> Scenario:
    damaged = InputError(f"{source}: truncated or damaged; copy, import or generate it again")
    raw = unsealed(data, damaged)
    if not isinstance(raw, dict) or raw.get("format") != "fleetcover-scenario":
        raise InputError(f"{source}: not a scenario; make one with `import` or `generate`")
    check_version(source, raw.get("version"), VERSION)
    packed = convert(raw, Packed, source)
    del raw  # so that each column's bytes are freed as it is unpacked

    def unpack(columns: dict[str, bytes], types: dict[str, str]) -> dict[str, Any]:
        return {key: np.frombuffer(columns.pop(key), types[key]).copy() for key in list(columns)}

    try:
        fleet = unpack(packed.fleet, _FLEET | _BESIDE_VISITS)
        demand = unpack(packed.demand, _DEMAND_WITH_PASSES)
        demand.setdefault("passes", np.full(len(demand["cell"]), BY_THE_RULE, np.int32))
        fleet["carries"] = fleet["carries"].reshape(len(packed.ids), len(packed.sensors))
        scenario = Scenario(
            fleet=Fleet(
                ids=packed.ids,
                duties=packed.duties,
                groups=packed.groups,
                stations=packed.stations,
                meetings=packed.meetings,
                **fleet,
            ),
            cells=packed.cells,
            periods=packed.periods,
            sensors=packed.sensors,
            demand=Demand(**demand),
            default_weight=packed.default_weight,
            rules=packed.rules,
            name=packed.name,
            grid=packed.grid,
            lengths=None if packed.lengths is None else np.frombuffer(packed.lengths, "<f8"),
            districts={k: np.frombuffer(c, "<i8") for k, c in (packed.districts or {}).items()},
        )
    except (KeyError, TypeError, ValueError):
        raise damaged from None
    if not _is_consistent(scenario):
        raise damaged
    Outline.of(scenario).check(Rules(), source)
    return scenario


def _is_consistent(scenario: Scenario) -> bool:
    """Check every length and index once, since the kernels check none."""

    def within(values: Any, low: float, high: float) -> bool:
        return bool(((values >= low) & (values < high)).all())

    fleet, demand, cells = scenario.fleet, scenario.demand, len(scenario.cells)
    days = len(scenario.grid.days) if scenario.grid else 0
    lengths = scenario.lengths
    beside_visits = [getattr(fleet, key) for key in _BESIDE_VISITS]
    return (
        len(fleet.index) == len(fleet.cost) == len(fleet.reputation) == len(fleet.start) - 1
        and len(fleet.index) == len(fleet.ids)
        and len(fleet.groups) in (0, len(fleet.ids))
        and fleet.moving >= 0
        and {len(fleet.duties), len(fleet.meetings)} <= {0, fleet.moving}
        and fleet.start[0] == 0
        and fleet.start[-1] == len(fleet.cell) == len(fleet.period)
        and within(np.diff(fleet.start), 0, np.inf)
        and len({len(column) for column in vars(demand).values()}) == 1
        and all(within(a, 0, np.inf) for a in (fleet.cost, fleet.reputation, demand.weight))
        and all(column is None or len(column) == len(fleet.cell) for column in beside_visits)
        and (fleet.passes is None or within(fleet.passes, 1, np.inf))
        and (fleet.chances is None or bool(((fleet.chances > 0) & (fleet.chances <= 1)).all()))
        and within(demand.passes, 0, np.inf)
        and (fleet.days is None or within(fleet.days, 0, 1 << min(days, MAX_DAYS)))
        and (lengths is None or (len(lengths) == cells and within(lengths, 0, np.inf)))
        and all(within(own, 0, cells) for own in scenario.districts.values())
        and within(fleet.cell, 0, cells)
        and within(demand.cell, 0, cells)
        and within(fleet.period, 0, scenario.periods)
        and within(demand.period, -1, scenario.periods)
        and within(demand.sensor, -1, len(scenario.sensors))
    )
