"""Runs the local search that suits a core, in stretches short enough to watch the clock."""

import numpy as np

from fleetcover.common.arrays import Flags, Floats
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import Core, coverers_of, is_plain, is_set_cover
from fleetcover.workers.solvers.core.incumbent import Incumbent
from fleetcover.workers.solvers.heuristics.tabu import Walk, oscillate
from fleetcover.workers.solvers.heuristics.weighting import reweight

# Work is counted in array entries touched, at about a nanosecond each.
STRETCH = 5_000_000
LEAST_SWEEPS = 20  # of a large core's entries in a stretch, or setting up would take most of it
STEPS_A_PAIR, LEAST_STEPS = 20, 100  # end a stretch early on a core of few vehicles
MAX_SWAPS = 30  # at a restart; few stay near the best plan, and many get away from it


class LocalSearch:
    """A search of one core that can be continued."""

    def __init__(self, core: Core, incumbent: Incumbent, random: np.random.Generator) -> None:
        self._core, self._incumbent, self._random = core, incumbent, random
        self._coverers = coverers_of(core)
        self._position = incumbent.within(core)
        self._penalties = np.ones(len(core.weight))
        self._pull = starting_pull(core)
        self.steps_without_gain = 0

    def run(self, work: float, clock: Clock) -> None:
        core, incumbent = self._core, self._incumbent
        if not len(core.cost):
            incumbent.offer_from(core, self._position)
            return
        stretch = int(min(work, max(STRETCH, LEAST_SWEEPS * len(core.covered))))
        while work > 0 and not clock.expired:
            enough = STEPS_A_PAIR * len(core.cost) ** 2 + LEAST_STEPS
            steps = int(min(clock.iterations_left, enough))
            walk = self._walk(steps, stretch, int(self._random.integers(2**31)))
            clock.spend(walk.steps)
            work -= stretch
            before = incumbent.to_beat
            if walk.value > before:
                incumbent.offer_from(core, walk.best)
            gained = incumbent.value > before
            self.steps_without_gain = 0 if gained else self.steps_without_gain + walk.steps

    def _walk(self, steps: int, work: int, seed: int) -> Walk:
        core, coverers = self._core, self._coverers
        if is_set_cover(core):
            to_beat = self._incumbent.to_beat
            walk = reweight(
                core, coverers, self._position, self._penalties, steps, work, seed, to_beat
            )
            self._position = walk.last
        else:
            walk = oscillate(core, coverers, self._position, self._pull.copy(), steps, work, seed)
            self._position = self._restart(walk)
        return walk

    def _restart(self, walk: Walk) -> Flags:
        """The best plan, with a few to all of its vehicles swapped for random ones."""
        core, random = self._core, self._random
        if walk.value == -np.inf:
            return walk.last
        if walk.value > self._incumbent.to_beat:
            return walk.best
        position = self._incumbent.within(core)
        selected = np.flatnonzero(position)
        if swaps := min(len(selected), int(random.integers(1, MAX_SWAPS))):
            position[random.choice(selected, swaps, replace=False)] = False
            position[random.integers(len(position), size=(swaps + 1) // 2)] = True
        return position


def starting_pull(core: Core) -> Floats:
    """Weights, and for a required target a penalty of half a typical vehicle's worth."""
    if not core.required.any():
        return core.weight
    listed = core.weight[core.covered] * (1.0 if is_plain(core) else core.amount)
    worth = (listed.sum() + core.own.sum()) / len(core.cost)
    charge = core.coverage_value * core.cost_value * core.cost.mean()
    return np.where(core.required, max(worth, charge) / 2 or 1.0, core.weight)
