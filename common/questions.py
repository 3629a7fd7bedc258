"""What an import asks where it is unsure, in parts that a form can show.

The error's message asks the same of someone at a terminal.
"""

from dataclasses import dataclass, field

_ROLES = {
    "lat": "latitude",
    "lon": "longitude",
    "ns": "hemisphere (N or S)",
    "ew": "hemisphere (E or W)",
    "lonlat": "position, longitude first",
    "latlon": "position, latitude first",
    "end_lat": "end latitude",
    "end_lon": "end longitude",
}


@dataclass(frozen=True)
class Choice:
    """One answer, and the option that gives it."""

    words: str
    option: str
    value: str


@dataclass(frozen=True)
class ColumnSample:
    name: str  # by which an option names it
    heading: str
    values: list[str]


@dataclass(frozen=True)
class TableSample:
    """A table whose columns the user may give their roles."""

    option: str  # that takes ROLE=NAME pairs
    roles: list[str]
    columns: list[ColumnSample]
    given: dict[str, str] = field(default_factory=dict)  # the names that roles have so far


@dataclass(frozen=True)
class Question:
    doubt: str = ""  # the message without its options; empty where the message itself must do
    choices: tuple[Choice, ...] = ()
    table: TableSample | None = None


def one_of(doubt: str, option: str, words_by_value: dict[str, str]) -> Question:
    """Return a question that one option settles."""
    choices = (Choice(words, option, value) for value, words in words_by_value.items())
    return Question(doubt, tuple(choices))


def role_in_words(role: str) -> str:
    return _ROLES.get(role, role.replace("_", " "))


def option_of(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")
