"""A sweep's report: the answer first, then the evidence."""

from pathlib import Path

import polars as pl

from fleetcover.common import files
from fleetcover.common.errors import counted, listed
from fleetcover.common.facts import duration, percent
from fleetcover.common.plan import STATUSES
from fleetcover.producer.report import figures, sweep_tables
from fleetcover.producer.report.analysis import Analysis
from fleetcover.producer.report.budgets import SHARES, budget_curves, needs
from fleetcover.producer.report.figures import MAX_LINES, MAX_PANELS, Chart, Measure
from fleetcover.producer.report.page import render
from fleetcover.producer.report.table import Table, plain

MAX_ROWS = 400  # of a table on the page; an export has all
MAX_CURVES = 100

Section = Chart | Table


def write_sweep_report(
    frame: pl.DataFrame,
    out: files.PathLike,
    export: files.PathLike | None = None,
    total: int | None = None,
) -> None:
    """`total` is the number of runs in the sweep, where that is known."""
    analysis = Analysis.of(frame)
    others = [axis for axis in analysis.axes if axis != "budget"]
    found = list(budget_curves(analysis).items())[:MAX_CURVES]
    curves = {_setting(others, values): curve for values, curve in found}
    charts = _charts(analysis)
    lead: list[Section] = (
        [_coverage_chart(curves), sweep_tables.needs_table(curves)] if curves else [*charts[:1]]
    )
    sections: list[Section] = [
        sweep_tables.solvers_table(analysis),
        sweep_tables.no_plan_table(analysis),
        *(chart for chart in charts if not any(chart is shown for shown in lead)),
        sweep_tables.pairs_table(analysis),
        sweep_tables.settings_table(analysis),
    ]
    sections = [
        section for section in sections if isinstance(section, Chart) or section.frame.height
    ]
    statuses = dict(frame["status"].value_counts().rows())
    page = render(
        "sweep.html",
        name=next(iter(frame.get_column("sweep", default=pl.Series()).head(1)), None) or "sweep",
        runs=frame.height,
        missing=(total or frame.height) - frame.height,
        statuses={status: statuses.get(status, 0) for status in STATUSES},
        scope=_scope(analysis),
        findings=_budget_findings(curves) + _solver_findings(analysis),
        lead=lead,
        sections=sections,
        max_rows=MAX_ROWS,
        versions=listed(sorted(analysis.rows["versions"].drop_nulls().unique())),
    )
    files.write(out, page)
    for section in lead + sections if export else ():
        _export(section, Path(export or ""))


def _export(section: Section, folder: Path) -> None:
    forms: dict[str, str | bytes]
    if isinstance(section, Chart):
        forms = {suffix: section.render(suffix) for suffix in ("svg", "png")}
    else:
        forms = {"csv": section.to_csv(), "md": section.to_markdown(), "tex": section.to_latex()}
    for suffix, content in forms.items():
        files.write(folder / f"{section.name}.{suffix}", content)


def _setting(axes: list[str], values: tuple[object, ...]) -> str:
    named = zip(axes, values, strict=True)
    return ", ".join(f"{axis.replace('_', ' ')} {plain(v)}" for axis, v in named if v is not None)


def _scope(analysis: Analysis) -> str:
    parts = []
    for key in [*analysis.axes, "seed"]:
        if values := analysis.rows[key].drop_nulls().unique().sort().to_list():
            many = len(values) > 5 and not isinstance(values[0], str)
            shown = (
                f"{plain(values[0])} to {plain(values[-1])} ({len(values):,})"
                if many
                else listed(list(map(plain, values)))
            )
            parts.append(f"{key.replace('_', ' ')} {shown}")
    return " · ".join(parts)


def _coverage_chart(curves: dict[str, pl.DataFrame]) -> Chart:
    shown = dict(list(curves.items())[:MAX_PANELS])
    note = (
        "No plan within a budget can lie above the band; where no band shows, "
        "the plan is at its bound."
    )
    figure = figures.coverage_by_budget(shown, SHARES)
    return Chart("coverage", "Coverage against budget", note + _left_out(len(curves)), figure)


def _left_out(panels: int) -> str:
    return (
        f" The first {MAX_PANELS} of {panels:,} settings are drawn." if panels > MAX_PANELS else ""
    )


def _charts(analysis: Analysis) -> list[Chart]:
    """Along the budget, or else the numeric axis with the most values; a panel for the rest."""
    summary, methods = analysis.by_setting, analysis.methods
    if not summary["plans"].sum():
        return []

    def fitness(axis: str) -> tuple[bool, bool, int]:
        return axis == "budget", summary[axis].dtype.is_numeric(), summary[axis].n_unique()

    x = max(
        (axis for axis in analysis.axes if axis != "objective_kind"), key=fitness, default="solver"
    )
    rest = [axis for axis in analysis.axes if axis != x]
    summary = summary.with_columns(solver="method")
    settings = summary.select(rest).unique(maintain_order=True) if rest else None
    panels = {"": summary}
    if settings is not None:
        drawn = summary.join(
            settings.head(MAX_PANELS), rest, "semi", nulls_equal=True, maintain_order="left"
        )
        panels = {
            _setting(rest, key): part
            for key, part in drawn.partition_by(rest, as_dict=True).items()
        }
    caveats = _left_out(0 if settings is None else settings.height)
    if len(methods) > MAX_LINES:
        caveats += f" The first {MAX_LINES} of {len(methods):,} solvers are drawn."
    if (summary["plans"] < summary["runs"]).any():
        caveats += " A cross marks a mean from which runs without a plan are missing."

    kind = (
        "objective"
        if analysis.kinds
        else analysis.rows["objective_kind"][0].replace("min-cost", "least cost")
    )
    measures = {
        Measure("loss", "loss against the best plan"): (
            "What each solver loses",
            "Against the best plan for the same scenario; lower is better.",
        ),
        Measure("objective", f"mean {kind}"): (
            kind.capitalize(),
            "Bars are 95% confidence intervals over seeds.",
        ),
        Measure("seconds", "mean solver time"): (
            "Time",
            "On a logarithmic scale, without the certificate.",
        ),
    }
    return [
        Chart(
            measure.column,
            title,
            note + caveats,
            figures.lines_by_method(panels, x, measure, methods[:MAX_LINES]),
        )
        for measure, (title, note) in measures.items()
        if measure.column != "loss" or len(methods) > 1
    ]


def _budget_findings(curves: dict[str, pl.DataFrame]) -> list[str]:
    findings = []
    for setting, curve in list(curves.items())[:2]:
        top = curve.row(-1, named=True)
        reached = [
            f"{plain(n.enough)} covers {n.share:.0%}" for n in needs(curve) if n.enough is not None
        ]
        steps = (
            f"A budget of {', '.join(reached)} of what the whole fleet reaches. " if reached else ""
        )
        end = f"The largest, {plain(top['budget'])}, covers {top['best']:.1%}"
        beside = (
            "" if top["random"] is None else f", where a random fleet covers {top['random']:.1%}"
        )
        findings.append(f"{setting}{': ' * bool(setting)}{steps}{end}{beside}.")
    return findings


def _solver_findings(analysis: Analysis) -> list[str]:
    planned = analysis.by_method.filter(pl.col("plans") > 0)
    ranked = planned.sort(-pl.col("plans").cast(pl.Int64), pl.col("loss").round(6), "seconds").rows(
        named=True
    )
    if not ranked:
        return ["No run has a plan."]

    def label(row: dict[str, object]) -> str:
        return " under ".join(str(row[key]) for key in ("method", *analysis.kinds))

    best, worst = ranked[0], max(ranked, key=lambda row: row["loss"] or 0)
    within = (
        ""
        if not best["worst_gap"] or best["optimal"] == best["runs"]
        else f", with a worst gap of {percent(best['worst_gap'])}"
    )
    verb = "does best: it proves" if len(ranked) > 1 else "proves"
    findings = [
        f"{label(best)} {verb} {best['optimal']:,} of {counted(best['runs'], 'run')} "
        f"optimal{within}, "
        f"in {duration(best['seconds'])} on average."
    ]
    if worst is not best and (worst["loss"] or 0) > 1e-6:
        findings[0] += (
            f" {label(worst)} loses the most, {percent(worst['loss'])}, "
            f"in {duration(worst['seconds'])}."
        )
    return findings
