"""Choose the vehicles whose routes cover the most of a city on a budget, with a proved gap.

The names here are the public API; the submodules are not. Each is imported on first use, so that
`--help` and the workers load only what they need.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import_module("fleetcover.common.forks")  # it must be there before a fork, to notice it

if TYPE_CHECKING:
    from fleetcover.api.campaigns import compare, track
    from fleetcover.api.compiling import compile
    from fleetcover.api.exporting import export
    from fleetcover.api.importing import import_fleet, merge
    from fleetcover.api.outputs import load_results, report, results, rows
    from fleetcover.api.running import run
    from fleetcover.api.scenarios import evaluate, generate, load, load_plan, save, solve
    from fleetcover.api.services import server
    from fleetcover.api.serving import monitor, serve
    from fleetcover.api.single_runs import log, rerun
    from fleetcover.api.studies import Study, study
    from fleetcover.api.sweeps import (
        cancel,
        delete,
        pause,
        prune,
        resume,
        retry,
        status,
        submit,
        wait,
    )
    from fleetcover.api.tokens import add_token, list_tokens, revoke_token
    from fleetcover.api.working import drain, worker, workers
    from fleetcover.common.errors import FleetcoverError, InputError, StoreError
    from fleetcover.common.model.plan import Plan
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.scenario import Scenario
    from fleetcover.common.store.progress import Progress
    from fleetcover.common.store.roster import Worker
    from fleetcover.producer.campaign.tracking import Tracking
    from fleetcover.producer.plans.comparing import Comparison
    from fleetcover.producer.plans.evaluation import Evaluation

__all__ = [
    "Comparison",
    "Evaluation",
    "FleetcoverError",
    "InputError",
    "Plan",
    "Problem",
    "Progress",
    "Scenario",
    "StoreError",
    "Study",
    "Tracking",
    "Worker",
    "add_token",
    "cancel",
    "compare",
    "compile",
    "delete",
    "drain",
    "evaluate",
    "export",
    "generate",
    "import_fleet",
    "list_tokens",
    "load",
    "load_plan",
    "load_results",
    "log",
    "merge",
    "monitor",
    "pause",
    "prune",
    "report",
    "rerun",
    "results",
    "resume",
    "retry",
    "revoke_token",
    "rows",
    "run",
    "save",
    "serve",
    "server",
    "solve",
    "status",
    "study",
    "submit",
    "track",
    "wait",
    "worker",
    "workers",
]

_HOMES = {
    "common.errors": "FleetcoverError InputError StoreError",
    "common.model.plan": "Plan",
    "common.model.problem": "Problem",
    "common.model.scenario": "Scenario",
    "common.store.progress": "Progress",
    "api.campaigns": "compare track",
    "producer.campaign.tracking": "Tracking",
    "api.compiling": "compile",
    "producer.plans.comparing": "Comparison",
    "api.outputs": "load_results report results rows",
    "api.exporting": "export",
    "api.single_runs": "log rerun",
    "api.studies": "Study study",
    "producer.plans.evaluation": "Evaluation",
    "api.running": "run",
    "api.scenarios": "evaluate generate load load_plan save solve",
    "api.importing": "import_fleet merge",
    "api.services": "server",
    "api.serving": "monitor serve",
    "api.tokens": "add_token list_tokens revoke_token",
    "api.sweeps": "cancel delete pause prune resume retry status submit wait",
    "api.working": "drain worker",
    "common.store.roster": "Worker",
}


class _CallablePackage(ModuleType):
    """`fleetcover.workers` is a subpackage, and the function of that name too."""

    def __call__(self, *, redis: str | None = None) -> "list[Worker]":
        return import_module("fleetcover.api.working").workers(redis=redis)


import_module("fleetcover.workers").__class__ = _CallablePackage


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fleetcover")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"fleetcover.{home}"), name)
    raise AttributeError(f"module 'fleetcover' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
