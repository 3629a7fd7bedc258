"""How a plan does on a scenario, which may be another day's."""

import msgspec
import numpy as np
from msgspec import Struct

from fleetcover.common.arrays import Flags
from fleetcover.common.errors import listed
from fleetcover.common.facts import Facts, as_html, as_text, figure
from fleetcover.common.model.evaluator import score
from fleetcover.common.model.plan import Plan
from fleetcover.common.model.problem import Problem, compile_problem
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.model.yardstick import random_coverage


class Evaluation(Struct, frozen=True):
    """A plan's figures on one scenario, beside those of a random fleet."""

    feasible: bool  # whether the vehicles present keep to every rule
    objective: float
    coverage: float
    cost: float  # of the vehicles present
    overlap: int
    reachable: float  # the weight that all eligible vehicles cover together
    share: float  # of that
    random_coverage: float  # the mean of random fleets that cost what the plan does
    random_share: float
    required_missed: int
    absent: tuple[str, ...]  # selected, but not in this scenario
    violations: tuple[str, ...]

    def _facts(self) -> Facts:
        return [
            ("objective", figure(self.objective)),
            ("coverage", f"{figure(self.coverage)}, {self.share:.1%} of the reachable weight"),
            (
                "at random",
                f"{self.random_coverage:,.1f}, {self.random_share:.1%}, for the same cost",
            ),
            ("cost", figure(self.cost)),
            ("required", f"{self.required_missed:,} missed"),
            (
                "absent",
                f"{len(self.absent):,}: {listed(self.absent, 20)}" if self.absent else "none",
            ),
            ("rules", "all kept" if self.feasible else f"the plan {'; '.join(self.violations)}"),
        ]

    def __repr__(self) -> str:
        return as_text(self._facts())

    def _repr_html_(self) -> str:
        return as_html(self._facts())


def apply_plan(scenario: Scenario, plan: Plan) -> tuple[Problem, Flags]:
    """The problem under the plan's rules, and which of its vehicles the plan selects."""
    index = scenario.fleet.index
    present = {
        key: tuple(vehicle for vehicle in vehicles if str(vehicle) in index)
        for key in ("include", "exclude")
        if (vehicles := getattr(plan.rules, key))
    }
    selected = np.zeros(len(index), np.bool_)
    selected[[index[vehicle] for vehicle in plan.selected if vehicle in index]] = True
    return compile_problem(scenario, msgspec.structs.replace(plan.rules, **present)), selected


def evaluate_plan(scenario: Scenario, plan: Plan) -> Evaluation:
    problem, selected = apply_plan(scenario, plan)
    result, reachable = score(problem, selected), problem.reachable_weight
    absent = tuple(v for v in dict.fromkeys(plan.selected) if v not in scenario.fleet.index)
    # An absent vehicle was paid for all the same, so the random fleet gets that money too.
    paid = max(result.cost, plan.cost or 0.0) if absent else result.cost
    at_random = random_coverage(problem, paid)
    missed = problem.required & (problem.incidence.cover_counts(selected) == 0)
    return Evaluation(
        feasible=not result.violations,
        objective=result.objective,
        coverage=result.coverage,
        cost=result.cost,
        overlap=result.overlap,
        reachable=reachable,
        share=result.coverage / reachable if reachable else 0.0,
        random_coverage=at_random,
        random_share=at_random / reachable if reachable else 0.0,
        required_missed=int(missed.sum()),
        absent=absent,
        violations=result.violations,
    )
