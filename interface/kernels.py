"""Loads the solvers for a solve or a worker, and says why that takes long when it does."""

import logging
import threading
from importlib import import_module
from typing import TYPE_CHECKING

from fleetcover import logs

if TYPE_CHECKING:
    from fleetcover.common.store.connection import Connection
    from fleetcover.workers.settings import Settings

PATIENCE = 5.0  # seconds; loading compiled kernels takes about one

log = logging.getLogger(__name__)


def load_solvers() -> None:
    notice = threading.Timer(
        PATIENCE, log.info, ["Compiling the solvers. This happens once, and takes half a minute."]
    )
    notice.daemon = True
    notice.start()
    try:
        import_module("fleetcover.workers.solvers.solving")
        import_module("fleetcover.workers.forecast.forecasting")
    finally:
        notice.cancel()


def work(store: "Connection", settings: "Settings") -> None:
    load_solvers()  # before the fork, so that slots share the kernels
    from fleetcover.workers.worker import run_worker

    run_worker(store, settings, logs.as_it_is())
