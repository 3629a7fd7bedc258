"""Whole tables with a header, from text, a workbook or Parquet, and the values in their cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import polars as pl

from fleetcover.common.errors import InputError, listed
from fleetcover.common.files import PathLike
from fleetcover.producer.tables import delimited
from fleetcover.producer.tables.archives import Member, is_workbook, members_of
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Cells, Dialect
from fleetcover.producer.tables.headings import Headings, roles_in
from fleetcover.producer.tables.parquet import MAGIC, ParquetFile
from fleetcover.producer.tables.values import tidied
from fleetcover.producer.tables.workbooks import sheets_of

_YES = {"1", "1.0", "true", "t", "yes", "y", "x"}
_YES |= {"ja", "j", "oui", "si", "sí", "sim", "wahr", "vrai"}
_NO = {"", "0", "0.0", "false", "f", "no", "n", "-", "nein", "non", "nao", "não", "falsch", "faux"}
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"


class Notes(Protocol):
    """Receives what the user should know about how a file was read."""

    def detect(self, finding: str) -> None: ...
    def warn(self, warning: str) -> None: ...


@dataclass(frozen=True)
class Table:
    """A table of trimmed texts, with a column for each role that was found."""

    name: str
    frame: pl.DataFrame
    headings: dict[str, str]  # of those, as they were written
    delimiter: str  # empty for a workbook
    unused: dict[str, pl.Series]  # the other columns, by heading
    decimal: str | None = None
    unit: str = "line"
    header: Sequence[str] = ()
    on_doubt: str = "say which sign is the decimal one with --decimal . or --decimal ,"

    def __contains__(self, role: str) -> bool:
        return role in self.frame

    def texts(self, role: str) -> list[str]:
        return (
            self.frame[role].fill_null("").to_list() if role in self else [""] * self.frame.height
        )

    def place(self, row: int, role: str) -> str:
        """Return where a cell is, for a message."""
        return f"{self.name}, {self.unit} {self.frame[LINE][row]}: {role}"

    def without_blank_rows(self) -> "Table":
        filled = self.frame.select(pl.any_horizontal(pl.exclude(LINE).is_not_null())).to_series()
        unused = {heading: cells.filter(filled) for heading, cells in self.unused.items()}
        return replace(self, frame=self.frame.filter(filled), unused=unused)

    def without(self, role: str, rows: Sequence[bool]) -> "Table":
        """Return the table with the marked cells of a column emptied."""
        kept = pl.when(~pl.Series(rows, dtype=pl.Boolean)).then(pl.selectors.by_name(role))
        return replace(self, frame=self.frame.with_columns(kept.alias(role)))

    def taking(self, role: str, heading: str) -> "Table":
        """Return the table with an unused column given this role."""
        unused = {name: cells for name, cells in self.unused.items() if name != heading}
        frame = self.frame.with_columns(self.unused[heading].alias(role))
        return replace(self, frame=frame, unused=unused, headings=self.headings | {role: heading})

    def warn_of_unused(self, headings: Headings, notes: Notes) -> None:
        if self.unused:
            notes.warn(
                f"{self.name}: ignored {listed(list(self.unused))}; it reads {', '.join(headings)}"
            )

    def flags(self, role: str) -> list[bool]:
        if role not in self:
            return [False] * self.frame.height
        texts = [text.casefold() for text in self.texts(role)]
        for row, text in enumerate(texts):
            if text not in _YES and text not in _NO:
                raise InputError(
                    f"{self.place(row, role)}: {text!r} is not allowed; give yes or no"
                )
        return [text in _YES for text in texts]

    def amounts(self, role: str) -> list[float | None]:
        """Parse a column as numbers of 0 or more, with either decimal sign. Empty gives None."""
        if role not in self:
            return [None] * self.frame.height
        if self._are_plain_numbers(self.frame[role].drop_nulls()):
            return self.frame[role].cast(pl.Float64).to_list()
        written = self.texts(role)
        texts = [re.sub(r"[\s'’€$£¥₹]|\b(EUR|USD|GBP|CHF)\b", "", text) for text in written]
        if not self.delimiter and self.decimal == ",":  # a workbook's true numbers have a point
            texts = [re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", text) for text in texts]
        decimal = self.decimal or self._decimal_sign(role, texts)
        group = "," if decimal == "." else "."
        numbers: list[float | None] = []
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

    def _are_plain_numbers(self, texts: pl.Series) -> bool:
        """Say whether all are digits with at most a point, which can only be a decimal one."""
        if self.decimal == "," or not texts.str.contains(r"^[0-9]{1,15}(\.[0-9]+)?$").all():
            return False
        pointed = texts.filter(texts.str.contains(".", literal=True))
        may_be_thousands = pointed.str.contains(f"^{_GROUPED.format('[.]')}$").all()
        return pointed.is_empty() or not may_be_thousands

    def _decimal_sign(self, role: str, texts: list[str]) -> str:
        """Infer the decimal sign from the column's numbers, or else from the delimiter."""
        doubtful = None
        for row, text in enumerate(texts):
            signs = re.findall(r"[.,]", text)
            if not signs:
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
                f"{self.on_doubt}"
            )
        return usual or "."


class Lacking(InputError):
    """A table has no column for a role that is needed."""

    def __init__(self, table: Table, role: str, header: Sequence[str]) -> None:
        super().__init__(
            f"{table.name}: no column is headed {role!r}; the headings are {listed(header, 12)}"
        )
        self.table, self.role = table, role


def read_table(
    source: PathLike | Member,
    headings: Headings,
    needed: Sequence[str],
    notes: Notes | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read text, a workbook or Parquet, which must have a column for each `needed` role."""
    if not isinstance(source, Member):
        members = members_of([source], lambda share: None)  # the file is open while this lives
        first = next(members, None)
        if first is None:
            raise InputError(f"{source}: holds no table")
        source = first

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
    elif source.head.startswith(MAGIC):
        dialect, frame = _of_parquet(source)
    else:
        on_guess = notes.detect if notes else lambda finding: None
        text = b"".join(delimited.blocks_of(source, encoding, on_guess))
        dialect = delimited.sniff(text, known)
        words = list(dialect.header or ())
        if dialect.delimiter == " " and (known(words) < 2 or known([" ".join(words)])):
            dialect = delimited.sniff(text, known, ",")  # one column, whose cells have spaces
        frame = delimited.parse(delimited.without_head(text, dialect) or b"\n", dialect)
        frame = frame.with_columns(pl.col(LINE) + dialect.skip + 1)
    header = dialect.header or ()
    if not header and needed:
        raise InputError(f"{source.name}: no column is headed {needed[0]!r}; add a row of headings")
    unit = "line" if dialect.delimiter else "row"
    table = table_of(source.name, header, frame, headings, dialect.delimiter, decimal, unit)
    missing = [role for role in needed if role not in table]
    if missing:
        raise Lacking(table, missing[0], header)
    return table.without_blank_rows()


def _of_parquet(member: Member) -> tuple[Dialect, pl.DataFrame]:
    with member.as_file() as source:
        rows = pl.concat(list(ParquetFile(source, member.name).batches()) or [pl.DataFrame()])
    plain = [each for each in rows if not each.dtype.is_nested() and each.dtype != pl.Binary]
    cells = pl.DataFrame({str(n): pl.Series(each, dtype=pl.String) for n, each in enumerate(plain)})
    cells = cells.with_columns(pl.lit(None, pl.String).alias(OVERFLOW)).with_row_index(LINE, 1)
    return Dialect("", len(plain), tuple(each.name for each in plain), 0), cells


def table_of(
    name: str,
    header: Sequence[str],
    cells: pl.DataFrame,
    headings: Headings,
    delimiter: str = "",
    decimal: str | None = None,
    unit: str = "line",
) -> Table:
    """Build a table of `cells`, which are laid out as `delimited.parse` returns them."""
    roles = roles_in(header, headings)
    cells = cells.with_columns(pl.exclude(LINE).str.strip_chars().replace("", None))
    frame = cells.select(LINE, OVERFLOW, **{role: str(column) for role, column in roles.items()})
    if "vehicle" in frame:
        frame = frame.with_columns(tidied(frame["vehicle"]))
    others = (
        column for column, heading in enumerate(header) if heading and column not in roles.values()
    )
    written = {role: header[column] for role, column in roles.items()}
    unused = {header[column]: cells[str(column)] for column in others}
    return Table(name, frame, written, delimiter, unused, decimal, unit, header)


def refuse_overflow(table: Table) -> None:
    """Raise InputError if a row has more cells than the header."""
    rows = table.frame[OVERFLOW].is_not_null().arg_true()
    if rows.len():
        raise InputError(
            f"{table.place(rows[0], 'the row')} has more cells than the header; put quotes around "
            f"a value that holds {table.delimiter!r}"
        )
