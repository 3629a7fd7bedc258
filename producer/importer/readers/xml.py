"""Traces in XML: GPX, and the floating-car data of the SUMO simulator."""

import re
from xml.parsers import expat

import polars as pl

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns.roles import NotATrace
from fleetcover.producer.importer.fixes import Collector
from fleetcover.producer.tables.archives import Member

MAX_DEPTH = 64
MAX_XML_BYTES = 20 * 10**9
CHUNK = 1 << 22

_SCHEMA = {"vehicle": pl.String, "time": pl.String, "x": pl.String, "y": pl.String}
_SCHEMA_WITH_PLACE = _SCHEMA | {"track": pl.Int32, "line": pl.Int64}


def read_xml(member: Member, collector: Collector) -> None:
    document = _Document(member.name, collector)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", member.head)
    encoding = declared[1].decode().lower() if declared else files.detect_encoding(member.head)
    chunk, size, parser = member.read(CHUNK), 0, document.parser()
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
            if (size := size + len(chunk)) > MAX_XML_BYTES:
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
    document.finish()


class _Document:
    """Expat's handlers. They keep no tree, so memory grows only with the fixes."""

    def __init__(self, name: str, collector: Collector) -> None:
        self._name, self._collector = name, collector
        self._open: list[str] = []
        self._root = self._text = self._comments = self._time = ""
        self._rows: list[list[str | int | None]] = []
        self._frames: list[pl.DataFrame] = []
        self._vehicle, self._track = "", 0

    def parser(self) -> "expat.XMLParserType":
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.CommentHandler = self._comment
        self._parser.EntityDeclHandler = self._refuse_entity
        return self._parser

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag := tag.rpartition(":")[2])
        self._text = ""
        if len(self._open) > MAX_DEPTH:
            raise InputError(f"{self._name}: XML nested more than {MAX_DEPTH} deep; is it a trace?")
        get, line = attributes.get, self._parser.CurrentLineNumber
        if not self._root:
            if tag not in ("gpx", "fcd-export"):
                raise NotATrace(f"{self._name}: XML, but neither GPX nor SUMO floating-car data")
            self._root = tag
        elif tag == "trkpt":
            self._rows.append([self._vehicle, None, get("lon"), get("lat"), self._track, line])
        elif tag == "vehicle" and self._open[-2] == "timestep":
            self._rows.append([get("id"), self._time, get("x"), get("y"), 0, line])
        elif tag == "timestep":
            self._time = get("time", "")
        elif tag in ("trk", "trkseg"):
            self._track += 1
            self._vehicle = self._vehicle if tag == "trkseg" else ""

    def _end(self, tag: str) -> None:
        tag, parent = self._open.pop(), self._open[-1] if self._open else ""
        if tag == "time" and parent == "trkpt":
            self._rows[-1][1] = self._text.strip() or None
        elif tag == "name" and parent == "trk":
            self._vehicle = self._text.strip()
        elif tag in ("trkpt", "timestep") and len(self._rows) > 100_000:
            self._pack()

    def _characters(self, text: str) -> None:
        self._text = (self._text + text)[:1000]

    def _comment(self, text: str) -> None:
        self._comments += "" if self._root else text

    def _refuse_entity(self, *declaration: object) -> None:
        raise InputError(f"{self._name}: declares XML entities, which no trace needs; remove them")

    def _pack(self) -> None:
        self._frames.append(pl.DataFrame(self._rows, schema=_SCHEMA_WITH_PLACE, orient="row"))
        self._rows = []

    def finish(self) -> None:
        self._pack()
        rows = pl.concat(self._frames)
        rows, flat = (self._as_gpx(rows), False) if self._root == "gpx" else self._as_sumo(rows)
        self._collector.add(rows, lambda row: f"{self._name}, line {rows['line'][row]}", flat)

    def _as_gpx(self, rows: pl.DataFrame) -> pl.DataFrame:
        if rows.is_empty():
            raise NotATrace(f"{self._name}: this GPX file has no track points, and so no times")
        if (untimed := rows["time"].null_count()) > rows.height / 2:
            raise NotATrace(
                f"{self._name}: this GPX file has no times on {untimed:,} of its {rows.height:,} "
                f"track points, so it cannot say when a cell was visited; export it with timestamps"
            )
        by, summary = self._collector.options.by or "file", self._collector.summary
        summary.detect(f"GPX: vehicle = the {by}'s name")
        own_id = self._collector.id_from_file(self._name)
        if by == "track":
            return rows.with_columns(pl.col("vehicle").replace("", own_id))
        if rows["vehicle"].n_unique() > 1:
            summary.warn("a GPX file with several tracks counts as one vehicle; see --by track")
        return rows.with_columns(vehicle=pl.lit(own_id))

    def _as_sumo(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, bool]:
        """Only the configuration in the leading comment says whether x and y are degrees."""
        x, y = (rows[name].cast(pl.Float64, strict=False).abs() for name in "xy")
        stated = str(self._collector.options.columns or "")
        if "lon" in stated or "x" in stated:
            flat = "lon" not in stated
        elif "onfiguration" in self._comments or "fcd-output" in self._comments:
            flat = not re.search(r'fcd-output\.geo value="(true|1|yes|on)"', self._comments)
        elif not (flat := bool(((x > 180) | (y > 90)).any())):
            raise InputError(
                f"{self._name}: ambiguous: nothing says whether x and y are degrees or metres; "
                f"settle it with --columns lon=x,lat=y or --columns x=x,y=y"
            )
        self._collector.summary.detect(
            f"SUMO floating-car data, in {'metres' if flat else 'degrees'}"
        )
        return rows.drop("track"), flat
