"""Whole tables with a header, from delimited text or a workbook, and the values in their cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import polars as pl

from fleetcover.common.errors import InputError, listed
from fleetcover.producer.tables import delimited
from fleetcover.producer.tables.archives import Member, is_workbook, members_of
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Cells, Dialect
from fleetcover.producer.tables.headings import Headings, roles_in
from fleetcover.producer.tables.values import tidied
from fleetcover.producer.tables.workbooks import sheets_of

_YES = {"1", "1.0", "true", "t", "yes", "y", "x"}
_YES |= {"ja", "j", "oui", "si", "sí", "sim", "wahr", "vrai"}
_NO = {"", "0", "0.0", "false", "f", "no", "n", "-", "nein", "non", "nao", "não", "falsch", "faux"}
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"


class Notes(Protocol):
    """Takes what a user should know of how a file was read."""

    def detect(self, finding: str) -> None: ...
    def warn(self, warning: str) -> None: ...


@dataclass(frozen=True)
class Table:
    """Trimmed texts, a column for each role that is present; empty rows are gone."""

    name: str
    frame: pl.DataFrame
    delimiter: str  # empty for a workbook
    unused: list[str]
    decimal: str | None = None
    unit: str = "line"

    def __contains__(self, role: str) -> bool:
        return role in self.frame

    def texts(self, role: str) -> list[str]:
        return (
            self.frame[role].fill_null("").to_list() if role in self else [""] * self.frame.height
        )

    def place(self, row: int, role: str) -> str:
        return f"{self.name}, {self.unit} {self.frame[LINE][row]}: {role}"

    def warn_of_unused(self, headings: Headings, notes: Notes) -> None:
        if self.unused:
            notes.warn(
                f"{self.name}: ignored {listed(self.unused)}; it reads {', '.join(headings)}"
            )

    def flags(self, role: str) -> list[bool]:
        for row, text in enumerate(texts := [text.casefold() for text in self.texts(role)]):
            if text not in _YES | _NO:
                raise InputError(
                    f"{self.place(row, role)}: {text!r} is not allowed; give yes or no"
                )
        return [text in _YES for text in texts]

    def amounts(self, role: str) -> list[float | None]:
        """Numbers of 0 or more, in either decimal convention; None for an empty cell."""
        written = self.texts(role)
        texts = [re.sub(r"[\s'’€$£¥₹]|\b(EUR|USD|GBP|CHF)\b", "", text) for text in written]
        if not self.delimiter and self.decimal == ",":  # a workbook's true numbers have a point
            texts = [re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", text) for text in texts]
        decimal = self.decimal or self._decimal_sign(role, texts)
        group, numbers = "," if decimal == "." else ".", list[float | None]()
        for row, text in enumerate(texts):
            if re.fullmatch(_GROUPED.format(re.escape(group)), text.partition(decimal)[0]):
                text = text.replace(group, "")
            digits = "?" if group in text else text.replace(decimal, ".").removesuffix("%")
            readable = re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", digits)
            if written[row] and not (readable and float(digits) <= 1e15):
                raise InputError(
                    f"{self.place(row, role)}: {written[row]!r} is not allowed; "
                    f"give a number of 0 or more, such as 12{decimal}5"
                )
            numbers.append(float(digits) / (100 if "%" in text else 1) if readable else None)
        return numbers

    def _decimal_sign(self, role: str, texts: list[str]) -> str:
        """What the column's other numbers show, or else what goes with the delimiter."""
        doubtful = None
        for row, text in enumerate(texts):
            if not (signs := re.findall(r"[.,]", text)):
                continue
            if len(signs) > 1:
                return str(signs[-1] if signs[0] != signs[-1] else {".": ",", ",": "."}[signs[0]])
            if not re.fullmatch(_GROUPED.format("[.,]"), text):
                return str(signs[0])
            doubtful = doubtful or (row, text, signs[0])
        usual = {";": ",", ",": ".", "": "."}.get(self.delimiter)
        if doubtful and doubtful[2] != usual:
            raise InputError(
                f"{self.place(doubtful[0], role)}: {doubtful[1]!r} may have thousands or decimals; "
                f"say which sign is the decimal one with --decimal . or --decimal ,"
            )
        return usual or "."


def read_table(
    source: Path | Member,
    headings: Headings,
    needed: Sequence[str],
    notes: Notes | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    if isinstance(source, Path):
        for member in members_of([source], lambda share: None):
            return read_table(member, headings, needed, notes, encoding, decimal)
        raise InputError(f"{source}: holds no table")

    def known(cells: Cells) -> int:
        return len(roles_in(cells, headings))

    if is_workbook(source):
        sheets = list(sheets_of(source, known))
        fitting = [s for s in sheets if roles_in(s[1].header or (), headings).keys() >= set(needed)]
        if len(fitting) > 1 and notes:
            notes.warn(
                f"{source.name}: read only the first of the sheets "
                f"{listed([repr(name) for name, _, _ in fitting])}; put all rows on one"
            )
        nothing = ("", Dialect("", 0, None, 0), pl.DataFrame())
        _, dialect, frame = next(iter(fitting or sheets), nothing)
    else:
        on_guess = notes.detect if notes else lambda finding: None
        text = b"".join(delimited.blocks_of(source, encoding, on_guess))
        dialect = delimited.sniff(text, known)
        frame = delimited.parse(delimited.without_head(text, dialect) or b"\n", dialect)
        frame = frame.with_columns(pl.col(LINE) + dialect.skip + 1)
    header = dialect.header or ()
    roles = roles_in(header, headings)
    if missing := [role for role in needed if role not in roles]:
        raise InputError(
            f"{source.name}: no column is headed {missing[0]!r}; "
            + (f"the headings are {listed(header, 12)}" if header else "add a row of headings")
        )
    columns = {role: pl.col(str(column)) for role, column in roles.items()} | {
        OVERFLOW: pl.col(OVERFLOW)
    }
    frame = frame.select(
        LINE, **{role: c.str.strip_chars().replace("", None) for role, c in columns.items()}
    )
    frame = frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    if "vehicle" in frame:
        frame = frame.with_columns(tidied(frame["vehicle"]))
    unused = [name for column, name in enumerate(header) if name and column not in roles.values()]
    unit = "line" if dialect.delimiter else "row"
    return Table(source.name, frame, dialect.delimiter, unused, decimal, unit)


def refuse_overflow(table: Table) -> None:
    if (rows := table.frame[OVERFLOW].is_not_null().arg_true()).len():
        raise InputError(
            f"{table.place(rows[0], 'the row')} has more cells than the header; put quotes around "
            f"a value that holds {table.delimiter!r}"
        )
