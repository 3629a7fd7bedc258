"""The interface of a format's reader, and the state that readers share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from fleetcover.common.model.scenario import Scenario
from fleetcover.common.questions import Question
from fleetcover.producer.importer.collecting import Collector
from fleetcover.producer.importer.columns.rows import TableRows
from fleetcover.producer.importer.columns.sample import NotALog
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.option_texts import Columns
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.tables.archives import Member


class ReadContext:
    """What the readers of one import share."""

    def __init__(
        self,
        options: ImportOptions,
        summary: Summary,
        on_streets: bool,
        only_path: bool,
        like: Scenario | None = None,
    ) -> None:
        self.options, self.summary, self._only_path = options, summary, only_path
        self.on_streets = on_streets  # whether the cells will be street segments
        self.collector = Collector(options, summary)
        self.tables = TableRows(self.collector, _columns_of(like))
        self.known_vehicles = set(like.vehicles if like else ())
        self.skipped: list[tuple[str, int]] = []  # a cause, and the number of files
        self.question: Question | None = None  # the first that a skipped file has raised

    def skip(self, error: NotALog, named: bool, count: int = 1) -> None:
        """Skip files that hold no log, or raise the error if one is all that the user named."""
        if named and self._only_path:
            raise error
        self.skipped.append((str(error), count))
        self.question = self.question or error.question


def _columns_of(like: Scenario | None) -> Columns | None:
    """Return the --columns with which the `like` scenario's logs were read."""
    columns = like.notes.reading.get("columns") if like else None
    return columns if isinstance(columns, str | dict) else None


class Reader(ABC):
    """Reads all of an import's files that are in its format."""

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self.options, self.summary = context.options, context.summary
        self.collector, self.tables = context.collector, context.tables

    @abstractmethod
    def claims(self, member: Member) -> bool:
        """Return whether a file's name and first bytes say that it is in this format."""

    @abstractmethod
    def read(self, member: Member) -> None:
        """Pass the file's rows to the collector, now or in `flush`; or raise `NotALog`."""

    def flush(self) -> None:
        """Pass on any rows that are held back. It is called before another reader takes a file."""
        return

    def rejected(self) -> Iterable[Member]:
        """Return the files that this reader claimed, and that turned out to be for another."""
        return ()

    def finish(self) -> Fixes | None:
        """Return the fixes of a format that does not use the collector, such as a timetable."""
        return None
