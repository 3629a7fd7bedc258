"""A sweep's report: the answer first, then the evidence."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from fleetcover.common import files
from fleetcover.common.errors import listed
from fleetcover.common.model.plan import STATUSES
from fleetcover.producer.report import findings, sweep_charts, sweep_tables
from fleetcover.producer.report.agreement import about_imports, agreement
from fleetcover.producer.report.analysis import Analysis
from fleetcover.producer.report.budgets import budget_curves
from fleetcover.producer.report.by_instance import instance_table
from fleetcover.producer.report.comparison import Comparison
from fleetcover.producer.report.convergence_sections import convergence_sections
from fleetcover.producer.report.figures import Chart
from fleetcover.producer.report.page import Page
from fleetcover.producer.report.table import ReportTable
from fleetcover.producer.report.tuning import Tuning

MAX_ROWS = 400  # of a table on the page; an export has all

Section = Chart | ReportTable


def write_sweep_report(
    frame: pl.DataFrame,
    out: files.PathLike,
    export: files.PathLike | None = None,
    total: int | None = None,
) -> None:
    """Write the page, and its tables and figures to the folder `export` if given.

    `total` is the number of runs in the sweep, where that is known.
    """
    analysis = Analysis.of(frame)
    curves = budget_curves(analysis)
    charts = sweep_charts.solver_charts(analysis)
    fleets = agreement(analysis)
    parts = analysis.by_objective()
    comparisons = {kind: Comparison(part, len(parts)) for kind, part in parts.items()}
    verdicts: list[str] = []
    tuned: list[Section] = []
    detailed: list[Section] = []
    for kind, part in parts.items():  # solvers are never ranked across objectives
        tuning, by_instance = Tuning(part, len(parts)), instance_table(part)
        own = [findings.about_solvers(part, comparisons[kind]), *tuning.findings()]
        verdicts += [f"Under {kind}: {text}" if kind else text for text in own]
        tuned += _under(kind, tuning.sections())
        detailed += _under(kind, [*filter(None, [by_instance]), *convergence_sections(part)])
    others = [
        *about_imports(analysis, fleets),
        *findings.about_other_days(analysis),
        *findings.about_budgets(curves),
    ]
    lead: list[Section] = []
    if curves:
        lead += [sweep_charts.coverage_chart(curves), sweep_tables.needs_table(curves)]
    elif tuned:
        lead, tuned = tuned[:2], tuned[2:]
    elif charts:
        lead.append(charts.pop(0))
    evidence: list[Section] = [
        fleets,
        *tuned,
        sweep_tables.solvers_table(analysis),
        sweep_tables.no_plan_table(analysis),
        sweep_tables.pairs_table(analysis, comparisons),
        *detailed,
        *charts,
        sweep_tables.settings_table(analysis),
    ]
    evidence = [part for part in evidence if isinstance(part, Chart) or part.frame.height]
    statuses = dict(frame["status"].value_counts().rows())
    page = Page(
        "sweep.html",
        name=frame["sweep"][0] if "sweep" in frame and frame.height else "sweep",
        runs=frame.height,
        missing=(total or frame.height) - frame.height,
        statuses={status: statuses.get(status, 0) for status in STATUSES},
        scope=findings.scope(analysis),
        cautions=findings.cautions(analysis),
        findings=verdicts + others if len(analysis.methods) > 1 else others + verdicts,
        lead=lead,
        sections=evidence,
        max_rows=MAX_ROWS,
        versions=listed(sorted(analysis.rows["versions"].drop_nulls().unique())),
    )
    page.write(out)
    if export:
        for section in lead + evidence:
            _export(section, Path(export))


def _under(kind: str, sections: Iterable[Section]) -> list[Section]:
    """Name an objective in its sections, where there are several."""
    if not kind:
        return list(sections)
    return [replace(s, name=f"{s.name}-{kind}", title=f"{s.title}, under {kind}") for s in sections]


def _export(section: Section, folder: Path) -> None:
    forms: dict[str, str | bytes]
    if isinstance(section, Chart):
        forms = {suffix: section.render(suffix) for suffix in ("svg", "png")}
    else:
        forms = {"csv": section.to_csv(), "md": section.to_markdown(), "tex": section.to_latex()}
    for suffix, content in forms.items():
        files.write(folder / f"{section.name}.{suffix}", content)
