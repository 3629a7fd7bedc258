"""A table of a report, and its forms as CSV, Markdown and LaTeX."""

import html
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from fleetcover.common.facts import amount, printable
from fleetcover.producer.report.latex import as_latex
from fleetcover.producer.tables.safe_output import as_text

MOST_DECIMALS = 6  # smaller amounts keep their own digits


def plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.10g}"
    return f"{value:,}" if type(value) is int else printable(value)[:300]


def evenly(values: pl.Series) -> Callable[[float], str]:
    """Return a format with as many decimals as any of a column's amounts needs."""
    texts = map(amount, values.drop_nulls().unique())
    decimals = max(
        (-int(Decimal(t.replace(",", "")).as_tuple().exponent) for t in texts), default=0
    )
    decimals = max(decimals, 0)
    return f"{{:,.{decimals}f}}".format if decimals <= MOST_DECIMALS else amount


class Column(NamedTuple):
    name: str
    heading: str
    show: Callable[[Any], str] = plain
    is_below: bool = False  # on a page, in a line of its own under the row's other cells


class Cell(NamedTuple):
    text: str
    is_bold: bool = False


@dataclass(frozen=True)
class ReportTable:
    """A titled table.

    The column `x` is shown as `x ± x_ci`, in bold where `x_is_best`, and with `x_mark` after it, if
    the frame has those.
    """

    name: str
    title: str
    note: str
    frame: pl.DataFrame
    columns: list[Column]

    def is_number(self, column: Column) -> bool:
        return self.frame[column.name].dtype.is_numeric()

    def cells(self, most: int | None = None) -> list[list[Cell]]:
        def cell(row: dict[str, Any], column: Column) -> Cell:
            value, interval = row[column.name], row.get(f"{column.name}_ci")
            if value is None or (isinstance(value, float) and math.isnan(value)):
                return Cell("–")
            text = column.show(value) + (f" ± {column.show(interval)}" if interval else "")
            mark = row.get(f"{column.name}_mark") or ""
            return Cell(text + mark, bool(row.get(f"{column.name}_is_best")))

        return [
            [cell(row, c) for c in self.columns] for row in self.frame[:most].iter_rows(named=True)
        ]

    @property
    def _headings(self) -> list[Cell]:
        return [Cell(printable(column.heading)) for column in self.columns]

    def to_csv(self) -> str:
        """Return CSV with the numbers in full, and each interval in a column of its own."""
        names = (name for column in self.columns for name in (column.name, f"{column.name}_ci"))
        return as_text(self.frame.select(name for name in names if name in self.frame)).write_csv()

    def to_markdown(self) -> str:
        def escaped(cell: Cell) -> str:
            text = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", html.escape(cell.text, quote=False))
            return f"**{text}**" if cell.is_bold else text

        def line(cells: list[Cell]) -> str:
            return f"| {' | '.join(map(escaped, cells))} |\n"

        rule = "|".join("--:" if self.is_number(column) else "---" for column in self.columns)
        return "".join([line(self._headings), f"|{rule}|\n", *map(line, self.cells())])

    def to_latex(self) -> str:
        """Return a `tabular` that needs no package."""

        def escaped(cell: Cell) -> str:
            return f"\\textbf{{{as_latex(cell.text)}}}" if cell.is_bold else as_latex(cell.text)

        def line(cells: list[Cell]) -> str:
            return " & ".join(map(escaped, cells)) + " \\\\\n"

        alignment = "".join("r" if self.is_number(column) else "l" for column in self.columns)
        head, body = line(self._headings), "".join(map(line, self.cells()))
        parts = [f"\\begin{{tabular}}{{{alignment}}}\n", head, body, "\\end{tabular}\n"]
        return "\\hline\n".join(parts)
