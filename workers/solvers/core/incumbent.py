"""The best plan so far, and the best bound."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.model.evaluator import score
from fleetcover.common.model.plan import OPTIMAL_GAP, Figures, gap_between
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.rules import Rules
from fleetcover.common.model.rules.base import TOLERANCE
from fleetcover.workers.solvers.core.form import NEARLY_FREE, Core
from fleetcover.workers.solvers.core.history import History


class Change(NamedTuple):
    """A change to the rules that would give a plan."""

    words: str
    values: Callable[[Rules], dict[str, Any]] | None  # the options that make it, from the present


class Answer(NamedTuple):
    """What a solver hands back, before it is checked."""

    selected: Flags | None
    bound: float | None = None  # on the objective
    reason: str | None = None
    infeasible: bool = False  # proved
    unfloored: Flags | None = None  # the best that was found without the districts' floors
    uncalibrated: Flags | None = None  # and likewise without calibration
    figures: Figures | None = None  # a plug-in's own
    changes: tuple[Change, ...] = ()


class Incumbent:
    """Takes offers of plans, and keeps the best that the evaluator accepts.

    `value` and `bound` are in the core's terms, where higher is better. Each gain is passed on to
    the `history`, so give one only where the bounds hold for the whole problem.
    """

    def __init__(self, problem: Problem, history: History | None = None) -> None:
        self.problem, self.history = problem, history
        self.selected: Flags | None = None
        self.value = -math.inf
        self._bound, self._offering = math.inf, threading.Lock()
        self._sign = -1.0 if problem.objective == "min-cost" else 1.0
        self._worst = _below_every_plan(problem)

    def offer(self, selected: Flags) -> bool:
        """Consider a selection, and say whether it keeps to the rules."""
        result = score(self.problem, selected)
        with self._offering:
            if not result.violations and self._sign * result.objective > self.value:
                self.selected, self.value = selected, self._sign * result.objective
                if self.history:
                    self.history.note_plan(self.problem, selected, result.objective)
        return not result.violations

    def offer_initial(self) -> bool:
        """Consider the run's initial plan, if it has one, and say whether that became the best."""
        before = self.value
        if self.problem.initial is not None:
            self.offer(self.problem.flags_of(self.problem.initial))
        return self.value > before

    def take(self, answer: Answer) -> None:
        """Consider an answer's plan, and accept its bound, which must hold for this problem too."""
        if answer.selected is not None:
            self.offer(answer.selected)
        if answer.bound is not None:
            self.cap(self._sign * answer.bound)

    def offer_from(self, core: Core, chosen: Flags) -> bool:
        selected = np.zeros(len(self.problem.cost), np.bool_)
        selected[core.taken] = selected[core.vehicle[chosen]] = True
        return self.offer(selected)

    def reaches(self, value: float) -> bool:
        return self.selected is not None and self.value >= value

    def suffices(self, gap_limit: float, goal: float) -> bool:
        """Return whether a search can end: the gap is closed, no plan exists, or `goal` is met."""
        is_closed = self.gap <= max(gap_limit, OPTIMAL_GAP) and self.bound < goal
        return is_closed or self.bound == -math.inf or self.reaches(goal)

    def within(self, core: Core) -> Flags:
        """Return which of a core's vehicles the plan selects."""
        if self.selected is None:
            return np.zeros(len(core.cost), np.bool_)
        return self.selected[core.vehicle]

    @property
    def to_beat(self) -> float:
        """A value no higher than this is no improvement, rounding errors considered."""
        return self._worst if self.selected is None else self.value + TOLERANCE * abs(self.value)

    @property
    def bound(self) -> float:
        return self._bound if self._bound > self.to_beat else self.value

    def cap(self, bound: float) -> None:
        """Note a proof that no plan better than this one has a value above `bound`."""
        with self._offering:
            self._bound = min(self._bound, bound)
            if self.history:
                self.history.note_bound(self.problem, self.bound)

    @property
    def gap(self) -> float:
        known = self.selected is not None and math.isfinite(self.bound)
        return gap_between(self.value, self.bound) if known else math.inf

    def answer(self, reason: str | None = None) -> Answer:
        bound = self._sign * self.bound + 0.0 if math.isfinite(self.bound) else None
        return Answer(self.selected, bound, reason)


def _below_every_plan(problem: Problem) -> float:
    """Return a value that every plan passes, so that a bound below it proves that there is none."""
    may_have_none = problem.budget < math.inf or problem.limits or problem.district_share
    if problem.objective != "min-cost" or not may_have_none:
        return -math.inf
    too_dear = problem.cost_limit * (1 + TOLERANCE) + NEARLY_FREE
    return -min(too_dear, 2 * float(problem.cost.sum()) + 1)
