"""The results table: a sweep's rows with their keys, read from the store a piece at a time."""

from collections.abc import Iterator
from typing import Any

import msgspec
import polars as pl

from fleetcover.common.declaration import options_of
from fleetcover.common.errors import FleetcoverError
from fleetcover.common.model.options import GenerateOptions, SolveOptions
from fleetcover.common.store.connection import Connection
from fleetcover.common.store.progress import progress_of
from fleetcover.common.store.sweeps import load_rows, load_sweep
from fleetcover.common.sweep.keys import AXIS_ORDER, Keys
from fleetcover.common.sweep.row import Row
from fleetcover.common.sweep.runs import Sweep

VERSION = 1
PIECE_RUNS = 10_000
PIECE_IDS = 500_000  # selected vehicles; large plans come in smaller pieces

_TEXTS = pl.List(pl.String)
_TYPES = {bool: pl.Boolean, int: pl.Int64, float: pl.Float64, str: pl.String, list: _TEXTS}
_KEYS = {
    option.name: _TYPES[option.kind]
    for struct in (GenerateOptions, SolveOptions)
    for option in options_of(struct)
    if option.kind in _TYPES
}
# The key `objective` has no column of that name, which is the plan's value: see `objective_kind`.
KEY_COLUMNS: dict[str, Any] = {"scenario": pl.String} | {
    key: _KEYS[key] for key in ("variant", *AXIS_ORDER[1:]) if key != "objective"
}
ROW_COLUMNS: dict[str, Any] = dict.fromkeys(Row.__struct_fields__, pl.Float64) | {
    "status": pl.String,
    "overlap": pl.Int64,
    "selected": _TEXTS,
    "reason": pl.String,
    "objective_kind": pl.String,
    "attempts": pl.Int64,
    "worker": pl.String,
    "versions": pl.String,
}
COLUMNS = {"run": pl.Int64, **KEY_COLUMNS, **ROW_COLUMNS, "sweep": pl.String, "format": pl.Int64}


def result_pieces(store: Connection, sweep_id: str, plans: bool = True) -> Iterator[pl.DataFrame]:
    """The rows so far, in order of run and in one piece at least; `plans` are `selected`."""
    sweep, progress = load_sweep(store, sweep_id), progress_of(store, sweep_id)
    first, size, found = 0, 200, 0
    while first == 0 or (first < sweep.total and found < progress.done):
        runs = range(first, min(first + size, sweep.total))
        rows = load_rows(store, sweep_id, runs)
        present = {run: row for run, row in zip(runs, rows, strict=True) if row is not None}
        if present or first == 0:
            yield _frame(sweep, present, plans)
        ids = sum(len(row.selected) for row in present.values())
        first, found = runs.stop, found + len(present)
        size = max(1, min(PIECE_RUNS, 4 * size, PIECE_IDS * size // (ids + 1)))
    if found < progress.done:
        raise FleetcoverError(f"sweep {sweep_id} was deleted or retried meanwhile; ask again")


def _frame(sweep: Sweep, rows: dict[int, Row], plans: bool) -> pl.DataFrame:
    keys = [_as_columns(sweep.keys_of(run)) for run in rows]
    used = sweep.key_names
    columns: dict[str, list[Any]] = {
        "run": list(rows),
        **{name: [each.get(name) for each in keys] for name in KEY_COLUMNS if name in used},
        **{name: [getattr(row, name) for row in rows.values()] for name in ROW_COLUMNS},
        "sweep": [sweep.name] * len(rows),
        "format": [VERSION] * len(rows),
    }
    if not plans:
        del columns["selected"]
    return pl.DataFrame([_series(name, values) for name, values in columns.items()])


def _as_columns(keys: Keys) -> Keys:
    if "scenario" in keys:
        keys["scenario"] = keys["scenario"][0]
    return keys


def _series(name: str, values: list[Any]) -> pl.Series:
    if COLUMNS[name] != _TEXTS:
        return pl.Series(name, values, COLUMNS[name])
    # Polars builds a list column from Python one row at a time, and parses JSON far faster.
    texts = [None if ids is None else msgspec.json.encode(ids).decode() for ids in values]
    return pl.Series(name, texts, pl.String).str.json_decode(_TEXTS)
