"""The `auto` solver: reduce and construct, then rounds of bound, search, fix and prove.

Each round has more work to spend than the last, so easy problems end in milliseconds and hard
ones share their time between better plans and better bounds.
"""

import math
from contextlib import suppress

import numpy as np

from fleetcover.common.errors import FleetcoverError
from fleetcover.common.model.options import SolveOptions
from fleetcover.common.model.plan import OPTIMAL_GAP
from fleetcover.common.model.problem import Problem
from fleetcover.workers.solvers.backends.mip import formulate, optimise
from fleetcover.workers.solvers.causes import Search, shortfall
from fleetcover.workers.solvers.core.clock import Clock
from fleetcover.workers.solvers.core.form import IN, NEARLY_FREE, OUT, undecided
from fleetcover.workers.solvers.core.incumbent import Answer, Incumbent
from fleetcover.workers.solvers.core.patience import patient
from fleetcover.workers.solvers.core.reduce import reduced_core
from fleetcover.workers.solvers.heuristics.greedy import greedy_selection
from fleetcover.workers.solvers.heuristics.local_search import LocalSearch
from fleetcover.workers.solvers.proof.branch import NODE_OVERHEAD, Tree, dive
from fleetcover.workers.solvers.proof.relaxation import Relaxation
from fleetcover.workers.solvers.search import cheapest_compliance

# Work is counted in array entries touched, at about a nanosecond each.
FIRST_ROUND = 500  # times the work of one iteration of the bound
GROWTH = 2
MIN_PROMISING = 300  # vehicles
LARGEST_TREE = 500_000  # the work of an iteration, above which a node takes too long
BACKEND_FROM = 5e8  # the work of the first round that calls on OR-Tools
BACKEND_ENTRIES = 150_000  # in a larger core, OR-Tools needs minutes for its first bound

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
BACKEND_SECONDS = 4e-9  # for a unit of work: about what the other stages take together
BACKEND_NODE = 1e7  # the work that one of its nodes counts as, where iterations are counted


def solve_auto(problem: Problem, options: SolveOptions, clock: Clock) -> Answer:
    incumbent = Incumbent(problem)
    if not incumbent.offer(greedy_selection(problem)):
        # The rules are hard to meet within the budget: find the cheapest way to meet them.
        enough = math.inf if problem.objective == "min-cost" else -problem.cost_limit
        cheapest = _cheapest(problem, options, clock, enough)
        if cheapest.selected is None or not incumbent.offer(cheapest.selected):
            return shortfall(problem, cheapest, _search_for(options), clock)
        if problem.objective == "min-cost":
            return cheapest.answer()
    Pipeline(incumbent, options, clock).run()
    return incumbent.answer()


class Pipeline:
    """Improves an incumbent and its bound until they meet, or the clock or `enough` ends it."""

    def __init__(
        self, incumbent: Incumbent, options: SolveOptions, clock: Clock, enough: float = math.inf
    ) -> None:
        self._incumbent, self._options, self._enough = incumbent, options, enough
        is_final = enough == math.inf  # a search for some plan within the budget goes on
        self._clock = patient(clock, incumbent, options.patience if is_final else None)
        self._random = np.random.default_rng(options.seed)
        self._tree: Tree | None = None
        self._tree_size = 0

    def run(self) -> None:
        if self._done:
            return
        if (core := reduced_core(self._incumbent.problem)) is None:
            return self._incumbent.cap(-math.inf)
        self._root = Relaxation(core)
        work = FIRST_ROUND * self._root.size
        stages = (
            self._bound,
            self._dive,
            self._fix,
            self._search,
            self._fix,
            self._branch,
            self._prove,
        )
        while True:
            for stage in stages:
                stage(work)
                if self._done:
                    return
            work *= GROWTH

    @property
    def _done(self) -> bool:
        incumbent = self._incumbent
        closed = incumbent.gap <= max(self._options.gap_limit, OPTIMAL_GAP)
        settled = closed or incumbent.bound == -math.inf
        return settled or incumbent.reaches(self._enough) or self._clock.expired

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
        """Have OR-Tools beat the incumbent on the core, or show that nothing does."""
        core, clock = self._root.core, self._clock
        if work < BACKEND_FROM or not len(core.cost) or len(core.covered) > BACKEND_ENTRIES:
            return
        if core.chancy and core.weight.any():  # no linear model holds what chances earn
            return
        seconds, nodes = BACKEND_SECONDS * work, None
        if clock.counts_iterations:
            seconds, nodes = math.inf, int(min(clock.iterations_left, work / BACKEND_NODE))
            clock.spend(nodes)
        model = formulate(core, undecided(core))
        with suppress(FleetcoverError):  # a back end that dies must not cost the incumbent
            optimise(core, model, self._incumbent, self._options, clock, seconds, nodes)


def _cheapest(problem: Problem, options: SolveOptions, clock: Clock, enough: float) -> Incumbent:
    cheapest = Incumbent(cheapest_compliance(problem))
    cheapest.offer(greedy_selection(cheapest.problem))
    Pipeline(cheapest, options, clock, enough).run()
    return cheapest


def _search_for(options: SolveOptions) -> Search:
    return lambda problem, clock: _cheapest(problem, options, clock, -problem.cost_limit)


def explain_infeasible(problem: Problem, options: SolveOptions, clock: Clock) -> str | None:
    """Say what would do, for a problem that is known to have no plan."""
    cheapest = _cheapest(problem, options, clock, math.inf)
    return shortfall(problem, cheapest, _search_for(options), clock).reason
