"""The drivable ways of an OpenStreetMap extract."""

import tempfile
import zlib
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np
import osmium

from fleetcover.common.arrays import starts_of
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import Box
from fleetcover.producer.importer.streets import roads
from fleetcover.producer.importer.streets.osm_text import json_as_xml, marks_in
from fleetcover.producer.importer.streets.relations import Relation, relations_in
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.space.streets.joining import Lines
from fleetcover.producer.space.streets.network import UNITS, are_in, check_size
from fleetcover.producer.tables.scratch import no_scratch_room

Node = tuple[int, int, int]  # its id, longitude and latitude
_UNPLACED = 2**31 - 1  # libosmium's coordinate for a node that it has not met
_DAMAGE = (
    RuntimeError,
    ValueError,
    OSError,
    EOFError,
    LookupError,
    zlib.error,
    ExpatError,
    osmium.InvalidLocationError,
)


def read_osm(source: str, kind: str, box: Box | None, summary: Summary) -> Lines:
    """Return the drivable ways in the box. `kind` is osmium's name for the format, or json."""
    if kind != "json":
        return _read(source, source, kind, box, summary)
    try:
        with tempfile.NamedTemporaryFile("w", encoding="utf-8") as xml:
            xml.write(json_as_xml(source))
            xml.flush()
            return _read(source, xml.name, "osm", box, summary)
    except OSError as error:
        raise no_scratch_room(error) from None


def _read(source: str, path: str, kind: str, box: Box | None, summary: Summary) -> Lines:
    file = osmium.io.File(path if path.startswith(("/", ".")) else f"./{path}", kind)
    try:
        deleted, remarks = marks_in(path, kind)
        if any("error" in remark for remark in remarks):
            raise InputError(
                f"{source}: is incomplete, since Overpass says: {' '.join(remarks)[:200]}; "
                f"download it again, with a longer timeout or a smaller area"
            )
        reader = _Reader(source, box, relations_in(file, deleted["relation"]), deleted["way"])
        ways = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        lines, lost = reader.lines(ways, lambda node: (node.ref, node.x, node.y))
        if lost and (kind != "pbf" or not lines.names):
            lines, lost = reader.of_any_order(file)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{source}: truncated or damaged ({error}); download it again") from None
    if lost:
        summary.warn(
            f"{source}: {counted(lost, 'road')} lack some of their nodes, and are cut there"
        )
    return lines


@dataclass(frozen=True)
class _Reader:
    source: str
    box: Box | None
    relations: list[Relation]
    deleted: set[int]  # ways

    def of_any_order(self, file: Any) -> tuple[Lines, int]:
        """Read the nodes first and then the ways.

        Overpass may write ways before their nodes, or put the positions into the ways. Editors
        give new nodes negative ids.
        """
        nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
        places = {node.id: (node.location.x, node.location.y) for node in nodes}

        def placed(node: Any) -> Node:
            x, y = places.get(node.ref, (node.x, node.y))
            return node.ref or (x << 32) + y, x, y  # without ids, ways join at a shared place

        return self.lines(osmium.FileProcessor(file, osmium.osm.WAY), placed)

    def lines(self, ways: Any, placed: Callable[[Any], Node]) -> tuple[Lines, int]:
        """Return the drivable ways, and how many lack some of their nodes."""
        numbers = array("q")  # each node's id, longitude and latitude
        sizes, directions, speeds, names = [], [], [], []
        named, members = {way for each in self.relations for way in each.ways}, {}
        lost = 0
        ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            tags = way.tags
            if way.id in self.deleted or not way.visible or not roads.is_driven(tags):
                continue
            nodes = list(map(placed, way.nodes))
            lost += any(x == _UNPLACED for _, x, _ in nodes)
            if way.id in named and len(nodes) > 1:
                members[way.id] = [node[0] for node in nodes]
            for run in _whole_runs(nodes):
                if self.box and not are_in(self.box, np.array(run)[:, 1:]).any():
                    continue
                numbers.extend(number for node in run for number in node)
                sizes.append(len(run))
                directions.append(roads.direction_of(tags))
                speeds.append(roads.speed_of(tags))
                names.append(tags.get("name") or tags.get("ref") or "")
                check_size(len(numbers) // 3, self.source)
        table = np.array(numbers, np.int64).reshape(-1, 3)
        return Lines(
            start=starts_of(np.array(sizes, np.int64)),
            points=table[:, 1:].astype(np.int32),
            identity=table[:, 0],
            direction=np.array(directions, np.int32),
            speed=np.array(speeds, np.float64),
            names=names,
            restrictions=[path for each in self.relations for path in each.restrictions(members)],
        ), lost


def _whole_runs(nodes: list[Node]) -> Iterator[list[Node]]:
    for is_placed, group in groupby(nodes, lambda node: abs(node[2]) <= 90 * UNITS):
        run = list(group)
        if is_placed and len(run) > 1:
            yield run
