"""The visits of stations, which stand in their cells in every period."""

import numpy as np
import shapely

from fleetcover.common.arrays import Longs, distinct, spans
from fleetcover.common.errors import InputError, listed
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.planner.stations import Site
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline, Window
from fleetcover.producer.importer.time.zones import EPOCH, to_utc
from fleetcover.producer.space.cells import NOWHERE, Space
from fleetcover.producer.space.earth import metres_between
from fleetcover.producer.space.metres import plane_about
from fleetcover.producer.space.points import SpaceWithPoints
from fleetcover.producer.space.visits import Visits, repeated

BY_THE_FLEET = 1000.0  # metres; a station so near to a fix is in the city, even in no cell


def steps_stood(
    driven: Longs, steps: Timeline, whole: Timeline, window: Window, fixes: Fixes
) -> Longs:
    """Return the steps of the logged days that lie in the window and in the scenario's periods.

    `driven` are the steps in which some vehicle is out, and `whole` has the scenario's periods.
    """
    if fixes.duties:
        days = distinct(np.array([(duty.day - EPOCH.date()).days for duty in fixes.duties]))
    else:
        days = distinct((steps.begins(driven) // DAY).astype(np.int64))
    begin, end = (to_utc(each.astype(np.float64) * DAY, steps.zone) for each in (days, days + 1))
    first = np.floor(steps.position(np.maximum(begin, window.start))).clip(0).astype(np.int64)
    stop = np.ceil(steps.position(np.minimum(end, window.end))).astype(np.int64)
    stood = spans(first, np.maximum(stop - first, 0))
    if window.hours:
        stood = stood[steps.overlapping(stood, window.hours)]
    if not whole.fold:
        a_period = round(whole.period / steps.period)
        stood = stood[stood // a_period <= driven[-1] // a_period]
    return np.union1d(stood, driven)


def cells_covered(
    sites: list[Site], space: Space, radius: float | None, log: FleetLog, summary: Summary
) -> list[Longs]:
    """Return each station's cells, and refuse one that has none and is far from the fleet."""
    found = [_cells_of(site, space, radius, log.head.flat) for site in sites]
    idle = [site for site, cells in zip(sites, found, strict=True) if not len(cells)]
    for site in idle:
        x, y = np.array([site.place]).T
        nearest = (metres_between(x, y, each.x, each.y, each.flat).min() for each in log.parts())
        if site.label and all(metres > BY_THE_FLEET for metres in nearest):
            raise InputError(
                f"{site.label}: the station {site.name!r} lies outside the city, {space.beyond}; "
                f"move it or drop it"
            )
    if idle:
        names = listed([site.name for site in idle])
        summary.warn(f"stations that lie {space.beyond} cover nothing: {names}")
    return found


def _cells_of(site: Site, space: Space, usual_radius: float | None, flat: bool) -> Longs:
    """Return a station's own cell, and what a path would reach from there with its radius."""
    x, y = np.array([site.place]).T
    own = np.setdiff1d(space.cell_at(*space.place(x, y)), NOWHERE)
    radius = usual_radius if site.station.radius is None else site.station.radius
    if not radius:
        return own
    if isinstance(space, SpaceWithPoints):
        cells, east, north = np.arange(space.base.end, space.end), space.x, space.y
    else:
        cells = space.around(lambda: own, radius)
        east, north = shapely.get_coordinates(space.middles(cells) if len(cells) else []).T
    in_metres = plane_about(x, y, flat)
    metres = np.hypot(*(in_metres(east, north) - in_metres(x, y)).T)
    return np.union1d(own, cells[metres <= radius])


def visits_of_stations(cells: list[Longs], steps: Longs, first_number: int) -> Visits:
    """Return a visit to each of each station's cells in each step."""
    station = np.repeat(np.arange(len(cells)), list(map(len, cells))) + first_number
    pair = repeated(np.full(len(station), len(steps)))
    columns = station[pair], np.concatenate(cells)[pair], np.tile(steps, len(station))
    return Visits._make(c.astype(np.int32) if c.max(initial=0) < 2**31 else c for c in columns)
