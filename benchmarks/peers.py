"""Other libraries on one coverage matrix. Runs in their own environment: `make peers`."""

import json
import resource
import signal
import sys
import time
from typing import Any

import numpy as np
from scipy import sparse

SECONDS, BYTES = 120, 16 * 10**9  # that a peer may take


def submodlib(matrix: sparse.csr_matrix, budget: int) -> tuple[list[int], float]:
    """Its set-up is not counted."""
    from submodlib import SetCoverFunction

    sets = [set(matrix[row].indices.tolist()) for row in range(matrix.shape[0])]
    return _lazily(SetCoverFunction(len(sets), sets, matrix.shape[1]), budget)


def submodlib_chances(matrix: sparse.csr_matrix, budget: int) -> tuple[list[int], float]:
    """It takes a dense table of chances. Its set-up is not counted."""
    from submodlib import ProbabilisticSetCoverFunction

    count, targets = matrix.shape
    return _lazily(ProbabilisticSetCoverFunction(count, matrix.toarray().tolist(), targets), budget)


def _lazily(function: Any, budget: int) -> tuple[list[int], float]:
    times = []
    for _ in range(7):
        started = time.perf_counter()
        chosen = function.maximize(budget, optimizer="LazyGreedy", show_progress=False)
        times.append(time.perf_counter() - started)
    return [row for row, _ in chosen], min(times)


def apricot(matrix: sparse.csr_matrix, budget: int) -> tuple[list[int], float]:
    """The better of two fits, each of which compiles its kernels, as every fit does."""
    from apricot import MaxCoverageSelection

    times = []
    for _ in range(2):
        started = time.perf_counter()
        chosen = MaxCoverageSelection(budget, optimizer="lazy").fit(matrix).ranking
        times.append(time.perf_counter() - started)
    return chosen.tolist(), min(times)


def spopt(matrix: sparse.csr_matrix, budget: int) -> tuple[list[int], float]:
    """It takes a dense matrix of distances."""
    import pulp
    from spopt.locate import MCLP

    started, distances = time.perf_counter(), 1 - matrix.T.astype(np.int8).toarray()
    model = MCLP.from_cost_matrix(distances, np.ones(matrix.shape[1]), 0.5, budget)
    model.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=10), results=False)
    return [
        n for n, site in enumerate(model.fac_vars) if site.value()
    ], time.perf_counter() - started


if __name__ == "__main__":
    signal.alarm(SECONDS)
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    name, path, budget = sys.argv[1:]
    arrays = np.load(path)
    chances = arrays.get("chances", np.ones(len(arrays["covered"])))
    covers = sparse.csr_matrix((chances, arrays["covered"], arrays["start"]))
    peers = {each.__name__: each for each in (submodlib, submodlib_chances, apricot, spopt)}
    rows, seconds = peers[name](covers, int(budget))
    coverage = (1 - np.prod(1 - covers[rows].toarray(), axis=0)).sum()
    print(json.dumps({"coverage": coverage, "seconds": seconds}))
