"""What each budget buys under a plan's other rules.

Each look at a curve has its next point worked out, so the work ends when nobody looks.
"""

import hashlib
import threading
from contextlib import suppress
from pathlib import Path

import msgspec

from fleetcover.common import files
from fleetcover.common.errors import FleetcoverError, NotFound
from fleetcover.common.model.rules import Rules
from fleetcover.workbench.engine.stages import curve_point
from fleetcover.workbench.engines import Haste
from fleetcover.workbench.layout import is_made
from fleetcover.workbench.planning import usual_budget
from fleetcover.workbench.records import Curve, CurvePoint, FleetFacts, PlanRecord, Project
from fleetcover.workbench.workbench import Workbench

PARTS = (0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1)  # of the largest budget; it bends most early on
REACH = 3  # times the usual budget


def curve_of(bench: Workbench, project: Project, plan: PlanRecord) -> Curve:
    fleet = project.imported(plan.import_number).fleet
    folder, top = bench.folders_of(project.id, plan)[0], _top(fleet, plan.rules.budget)
    budgets = (
        float(f"{top * part:.3g}") if fleet.is_priced else round(top * part) for part in PARTS
    )
    points: list[CurvePoint] = []
    for budget in sorted({*list(budgets)[:-1], top}):
        # Greedy, which makes these plans, cannot honour floors.
        rules = msgspec.structs.replace(
            plan.rules, budget=float(budget), objective="coverage", district_share=None
        )
        key = hashlib.sha256(msgspec.json.encode(rules)).hexdigest()[:16]
        path = folder.view(f"curve-{key}.json")
        if not is_made(path):
            return Curve(top, points, False, _work_out(bench, project.id, plan, rules, path))
        points.append(msgspec.json.decode(path.read_bytes(), type=CurvePoint))
    return Curve(top, points, True)


def _top(fleet: FleetFacts, budget: float | None) -> float:
    """The axis grows only by doubling, so that it holds still under a moving slider."""
    top = REACH * usual_budget(fleet)
    while 0 < top < min(fleet.total_cost if budget is None else budget, fleet.total_cost):
        top *= 2
    return min(float(f"{top:.3g}"), fleet.total_cost)


def _work_out(
    bench: Workbench, project_id: str, plan: PlanRecord, rules: Rules, out: Path
) -> str | None:
    """Begin on a point, unless the project has one in hand. Return why it failed, if it did."""
    folder = bench.folders_of(project_id, plan)[0]

    def run() -> None:
        try:
            point = bench.engines.call(curve_point, folder, rules, haste=Haste.WHEN_IDLE)
            with bench.projects.lock, suppress(NotFound):
                bench.projects[project_id].imported(plan.import_number)  # it may have gone
                files.write(out, msgspec.json.encode(point))
        except FleetcoverError as error:
            bench.curve_failures[out] = str(error)
        finally:
            bench.curves_in_hand.discard(project_id)
            bench.projects.touch(project_id)

    with bench.projects.lock:
        if out not in bench.curve_failures and project_id not in bench.curves_in_hand:
            bench.curves_in_hand.add(project_id)
            threading.Thread(target=run, daemon=True).start()
    return bench.curve_failures.get(out)
