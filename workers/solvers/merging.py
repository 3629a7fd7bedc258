"""Merges plans: anneal several, solve among only the vehicles that they use, and polish.

Each annealed plan is at its best in some parts of the map, and the small problem picks those.
"""

from collections.abc import Callable

import numpy as np

from fleetcover.common.arrays import Flags, Ints
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import Core
from fleetcover.workers.solvers.core.incumbent import Incumbent
from fleetcover.workers.solvers.heuristics.annealing import Annealing

# Runs to merge at a time, from random starts and from the incumbent. With more, the small problem
# is no longer solved well.
AFRESH, NEARBY = 2, 3
RUN_WORK = 300_000  # for each vehicle of a plan; a longer run gains less than one more does
LONGEST_RUN = 100_000_000  # between two looks at the clock
SOLVING = 1.5  # the small problem's work, beside that of the runs
# Temperatures from and to, as shares of the coverage that a vehicle of the plan brings on average.
MELT, SOFTEN, POLISH = (0.06, 0.002), (0.015, 0.002), (0.005, 0.0006)


class Merging:
    def __init__(self, core: Core, incumbent: Incumbent, random: np.random.Generator) -> None:
        self._annealing, self._incumbent, self._random = Annealing(core), incumbent, random
        self._work = min(RUN_WORK * self._annealing.size, LONGEST_RUN)

    def run(self, solve_among: Callable[[Flags, int], None], clock: Clock) -> int:
        """`solve_among` gets flags over the problem's vehicles, and work. Returns all the work."""
        used, work = (
            np.zeros(len(self._incumbent.problem.cost), np.bool_),
            (AFRESH + NEARBY) * self._work,
        )
        for heat in [MELT] * AFRESH + [SOFTEN] * NEARBY:
            used[self._anneal(heat, clock)] = True
        if not clock.expired:
            solve_among(used, int(SOLVING * work))
        self._anneal(POLISH, clock)
        return int((1 + SOLVING) * work)

    def _anneal(self, heat: tuple[float, float], clock: Clock) -> Ints:
        """Returns the problem's numbers of the vehicles that it ends with."""
        core, incumbent, random = self._annealing.core, self._incumbent, self._random
        if clock.expired or incumbent.selected is None or not incumbent.selected.any():
            return core.taken
        clock.spend(1)
        liking = random.random(len(core.cost))
        if heat != MELT:
            liking += incumbent.within(core)
        start = np.argsort(-liking)[: self._annealing.size]
        worth = incumbent.problem.coverage_of(incumbent.selected) / incumbent.selected.sum()
        hot, cold, seed = heat[0] * worth, heat[1] * worth, int(random.integers(2**31))
        chosen = self._annealing.run(start.astype(np.int32), hot, cold, self._work, seed)
        incumbent.offer_from(core, chosen)
        return core.vehicle[chosen]
