"""Loads the solvers, and says why that takes long when it does."""

import logging
import threading
from importlib import import_module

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
    finally:
        notice.cancel()
