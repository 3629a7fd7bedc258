import os
import signal
import tempfile
import threading
from pathlib import Path

import fleetcover
from tests.processes import until

CROWDED = fleetcover.generate(500, seed=1, grid_size=12, variant="multisensor")
RULES = {"objective": "coverage", "budget": 20}


def test_cp_sat_proves_on_two_threads_what_it_proves_on_one():
    plan = fleetcover.solve(CROWDED, "mip", backend="cp-sat", threads=2, time_limit=60, **RULES)
    assert (plan.status, plan.objective) == ("optimal", 2224)


def test_iterations_end_cp_sat_on_two_threads_and_it_repeats():
    options = RULES | {"backend": "cp-sat", "threads": 2, "iterations": 30}
    first, second = (fleetcover.solve(CROWDED, "mip", **options) for _ in range(2))
    assert first.selected == second.selected and first.status == "feasible"


def test_ctrl_c_under_highs_keeps_its_best_plan(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def interrupt():
        notes = until(lambda: list(Path(tmp_path).glob("fleetcover-highs-*")))[0]
        until(lambda: "Objective 2" in notes.read_text())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    plan = fleetcover.solve(CROWDED, "mip", backend="highs", time_limit=100, **RULES)
    assert plan.reason == "interrupted" and plan.objective > 2000
