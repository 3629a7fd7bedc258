"""Archived snapshots of a GTFS-Realtime feed of vehicle positions, as protocol buffers."""

import re
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from fleetcover.producer.importer.columns.sample import NotALog
from fleetcover.producer.importer.columns.tracks import Positions, Tracks
from fleetcover.producer.importer.readers.base import ReadContext
from fleetcover.producer.importer.readers.records import Record, RecordReader
from fleetcover.producer.tables.archives import Member

_HEADER = re.compile(rb"(?s)\n.{1,2}\n[\x01\x03\x05][0-9]")  # a message that opens with a version


class _StandIns(NamedTuple):
    """What may tell apart the vehicles that have no id, the likeliest first."""

    label: str  # what passengers see, which may be a route's number
    entity: str  # unique only within a snapshot
    trip: str


class RealtimeReader(RecordReader):
    kind, unit = "GTFS-Realtime", "vehicle"

    def __init__(self, context: ReadContext) -> None:
        super().__init__(context)
        self._nameless: list[tuple[Record, _StandIns]] = []
        self._shared_labels: set[str] = set()
        self._ids_by_label: dict[str, set[str]] = defaultdict(set)
        self._stand_in: str | None = None  # the field of _StandIns, once it is chosen

    def claims(self, member: Member) -> bool:
        return bool(_HEADER.match(member.head))

    def read(self, member: Member) -> None:
        from google.protobuf.message import DecodeError
        from google.transit.gtfs_realtime_pb2 import FeedMessage

        try:
            feed = FeedMessage.FromString(member.whole())
        except DecodeError:
            # Skipped with a warning: an archive of thousands often has one that was cut off.
            raise NotALog(f"{member.name}: truncated or damaged; copy it again") from None
        placed = [entity for entity in feed.entity if entity.vehicle.HasField("position")]
        if not placed:
            raise NotALog(f"{member.name}: this GTFS-Realtime snapshot has no vehicle positions")
        records = [_record(entity, feed.header.timestamp) for entity in placed]
        named, nameless = {record["vehicle"] for record in records}, []
        for record, entity in zip(records, placed, strict=True):
            label = entity.vehicle.vehicle.label
            if record["vehicle"]:
                self._ids_by_label[label].add(record["vehicle"])
            else:
                own = f"entity {entity.id}" if entity.id in named else entity.id
                nameless.append((record, _StandIns(label, own, record["trip"] or "")))
        places = {(ids.label, record["latitude"], record["longitude"]) for record, ids in nameless}
        labels = Counter(label for label, *_ in places)
        self._shared_labels |= {label for label, count in labels.items() if count > 1}
        self._nameless += nameless
        self.add(member, records)

    def flush(self) -> None:
        """Give an id to the records that have none, and pass all on."""
        for record, ids in self._nameless:  # other snapshots may tell whose label it is
            known = self._ids_by_label.get(ids.label, ())
            if ids.label and ids.label not in self._shared_labels and len(known) == 1:
                (record["vehicle"],) = known
        self._nameless = [each for each in self._nameless if not each[0]["vehicle"]]
        if self._nameless:
            records = [record for record, _ in self._nameless]
            choices = [self._usable(ids) for _, ids in self._nameless]
            self._stand_in = self._stand_in or self._chosen(records, choices)
            for record, ids in zip(records, choices, strict=True):
                record["vehicle"] = getattr(ids, self._stand_in)
            self._nameless = []
        super().flush()

    def _usable(self, ids: _StandIns) -> _StandIns:
        """Put the entity's id in place of a shared or missing label, and of a missing trip."""
        label = "" if ids.label in self._shared_labels else ids.label
        return _StandIns(label or ids.entity, ids.entity, ids.trip or ids.entity)

    def _chosen(self, records: list[Record], choices: list[_StandIns]) -> str:
        """Return the first stand-in under which the fixes join into tracks as well as under any."""
        fields = ("longitude", "latitude", "timestamp")
        x, y, time = np.array([[record[key] for key in fields] for record in records], float).T
        points = Positions(x, y, False, self.options.movement.max_speed / 3.6)
        tracks = {
            name: Tracks.of(points, np.unique(ids, return_inverse=True)[1], time)
            for name, ids in zip(_StandIns._fields, zip(*choices, strict=True), strict=True)
        }
        unbeaten = (n for n in tracks if not any(o.beats(tracks[n]) for o in tracks.values()))
        chosen = next(unbeaten, "label")
        if chosen == "trip":
            self.summary.warn(
                "the feed gives no vehicle ids, and its entity ids do not stay with a vehicle; so "
                "each trip counts as a vehicle, though one bus may run several"
            )
        elif all(getattr(ids, chosen) == ids.entity == ids.trip for ids in choices):
            self.summary.warn(
                "the feed gives no vehicle ids, so its entity ids stand for them; if it numbers "
                "the entities anew in each snapshot, the routes are wrong"
            )
        return chosen


def _record(entity: Any, taken_at: int) -> Record:
    vehicle, position, trip = entity.vehicle.vehicle, entity.vehicle.position, entity.vehicle.trip
    return {
        "vehicle": vehicle.id or vehicle.license_plate,
        "timestamp": entity.vehicle.timestamp or taken_at or None,
        "latitude": position.latitude,
        "longitude": position.longitude,
        "route": trip.route_id or None,
        "trip": trip.trip_id or None,
    }
