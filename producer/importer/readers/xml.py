"""A streaming parser for the XML formats. It keeps no tree, so memory grows only with the fixes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from xml.parsers import expat

import polars as pl

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.producer.tables.archives import Member

MAX_DEPTH = 64
MAX_XML_BYTES = 20 * 10**9
MAX_TEXT = 1000  # letters of one element
CHUNK = 1 << 22
PACK_EVERY = 100_000  # rows; as lists they take ten times the memory of a frame

_TEXTS = dict.fromkeys(("vehicle", "time", "x", "y"), pl.String)
_SCHEMA = _TEXTS | {"track": pl.Int32, "line": pl.Int64}


def root_of(member: Member) -> str | None:
    """Return the name of the outermost element, or None if the file is not XML."""
    if not member.opening.startswith("<"):
        return None
    text = member.head.decode(files.detect_encoding(member.head), errors="replace")
    found = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", re.sub(r"(?s)<!--.*?(-->|$)", "", text))
    return found[1] if found else None


class XmlParser(ABC):
    """Parses one document. A subclass handles the elements in `opened` and `closed`."""

    def __init__(self, member: Member) -> None:
        self.name, self._member = member.name, member
        self.path: list[str] = []  # the elements that enclose the current one
        self.preamble = ""  # the comments before the root
        self._text = ""
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.CommentHandler = self._comment
        self._parser.EntityDeclHandler = self._refuse_entity

    @abstractmethod
    def opened(self, tag: str, attributes: dict[str, str]) -> None: ...

    def closed(self, tag: str, text: str) -> None:
        return

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def run(self) -> None:
        _feed(self._parser, self._member)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.path) >= MAX_DEPTH:
            raise InputError(f"{self.name}: XML nested more than {MAX_DEPTH} deep; is it a trace?")
        tag, self._text = tag.rpartition(":")[2], ""
        if self.path:
            self.opened(tag, attributes)
        self.path.append(tag)

    def _end(self, qualified_tag: str) -> None:
        tag = self.path.pop()
        if self.path:
            self.closed(tag, self._text.strip())

    def _characters(self, text: str) -> None:
        self._text = (self._text + text)[:MAX_TEXT]

    def _comment(self, text: str) -> None:
        if not self.path:
            self.preamble += text

    def _refuse_entity(self, *declaration: object) -> None:
        raise InputError(f"{self.name}: declares XML entities, which no trace needs; remove them")


class FixParser(XmlParser):
    """A parser for a format whose fixes all have the same fields. It calls `add` for each."""

    def __init__(self, member: Member) -> None:
        super().__init__(member)
        self._rows: list[tuple[str | int | None, ...]] = []
        self.frames: list[pl.DataFrame] = []
        self.on_packed: Callable[[], None] = lambda: None  # may take the frames so far

    def add(self, *row: str | int | None) -> None:
        """Keep a fix: its vehicle, time, x, y, track and line."""
        self._rows.append(row)
        if len(self._rows) >= PACK_EVERY:
            self._pack()
            self.on_packed()

    def rows(self) -> pl.DataFrame:
        self.run()
        self._pack()
        return pl.concat(self.frames)

    def _pack(self) -> None:
        self.frames.append(pl.DataFrame(self._rows, schema=_SCHEMA, orient="row"))
        self._rows = []


def _feed(parser: "expat.XMLParserType", member: Member) -> None:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", member.head)
    encoding = declared[1].decode().lower() if declared else files.detect_encoding(member.head)
    chunk, size = member.read(CHUNK), 0
    if not encoding.startswith("utf-8"):  # expat knows few others
        stated = encoding if declared and not encoding.startswith("utf") else None
        try:
            chunk = files.decode(chunk + member.whole(), member.name, stated).encode()
        except LookupError:
            raise InputError(
                f"{member.name}: unknown encoding {encoding!r}; save it as UTF-8"
            ) from None
    chunk = chunk.lstrip()
    try:
        while chunk:
            size += len(chunk)
            if size > MAX_XML_BYTES:
                raise InputError(
                    f"{member.name}: over {MAX_XML_BYTES // 10**9} GB of XML; split it"
                )
            parser.Parse(chunk, False)
            chunk = member.read(CHUNK)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{member.name}: not valid XML: {error}; is it truncated or damaged?"
        ) from None
