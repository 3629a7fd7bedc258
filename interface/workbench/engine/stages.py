"""A plan's stages. Each writes the plan's file, and returns its figures."""

from pathlib import Path

import msgspec
from msgspec.structs import replace

from fleetcover.common import files
from fleetcover.common.formats.plan_file import load_plan, save_plan
from fleetcover.common.model.measure import measure_of
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.plan import OPTIMAL_GAP, Plan, gap_between
from fleetcover.common.model.problem import compile_problem
from fleetcover.common.model.request import check_request
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.sweep.row import Row
from fleetcover.producer.plans import evaluation_facts
from fleetcover.producer.plans.daily import daily_shares
from fleetcover.producer.plans.describing import described
from fleetcover.producer.plans.evaluation import evaluate_plan
from fleetcover.producer.sweeps import sent_packed
from fleetcover.producer.sweeps.sent_text import Uploads
from fleetcover.producer.sweeps.sweep_file import submission_of
from fleetcover.workbench.calls import stop_if_caller_has_left
from fleetcover.workbench.engine.holding import load_kernels, scenario_in
from fleetcover.workbench.engine.naming import in_plain_words, name_of_place
from fleetcover.workbench.engine.solving import any_plan, greedy_plan, options_for, tried_remedies
from fleetcover.workbench.layout import ImportFolder, PlanFolder
from fleetcover.workbench.records import CurvePoint, Figures

PRIORITY = 100.0  # someone is waiting, so its one run takes the next free slot


def checked_places(folder: ImportFolder, rules: Rules) -> dict[str, str]:
    """Refuse rules that `solve` would refuse, and return the names of the required places."""
    scenario = scenario_in(folder)
    check_request(Outline.of(scenario), options_for(rules))
    return {str(given): name_of_place(scenario, given) for given in rules.require or ()}


def first_plan(folder: ImportFolder, out: PlanFolder, rules: Rules, seconds: float) -> Figures:
    load_kernels(folder)
    scenario = scenario_in(folder)
    plan = _under(rules, any_plan(scenario, rules, seconds))
    if not plan.found and not plan.remedies:
        plan = replace(plan, remedies=tried_remedies(scenario, rules))
    _keep(plan, out.plan("first"))
    return _figures(scenario, plan)


def plan_with_forecast(folder: ImportFolder, out: PlanFolder) -> Figures:
    scenario = scenario_in(folder)
    plan = _completed(folder, load_plan(out.plan("first")))
    _keep(plan, out.plan("forecast"))
    return _beside_random_fleets(scenario, plan)


def sweep_for(folder: ImportFolder, name: str, rules: Rules, seconds: float) -> bytes:
    """Return the packed sweep whose one run proves a plan."""
    scenario = scenario_in(folder)
    values = msgspec.to_builtins(rules) | {
        "scenario": "it",
        "time_limit": seconds,
        "forecast": False,
    }
    grid = {key: [value] for key, value in values.items()}  # each an axis of one value
    text = msgspec.json.encode({"name": name, "grid": [grid]})
    sources = Uploads(lambda _: scenario, {})
    return sent_packed.packed(submission_of(text, Path("plan.json"), sources, PRIORITY))


def proved_plan(folder: ImportFolder, out: PlanFolder, row: Row) -> Figures:
    """Take the workers' plan. If the first one is better after all, it only gains their bound."""
    scenario, first = scenario_in(folder), load_plan(out.plan("first"))
    assert first.objective is not None
    sign = -1 if compile_problem(scenario, first.rules).objective == "min-cost" else 1
    plan = first
    if row.objective is not None and sign * row.objective >= sign * first.objective:
        plan = _under(first.rules, row.as_plan("auto"))
    elif row.bound is not None:
        gap = gap_between(first.objective, row.bound)
        plan = replace(first, bound=row.bound, gap=gap)
        plan = replace(plan, status="optimal") if gap <= OPTIMAL_GAP else plan
    plan = _completed(folder, plan)
    _keep(plan, out.plan("proved"))
    return _beside_random_fleets(scenario, plan)


def curve_point(folder: ImportFolder, rules: Rules) -> CurvePoint:
    load_kernels(folder)
    assert rules.budget is not None
    scenario = scenario_in(folder)
    plan = greedy_plan(scenario, rules)
    if plan is None:
        return CurvePoint(rules.budget)
    figures = _beside_random_fleets(scenario, _forecast(scenario, _under(rules, plan)))
    return CurvePoint(rules.budget, figures.share, figures.random_share, figures.forecast)


def _keep(plan: Plan, path: Path) -> None:
    stop_if_caller_has_left()  # or a stopped plan's file could be changed under it
    save_plan(plan, path)
    files.sync(path)


def _under(rules: Rules, plan: Plan) -> Plan:
    return replace(plan, rules=rules, version=rules.format_version)


def _completed(folder: ImportFolder, plan: Plan) -> Plan:
    """Return the plan with its forecast, and with what `solve` adds for a reader."""
    load_kernels(folder)
    scenario = scenario_in(folder)
    return described(_forecast(scenario, plan), compile_problem(scenario, plan.rules))


def _forecast(scenario: Scenario, plan: Plan) -> Plan:
    from fleetcover.workers.forecast.forecasting import with_forecast

    assert scenario.grid is not None
    options = options_for(plan.rules, solver=plan.solver)
    return with_forecast(plan, compile_problem(scenario, plan.rules), scenario.grid, options)


def _beside_random_fleets(scenario: Scenario, plan: Plan) -> Figures:
    random_share = evaluation_facts.random_share(evaluate_plan(scenario, plan))
    return replace(_figures(scenario, plan), random_share=random_share)


def _figures(scenario: Scenario, plan: Plan) -> Figures:
    assert plan.solver is not None
    if not plan.found:
        remedies = (replace(r, change=in_plain_words(scenario, r.change)) for r in plan.remedies)
        reason = in_plain_words(scenario, plan.reason or "no cause is known")
        return Figures(plan.status, plan.solver, reason, tuple(remedies))
    problem, selected = (
        compile_problem(scenario, plan.rules),
        scenario.fleet.flags_of(plan.selected),
    )
    measure, daily = measure_of(problem), daily_shares(problem, [selected], are_paired=False)
    return Figures(
        status=plan.status,
        solver=plan.solver,
        selected=plan.selected,
        count=int(selected[: scenario.fleet.moving].sum()),
        cost=plan.cost,
        objective=plan.objective,
        gap=plan.gap,
        share=daily.shares[0] if daily else measure.share(plan.coverage or 0.0),
        forecast=plan.forecast,
        whole=measure.whole,
        meaning=measure.meaning,
        days=measure.days,
    )
