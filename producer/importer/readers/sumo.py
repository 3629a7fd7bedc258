"""The floating-car data of the SUMO simulator."""

import re
from contextlib import suppress

import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.common.questions import one_of
from fleetcover.producer.importer.readers.base import Reader
from fleetcover.producer.importer.readers.xml import FixParser, XmlParser, root_of
from fleetcover.producer.tables.archives import Member


class _Unsettled(InputError):
    """Nothing says whether the positions are degrees or metres."""


class SumoReader(Reader):
    def claims(self, member: Member) -> bool:
        return root_of(member) == "fcd-export"

    def read(self, member: Member) -> None:
        steps, flat = _SumoParser(member), None

        def collect(rows: pl.DataFrame) -> None:
            nonlocal flat
            flat = self._in_metres(rows, steps) if flat is None else flat
            self.summary.detect(f"SUMO floating-car data, in {'metres' if flat else 'degrees'}")
            self.collector.add(
                rows.drop("track"),
                lambda row: f"{steps.name}, line {rows['line'][row]}",
                flat,
                elapsed=True,
            )

        def collect_so_far() -> None:
            with suppress(_Unsettled):  # later rows may still tell
                collect(pl.concat(steps.frames))
                steps.frames.clear()

        steps.on_packed = collect_so_far
        collect(steps.rows())

    def _in_metres(self, rows: pl.DataFrame, steps: XmlParser) -> bool:
        """Return whether x and y are metres. Only the leading comment of a file states that."""
        stated = str(self.options.reading.columns or "")
        if "lon" in stated or "x" in stated:
            return "lon" not in stated
        if "onfiguration" in steps.preamble or "fcd-output" in steps.preamble:
            return not re.search(r'fcd-output\.geo value="(true|1|yes|on)"', steps.preamble)
        x, y = (rows[name].cast(pl.Float64, strict=False).abs() for name in "xy")
        if ((x > 180) | (y > 90)).any():
            return True
        doubt = "nothing says whether x and y are degrees or metres"
        choices = {"lon=x,lat=y": "they are degrees", "x=x,y=y": "they are metres"}
        raise _Unsettled(
            f"{steps.name}: ambiguous: {doubt}; settle it with --columns lon=x,lat=y or "
            f"--columns x=x,y=y"
        ).asking(one_of(f"{steps.name}: {doubt}", "columns", choices))


class _SumoParser(FixParser):
    _time = ""

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        get = attributes.get
        if tag == "timestep":
            self._time = get("time", "")
        elif tag == "vehicle" and self.path[-1] == "timestep":
            self.add(get("id"), self._time, get("x"), get("y"), 0, self.line)
