"""The stages of `auto`. Each spends about the work that it is given, on better plans or bounds.

Work is counted in array entries touched, at about a nanosecond each.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.model.options import SolveOptions
from fleetcover.workers.solvers.backends.mip import formulate
from fleetcover.workers.solvers.backends.proving import is_worth_a_proof, prove
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import FREE, IN, NEARLY_FREE, OUT, undecided
from fleetcover.workers.solvers.core.incumbent import Answer, Incumbent
from fleetcover.workers.solvers.heuristics.annealing import suits
from fleetcover.workers.solvers.heuristics.local_search import LocalSearch
from fleetcover.workers.solvers.merging import Merging
from fleetcover.workers.solvers.proof.branch import NODE_OVERHEAD, Tree, dive
from fleetcover.workers.solvers.proof.pairs import PairBound, applies_to
from fleetcover.workers.solvers.proof.relaxation import Relaxation
from fleetcover.workers.solvers.proof.rounding import is_worth_rounding, offer_rounded

MIN_PROMISING = 300  # vehicles
LARGEST_TREE = 500_000  # the work of an iteration, above which a node takes too long
FEW_VEHICLES = 10  # a tree over so few is finished at once, sooner than another round would end

# The bound is rounded to a plan after each of a few stretches: more find plans sooner, at a cost.
BOUND_STRETCHES, LONGEST_STRETCH = 4, 1000  # iterations
BOUND_ACCURACY = 0.01  # of the gap; finer takes long and moves the bound little
# Dives and searches see this many times a plan's vehicles, drawn afresh each time from the range.
# A narrow view is quick, and a wide one can find what the prices overlook.
DIVE_BREADTH, SEARCH_BREADTH = (5, 60), (3, 12)
DIVE_KEEPS = (0.1, 0.8)  # of the incumbent; much refines it, and little escapes it
DIVE_SETUP = 20  # the work of cutting the root down, in iterations of the bound
SEARCH_DIVISOR = 3  # of a round's work; local search gains less for it than dives do
BALANCE_DIVISOR = 2  # of a round's work; on a large fleet it finds the best plans under floors
REPRICING_DIVISOR = 4  # after fixing, the prices are nearly right already
REPLANT_BELOW = 0.6  # of the core's size when the tree began; then starting again is cheaper
HOPEFUL_BONUS = 7  # rounds' worth of work for a tree that may finish, which would end the run
MERGING_FROM, MERGING_BONUS = 1e8, 30  # the work of its first round, and its rounds' worth
# A vehicle's chance to join a merge is so many times its share: more after one that was solved.
FAVOUR, FAVOUR_CHANGE = 2.0, 1.4
PAIRS_FROM = 6e7  # the work of its first round; smaller problems gain more from the tree
LOOSE = 0.02  # a gap from which the bound is likelier at fault than the plan
PAIRS_BONUS = 3  # rounds' worth of work, for as long as it gains
PAIRS_SETUP = 1.5e-7  # seconds for a unit of size, in which it cannot look at the clock
SMALL_STAGES = 3  # that share the work of a merge's small problem: bound, dive and branch

Stage = Callable[[int], None]


class Stages:
    def __init__(
        self,
        root: Relaxation,
        incumbent: Incumbent,
        options: SolveOptions,
        clock: Clock,
        random: np.random.Generator,
        goal: float = math.inf,
    ) -> None:
        self.root, self._incumbent, self._options = root, incumbent, options
        self._clock, self._random, self._goal = clock, random, goal
        self._tree: Tree | None = None
        self._tree_size = 0
        self._merging: Merging | None = None
        self._balancing: LocalSearch | None = None
        self._favour = FAVOUR
        self._pairs: PairBound | None = None

    def run(self, stages: Iterable[Stage], work: int) -> bool:
        """Run the stages in order, and return whether there is more to do."""
        for stage in stages:
            if self.done:
                return False
            stage(work)
        return not self.done

    @property
    def done(self) -> bool:
        return self._incumbent.suffices(self._options.gap_limit, self._goal) or self._clock.expired

    @property
    def _proof_in_sight(self) -> bool:
        return self._tree is not None and self._tree.is_hopeful

    def balance(self, work: int) -> None:
        """Under floors, search among all the vehicles, since greedy often misses a floor."""
        core = self.root.core
        if not len(core.floor):
            return
        if self._balancing is None or self._balancing.core is not core:
            self._balancing = LocalSearch(core, self._incumbent, self._random, self._goal)
        self._balancing.run(work // BALANCE_DIVISOR, self._clock)

    def bound(self, work: int) -> None:
        """Price the targets, which bounds the optimum and gives a fractional plan to round."""
        root, incumbent = self.root, self._incumbent
        for _ in range(BOUND_STRETCHES):
            iterations = work // (BOUND_STRETCHES * root.size + 1) + 1
            iterations = min(iterations, LONGEST_STRETCH)
            root.tighten(iterations, incumbent.to_beat, BOUND_ACCURACY, self._clock)
            if is_worth_rounding(root, self._clock):
                offer_rounded(root, incumbent)
            incumbent.cap(root.bound)
            if root.converged or self.done:
                return

    def dive(self, work: int) -> None:
        """Round the fractional plan step by step: afresh, then from parts of the incumbent."""
        kept = 0.0
        while work > 0 and not self.done:
            start = self._promising(self._random.uniform(*DIVE_BREADTH), kept)
            work -= dive(start, self._incumbent, self._random, self._clock)
            work -= DIVE_SETUP * self.root.size + NODE_OVERHEAD
            kept = self._random.uniform(*DIVE_KEEPS)

    def search(self, work: int) -> None:
        """Run local search among the vehicles that the prices favour."""
        core = self._promising(self._random.uniform(*SEARCH_BREADTH)).core
        search = LocalSearch(core, self._incumbent, self._random, self._goal)
        search.run(work // SEARCH_DIVISOR, self._clock)

    def _promising(self, breadth: float, kept: float = 0.0) -> Relaxation:
        """Cut the root down to `breadth` times a plan's size, and fix a part of the incumbent."""
        root = self.root
        chosen, decision = self._incumbent.within(root.core), undecided(root.core)
        most = int(max(chosen.sum(), root.prices.share.sum()) * breadth) + MIN_PROMISING
        if most < len(chosen):
            loss = -root.proof.reduced_profit / (root.core.cost + NEARLY_FREE)
            decision[(loss > np.partition(loss, most)[most]) & ~chosen] = OUT
        if kept and chosen.any():
            priority = root.prices.share + self._random.random(len(chosen))
            decision[chosen & (priority > np.quantile(priority[chosen], 1 - kept))] = IN
        return root.restricted(decision) or root

    def merge(self, work: int) -> None:
        """Anneal and merge plans. If that suits and no proof is near, it gets most of the time."""
        if work < MERGING_FROM or self._proof_in_sight:
            return
        if self._merging is None and suits(self.root.core):
            self._merging = Merging(self.root.core, self._incumbent, self._random)
        work *= MERGING_BONUS
        while self._merging and work > 0 and not self.done:
            spent = self._merging.run(self._solve_among, self._clock)
            if not self.root.converged:
                self.bound(spent)
            work -= spent

    def _solve_among(self, vehicles: Flags, work: int) -> None:
        """Solve among these vehicles, the incumbent's, and some that the prices favour.

        The bounds that it finds hold only among those, so it has an incumbent of its own.
        """
        root, apart = self.root, Incumbent(self._incumbent.problem)
        apart.take(self._incumbent.answer())
        is_in = vehicles[root.core.vehicle] | apart.within(root.core)
        is_in |= self._random.random(len(is_in)) < self._favour * root.prices.share
        among = root.restricted(np.where(is_in, FREE, OUT).astype(np.int32))
        among = among and among.merged()
        if among:
            part = Stages(among, apart, self._options, self._clock, self._random)
            is_hard = part.run((part.bound, part.dive, part.fix, part.branch), work // SMALL_STAGES)
            self._favour *= FAVOUR_CHANGE ** (-1 if is_hard else 1)
            self._incumbent.take(Answer(apart.selected))

    def pair_if_loose(self, work: int) -> None:
        """Under chances a step on pairs is cheap, so they need not wait for the dives."""
        if self._incumbent.gap > LOOSE or self.root.core.has_chances:
            self.pair(work)

    def pair(self, work: int, bonus: float = PAIRS_BONUS) -> None:
        """Tighten the bound on pairs, for as long as that pays."""
        root, incumbent, clock = self.root, self._incumbent, self._clock
        if work < PAIRS_FROM:
            return
        if self._pairs is None and clock.remaining > PAIRS_SETUP * root.size and applies_to(root):
            self._pairs = PairBound(root)
        left = bonus * work
        while self._pairs and self._pairs.is_gaining(incumbent.to_beat) and left > 0:
            if self.done:
                return
            clock.spend(1)
            incumbent.cap(self._pairs.tighten())
            left -= self._pairs.size

    def fix(self, work: int) -> None:
        """Decide the vehicles on which every better plan agrees, and reduce again."""
        decision = self.root.fixings(self._incumbent.to_beat)
        if decision.any():
            smaller = self.root.restricted(decision)
            smaller = smaller and smaller.merged()
            if smaller is None:
                self._incumbent.cap(-math.inf)
            else:
                self.root = smaller
                self.bound(work // REPRICING_DIVISOR)

    def branch(self, work: int) -> None:
        """Search the tree, from its top if the core has shrunk much since it was begun."""
        if self._tree is None or self.root.size < REPLANT_BELOW * self._tree_size:
            self._tree, self._tree_size = Tree(self.root, self._incumbent), self.root.size
        if self.root.size < LARGEST_TREE:
            is_tiny = len(self.root.core.cost) <= FEW_VEHICLES
            self._tree.explore(math.inf if is_tiny else work, self._clock)
        if self._tree.is_hopeful:
            self._tree.explore(HOPEFUL_BONUS * work, self._clock)
        self._incumbent.cap(self._tree.bound)

    def prove(self, work: int) -> None:
        core = self.root.core
        if is_worth_a_proof(core, work):
            model = formulate(core, undecided(core))
            prove(core, model, self._incumbent, self._options, self._clock, work)
