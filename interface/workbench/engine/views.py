"""What the pages show of an import and of a plan, and the files to hand over.

Each function writes its last argument, and can do so again at any time.
"""

import gzip
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import polars as pl

from fleetcover.common import files
from fleetcover.common.formats.plan_file import load_plan
from fleetcover.common.model.plan_facts import busiest_note
from fleetcover.common.model.problem import Problem, compile_problem
from fleetcover.common.model.scenario import Fleet
from fleetcover.producer.plans.applying import apply_plan
from fleetcover.producer.plans.comparing import compare_plans
from fleetcover.producer.plans.evaluation import evaluation_of
from fleetcover.producer.plans.exports import plan_as_csv, plan_as_geojson, targets_with_coverage
from fleetcover.producer.report.comparison_page import comparison_page
from fleetcover.producer.report.page import Page
from fleetcover.producer.report.plan_map import BY_VISITS, colours_of, ground_of
from fleetcover.producer.report.plan_report import plan_colours, plan_page, plan_values
from fleetcover.workbench.engine.holding import scenario_in
from fleetcover.workbench.layout import ImportFolder, body_beside, map_beside
from fleetcover.workbench.records import Details, RankedVehicle


def ground(folder: ImportFolder, out: Path) -> None:
    problem, targets = _with_every_vehicle(folder)
    _write_packed(out, ground_of(problem.scenario, targets) if targets.height else None)


def first_look(folder: ImportFolder, out: Path) -> None:
    problem, targets = _with_every_vehicle(folder)
    _write_packed(out, colours_of(problem, targets, {}, BY_VISITS) if targets.height else None)


def _with_every_vehicle(folder: ImportFolder) -> tuple[Problem, pl.DataFrame]:
    problem = compile_problem(scenario_in(folder))
    return problem, targets_with_coverage(problem, np.ones_like(problem.eligible))


def vehicle_ids(folder: ImportFolder, out: Path) -> None:
    files.write(out, msgspec.json.encode(scenario_in(folder).vehicles))


def colours(folder: ImportFolder, plan_file: Path, out: Path) -> None:
    plan = load_plan(plan_file)
    applied = apply_plan(scenario_in(folder), plan)
    targets = targets_with_coverage(applied.problem, applied.selected)
    _write_packed(out, plan_colours(plan, applied, targets) if targets.height else None)


def details(folder: ImportFolder, plan_file: Path, out: Path) -> None:
    plan = load_plan(plan_file)
    applied = apply_plan(scenario_in(folder), plan)
    evaluation = evaluation_of(applied, plan)
    targets = targets_with_coverage(applied.problem, applied.selected)
    values = plan_values(plan, applied, evaluation, targets)
    ranking, most = values["table"], values["max_rows"]
    fleet = applied.problem.scenario.fleet
    vehicles = [
        RankedVehicle(
            row["id"],
            [cell.text for cell in cells],
            _remark_on(row, fleet),
            is_given=bool(fleet.exists[fleet.index[row["id"]]]),
        )
        for row, cells in zip(
            ranking.frame.iter_rows(named=True), ranking.cells(most), strict=False
        )
    ]
    cautions = [values["buys_nothing"], *evaluation.warnings, *plan.advice, busiest_note(plan)]
    found = Details(
        cautions=list(filter(None, cautions)),
        findings=Page("plan_findings.html", None, **values | {"has_alerts": False}).body(),
        tables=Page("plan_tables.html", **values).body(),
        title=ranking.title,
        note=ranking.note,
        headings=[column.heading for column in ranking.columns],
        ranking=vehicles,
    )
    files.write(out, msgspec.json.encode(found))


def _remark_on(row: dict[str, Any], fleet: Fleet) -> str:
    number = fleet.index[row["id"]]
    if fleet.is_station[number]:
        return "station that exists" if fleet.exists[number] else "station to buy"
    return f"route {row['routes']}, {row['first']} to {row['last']}" if fleet.duties else ""


def report(folder: ImportFolder, plan_file: Path, cautions: list[str], out: Path) -> None:
    plan_page(scenario_in(folder), load_plan(plan_file), cautions).write(out)


def sheet(folder: ImportFolder, plan_file: Path, out: Path) -> None:
    files.write(out, plan_as_csv(scenario_in(folder), load_plan(plan_file)))


def geojson(folder: ImportFolder, plan_file: Path, out: Path) -> None:
    files.write(out, plan_as_geojson(scenario_in(folder), load_plan(plan_file)))


def comparison(folder: ImportFolder, plan_files: list[Path], names: list[str], out: Path) -> None:
    """Score both plans on this scenario. Another import numbers its cells otherwise."""
    plans = []
    for path in plan_files:
        plan = load_plan(path)
        if not path.is_relative_to(folder.root):
            rules = msgspec.structs.replace(plan.rules, require=None)
            plan = msgspec.structs.replace(plan, rules=rules)
        plans.append(plan)
    compared = compare_plans(scenario_in(folder), plans, names)
    if not plan_files[0].is_relative_to(folder.root):
        caveat = f"{names[0]} was made on another import, and is scored here on that of {names[1]}"
        warnings = (f"{caveat}, so its figures differ from its own", *compared.comparison.warnings)
        compared = compared._replace(
            comparison=msgspec.structs.replace(compared.comparison, warnings=warnings)
        )
    write_embedded(comparison_page(compared, names), out)


def write_embedded(page: Page, out: Path) -> None:
    """Write a report as a file of its own, and beside it the parts that the service shows."""
    files.write(body_beside(out), page.body())
    _write_packed(map_beside(out), page.map)
    page.write(out)


def _write_packed(out: Path, data: Any) -> None:
    files.write(out, gzip.compress(msgspec.json.encode(data), 1))
