"""Results as files. They are written a piece at a time, so memory does not grow with a sweep."""

import os
import re
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from itertools import islice
from pathlib import Path

import msgpack
import msgspec
import polars as pl

from fleetcover.common import files, inputs
from fleetcover.common.errors import InputError, check_version, listed
from fleetcover.common.formats.checksum import checked_rows, sealed_row
from fleetcover.producer.sweeps.result_table import (
    COLUMNS,
    VERSION,
    in_order,
    is_users_column,
    needs_plans,
)
from fleetcover.producer.tables.headings import simplified
from fleetcover.producer.tables.safe_output import as_text, without_guard
from fleetcover.producer.tables.table import read_table, refuse_overflow

Append = Callable[[pl.DataFrame], object]

_ARRAY_32 = struct.Struct(">BI")  # msgpack's header of a list: 0xDD and its length


@contextmanager
def _csv(path: Path) -> Iterator[Append]:
    with path.open("wb", buffering=0) as file:
        yield lambda piece: as_text(piece).write_csv(file, include_header=file.tell() == 0)


@contextmanager
def _jsonl(path: Path) -> Iterator[Append]:
    with path.open("wb", buffering=0) as file:
        yield lambda piece: piece.write_ndjson(file)


@contextmanager
def _parquet(path: Path) -> Iterator[Append]:
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
        parts: list[Path] = []

        def append(piece: pl.DataFrame) -> None:
            parts.append(Path(folder, f"{len(parts)}.parquet"))
            with _system_errors():
                piece.write_parquet(parts[-1], compression="lz4")

        yield append
        with _system_errors():
            pl.scan_parquet(parts, glob=False).sink_parquet(path, row_group_size=20_000)


@contextmanager
def _system_errors() -> Iterator[None]:
    """Raise an OSError where Polars hides one, such as a full disk's, in an error of its own."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        found = re.search(r"os error (\d+)|Os \{ code: (\d+)", str(error))
        if not found:
            raise
        number = int(found[1] or found[2])
        raise OSError(number, os.strerror(number)) from None


@contextmanager
def _msgpack(path: Path) -> Iterator[Append]:
    """Write one list of maps, and fill in its length last."""
    with path.open("wb") as file:
        heights = []

        def append(piece: pl.DataFrame) -> None:
            heights.append(piece.height)
            file.writelines(map(sealed_row, piece.iter_rows(named=True)))

        file.seek(_ARRAY_32.size)
        yield append
        file.seek(0)
        file.write(_ARRAY_32.pack(0xDD, sum(heights)))


_WRITERS: dict[str, Callable[[Path], AbstractContextManager[Append]]] = {
    ".csv": _csv,
    ".parquet": _parquet,
    ".jsonl": _jsonl,
    ".msgpack": _msgpack,
}
SUFFIXES = tuple(_WRITERS)


def write_results(pieces: Iterable[pl.DataFrame], paths: Sequence[files.PathLike]) -> int:
    """Write each file in the format of its name, and count the rows."""
    writers = [_WRITERS[files.format_of(path, SUFFIXES)] for path in paths]
    with ExitStack() as stack:
        appends = [
            stack.enter_context(writer(stack.enter_context(files.replacing(path))))
            for writer, path in zip(writers, paths, strict=True)
        ]
        count = 0
        for piece in pieces:
            count += piece.height
            for append in appends:
                append(piece)
    return count


def read_results(source: files.PathLike, plans: bool = True) -> pl.DataFrame:
    """Open a results file, or the folder of a `run`. Without `plans`, leave out `selected`."""
    path = Path(source) / "results.parquet" if Path(source).is_dir() else Path(source)
    suffix = files.format_of(path, SUFFIXES)
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the name and the folder")
    inputs.note(path)
    try:
        rows = _scan(path, suffix, plans)
        frame = rows.drop(_unwanted(rows.collect_schema(), plans), strict=False).collect()
    except InputError:
        raise
    except (
        pl.exceptions.PolarsError,
        ValueError,
        TypeError,
        OverflowError,
        msgpack.UnpackException,
    ) as error:
        cause = str(error).splitlines()[0] if str(error) else "it ends early"
        raise InputError(f"{path}: not readable as results ({cause}); export it again") from None
    missing = [name for name in ("status", "solver", "objective") if name not in frame]
    if missing:
        raise InputError(f"{path}: not a results table; it lacks {listed(missing)}")
    if "format" in frame:
        check_version(path, frame["format"].max(), VERSION)
    return frame


def _unwanted(names: Iterable[str], plans: bool) -> list[str]:
    return [] if plans or needs_plans(names) else ["selected"]


def _scan(path: Path, suffix: str, plans: bool) -> pl.LazyFrame:
    if suffix == ".parquet":
        return pl.scan_parquet(path, glob=False)
    if suffix == ".csv":
        return _resaved_csv(path)
    with path.open("rb") as file:
        if suffix == ".jsonl":
            names = msgspec.json.decode(file.readline() or b"{}", type=dict)
            if not names:
                return _empty()
            if any(map(is_users_column, names)):  # of types that only the rows tell
                types = _schema(names)
                inferred = pl.scan_ndjson(path, schema_overrides=types, infer_schema_length=None)
                return inferred.select(pl.selectors.by_name(*names))
            return pl.scan_ndjson(path, schema=_schema(names))
        unpacker = msgpack.Unpacker(file)
        rows = checked_rows((unpacker.unpack() for _ in range(unpacker.read_array_header())), path)
        pieces = []
        while batch := list(islice(rows, 10_000)):
            kept = [name for name in batch[0] if name in COLUMNS or is_users_column(name)]
            kept = [name for name in kept if name not in _unwanted(batch[0], plans)]
            types = _schema(kept)
            pieces.append(
                pl.DataFrame(batch, kept, schema_overrides=types, infer_schema_length=None)
            )
        if unpacker.tell() != path.stat().st_size:
            raise ValueError("bytes follow its last row")
        return pl.concat(pieces, how="vertical_relaxed").lazy() if pieces else _empty()


def _resaved_csv(path: Path) -> pl.LazyFrame:
    """Read a CSV as leniently as a planner's table, since a spreadsheet may have saved it."""
    headings = {name: [simplified(name)] for name in COLUMNS}
    table = read_table(path, headings, ["status"])
    refuse_overflow(table)
    columns: list[pl.Expr | pl.Series] = [_parsed(name) for name in COLUMNS if name in table]
    own = {name: cells for name, cells in table.unused.items() if is_users_column(name)}
    columns += [_parameter(cells.alias(name)) for name, cells in own.items()]
    return (
        table.frame.lazy()
        .select(columns)
        .select(pl.selectors.by_name(*in_order([*table.frame.columns, *own])))
    )


def _parameter(texts: pl.Series) -> pl.Series:
    """Convert a parameter's or a figure's column to the first type that holds all its values."""
    flags = texts.str.to_lowercase().replace_strict({"true": True, "false": False}, default=None)
    numbers = texts.str.replace(",", ".").cast(pl.Float64, strict=False)
    for values in (texts.cast(pl.Int64, strict=False), numbers, flags):
        if values.count() == texts.count():
            return values
    return pl.select(without_guard(pl.lit(texts))).to_series().alias(texts.name)


def _empty() -> pl.LazyFrame:
    return pl.LazyFrame(schema=COLUMNS)


def _schema(names: Iterable[str]) -> pl.Schema:
    return pl.Schema({name: COLUMNS[name] for name in names if name in COLUMNS})


def _parsed(name: str) -> pl.Expr:
    text, kind = pl.col(name), COLUMNS[name]
    if isinstance(kind, pl.List):
        return text.str.json_decode(kind)
    if kind == pl.Boolean:
        return text.str.to_lowercase() == "true"
    if kind == pl.Int64:
        text = text.str.replace(r"[.,]0+$", "")
    return without_guard(text) if kind == pl.String else text.str.replace(",", ".").cast(kind)
