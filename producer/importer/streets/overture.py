"""The road segments of Overture Maps, which meet at their connectors and nowhere else."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np
import shapely

from fleetcover.common.arrays import Floats, FloatTable, starts_of
from fleetcover.common.errors import InputError, counted
from fleetcover.producer.importer.streets import roads
from fleetcover.producer.importer.streets.overture_rules import Prohibited, Segment
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import Layer, unfolded
from fleetcover.producer.space.earth import metres_between, wrapped
from fleetcover.producer.space.streets.joining import Lines
from fleetcover.producer.space.streets.network import UNITS, check_size
from fleetcover.producer.space.streets.turns import Restriction

# Metres, and a share of the length: a point of the line this near to a connector is the connector.
SAME_POINT, SAME_SHARE = 0.3, 0.002


class _Road(NamedTuple):
    """A segment, with a point at each of its connectors and cuts."""

    segment: Segment
    points: FloatTable
    shares: Floats  # of the length, at each point
    identity: list[int]
    connectors: dict[str, int]  # the point that each is


def is_overture(layer: Layer) -> bool:
    marks = {"connectors", "connector_ids", "access_restrictions"}
    return "class" in layer.columns and not marks.isdisjoint(layer.columns)


def read_overture(layer: Layer, summary: Summary) -> Lines:
    """Return the parts of the segments that are open to cars or to buses."""
    identities: dict[object, int] = {}
    known: dict[str, _Road] = {}
    points, identity, sizes, directions, speeds, names = [np.empty((0, 2))], [], [], [], [], []
    left_out = 0
    for row, segment in _segments(layer):
        parts = {ends: segment.tags_at(sum(ends) / 2) for ends in pairwise(segment.cuts)}
        parts = {ends: tags for ends, tags in parts.items() if roads.is_driven(tags)}
        if not parts:
            left_out += 1
            continue
        road = _road(segment, shapely.get_coordinates(layer.shapes[row]), identities)
        known[str(segment.id)] = road
        for ends, tags in parts.items():
            first, last = (int(np.abs(road.shares - end).argmin()) for end in ends)
            points.append(road.points[first : last + 1])
            identity += road.identity[first : last + 1]
            sizes.append(last + 1 - first)
            directions.append(roads.direction_of(tags))
            speeds.append(roads.speed_of(tags))
            names.append((segment.names and segment.names.primary) or "")
        check_size(len(identity), layer.source)
    but = f"; {counted(left_out, 'line')} that vehicles do not drive, left out" if left_out else ""
    summary.detect(f"{layer.source}: Overture's segments{but}")
    x, y = np.concatenate(points).T
    return Lines(
        start=starts_of(np.array(sizes, np.int64)),
        points=np.rint(np.column_stack([wrapped(x), y]) * UNITS).astype(np.int32),
        identity=np.array(identity, np.int64),
        direction=np.array(directions, np.int32),
        speed=np.array(speeds, np.float64),
        names=names,
        restrictions=[
            restriction
            for road in known.values()
            for rule in road.segment.prohibited_transitions or ()
            for restriction in _restrictions(road, rule, known)
        ],
    )


def _segments(layer: Layer) -> Iterator[tuple[int, Segment]]:
    """Yield each line's row and properties."""
    columns = {k: v for k, v in layer.columns.items() if k in Segment.__struct_encode_fields__}
    is_line = (shapely.get_dimensions(layer.shapes) == 1) & layer.is_drawn
    for row in np.flatnonzero(is_line).tolist():
        values = {key: column[row] for key, column in columns.items()}
        values = {key: unfolded(each) for key, each in values.items() if each and each == each}
        try:
            yield row, msgspec.convert(values, Segment)
        except msgspec.ValidationError as error:
            raise InputError(
                f"{layer.source}: {layer.label(row)}: not as Overture's schema has it: {error}; "
                f"export its nested columns whole, as GeoParquet or GeoJSON does"
            ) from None


def _road(segment: Segment, points: FloatTable, identities: dict[object, int]) -> _Road:
    """Add the points that the segment lacks, and give all their identities."""
    x, y = points.T
    metres = np.append(0, np.cumsum(metres_between(x[:-1], y[:-1], x[1:], y[1:], flat=False)))
    length = max(metres[-1], SAME_POINT)
    drawn, connectors = metres / length, segment.connectors or []
    wanted = np.clip([*segment.cuts, *(each.at for each in connectors)], 0, 1)
    is_new = np.abs(drawn - wanted[:, None]).min(axis=1) > SAME_POINT / length + SAME_SHARE
    shares = np.union1d(drawn, wanted[is_new])
    points = np.column_stack([np.interp(shares, drawn, axis) for axis in (x, y)])
    places = {each.connector_id: int(np.abs(shares - each.at).argmin()) for each in connectors}
    owner = str(segment.id) if connectors else None  # without them, lines join at shared points
    keys: list[object] = [(owner, *point) for point in points.tolist()]
    for connector, place in places.items():
        keys[place] = connector
    identity = [identities.setdefault(key, len(identities)) for key in keys]
    for connector, place in places.items():  # two that fell on one point are one
        identities.setdefault(connector, identity[place])
    return _Road(segment, points, shares, identity, places)


def _restrictions(road: _Road, rule: Prohibited, known: dict[str, _Road]) -> Iterator[Restriction]:
    """Yield the paths that a rule prohibits, if it binds both cars and buses at all times."""
    if rule.users or not (rule.binds("car") and rule.binds("bus") and rule.sequence):
        return
    try:
        entry, last = road.connectors[rule.sequence[0].connector_id], rule.sequence[-1]
        path = [road.identity[entry]]
        for one, other in pairwise(rule.sequence):
            via = known[one.segment_id]
            begin, end = (via.connectors[each.connector_id] for each in (one, other))
            step = 1 if end > begin else -1
            path += [via.identity[place + step] for place in range(begin, end, step)]
        final = known[last.segment_id]
        after = final.connectors[last.connector_id] + (1 if rule.final_heading == "forward" else -1)
    except KeyError:  # it leads out of the file, or on to a path
        return
    for heading, before in (("forward", entry - 1), ("backward", entry + 1)):
        exists = 0 <= before < len(road.identity) and 0 <= after < len(final.identity)
        if exists and rule.scope.heading in (None, heading):
            yield Restriction([road.identity[before], *path, final.identity[after]], is_only=False)
