"""Says why a step is taking long, but only when it is."""

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

PATIENCE = 2.0  # seconds

log = logging.getLogger("fleetcover")  # which even the quiet worker of `run` lets through


@contextmanager
def if_slow(call: Callable[[], None]) -> Iterator[None]:
    timer = threading.Timer(PATIENCE, call)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


@contextmanager
def waiting(message: str) -> Iterator[None]:
    is_heard = log.isEnabledFor(logging.INFO)  # else a thread would only slow small solves
    with if_slow(lambda: log.info("%s", message)) if is_heard else nullcontext():
        yield


@contextmanager
def compiling(what: str, on_start: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Around an import of kernels. `on_start` is called if any is not in the cache.

    It rests the garbage collector, which would spend a fifth of the time on the compiler's objects.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        has_started = False

        def on_start(self, started: object) -> None:
            if not self.has_started:
                self.has_started = True
                log.info("Compiling %s. This happens once.", what)
                on_start()

        def on_end(self, ended: object) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Listener()):
            yield
    finally:
        if was_collecting:
            gc.enable()
