import json
import signal
import threading
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import psutil
import pytest

import fleetcover
from benchmarks import instances
from fleetcover.workers.solvers.core.clock import beside
from tests.needs import sample
from tests.processes import FLEETCOVER, until


@pytest.fixture(scope="module")
def hard():
    """Equal costs on a crowded grid, where bounds are weak."""
    scenario = fleetcover.generate(3000, variant="multisensor", grid_size=8)
    return replace(scenario, fleet=replace(scenario.fleet, cost=np.ones(3000)))


@pytest.mark.parametrize(
    ("solver", "backend"),
    [("auto", "scip"), ("search", "scip"), ("mip", "scip"), ("mip", "highs"), ("mip", "cp-sat")],
)
def test_the_time_limit_holds(hard, solver, backend):
    plan = fleetcover.solve(hard, solver, budget=60, time_limit=0.5, backend=backend)
    assert plan.status == "feasible"
    assert plan.seconds <= 1.5


def test_a_back_end_that_never_returns_is_stopped(hard):
    def freeze():
        for child in psutil.Process().children():
            if "ortools_process" in " ".join(child.cmdline()):
                child.suspend()

    fleetcover.solve(fleetcover.generate(5), "mip")
    freeze()
    plan = fleetcover.solve(hard, "mip", budget=60, time_limit=0.5)
    assert plan.seconds <= 1.5
    assert "did not return in time" in plan.reason
    assert fleetcover.solve(fleetcover.generate(5), "mip").status == "optimal"


@pytest.mark.parametrize("solver", ["auto", "search"])
def test_an_iteration_limit_repeats_exactly(hard, solver):
    first, second = (fleetcover.solve(hard, solver, budget=60, iterations=60, seed=7) for _ in "12")
    assert (first.selected, first.bound) == (second.selected, second.bound)


def test_the_gap_limit_ends_a_run(hard):
    plan = fleetcover.solve(hard, budget=60, gap_limit=0.3, time_limit=600)
    assert 0 < plan.gap <= 0.3


@pytest.mark.parametrize("solver", ["auto", "mip"])
def test_ctrl_c_gives_the_best_plan_so_far(lab, hard, solver):
    fleetcover.save(hard, lab.folder / "hard.msgpack")
    options = ["--budget", 60, "--time-limit", 600, "--solver", solver, "-o", "plan.json"]
    solving = lab.start(*FLEETCOVER, "solve", "hard.msgpack", *options)
    if solver == "mip":
        until(lambda: any(sum(child.cpu_times()[:2]) > 2.5 for child in solving.children()))
    else:
        until(lambda: sum(psutil.Process(solving.pid).cpu_times()[:2]) > 4)
    solving.signal_all(signal.SIGINT)
    assert solving.wait(10) == 0, solving.log
    plan = json.loads((lab.folder / "plan.json").read_text())
    assert (plan["status"], plan["reason"]) == ("feasible", "interrupted")
    until(lambda: not lab.leftovers(), 5)


def test_published_optima():
    sample("orlib"), sample("bmcp")
    plan = fleetcover.solve(instances.orlib("scp41"), time_limit=60)
    assert (plan.status, plan.cost) == ("optimal", instances.best_known("orlib")["scp41"])
    name, best = next(iter(instances.best_known("bmcp").items()))
    assert fleetcover.solve(instances.bmcp(name), "search", iterations=200_000).objective >= best


def test_threads_help_within_the_time_limit_and_leave_none_behind(hard):
    before = threading.active_count()
    plan = fleetcover.solve(hard, budget=60, time_limit=0.7, threads=2)
    assert plan.status == "feasible" and plan.seconds <= 1.7
    assert threading.active_count() == before


def test_a_helper_thread_without_memory_costs_nothing_but_its_bug_is_raised():
    def failing(error):
        with beside(1, Mock(side_effect=error)):
            return "the plan"

    assert failing(MemoryError) == "the plan"
    with pytest.raises(KeyError):
        failing(KeyError)
