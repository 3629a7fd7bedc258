"""Position fixes, as arrays."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, Self

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.model.duty import Duty
from fleetcover.common.model.grid import Source
from fleetcover.producer.importer.options import MovementOptions
from fleetcover.producer.space.movements import Movements

WORK = ("route", "trip", "block")  # the roles that only duties need
LONGEST_TRIP = 3 * 3600.0  # seconds; a vehicle that took longer did not just drive there
_COLUMNS = ("vehicle", "track", "time", "x", "y", *WORK)


@dataclass(frozen=True)
class Fixes:
    """Positions with their times, sorted by track and time.

    A track is a run of one vehicle's fixes. Only neighbours on one track are ever joined.
    """

    ids: tuple[str, ...]
    vehicle: Ints
    track: Ints
    time: Floats  # UTC
    x: Floats  # longitude, or metres if `flat`
    y: Floats
    flat: bool
    zone: tzinfo
    made_from: Source = "logs"
    are_trips: bool = False  # whether each track is the two ends of a trip, with nothing between
    duties: tuple[Duty, ...] = ()  # one for each id, once the vehicles are duties
    blocks: tuple[str, ...] = ()  # beside the duties; empty where one has none
    # Before that, the log's route, trip and block, each as an index into `labels`, or −1.
    route: Ints | None = None
    trip: Ints | None = None
    block: Ints | None = None
    labels: tuple[str, ...] = ()

    @property
    def timetabled(self) -> bool:
        """Whether these are points on known paths, and not rows that were measured."""
        return self.made_from == "timetable"

    def movements(self, limits: MovementOptions, on_streets: bool = False) -> Movements:
        """Return the fixes as a space traces them. The arrays are shared."""
        columns = self.vehicle, self.track, self.time, self.x, self.y
        gap = limits.max_gap_seconds
        if self.are_trips and on_streets and gap:
            gap = max(gap, LONGEST_TRIP)
        return Movements(*columns, self.flat, self.timetabled, limits.max_speed / 3.6, gap)

    @property
    def _columns(self) -> list[str]:
        return [name for name in _COLUMNS if getattr(self, name) is not None]

    @property
    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._columns}

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Flags | Longs | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in self._columns})

    def overwrite(self, first: int, piece: "Fixes") -> None:
        for name in self._columns:
            getattr(self, name)[first : first + len(piece)] = getattr(piece, name)
