"""How log records are shown: as plain messages, as a service's lines, or as JSON."""

import json
import logging
import sys
from collections.abc import Callable
from datetime import UTC, datetime

from fleetcover.common.facts import printable

TAGS = ("sweep", "run", "runs")


class _Handler(logging.Handler):
    """Writes to whatever standard error is now, since a progress bar replaces it."""

    def __init__(self, line: Callable[[logging.LogRecord], str]) -> None:
        super().__init__()
        self._line = line

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self._line(record) + "\n")
            sys.stderr.flush()
        except (OSError, ValueError):
            pass  # a closed terminal must not stop the work


def show_messages() -> None:
    """For a command that a person watches."""

    def line(record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())

    _install(line)


def show_service_log(as_json: bool) -> None:
    def line(record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        tags = {tag: value for tag in TAGS if (value := getattr(record, tag, None)) is not None}
        message = record.getMessage()
        trace = logging.Formatter().formatException(record.exc_info) if record.exc_info else ""
        if as_json:
            fields = {"time": time, "level": record.levelname.lower(), "message": message}
            return json.dumps(fields | tags | ({"traceback": trace} if trace else {}))
        where = "".join(f"{tag}={value} " for tag, value in tags.items() if tag != "runs")
        return f"{time} {record.levelname:<7} {where}{printable(message)}\n{trace}".rstrip()

    _install(line)


def _install(line: Callable[[logging.LogRecord], str]) -> None:
    logging.basicConfig(handlers=[_Handler(line)], level=logging.WARNING, force=True)
    logging.getLogger("fleetcover").setLevel(logging.INFO)
    logging.captureWarnings(True)
    # These repeat with a traceback what the supervisor says in a line: a slot died, Redis is away.
    for name in ("celery", "kombu", "multiprocessing", "py.warnings", "matplotlib"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
