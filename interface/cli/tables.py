"""Tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from fleetcover.common.facts import duration, percent, printable

if TYPE_CHECKING:
    import polars as pl


def console() -> Console:
    """Standard output. Where that is no terminal, nothing is wrapped to fit one."""
    found = Console(highlight=False)
    return found if found.is_terminal else Console(highlight=False, width=240)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A heading that starts with `>` makes its column right-aligned."""
    columns = [
        Column(name.lstrip(">"), justify="right" if name[0] == ">" else "left", overflow="fold")
        for name in headings
    ]
    made = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        made.add_row(*(Text(printable(cell)) for cell in row))
    return made


def print_summary(frame: "pl.DataFrame") -> None:
    """A line a solver. Means are over the runs that have a plan, and the others are counted."""
    import polars as pl

    status = pl.col("status")
    planned = status.is_in(["optimal", "feasible"])
    others = ("infeasible", "unknown", "error")
    groups = (
        ["solver"]
        if frame["objective_kind"].drop_nulls().n_unique() < 2
        else ["objective_kind", "solver"]
    )
    groups[:0] = ["label"] * ("label" in frame)
    summary = frame.group_by(groups, maintain_order=True).agg(
        pl.col("objective", "gap", "seconds").filter(planned).mean(),
        worst=pl.col("gap").max(),
        runs=pl.len(),
        **{name: (status == name).sum() for name in ("optimal", *others)},
    )
    rows = [
        (
            ", ".join(filter(None, (row[name] for name in reversed(groups)))),
            f"{row['runs']:,}",
            f"{row['optimal']:,}",
            "–" if row["objective"] is None else f"{row['objective']:,.2f}",
            percent(row["gap"]),
            percent(row["worst"]),
            duration(row["seconds"]),
            ", ".join(f"{row[name]:,} {name}" for name in others if row[name]),
        )
        for row in summary.iter_rows(named=True)
    ]
    headings = [
        "solver",
        ">runs",
        ">optimal",
        ">objective",
        ">gap",
        ">worst gap",
        ">time",
        "no plan",
    ]
    width = len(headings) if any(row[-1] for row in rows) else -1
    console().print(table(headings[:width], (row[:width] for row in rows)))
