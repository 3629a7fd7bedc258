"""Says why a step is taking long, but only when it is."""

import gc
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 3.0  # seconds; loading compiled kernels takes about one

log = logging.getLogger(__name__)


@contextmanager
def compiling(what: str) -> Iterator[None]:
    notice = threading.Timer(PATIENCE, log.info, ["Compiling %s. This happens once.", what])
    notice.daemon = True
    notice.start()
    was_collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and looking through them takes a fifth
    try:
        yield
    finally:
        notice.cancel()
        if was_collecting:
            gc.enable()
