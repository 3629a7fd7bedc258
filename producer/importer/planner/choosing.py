"""Gives the columns of a planner's table their roles: by option, by heading, or by their values."""

import re
import shlex
from collections.abc import Collection, Sequence
from string import digits

import polars as pl

from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.common.questions import (
    Choice,
    ColumnSample,
    Question,
    TableSample,
    option_of,
    role_in_words,
)
from fleetcover.producer.importer.columns.hints import words_in
from fleetcover.producer.importer.option_texts import Columns, roles_named
from fleetcover.producer.importer.options import ReadingOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.tables.headings import Headings, as_given, simplified
from fleetcover.producer.tables.table import Lacking, Table, read_table, refuse_overflow
from fleetcover.producer.tables.values import first_values

NONE = "none"  # in place of a heading: no column has this role
_NO_AMOUNT = re.compile(
    r"(id|no|nr|number|code|zip|elevation|altitude|floor)$|^shape|^(year|index)$"
)
_NO_VALUE = (
    r"(?i)^(-1(\.0+)?|-\d{2,}(\.0+)?|-[\d.]+e\+?\d+|n/?a|nan|null|[-–.])$"  # as censuses say it
)
# Words that leave the rest of a heading its meaning, as in "total cost per day".
_QUALIFIER = re.compile(r"\d+|total|sum|count|est|net|per|a|of|in|day|week|month|year|daily|\w+ly")


class ColumnChooser:
    """Chooses the columns of one table. `flag` is the option that names them."""

    def __init__(self, usual: Headings, flag: str, given: Columns | None, summary: Summary) -> None:
        self._flag, self._summary = flag, summary
        self.given = {role.strip().lower(): name for role, name in roles_named(given).items()}
        for role in self.given:
            if role not in usual:
                raise InputError(f"{flag}: {role!r} is no role; {suggest(role, usual)}")
        named = {r: as_given(name) for r, name in self.given.items()}
        taken = set(map(simplified, self.given.values()))
        self.headings = {
            role: named.get(role) or [name for name in names if name not in taken]
            for role, names in usual.items()
        }

    def remedy(self, table: Table, **roles: str) -> str:
        """Return the option that names these headings."""
        return f"{self._flag} {shlex.quote(self.choice(table, **roles).value)}"

    def choice(self, table: Table, **roles: str) -> Choice:
        """Return the answer that gives these headings their roles, and keeps those named so far."""
        words = (
            f"{'no column' if name == NONE else repr(name)} is the {role_in_words(role)}"
            for role, name in roles.items()
        )
        named = self.given | {role: _typed(table, name) for role, name in roles.items()}
        text = ",".join(f"{role}={name}" for role, name in named.items())
        return Choice(", and ".join(words), option_of(self._flag), text)

    def question(self, table: Table, doubt: str, *choices: dict[str, str]) -> Question:
        """Return a doubt as a form asks it. Each choice gives some roles their headings."""
        cells = table.unused | {h: table.frame[role] for role, h in table.headings.items()}
        columns = [
            ColumnSample(_typed(table, heading), heading, first_values(cells[heading]))
            for heading in dict.fromkeys(table.header)
            if heading in cells
        ]
        given = {role: _typed(table, heading) for role, heading in table.headings.items()}
        sample = TableSample(option_of(self._flag), list(self.headings), columns, given)
        answers = tuple(self.choice(table, **roles) for roles in choices)
        return Question(f"{table.name}: {doubt}", answers, sample)

    def read(self, source: str, needed: Sequence[str], reading: ReadingOptions) -> Table:
        """Read a table that must have the `needed` roles."""
        try:
            table = read_table(
                source, self.headings, needed, self._summary, reading.encoding, reading.decimal
            )
        except Lacking as error:
            self.check(error.table)
            question = self.question(error.table, f"found no {role_in_words(error.role)}")
            remedy = f"name it with {self._flag} {error.role}=…"
            raise InputError(f"{error}; {remedy}").asking(question) from None
        refuse_overflow(table)
        if table.frame.is_empty():
            self._summary.warn(f"{table.name}: has no rows below its headings, so it does nothing")
        return self.check(table)

    def check(self, table: Table) -> Table:
        """Return the table, unless the option names a column that it lacks."""
        for role, name in self.given.items():
            if role not in table and name != NONE:
                advice = suggest(name, [*table.unused, NONE])
                raise InputError(
                    f"{table.name}: {self._flag}: no column is headed {name!r}; {advice}"
                )
        return table

    def with_amounts(
        self, table: Table, role: str, words: Collection[str], idle: bool, usual: str = "1"
    ) -> Table:
        """Return the table with a column of numbers in the role, if one is clearly meant.

        `words` are those that a heading for the role may have. Other unused numbers get a warning,
        or an error if the table would be `idle`, having no effect without them. `usual` is what
        each row has without such a column.
        """
        numeric = [name for name, cells in table.unused.items() if _are_amounts(name, cells)]
        if role in self.given or not numeric:
            return table
        if role in table:
            own = table.headings[role]
            twins = [heading for heading in numeric if simplified(heading) == simplified(own)]
            if twins:
                choices = [{role: each} for each in [own, *twins[:3]]]
                ways = " or ".join(self.remedy(table, **each) for each in choices)
                doubt = f"{own!r} and {twins[0]!r} could each be the {role}"
                error = InputError(f"{table.name}: ambiguous: {doubt}; settle it with {ways}")
                raise error.asking(self.question(table, doubt, *choices))
            return table
        likely = [heading for heading in numeric if _says_only(heading, words)]
        if len(likely) == 1:
            self._summary.detect(f"{table.name}: {role} = {likely[0]!r}")
            return table.taking(role, likely[0])
        doubtful = likely or numeric
        ways = " or ".join(self.remedy(table, **{role: heading}) for heading in doubtful[:3])
        shown = (f"{h!r} ({listed(list(table.unused[h].drop_nulls()[:3]))})" for h in doubtful)
        doubt = f"{' or '.join(shown)} may be the {role}"
        if likely or idle:
            raise InputError(
                f"{table.name}: ambiguous: {doubt}; settle it with {ways}, or with "
                f"{self.remedy(table, **{role: NONE})} for a {role} of {usual} each"
            ).asking(self.question(table, doubt, *({role: h} for h in [*doubtful[:3], NONE])))
        self._summary.warn(f"{table.name}: each {role} is {usual}, but {doubt}; if so, give {ways}")
        return table


def _typed(table: Table, heading: str) -> str:
    """Return a column's name in an option. One with a comma or = is named by its number."""
    return str(table.header.index(heading) + 1) if re.search("[,=]", heading) else heading


def _says_only(heading: str, words: Collection[str]) -> bool:
    """Return whether a heading has only these words and qualifiers. "Cost centre" is no cost."""
    telling = {word.rstrip(digits) for word in words_in(heading) if not _QUALIFIER.fullmatch(word)}
    return bool(telling) and telling <= set(words)


def _are_amounts(heading: str, cells: pl.Series) -> bool:
    filled = cells.drop_nulls()
    filled = filled.filter(~filled.str.contains(_NO_VALUE))
    are_numbers = filled.str.contains(r"^[€$£]?\s?\d[\d.,'’\s]*[€$£%]?$").sum() > len(filled) / 2
    return are_numbers and not _NO_AMOUNT.search(simplified(heading))
