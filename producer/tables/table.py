"""Whole tables with a header, from delimited text or a workbook, and the values in their cells."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl

from fleetcover.common.errors import InputError, listed
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.tables import delimited
from fleetcover.producer.tables.archives import Member, check_zip, is_workbook, members_of
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Cells, Dialect

# For each role, the headings that stand for it, the surest first.
Headings = Mapping[str, Sequence[str]]

_YES = {
    "1",
    "1.0",
    "true",
    "t",
    "yes",
    "y",
    "x",
    "ja",
    "j",
    "oui",
    "si",
    "sí",
    "sim",
    "wahr",
    "vrai",
}
_NO = {"", "0", "0.0", "false", "f", "no", "n", "-", "nein", "non", "nao", "não", "falsch", "faux"}
_MINUTES = r"""([\d.]+) ?['\u2032]? ?(?:([\d.]+)["'\u2032]*)?"""
_COORDINATE = rf"^[-+NSEW]? ?([\d.]+) ?(?:° ?(?:{_MINUTES})?)? ?[NSEW]?$"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"


@lru_cache(maxsize=4096)
def simplified(heading: str) -> str:
    """Without case, accents, punctuation or a unit in brackets."""
    bare = re.sub(r"[(\[].*[)\]]", "", unicodedata.normalize("NFKD", heading.casefold()))
    return "".join(letter for letter in bare if letter.isalnum())


def roles_in(header: Sequence[str], headings: Headings) -> dict[str, int]:
    """The column of each role that the header names."""
    names = [simplified(heading[:100]) for heading in header]
    found = {role: next((n for n in known if n in names), None) for role, known in headings.items()}
    return {role: names.index(name) for role, name in found.items() if name}


def sheets_of(
    member: Member, known: Callable[[Cells], int]
) -> Iterator[tuple[str, Dialect, pl.DataFrame]]:
    """Each sheet that is not empty, as `delimited.parse` would give it, with true row numbers."""
    import fastexcel

    data = member.whole()
    if data.startswith(b"PK"):
        check_zip(member.name, data)
    try:
        book = fastexcel.read_excel(data)
        sheets = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"{member.name}: not a readable workbook ({cause}); save it again"
        ) from None
    for name, sheet in sheets.items():
        rows = [
            [(cell or "").strip() for cell in row]
            for row in sheet.head(delimited.SAMPLE_LINES).rows()
        ]
        if (dialect := delimited.layout_of(rows, known)).width:
            sheet.columns = [str(number) for number in range(sheet.width)]
            sheet = sheet.with_columns(pl.lit(None, pl.String).alias(OVERFLOW))
            yield (
                name,
                dialect._replace(delimiter=""),
                sheet.with_row_index(LINE, 1)[dialect.skip :],
            )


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

    def warn_of_unused(self, headings: Headings, summary: Summary) -> None:
        if self.unused:
            summary.warn(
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
    options: ImportOptions,
    summary: Summary,
) -> Table:
    if isinstance(source, Path):
        for member in members_of([source], lambda share: None):
            return read_table(member, headings, needed, options, summary)
        raise InputError(f"{source}: holds no table")

    def known(cells: Cells) -> int:
        return len(roles_in(cells, headings))

    if is_workbook(source):
        sheets = list(sheets_of(source, known))
        fitting = [s for s in sheets if roles_in(s[1].header or (), headings).keys() >= set(needed)]
        if len(fitting) > 1:
            summary.warn(
                f"{source.name}: read only the first of the sheets "
                f"{listed([repr(name) for name, _, _ in fitting])}; put all rows on one"
            )
        _, dialect, frame = [*fitting, *sheets, ("", Dialect("", 0, None, 0), pl.DataFrame())][0]
    else:
        text = b"".join(delimited.blocks_of(source, options.encoding, summary.detect))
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
    return Table(source.name, frame, dialect.delimiter, unused, options.decimal, unit)


def refuse_overflow(table: Table) -> None:
    if (rows := table.frame[OVERFLOW].is_not_null().arg_true()).len():
        raise InputError(
            f"{table.place(rows[0], 'the row')} has more cells than the header; put quotes around "
            f"a value that holds {table.delimiter!r}"
        )


def tidied(ids: pl.Series) -> pl.Series:
    """Ids that look the same are the same, whatever their spaces and the form of their accents."""
    spaced = ids.str.normalize("NFC").str.replace_all(r"[\s\x00]+", " ")
    return spaced.str.strip_chars().replace("", None)


def degrees(texts: pl.Series) -> pl.Series:
    """Coordinates such as -97.5, "97,5 W" or 97°30'00"W; null for anything else."""
    numbers = texts.cast(pl.Float64, strict=False)
    if texts.dtype != pl.String or numbers.null_count() == texts.null_count():
        return numbers
    text = (
        pl.col("text")
        .str.normalize("NFKC")
        .str.to_uppercase()
        .str.replace_many({"−": "-", ",": "."})
    )
    parts = text.str.strip_chars(" \t\"'").str.extract_groups(_COORDINATE).struct
    whole, minutes, seconds = (parts[n].cast(pl.Float64, strict=False) for n in range(3))
    size = whole + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    value = pl.when(text.str.contains("[-SW]")).then(-size).otherwise(size)
    odd = numbers.is_null().arg_true()
    return numbers.scatter(odd, texts.gather(odd).to_frame("text").select(value).to_series())
