"""The rounds of `auto`: bound, search, fix and prove.

Each round has more work to spend than the last, so easy problems end in milliseconds and hard
ones share their time between better plans and better bounds.
"""

import math
import os
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fleetcover.common.arrays import Flags
from fleetcover.common.model.options import SolveOptions
from fleetcover.workers.solvers.backends.mip import formulate
from fleetcover.workers.solvers.backends.proving import is_worth_a_proof, prove
from fleetcover.workers.solvers.core.clock import Clock, beside
from fleetcover.workers.solvers.core.form import FREE, IN, NEARLY_FREE, OUT, undecided
from fleetcover.workers.solvers.core.incumbent import Answer, Incumbent
from fleetcover.workers.solvers.core.reduce import reduced_core
from fleetcover.workers.solvers.heuristics.annealing import suits
from fleetcover.workers.solvers.heuristics.local_search import LocalSearch
from fleetcover.workers.solvers.merging import Merging
from fleetcover.workers.solvers.proof.branch import NODE_OVERHEAD, Tree, dive
from fleetcover.workers.solvers.proof.pairs import Pairs, applies_to
from fleetcover.workers.solvers.proof.relaxation import Relaxation

# Work is counted in array entries touched, at about a nanosecond each.
FIRST_ROUND = 500  # times the work of one iteration of the bound
GROWTH = 2
MIN_PROMISING = 300  # vehicles
LARGEST_TREE = 500_000  # the work of an iteration, above which a node takes too long

# The bound is rounded to a plan after each of a few stretches: more find plans sooner, at a cost.
BOUND_STRETCHES, LONGEST_STRETCH = 4, 1000  # iterations
BOUND_ACCURACY = 0.01  # of the gap; finer takes long and moves the bound little
# Dives and searches see this many times a plan's vehicles, drawn afresh each time from the range.
# A narrow view is quick, and a wide one can find what the prices overlook.
DIVE_BREADTH, SEARCH_BREADTH = (5, 60), (3, 12)
DIVE_KEEPS = (0.1, 0.8)  # of the incumbent; much refines it, and little escapes it
DIVE_SETUP = 20  # the work of cutting the root down, in iterations of the bound
SEARCH_DIVISOR = 3  # of a round's work; local search gains less for it than dives do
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
HELPERS_FROM = 1e8  # the work of a round; on less, threads would only be in each other's way


class Pipeline:
    def __init__(
        self, incumbent: Incumbent, options: SolveOptions, clock: Clock, enough: float
    ) -> None:
        self._incumbent, self._options, self._enough = incumbent, options, enough
        self._clock = clock
        self._random = np.random.default_rng(options.seed)
        self._tree: Tree | None = None
        self._tree_size = 0
        self._merging: Merging | None = None
        self._favour = FAVOUR
        self._pairs: Pairs | None = None

    def run(self) -> None:
        if self._done:
            return
        if (core := reduced_core(self._incumbent.problem)) is None:
            return self._incumbent.cap(-math.inf)
        self._root = Relaxation(core)
        work = FIRST_ROUND * self._root.size
        stages = (
            self._bound,
            self._merge,
            self._pair_if_loose,
            self._dive,
            self._fix,
            self._search,
            self._fix,
            self._pair,
            self._branch,
            self._prove,
        )
        helpers = min(self._options.threads, os.cpu_count() or 1) - 1
        alone_until = HELPERS_FROM if helpers and not self._clock.counts_iterations else math.inf
        while work < alone_until:
            if not self._round(stages, work):
                return
            work *= GROWTH
        self._bound(work)
        with beside(helpers, partial(self._help, work)):
            while self._round((partial(self._pair, bonus=math.inf), *stages), work):
                work *= GROWTH

    def _help(self, work: int, number: int, clock: Clock) -> None:
        """In another thread: seek plans under the latest prices, and leave the proof alone."""
        own = Pipeline(self._incumbent, self._options, clock, self._enough)
        own._random, own._root = np.random.default_rng([self._options.seed, number + 1]), self._root
        while own._round((own._merge, own._search, own._dive), work):
            own._root = self._root

    def _round(self, stages: Iterable[Callable[[int], None]], work: int) -> bool:
        """Say whether there is more to do."""
        for stage in stages:
            stage(work)
            if self._done:
                return False
        return True

    @property
    def _done(self) -> bool:
        return (
            self._incumbent.suffices(self._options.gap_limit, self._enough) or self._clock.expired
        )

    @property
    def _proof_in_sight(self) -> bool:
        return self._tree is not None and self._tree.is_hopeful

    def _bound(self, work: int) -> None:
        """Price the targets, which bounds the optimum and gives a fractional plan to round."""
        root, incumbent = self._root, self._incumbent
        for _ in range(BOUND_STRETCHES):
            iterations = work // (BOUND_STRETCHES * root.size + 1) + 1
            iterations = min(iterations, LONGEST_STRETCH)
            root.tighten(iterations, incumbent.to_beat, BOUND_ACCURACY, self._clock)
            root.round(incumbent)
            incumbent.cap(root.bound)
            if root.settled or self._done:
                return

    def _dive(self, work: int) -> None:
        """Round the fractional plan step by step: afresh, then from parts of the incumbent."""
        kept = 0.0
        while work > 0 and not self._done:
            start = self._promising(self._random.uniform(*DIVE_BREADTH), kept)
            work -= dive(start, self._incumbent, self._random, self._clock)
            work -= DIVE_SETUP * self._root.size + NODE_OVERHEAD
            kept = self._random.uniform(*DIVE_KEEPS)

    def _search(self, work: int) -> None:
        """Local search, among the vehicles that the prices favour."""
        core = self._promising(self._random.uniform(*SEARCH_BREADTH)).core
        LocalSearch(core, self._incumbent, self._random).run(work // SEARCH_DIVISOR, self._clock)

    def _promising(self, breadth: float, kept: float = 0.0) -> Relaxation:
        """The root cut down to `breadth` times a plan's size, with a part of the incumbent kept."""
        root = self._root
        chosen, decision = self._incumbent.within(root.core), undecided(root.core)
        most = int(max(chosen.sum(), root.prices.share.sum()) * breadth) + MIN_PROMISING
        if most < len(chosen):
            loss = -root.proof.profit / (root.core.cost + NEARLY_FREE)
            decision[(loss > np.partition(loss, most)[most]) & ~chosen] = OUT
        if kept and chosen.any():
            liking = root.prices.share + self._random.random(len(chosen))
            decision[chosen & (liking > np.quantile(liking[chosen], 1 - kept))] = IN
        return root.restricted(decision) or root

    def _merge(self, work: int) -> None:
        """Where annealing suits and no proof is in sight, this gets most of the time."""
        if work < MERGING_FROM or self._proof_in_sight:
            return
        if self._merging is None and suits(self._root.core):
            self._merging = Merging(self._root.core, self._incumbent, self._random)
        work *= MERGING_BONUS
        while self._merging and work > 0 and not self._done:
            spent = self._merging.run(self._solve_among, self._clock)
            if not self._root.settled:
                self._bound(spent)
            work -= spent

    def _solve_among(self, vehicles: Flags, work: int) -> None:
        """With the incumbent's, and some that the prices favour. Its bounds hold only there."""
        root, apart = self._root, Incumbent(self._incumbent.problem)
        apart.take(self._incumbent.answer())
        is_in = vehicles[root.core.vehicle] | apart.within(root.core)
        is_in |= self._random.random(len(is_in)) < self._favour * root.prices.share
        among = root.restricted(np.where(is_in, FREE, OUT).astype(np.int32))
        if among := among and among.merged():
            part = Pipeline(apart, self._options, self._clock, math.inf)
            part._root, part._random = among, self._random
            is_hard = part._round((part._bound, part._dive, part._fix, part._branch), work // 3)
            self._favour *= FAVOUR_CHANGE ** (-1 if is_hard else 1)
            self._incumbent.take(Answer(apart.selected))

    def _pair_if_loose(self, work: int) -> None:
        if self._incumbent.gap > LOOSE:
            self._pair(work)

    def _pair(self, work: int, bonus: float = PAIRS_BONUS) -> None:
        """Tighten the bound on pairs, for as long as that pays."""
        root, incumbent, clock = self._root, self._incumbent, self._clock
        if work < PAIRS_FROM:
            return
        if self._pairs is None and clock.remaining > PAIRS_SETUP * root.size and applies_to(root):
            self._pairs = Pairs(root)
        left = bonus * work
        while self._pairs and self._pairs.is_gaining(incumbent.to_beat) and left > 0:
            if self._done:
                return
            clock.spend(1)
            incumbent.cap(self._pairs.tighten())
            left -= self._pairs.size

    def _fix(self, work: int) -> None:
        """Decide the vehicles on which every better plan agrees, and reduce again."""
        decision = self._root.fixings(self._incumbent.to_beat)
        if decision.any():
            smaller = self._root.restricted(decision)
            smaller = smaller and smaller.merged()
            if smaller is None:
                self._incumbent.cap(-math.inf)
            else:
                self._root = smaller
                self._bound(work // REPRICING_DIVISOR)

    def _branch(self, work: int) -> None:
        """Search the tree, from its top if the core has shrunk much since it was begun."""
        if self._tree is None or self._root.size < REPLANT_BELOW * self._tree_size:
            self._tree, self._tree_size = Tree(self._root, self._incumbent), self._root.size
        if self._root.size < LARGEST_TREE:
            self._tree.explore(work, self._clock)
        if self._tree.is_hopeful:
            self._tree.explore(HOPEFUL_BONUS * work, self._clock)
        self._incumbent.cap(self._tree.bound)

    def _prove(self, work: int) -> None:
        if is_worth_a_proof(core := self._root.core, work):
            model = formulate(core, undecided(core))
            prove(core, model, self._incumbent, self._options, self._clock, work)
