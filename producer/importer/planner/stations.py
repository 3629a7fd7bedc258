"""The planner's fixed stations: those that exist, and those that could be bought."""

from typing import NamedTuple

import numpy as np
import shapely

from fleetcover.common.arrays import FloatTable
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.model.station import GROUP, Station
from fleetcover.producer.importer.options import MAX_RADIUS, ImportOptions
from fleetcover.producer.importer.planner import vehicles
from fleetcover.producer.importer.planner.choosing import ColumnChooser
from fleetcover.producer.importer.planner.demand import Places
from fleetcover.producer.importer.planner.located import POSITIONS, read_located
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.planner.vehicles import VehicleTerms
from fleetcover.producer.maps.layer import MapKind
from fleetcover.producer.space.earth import in_box, metres_between

HEADINGS = {
    **POSITIONS,
    "name": ["name", "station", "stationname", "site", "sitename", "label", "stationid", "id"],
    "cost": vehicles.HEADINGS["cost"],
    "sensors": vehicles.HEADINGS["sensors"],
    "radius": ["radius", "radiusm", "sensingradius"],
}
POINTS = MapKind(("Point",), "points", feature="a point")
FARTHEST = 20_000.0  # metres from every fix and every place of the demand
SAMPLE = 20_000  # places of the demand, to measure that to


class Site(NamedTuple):
    name: str
    place: tuple[float, float]
    terms: VehicleTerms
    label: str | None = None  # of its row, for messages; None if `--like` brought it

    @property
    def station(self) -> Station:
        assert self.terms.station
        return self.terms.station


def stations_for(
    options: ImportOptions, like: Scenario | None, demand: Places, maps: PlannerMaps
) -> list[Site]:
    """Return the stations of `--stations`, or else those of `like`."""
    if options.sensing.stations:
        sites = _read(options, maps)
        _refuse_those_outside(sites, options, demand, maps)
    else:
        known = vehicles.terms_of(like).items() if like else ()
        sites = [Site(n, t.station.place, t) for n, t in known if t.station and t.station.place]
    taken = set(maps.log.head.ids)
    for site in sites:
        if site.name in taken:
            raise InputError(
                f"{site.label or '--like'}: the station {site.name!r} has the name of a vehicle "
                f"or of another station; give it one of its own"
            )
        taken.add(site.name)
    existing = sum(site.station.exists for site in sites)
    if sites:
        maps.summary.detect(
            f"{counted(len(sites), 'station')}: {existing:,} existing, with no cost, and "
            f"{len(sites) - existing:,} that can be bought"
        )
    free = [s.name for s in sites if s.label and not s.station.exists and not s.terms.cost]
    if free:
        maps.summary.warn(
            f"a station with a cost of 0 is one to be bought for nothing, and calibrates no "
            f"vehicle; leave the cost empty if it exists: {listed(free)}"
        )
    if options.sensing.meet_within and not existing:
        maps.summary.warn("--meet-within counts only where --stations has one without a cost")
    return sites


def places_of(sites: list[Site]) -> FloatTable:
    return np.array([site.place for site in sites]).reshape(-1, 2)


def _read(options: ImportOptions, maps: PlannerMaps) -> list[Site]:
    source, columns = options.sensing.stations, options.sensing.stations_columns
    assert source
    chooser = ColumnChooser(HEADINGS, "--stations-columns", columns, maps.summary)
    table, geometries = read_located(source, POINTS, chooser, options.reading, maps)
    if "name" not in table:
        raise InputError(
            f"{table.name}: no column is headed 'name'; name it with --stations-columns name=…"
        ).asking(chooser.question(table, "found no column of names"))
    table = chooser.with_amounts(table, "cost", vehicles.OF_A_COST, idle=False, usual="nothing")
    table.warn_of_unused(HEADINGS, maps.summary)
    rows = table.texts("name"), table.amounts("cost"), table.amounts("radius"), geometries
    sites, sensors = [], table.texts("sensors")
    for row, (name, cost, radius, geometry) in enumerate(zip(*rows, strict=True)):
        label, points = table.place(row, "").rstrip(": "), shapely.get_coordinates(geometry)
        if not name:
            raise InputError(f"{label}: name is empty; give each station one")
        if len(points) != 1:
            raise InputError(f"{label}: a {geometry.geom_type} is no station; give a point")
        if (radius or 0) > MAX_RADIUS:
            raise InputError(f"{label}: radius: {radius:g} is not allowed; give up to 100,000 m")
        place = float(points[0, 0]), float(points[0, 1])
        terms = VehicleTerms(
            cost=cost or 0.0,
            sensors=vehicles.sensor_names(sensors[row]),
            groups=(GROUP,),
            station=Station(exists=cost is None, place=place, radius=radius),
        )
        sites.append(Site(" ".join(name.split()), place, terms, label))
    return sites


def _refuse_those_outside(
    sites: list[Site], options: ImportOptions, demand: Places, maps: PlannerMaps
) -> None:
    fixes, box = maps.fixes, options.space.box
    wanted = demand.points
    wanted = wanted[:: len(wanted) // SAMPLE + 1]
    x, y = np.append(fixes.x, wanted[:, 0]), np.append(fixes.y, wanted[:, 1])
    for site in sites:
        east, north = np.array([site.place]).T
        metres = metres_between(east, north, x, y, fixes.flat).min()
        where = f"{site.label}: the station {site.name!r} lies outside the city"
        if box and not in_box(east, north, box)[0]:
            raise InputError(f"{where}, as --bbox draws it; move it, drop it or widen the box")
        if metres > FARTHEST:
            raise InputError(
                f"{where}, {metres / 1000:,.0f} km from the fleet; check its latitude and longitude"
            )
