"""A sample of a table's rows, for choosing its columns and for wording questions about them."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from fleetcover.common.arrays import Longs
from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.common.questions import Choice, ColumnSample, Question, TableSample, role_in_words
from fleetcover.producer.importer.columns.hints import HEADINGS
from fleetcover.producer.importer.option_texts import Columns, roles_named
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.tables.delimited import Dialect
from fleetcover.producer.tables.headings import roles_in, simplified
from fleetcover.producer.tables.values import degrees, first_values

# A long first stretch sees each of a large fleet twice where the log is in order of time. The
# short ones see several vehicles where it is in order of vehicle.
FIRST_ROWS, STRETCHES, STRETCH_ROWS = 12_000, 8, 400

# What leads to a record in JSON, and is no part of its fields' headings.
_CONTAINERS = r"^((features|entity|data|records|items)(\[\d*\])?\.)?(properties\.)?"

_POSITION = {"lat", "lon", "ns", "ew", "x", "y", "lonlat", "latlon", "polyline"}

Roles = dict[str, int]
BY_FILE = Choice("each file is one vehicle", "by", "file")


class NotALog(InputError):
    """A file that holds something else. It is skipped unless the user named it."""


def sampled_rows(count: int) -> list[tuple[int, int]]:
    """Return the ranges of rows to sample from a table of `count` rows."""
    if count <= FIRST_ROWS + STRETCHES * STRETCH_ROWS:
        return [(0, count)]
    ends = np.linspace(FIRST_ROWS, count, STRETCHES + 1).astype(int)[1:].tolist()
    return [(0, FIRST_ROWS), *((end - STRETCH_ROWS, end) for end in ends)]


class Sample:
    def __init__(
        self, name: str, dialect: Dialect, rows: pl.DataFrame, file: Longs, options: ImportOptions
    ) -> None:
        """Wrap some rows. `file` numbers the file that each is from."""
        self.name, self.dialect, self.file, self.options = name, dialect, file, options
        self.columns, self.height = range(dialect.width), rows.height
        self.texts = cache(
            lambda c: rows[str(c)].cast(pl.String).str.strip_chars().replace("", None)
        )
        self.numbers = cache(lambda column: degrees(self.texts(column)))
        self.given = self._given(options.reading.columns)

    def adopt(self, columns: Columns) -> bool:
        """Add the roles that an earlier import was given. Return whether this table has them."""
        named = roles_named(columns)
        overruled = self.given.keys() | (_POSITION if self.given.keys() & _POSITION else set())
        named = {r: c for r, c in named.items() if overruled.isdisjoint(roles_in([r], HEADINGS))}
        try:
            earlier = self._given(dict(named))
        except NotALog:
            return False
        self.given = {r: c for r, c in earlier.items() if c not in self.given.values()} | self.given
        return True

    def heading(self, column: int) -> str:
        return self.dialect.header[column] if self.dialect.header else ""

    def label(self, column: int) -> str:
        return repr(self.heading(column)) if self.heading(column) else f"column {column + 1}"

    def shown(self, column: int) -> str:
        """Return a column's label with a few of its values."""
        return f"{self.label(column)} ({', '.join(first_values(self.texts(column)))})"

    def mostly(self, column: int, pattern: str) -> bool:
        """Return whether over half of a column's first values match a pattern."""
        texts = self.texts(column).drop_nulls().head(FIRST_ROWS // 20)
        return bool(texts.str.contains(pattern).sum() > len(texts) / 2)

    def remedy(self, roles: Roles) -> str:
        """Return the `--columns` option for these roles and those that the user has named."""
        return f"--columns {self.choice(roles).value}"

    def choice(self, roles: Roles) -> Choice:
        """Return the answer that gives these roles, and keeps those that the user has named."""
        kept = {role: column for role, column in self.given.items() if column not in roles.values()}
        words = (f"{self.label(column)} is the {role_in_words(r)}" for r, column in roles.items())
        pairs = (f"{role}={self._typed(column)}" for role, column in (kept | roles).items())
        return Choice(", and ".join(words), "columns", ",".join(pairs))

    def ambiguous(self, what: str, choices: Sequence[Roles], *other_ways: str) -> InputError:
        """Return the error that shows several choices of columns, and the option for each.

        The only other way is to take each file for a vehicle.
        """
        columns = dict.fromkeys(column for roles in choices[:4] for column in roles.values())
        ways = [*map(self.remedy, choices[:4]), *other_ways]
        subject = " and ".join(map(self.shown, columns))
        verb = "could each be" if len(columns) > 1 else "may or may not be"
        doubt = f"{subject} {verb} the {what}"
        answers = (*map(self.choice, choices[:4]), *(BY_FILE for _ in other_ways))
        error = InputError(f"{self.name}: ambiguous: {doubt}; settle it with {' or '.join(ways)}")
        return error.asking(Question(f"{self.name}: {doubt}", answers))

    def for_a_form(self) -> TableSample:
        columns = [
            ColumnSample(self._typed(c), self.heading(c), first_values(self.texts(c)))
            for c in self.columns
        ]
        given = {role: self._typed(column) for role, column in self.given.items()}
        return TableSample("columns", list(HEADINGS), columns, given)

    def lacks(self, what: str, example: str) -> NotALog:
        """Return the error for a table with no column for a role."""
        header = self.dialect.header
        has = f"its headings are {listed(header, 12)}" if header else "it has no header"
        doubt = f"{self.name}: found no {what}"
        error = NotALog(f"{doubt}, and {has}; name the columns with --columns {example}")
        return error.asking(Question(doubt))

    def _typed(self, column: int) -> str:
        """Return a column's name for `--columns`: its heading if plain, or else its number."""
        heading = self.heading(column)
        is_plain = re.fullmatch(r"[A-Za-z_][\w.-]*", heading, re.ASCII)
        return heading if is_plain and self._find(heading) == column else str(column + 1)

    def _find(self, name: str) -> int | None:
        header = list(self.dialect.header or ())
        if name.strip() and name.strip() in header:
            return header.index(name.strip())
        loose = list(map(simplified, header))
        if simplified(name) and simplified(name) in loose:
            return loose.index(simplified(name))
        nested = [n for n, heading in enumerate(header) if _is_same_field(heading, name.strip())]
        if len(nested) == 1:
            return nested[0]
        return int(name) - 1 if name.strip().isdecimal() and int(name) - 1 in self.columns else None

    def _given(self, columns: Columns | None) -> Roles:
        roles = {}
        for written, name in roles_named(columns).items():
            role = next(iter(roles_in([written], HEADINGS)), None)
            if role is None:
                raise InputError(f"--columns: {written!r} is no role; {suggest(written, HEADINGS)}")
            column = self._find(name)
            if column is None:
                choices = self.dialect.header or (str(column + 1) for column in self.columns)
                raise NotALog(
                    f"{self.name}: --columns: there is no column {name!r}; {suggest(name, choices)}"
                )
            roles[role] = column
        return roles


def _is_same_field(heading: str, name: str) -> bool:
    """Return whether a name is a nested field's: the end of its path, or its path in the file."""
    return heading.endswith(f".{name}") or heading == re.sub(_CONTAINERS, "", name)
