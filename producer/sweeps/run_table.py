"""A table with a row a run: a file as people save it, a frame, or inline tables."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from fleetcover.common.errors import InputError
from fleetcover.common.model.parameters import value_in
from fleetcover.common.sweep.keys import GENERATOR, IMPORT, PARAMS
from fleetcover.producer.sweeps.values import KEYS, check_key, is_parameter, kind_of

if TYPE_CHECKING:
    from fleetcover.producer.tables.table import Table

MAX_ROWS = 100_000
MOST_TOTALS = 100  # in one column, that are looked into

_TOTAL = r"(?i)^((grand |sub ?)?total(s|e)?|totaal|sum(me)?|gesamt\w*|average|mean|合计)([ :(]|$)"


class RunKeys(NamedTuple):
    place: str
    cells: dict[str, Any]  # by key, and without the empty ones


def rows_in(given: Any, read: Callable[[str], list[RunKeys]], place: str) -> list[RunKeys]:
    """Return the rows of the key `runs`. If it is the name of a file, `read` opens that."""
    if isinstance(given, str | os.PathLike):
        rows = read(os.fspath(given))
    else:
        is_list = isinstance(given, list | tuple)
        records = given if is_list else _of_frame(given, place)
        _check_size(len(records), f"{place}: runs")
        rows = [_inline(record, f"{place}: runs, row {n}") for n, record in enumerate(records, 1)]
    _check_size(len(rows), f"{place}: runs")
    return rows


def _check_size(rows: int, place: str) -> None:
    if not 0 < rows <= MAX_ROWS:
        count = f"over {MAX_ROWS:,}" if rows else "0"
        raise InputError(f"{place}: has {count} rows; give 1 to {MAX_ROWS:,}")


def flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table with the keys `params.alpha` and `import.h3`, which TOML nests, flat."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if f"{key}." in (PARAMS, IMPORT, GENERATOR) and isinstance(value, Mapping):
            flat |= {f"{key}.{name}": each for name, each in value.items()}
        else:
            flat[key] = value
    return flat


def _inline(record: Any, place: str) -> RunKeys:
    if not isinstance(record, Mapping):
        raise InputError(f"{place}: {record!r} is not allowed; give keys and values, or a file")
    cells = flattened(record)
    for key in cells:
        check_key(key, place)
    return RunKeys(place, {k: v for k, v in cells.items() if v is not None and v == v})


def _of_frame(frame: Any, place: str) -> list[dict[str, Any]]:
    if hasattr(frame, "lazy"):
        return frame.lazy().head(MAX_ROWS + 1).collect().to_dicts()
    if not hasattr(frame, "iloc"):
        raise InputError(f"{place}: runs: give a file's name, a list of tables or a frame")
    # In pandas, whole numbers become floats as soon as one is missing.
    frame = frame.head(MAX_ROWS + 1)
    exact = frame.convert_dtypes().astype(object)
    return exact.where(frame.notna(), None).to_dict("records")


def read_run_table(path: Path) -> list[RunKeys]:
    from fleetcover.producer.tables.headings import simplified
    from fleetcover.producer.tables.table import read_table, refuse_overflow

    usual = {simplified(key): key for key in KEYS}
    known = {key: [name] for name, key in usual.items()}
    keys = {}
    first_look = read_table(path, known, [])
    if first_look.frame.height:
        _check_size(first_look.frame.height, str(path))
    for heading in filter(None, first_look.header):
        owner, dot, name = heading.partition(".")
        own = f"{owner.lower()}{dot}{name}"
        key = own if is_parameter(own) else usual.get(simplified(heading))
        check_key(key or heading, f"{path}: the headings")
        if key in keys:
            raise InputError(f"{path}: two columns are headed {key!r}; remove one")
        keys[str(key)] = [f"={heading}"]
    if not keys:
        raise InputError(f"{path}: has no row of headings; head each column with a key")
    unheaded = {f"#{n}": [f"#{n}"] for n, text in enumerate(first_look.header, 1) if not text}
    table = read_table(path, keys | unheaded, [])
    refuse_overflow(table)
    _refuse_totals(table, list(keys), list(unheaded))
    table = replace(table, frame=table.frame.drop(unheaded), unused={}).without_blank_rows()
    _check_size(table.frame.height, str(path))
    table = replace(table, on_doubt="write it with no sign for thousands, or with another decimal")
    columns = {key: list(_column(table, key)) for key in keys}
    return [
        RunKeys(
            table.place(row, "").removesuffix(": "),
            {key: cells[row] for key, cells in columns.items() if cells[row] is not None},
        )
        for row in range(table.frame.height)
    ]


def _refuse_totals(table: "Table", keys: list[str], unheaded: list[str]) -> None:
    """Refuse a row that a spreadsheet adds below the others.

    A word such as "sum" may also be a parameter's value, so in a key's column it must stand beside
    the sum or the mean of the numbers above, with a capital, or be a "Total" in the last row.
    """
    frame, last = table.frame, table.frame.height - 1
    numbers = [frame[key].str.replace(",", ".").cast(float, strict=False) for key in keys]

    def sums_up(row: int) -> bool:
        sums = ((each[row], each[:row].sum(), each[:row].count()) for each in numbers if each[row])
        pairs = ((own, total / n) for own, total, count in sums if count > 1 for n in (1, count))
        return any(math.isclose(own, figure, rel_tol=1e-3) for own, figure in pairs)

    for column in (*unheaded, *keys):
        for row in frame[column].str.contains(_TOTAL).arg_true().to_list()[-MOST_TOTALS:]:
            word = frame[column][row]
            is_the_end = row == last and word.startswith(("Total", "TOTAL", "Grand"))
            is_capitalised = not word.islower()
            if row and (column in unheaded or is_the_end or (is_capitalised and sums_up(row))):
                raise InputError(
                    f"{table.place(row, repr(word))} seems to sum up the rows above it, and to be "
                    f"no run; remove that row"
                )


def _column(table: "Table", key: str) -> Iterator[Any]:
    kind, texts = kind_of(key), table.texts(key)
    if kind in (int, float):
        yield from _numbers(table, key, texts)
    elif kind is bool:
        yield from (
            flag if text else None for flag, text in zip(table.flags(key), texts, strict=True)
        )
    else:
        convert = {list: _ids, object: _parameter}.get(kind, str)
        yield from (convert(text) if text else None for text in texts)


def _numbers(table: "Table", key: str, texts: list[str]) -> Iterator[float | None]:
    """Yield a column's numbers. Whole ones stay exact, as a long seed must."""
    is_exact = [text.isdecimal() or text.lower() == "inf" for text in texts]
    amounts = table.without(key, is_exact).amounts(key)
    for text, amount, exact in zip(texts, amounts, is_exact, strict=True):
        number = value_in(text) if exact else amount
        yield int(number) if isinstance(number, float) and number.is_integer() else number


def _ids(text: str) -> list[Any]:
    try:
        return list(json.loads(text)) if text.startswith("[") else re.split(r"\s*[;,]\s*", text)
    except ValueError:
        return [text]


def _parameter(text: str) -> Any:
    return value_in(text.replace(",", ".") if re.fullmatch(r"-?\d+,\d+([eE].\d+)?", text) else text)
