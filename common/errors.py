"""The errors that users see, and the phrases that their messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Self

from fleetcover.common.questions import Question


class FleetcoverError(Exception):
    """Something failed, and the message says what to do about it."""


class InputError(FleetcoverError, ValueError):
    """A file or an option is wrong. The message names the place, the value and the fix."""

    question: Question | None = None

    def asking(self, question: Question) -> Self:
        """Return this error, with what a form needs to put the same question."""
        self.question = question
        return self


class StoreError(FleetcoverError):
    """Redis is unreachable, full, or refuses the request."""


class NotFound(InputError):
    """There is no such sweep, run, scenario, worker or token."""


class TooLarge(InputError):
    """A request passes one of the service's limits."""


class Forbidden(FleetcoverError):
    """The caller may not do this."""


class Conflict(FleetcoverError):
    """A sweep's state does not allow this."""


class Stuck(FleetcoverError):
    """The workers that `run` can start cannot finish its sweep."""


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """Name the choice that was probably meant, or list the choices."""
    names = list(choices)
    close = get_close_matches(str(wrong).lower(), names, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"choose from {listed(names, most=30)}"


def listed(items: Sequence[object], most: int = 5) -> str:
    """Join the first few items, and count the rest."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun: `1 run`, `2,000 runs`, `3 duties`."""
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    return {"duty": "duties", "bus": "buses", "pass": "passes"}.get(noun, f"{noun}s")


def check_version(source: object, found: object, newest: int) -> None:
    """Raise InputError if a file's format is newer than this release reads."""
    if isinstance(found, int) and found > newest:
        raise InputError(
            f"{source}: format version {found} is newer than this fleetcover reads "
            f"({newest}); upgrade fleetcover"
        )
