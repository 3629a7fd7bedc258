"""Reads a sweep from TOML or a dict, and checks all of it before anything is queued."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct

from fleetcover.common import files
from fleetcover.common.errors import InputError, check_version
from fleetcover.common.schema import convert, plain
from fleetcover.common.sweep.block import ROWS, Axes, Block
from fleetcover.common.sweep.keys import AXIS_ORDER, FIRST_KEYS
from fleetcover.common.sweep.runs import VERSION, Sweep, without
from fleetcover.producer.sweeps.grid_table import GridTable
from fleetcover.producer.sweeps.imports import import_all
from fleetcover.producer.sweeps.scenarios import Scenarios
from fleetcover.producer.sweeps.values import MAX_RUNS

MAX_GRIDS = 1000
MAX_SWEEP_BYTES = 10_000_000

Priority = Annotated[float, Meta(ge=0.001, le=1000, description="a number from 0.001 to 1,000")]
SweepSource = files.PathLike | Mapping[str, Any]
OnImport = Callable[[float], None]  # is told the share of the imports that is done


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


def read_sweep(
    source: SweepSource, priority: float | None = None, on_import: OnImport = lambda share: None
) -> Submission:
    """A `priority` takes the place of the sweep's own."""
    if priority is not None:
        priority = convert(plain(priority), Priority, "priority")
    place = Path("sweep" if isinstance(source, Mapping) else source)
    document = _document(source, place)
    scenarios = Scenarios(place.parent)
    tables = [
        GridTable(table, f"{place}: grid[{number}]", place.parent, scenarios)
        for number, table in enumerate(document.grid)
    ]
    wanted = [each for table in tables for each in table.imports()]
    imported = import_all(wanted, place.parent, scenarios, on_import)
    sweep = _union(document.name or place.stem, [table.block(imported) for table in tables], place)
    is_first = not sweep.blocks and sweep.axes.keys() <= FIRST_KEYS
    sweep = replace(sweep, version=scenarios.version if is_first else VERSION)
    return Submission(sweep, scenarios.packed, priority or document.priority)


def _document(source: SweepSource, place: Path) -> Document:
    if isinstance(source, Mapping):
        data = dict(source)
    else:
        parse = files.parse_json if place.suffix.lower() == ".json" else files.parse_toml
        data = parse(files.read_bytes(place, MAX_SWEEP_BYTES), place)
    if isinstance(data, dict):
        check_version(place, data.get("version"), VERSION)
        if stray := [
            key for key in data if key in (*AXIS_ORDER, "sample", ROWS, "params", "import")
        ]:
            raise InputError(f"{place}: {stray[0]!r} belongs under a [[grid]] heading")
    return convert(data, Document, place)


def _union(name: str, blocks: list[Block], place: Path) -> Sweep:
    if (total := sum(block.total for block in blocks)) > MAX_RUNS:
        raise InputError(
            f"{place}: {total:,} runs pass the limit of {MAX_RUNS:,} a sweep; "
            f"shorten an axis, take a sample, or split the sweep"
        )
    written = [part for block in blocks if _is_plain(block) for part in block.parts]
    grids: list[Axes] = []
    for number, grid in enumerate(written):
        grids += without(grid, written[:number])
        if len(grids) > 10 * MAX_GRIDS:
            raise InputError(f"{place}: the grids overlap too much; merge some")
    sweep = Sweep(name, tuple(grids))
    for block in blocks:
        sweep = sweep if _is_plain(block) else sweep.with_block(block)
    return sweep


def _is_plain(block: Block) -> bool:
    return not block.sample and all(ROWS not in part for part in block.parts)
