"""Loads the solvers for a solve or a worker, and says why that takes long when it does."""

from importlib import import_module
from typing import TYPE_CHECKING

from fleetcover import logs
from fleetcover.common.waiting import compiling

if TYPE_CHECKING:
    from fleetcover.common.store.connection import Connection
    from fleetcover.workers.settings import Settings


def load_solvers() -> None:
    with compiling("the solvers"):
        import_module("fleetcover.workers.solvers.solving")
        import_module("fleetcover.workers.forecast.forecasting")


def load_all() -> None:
    """For an install, so that no later command waits."""
    load_solvers()
    import_module("fleetcover.producer.importer.streets.driving")
    import_module("fleetcover.producer.importer.streets.loading")


def work(store: "Connection", settings: "Settings") -> None:
    load_solvers()  # before the fork, so that slots share the kernels
    from fleetcover.workers.worker import run_worker

    run_worker(store, settings, logs.as_it_is())
