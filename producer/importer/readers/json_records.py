"""Logs as JSON: a record a line, a list of records, or GeoJSON's points and tracks with times."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns.hints import (
    Level,
    as_time,
    as_vehicle,
    axis_in,
    other_words,
)
from fleetcover.producer.importer.columns.sample import NotALog
from fleetcover.producer.importer.readers.records import Record, RecordReader
from fleetcover.producer.maps.geojson import crs_in
from fleetcover.producer.space.projected import in_degrees
from fleetcover.producer.tables.archives import Member
from fleetcover.producer.tables.delimited import blocks_of

MAX_DEPTH = 64
_SUFFIX = re.compile(r"(?i)\.(nd|geo)?json[ls]?$")
_OF_A_FEATURE = ("type", "geometry", "temporalGeometry", "properties", "bbox")
_TIMES = re.compile(r"(?i)time|date")  # coordTimes, coordinateProperties.times, datetimes


class JsonReader(RecordReader):
    kind = "JSON"

    def claims(self, member: Member) -> bool:
        is_named_so = member.named and _SUFFIX.search(member.name)
        return bool(is_named_so or re.match(r'\x1e?[{\[]\s*[{"]', member.opening))

    def read(self, member: Member) -> None:
        try:
            if _is_by_lines(member):
                self._read_lines(member)
            else:
                self._read_whole(member)
        except RecursionError:
            raise InputError(f"{member.name}: JSON nested more than {MAX_DEPTH} deep") from None

    def _read_whole(self, member: Member) -> None:
        try:
            document = files.parse_json(member.whole(files.MAX_FILE_BYTES), member.name)
        except InputError as error:
            raise NotALog(str(error)) from None
        if isinstance(document, dict) and {"version", "periods", "vehicles"} <= document.keys():
            raise NotALog(f"{member.name}: this is a scenario, and no log")
        records = list(_records_in(document, {}, depth=0))
        if not records:
            raise NotALog(f"{member.name}: this JSON has no records")
        crs = crs_in(document)
        if crs:
            _unproject(records, crs, member.name)
        self.add(member, records)

    def _read_lines(self, member: Member) -> None:
        line_number, count = 0, 0
        for block in blocks_of(member, self.options.reading.encoding, self.summary.detect):
            records: list[Record] = []
            for line in block.splitlines():
                line_number += 1
                try:
                    text = line.strip(b"\x1e \t")
                    if text:
                        records += _records_in(msgspec.json.decode(text), {}, depth=1)
                except ValueError:
                    self.summary.rows += 1
                    self.summary.drop("not valid JSON", 1, f"{member.name}, line {line_number}")
            self.add(member, records, first=count + 1)
            count += len(records)


def _is_by_lines(member: Member) -> bool:
    if re.search(r"(?i)\.(jsonl|ndjson|geojsonl|geojsons)\b", member.name):
        return not member.opening.startswith("[")
    text = member.head.decode(files.detect_encoding(member.head), errors="replace")
    return bool(re.match(r"[\ufeff\s\x1e]*\{[^\r\n]*\}[ \t]*[\r\n][\s\x1e]*\{", text))


def _records_in(value: Any, inherited: Record, depth: int) -> Iterator[Record]:
    """Yield the records in a JSON value. An object with no position yields those in its lists."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, list):
        for each in value:
            yield from _records_in(each, inherited, depth + 1)
    elif isinstance(value, dict) and value.get("type") == "Feature":
        yield from _of_feature(value, inherited, depth)
    elif isinstance(value, dict):
        fields, lists = _flattened(value, depth)
        inner = {key: each for key, each in lists.items() if each and isinstance(each[0], dict)}
        if inner and not any(map(axis_in, fields)):
            yield from _within(inner, inherited | fields, depth)
        else:
            yield inherited | fields


def _within(lists: dict[str, list[Any]], fields: Record, depth: int) -> Iterator[Record]:
    """Yield the records of the longest list, and of any list with the same fields.

    Several such lists are taken to stand under their vehicles' names.
    """
    first = max(lists.values(), key=len)[0]
    if not depth:  # of the document's own fields, most say nothing of its records
        own = next(_records_in(first, {}, depth + 2), {})
        lacks_time = all(as_time(key)[0] < Level.LIKELY for key in own)
        lacks_id = all(as_vehicle(key)[0] < Level.SURE for key in own)
        fields = {
            key: value
            for key, value in fields.items()
            if (lacks_id and as_vehicle(key)[0] == Level.SURE)
            or (lacks_time and as_time(key)[0] != Level.NONE)
        }
    alike = {key: each for key, each in lists.items() if each[0].keys() == first.keys()}
    for key, records in alike.items():
        name = {"name": key.rpartition(".")[2]} if len(alike) > 1 else {}
        for number, record in enumerate(records, 1):
            is_nameless = len(records) > 1 and _is_a_bare_line(record)
            own = name | ({"feature": number} if is_nameless else {})
            yield from _records_in(record, fields | own, depth + 2)


def _is_a_bare_line(record: Any) -> bool:
    """Return whether a feature is a line with no id or plain property to name it by."""
    match record:
        case {"geometry": {"type": "LineString"}, "properties": dict(found)} if "id" not in record:
            return all(isinstance(value, list | dict) for value in found.values())
    return False


def _flattened(value: dict[str, Any], depth: int) -> tuple[Record, dict[str, list[Any]]]:
    """Return the plain values and the lists, under names such as vehicle.position.latitude."""
    if depth > MAX_DEPTH:
        raise RecursionError
    fields: Record = {}
    lists: dict[str, list[Any]] = {}
    for key, each in value.items():
        match each:
            case str() | int() | float() | None:
                fields[key] = each
            case {"type": "Point", "coordinates": [x, y, *_]}:
                fields |= {f"{key}.longitude": x, f"{key}.latitude": y}
            case dict():
                inner_fields, inner_lists = _flattened(each, depth + 1)
                fields |= {f"{key}.{name}": v for name, v in inner_fields.items()}
                lists |= {f"{key}.{name}": v for name, v in inner_lists.items()}
            case [float() as first, float() as second]:  # whose order only the rows can tell
                fields[key], lists[key] = f"{first} {second}", each
            case _:
                lists[key] = each
    return fields, lists


def _of_feature(feature: dict[str, Any], inherited: Record, depth: int) -> Iterator[Record]:
    properties = feature.get("properties")
    fields, lists = _flattened(properties, depth + 1) if isinstance(properties, dict) else ({}, {})
    beside = {key: value for key, value in feature.items() if key not in _OF_A_FEATURE}
    own = inherited | _flattened(beside, depth + 1)[0]
    own |= {key: value for key, value in fields.items() if key not in lists}
    geometry: Any = feature.get("temporalGeometry") or feature.get("geometry")
    match geometry:
        case {"type": "Point", "coordinates": [x, y, *_]}:
            others = {k: v for k, v in own.items() if not axis_in(k) or other_words(k)}
            yield others | {"longitude": x, "latitude": y}
        case {"type": "LineString" | "MultiPoint" | "MovingPoint", "coordinates": [*points]}:
            yield from _along(points, lists | {"datetimes": geometry.get("datetimes")}, own)
        case {"type": "MultiLineString", "coordinates": [*lines]}:
            lists = {key: _end_to_end(each) for key, each in lists.items()}
            yield from _along(_end_to_end(lines), lists, own)
        case _:
            yield own


def _along(points: list[Any], lists: dict[str, list[Any]], fields: Record) -> Iterator[Record]:
    """Yield a record for each point of a line.

    The times are in a list beside the line, or are each point's fourth number.
    """
    named = (each for key, each in lists.items() if _TIMES.search(key))
    beside = (each for each in named if isinstance(each, list) and len(each) == len(points))
    fields = {key: value for key, value in fields.items() if not _TIMES.search(key)}
    for point, time in zip(points, next(beside, [None] * len(points)), strict=True):
        numbers = point if isinstance(point, list) else []
        x, y, _, fourth, *_ = *numbers, None, None, None, None
        time = fourth if time is None else time
        yield fields | {"longitude": x, "latitude": y} | ({} if time is None else {"time": time})


def _end_to_end(parts: list[Any]) -> list[Any]:
    return [each for part in parts for each in (part if isinstance(part, list) else [part])]


def _unproject(records: list[Record], crs: str, name: str) -> None:
    axes = ("longitude", "latitude")
    placed = [r for r in records if all(isinstance(r.get(axis), int | float) for axis in axes)]
    x, y = (np.array([record[axis] for record in placed], np.float64) for axis in axes)
    for record, east, north in zip(placed, *in_degrees(x, y, crs, name), strict=True):
        record["longitude"], record["latitude"] = east, north
