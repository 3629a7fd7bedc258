"""A network of street segments, and the form in which a scenario carries it."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np
import pyproj
import shapely

from fleetcover.common.arrays import Flags, Floats, Ints, Longs, owners, starts_of
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box
from fleetcover.producer.space.earth import in_box, wrapped

MAX_POINTS = 10_000_000
UNITS = 10**7  # to a degree, as in OpenStreetMap: about a centimetre
SPEEDS = (3, 150)  # km/h

_EARTH = pyproj.Geod(ellps="WGS84")
_COLUMNS = {"sizes": "<i4", "tail": "<i4", "head": "<i4", "oneway": "?", "speed": "u1"}


def are_in(box: Box, points: Ints) -> Flags:
    return in_box(points[:, 0] / UNITS, points[:, 1] / UNITS, box)


def check_size(points: int, source: str) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"{source}: its streets have over {MAX_POINTS:,} points; cut them with --bbox"
        )


@dataclass(frozen=True, eq=False)
class Network:
    """Segment `s` runs through `points[start[s]:start[s + 1]]`, from junction to junction."""

    start: Longs
    points: Ints  # longitude and latitude, in UNITS
    tail: Ints  # the junction at its first point
    head: Ints
    oneway: Flags  # from tail to head
    speed: Floats  # whole km/h
    names: list[str]
    bans: tuple[tuple[int, ...], ...] = ()  # sequences of arcs; see turns.py

    def __len__(self) -> int:
        return len(self.tail)

    @property
    def degrees(self) -> Floats:
        return self.points / UNITS

    @cached_property
    def kilometres(self) -> Floats:
        """Each segment's length, rounded to a metre and at least that."""
        steps = np.append(_EARTH.line_lengths(*self.degrees.T), 0.0)
        steps[self.start[1:] - 1] = 0.0
        return np.maximum(np.add.reduceat(steps, self.start[:-1]).round(), 1) / 1000

    @cached_property
    def box(self) -> Box:
        x, y = self.degrees.T
        x = x[0] + wrapped(x - x[0])
        return float(wrapped(x.min())), float(y.min()), float(wrapped(x.max())), float(y.max())

    def lines(self, points: Floats) -> Any:
        """Return the segments as geometries, given their points in any coordinates."""
        return shapely.linestrings(points, indices=owners(self.start))

    def packed(self) -> bytes:
        columns = {"sizes": np.diff(self.start)} | vars(self)
        fields: dict[str, Any] = {k: columns[k].astype(t).tobytes() for k, t in _COLUMNS.items()}
        steps = np.diff(self.points, axis=0, prepend=np.zeros((1, 2), np.int32))
        fields |= {"steps": steps.astype("<i4").tobytes(), "names": self.names}
        fields |= {"bans": self.bans} if self.bans else {}
        return zlib.compress(msgspec.msgpack.encode(fields), 1)

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        damaged = InputError("the scenario's streets are damaged; import it again")
        try:
            fields = msgspec.msgpack.decode(zlib.decompressobj().decompress(data, 100 * MAX_POINTS))
            sizes, tail, head, oneway, speed = (
                np.frombuffer(fields[key], kind).copy() for key, kind in _COLUMNS.items()
            )
            steps = np.frombuffer(fields["steps"], "<i4").reshape(-1, 2)
            names = msgspec.convert(fields["names"], list[str])
            bans = msgspec.convert(fields.get("bans", ()), tuple[tuple[int, ...], ...])
        except (zlib.error, msgspec.MsgspecError, LookupError, TypeError, ValueError):
            raise damaged from None
        points = np.cumsum(steps, axis=0, dtype=np.int32)
        ends = np.concatenate([tail, head])
        # The matching indexes without checks.
        is_whole = len(names) > 0 and all(
            len(each) == len(names) for each in (sizes, tail, head, oneway, speed)
        )
        if not (is_whole and sizes.min() > 1 and sizes.sum() == len(points) and speed.all()):
            raise damaged
        if ends.min() < 0 or ends.max() >= len(ends) or np.abs(points[:, 1]).max() > 90 * UNITS:
            raise damaged
        if any(not 0 <= arc < len(ends) for ban in bans for arc in ban):
            raise damaged
        speeds = speed.astype(np.float64)
        return cls(starts_of(sizes), points, tail, head, oneway, speeds, names, bans)
