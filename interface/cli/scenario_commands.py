"""generate, solve and evaluate."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

import fleetcover
from fleetcover.cli import parameters as p
from fleetcover.cli.parameters import given, output, text
from fleetcover.common.errors import InputError
from fleetcover.common.model.solver_list import BUILT_IN_SOLVERS

if TYPE_CHECKING:
    from fleetcover import Plan, Scenario

LIMITS, EXACT = "Limits", "For mip and auto"
SOLVERS = f"{', '.join(BUILT_IN_SOLVERS)}, or a plug-in."
PlanFiles = Annotated[
    list[Path] | None, output("Write the plan: .json, .msgpack, .csv or .geojson; repeatable.")
]

log = logging.getLogger(__name__)


def generate(
    context: Context,
    vehicles: Annotated[int, text("How many.", "N")],
    out: Annotated[Path, output("The scenario to write: .json or .msgpack.")],
    variant: Annotated[str, Option(help="priority or multisensor.", metavar="NAME")] = "priority",
    seed: Annotated[int, Option(help="The same seed gives the same scenario.", metavar="N")] = 0,
    grid_size: Annotated[int | None, text("Cells a side; else 3 to 27, by the seed.", "N")] = None,
    periods: Annotated[int | None, text("Steps of each walk; 28 by default.", "N")] = None,
    sensor_types: Annotated[int | None, text("2 for multisensor, else none.", "N")] = None,
    required_share: Annotated[float | None, text("0.01 for priority, else 0.", "SHARE")] = None,
) -> None:
    """Make one of the paper's random scenarios."""
    from fleetcover.common.model.options import GenerateOptions

    scenario = fleetcover.generate(**given(context.params, GenerateOptions.__struct_fields__))
    fleetcover.save(scenario, out)
    log.info("Wrote %s.", out)


def solve(
    context: Context,
    scenario: p.ScenarioFile,
    solver: Annotated[str, Option(help=SOLVERS, metavar="NAME")] = "auto",
    seed: Annotated[int, Option(help="For the solver's random choices.", metavar="N")] = 0,
    certify: Annotated[bool, Option(help="Prove a bound where the solver has none.")] = True,
    as_json: p.Json = False,
    out: PlanFiles = None,
    report: p.Report = None,
    objective: p.Objective = None,
    budget: p.Budget = None,
    cost_weight: p.CostWeight = None,
    target: p.Target = None,
    include: p.Include = None,
    exclude: p.Exclude = None,
    min_reputation: p.MinReputation = None,
    time_limit: Annotated[float | None, text("10 unless --iterations.", "SECONDS", LIMITS)] = None,
    iterations: Annotated[int | None, text("Stop by work; runs repeat.", "N", LIMITS)] = None,
    gap_limit: Annotated[float | None, text("Stop at this gap; 0.01 is 1%.", "GAP", LIMITS)] = None,
    backend: Annotated[str | None, text("scip (default), highs or cp-sat.", "NAME", EXACT)] = None,
    threads: Annotated[int | None, text("For highs and cp-sat; default 1.", "N", EXACT)] = None,
    second_stage: Annotated[str | None, text("Then least cost or overlap.", "NAME", EXACT)] = None,
) -> None:
    """Choose vehicles for one scenario. Ctrl-C gives the best plan so far."""
    from fleetcover.common.formats.plan_file import plan_to_json
    from fleetcover.common.model.options import SolveOptions

    loaded = fleetcover.load(scenario)
    _check_outputs(loaded, scenario, out, report)
    plan = fleetcover.solve(loaded, **given(context.params, SolveOptions.__struct_fields__))
    print(plan_to_json(plan).rstrip() if as_json else plan)
    _write_outputs(loaded, plan, out, report)
    if not plan.found:
        raise Exit(p.NO_PLAN)


def evaluate(
    context: Context,
    scenario: p.ScenarioFile,
    plan: Annotated[Path, Argument(help="A plan, or a .csv or .xlsx table of vehicles.")],
    as_json: p.Json = False,
    out: Annotated[list[Path] | None, output("Write the plan as .csv or .geojson.")] = None,
    report: p.Report = None,
    objective: p.Objective = None,
    budget: p.Budget = None,
    cost_weight: p.CostWeight = None,
    target: p.Target = None,
    include: p.Include = None,
    exclude: p.Exclude = None,
    min_reputation: p.MinReputation = None,
) -> None:
    """Score a plan on a scenario, which may be another day's."""
    import msgspec

    from fleetcover.common.model.rules import Rules
    from fleetcover.common.schema import convert_options

    loaded, chosen = fleetcover.load(scenario), fleetcover.load_plan(plan)
    _check_outputs(loaded, scenario, out, report)
    rules = convert_options(given(context.params, Rules.__struct_fields__), Rules)
    rules.check_vehicles(loaded.fleet.index)
    chosen = msgspec.structs.replace(chosen, rules=chosen.rules.overridden_by(rules))
    result = fleetcover.evaluate(loaded, chosen)
    print(msgspec.json.format(msgspec.json.encode(result)).decode() if as_json else result)
    _write_outputs(loaded, chosen, out, report)


def _check_outputs(
    scenario: "Scenario", source: Path, paths: list[Path] | None, report: Path | None
) -> None:
    """Refuse before solving what would be refused after."""
    from fleetcover.api.scenarios import PLAN_SUFFIXES
    from fleetcover.common.files import format_of

    for path in paths or ():
        if format_of(path, PLAN_SUFFIXES) == ".geojson" and scenario.grid is None:
            raise InputError(f"{path}: only an imported fleet has cells on a map; write .csv")
        if path.resolve() == source.resolve():
            raise InputError(f"{path}: the plan would replace the scenario; choose another name")
    if report:
        format_of(report, (".html", ".htm"))


def _write_outputs(
    scenario: "Scenario", plan: "Plan", paths: list[Path] | None, report: Path | None
) -> None:
    for path in paths or ():
        fleetcover.save(plan, path, scenario)
    if report:
        fleetcover.report(plan, report, scenario=scenario)
