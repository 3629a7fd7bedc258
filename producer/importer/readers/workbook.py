"""Logs in a workbook, on any number of its sheets."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from fleetcover.producer.importer.columns.roles import column_mapping, tracked
from fleetcover.producer.importer.columns.rows import LineOrigins
from fleetcover.producer.importer.columns.sample import NotALog
from fleetcover.producer.importer.columns.tracks import Tracks
from fleetcover.producer.importer.readers.base import ReadContext, Reader
from fleetcover.producer.tables.archives import Member, is_workbook
from fleetcover.producer.tables.delimited import Dialect
from fleetcover.producer.tables.workbooks import sheets_of

_UNNAMED = re.compile(r"(?i)(sheet|tabelle|feuille?|feuil|hoja|foglio|planilha|blad|лист) ?\d+")


class WorkbookReader(Reader):
    def __init__(self, context: ReadContext) -> None:
        super().__init__(context)
        self._unused_names: dict[str, str] = {}  # of sheets that named no vehicle, with their file

    def claims(self, member: Member) -> bool:
        return is_workbook(member)

    def read(self, member: Member) -> None:
        trouble, found = NotALog(f"{member.name}: the workbook is empty"), False
        sheets = {
            name: (frame, dialect, LineOrigins([f"{member.name}, sheet {name}"]))
            for name, dialect, frame in sheets_of(member, self.tables.known_headings)
        }
        is_open = self.options.fleet.by not in ("file", "folder")
        are_known = not self.context.known_vehicles.isdisjoint(sheets)
        by_sheet = is_open and (are_known or self._are_vehicles(list(sheets.values())))
        for name, (frame, dialect, origin) in sheets.items():
            try:
                named_by = "sheet" if by_sheet else "file"
                self.tables.choose_columns(frame, dialect, origin, "a workbook", named_by)
            except NotALog as error:
                trouble = error
                self.summary.warn(f"skipped {error}")
                continue
            if is_open and not self.tables.has_vehicles(dialect):
                self._note(member.name, name, by_sheet, is_alone=len(sheets) == 1)
            vehicle = f"{Path(member.name).stem} {name}" if _UNNAMED.fullmatch(name) else name
            rows = LineOrigins([member.name], first_lines=[0])
            self.tables.collect(frame, dialect, rows, vehicle if by_sheet else "")
            found = True
        if not found and member.named:
            raise trouble

    def _note(self, file: str, sheet: str, is_a_vehicle: bool, is_alone: bool) -> None:
        """Remember what a sheet was taken for, and warn where that may be wrong."""
        if not is_a_vehicle:
            self._unused_names[sheet] = file
            if not is_alone:
                self.summary.warn(
                    f"{file}: its sheets count as one vehicle; add a vehicle column if not"
                )
        elif not _UNNAMED.fullmatch(sheet):
            self.context.known_vehicles.add(sheet)
            if sheet in self._unused_names:
                self.summary.warn(
                    f"{self._unused_names[sheet]}: is a vehicle of its own, though its sheet "
                    f"{sheet!r} is a vehicle in {file}; if they are the same, name {file} first"
                )

    def _are_vehicles(self, sheets: list[tuple[pl.DataFrame, Dialect, LineOrigins]]) -> bool:
        """Return whether the sheets that name no vehicle are in different places at one time."""
        found = []
        for sheet in sheets if len(sheets) > 1 else ():
            with suppress(NotALog):
                sample = self.tables.sample_of(*sheet)
                mapping = column_mapping(sample)
                if "vehicle" not in mapping.roles:
                    found.append(tracked(sample, mapping))
        if len(found) < 2:
            return False
        x, y, time = np.hstack([(points.x, points.y, seconds) for points, seconds in found])
        points = found[0][0]._replace(x=x, y=y)
        sheet_of = np.repeat(np.arange(len(found)), [len(seconds) for _, seconds in found])
        return Tracks.of(points, sheet_of, time).beats(Tracks.of(points, 0 * sheet_of, time))
