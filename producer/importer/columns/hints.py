"""What a heading suggests about its column. The evidence of the rows can overrule it."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from fleetcover.producer.tables.delimited import Cells
from fleetcover.producer.tables.headings import roles_in, simplified

# For each role, the headings that stand for it once `simplified`, the surest first.
_HEADINGS = {
    "vehicle": """vehicle vehicleid vehicleno vehiclenumber vehicleref vehiclelabel vehiclename
        vehiclecode callsign kennzeichen mmsi
        vehid veh taxiid taxi busid bus busno busnumber carid car cabid cab truckid truck van vanid
        blockid deviceid device unitid unit assetid asset trackerid tracker imei vin plate
        licenseplate registration fahrzeug fahrzeugid vehicule vehiculo veiculo veicolo driverid
        driver userid trackid id name""",
    "time": """timestamp datetime time timeutc utctime timestamputc timestampms gpstime fixtime
        recordedat recordedattime localtime epoch epochms unixtime timems ts t zeitstempel zeit
        uhrzeit heure hora horodatage""",
    "date": "date day datum fecha data",
    "lat": """lat latitude latdeg gpslat gpslatitude positionlatitude vehiclelatitude breitengrad
        breite latitud latitudine breedtegraad szerokosc enlem широта 纬度 緯度 위도""",
    "lon": """lon longitude lng long londeg gpslon gpslng gpslongitude positionlongitude
        vehiclelongitude langengrad lange longitud longitudine lengtegraad dlugosc długosc boylam
        долгота 经度 經度 経度 경도""",
    "ns": "ns latns latdir lathemisphere",
    "ew": "ew lonew londir lonhemisphere",
    "x": "x easting",
    "y": "y northing",
    "lonlat": "wkt geometry geom point position location coordinates lonlat",
    "latlon": "latlon latlng latlong",
    "polyline": "polyline",
    "end_time": "endtime",
    "end_date": "enddate",
    "end_lat": "endlat",
    "end_lon": "endlon",
    "route": """route routeid routeshortname routename routeno routenumber vehicletriprouteid line
        lineid lineref linename lineno linenumber linie ligne linea linha lijn linja ruta rt
        rte""",
    "trip": "trip tripid vehicletriptripid journey journeyid vehiclejourneyref fahrt viagem viaje",
    "block": "block blockid blockno blocknumber blockref umlauf runningboard",
}
HEADINGS = {role: names.split() for role, names in _HEADINGS.items()}


def _words(text: str) -> set[str]:
    return set(text.split())


# Words within a longer heading, such as vehicle.trip.start_time.
_OF_AN_ID = _words("id ids no nr num numero number code ref key label name uuid serial")
_OF_A_VEHICLE = _words(
    """vehicle veh taxi bus car cab truck van tram train bike scooter ship vessel boat device unit
    asset tracker plate mmsi imei vin fahrzeug vehicule vehiculo veiculo veicolo voertuig
    fordon pojazd onibus autobus coach placa matricula targa"""
)
_NO_VEHICLE = _words(
    """driver fahrer conducteur chauffeur conductor motorista operator trip journey fahrt course
    block viaje viagem route line linie ligne linea linha rt rte call callsign sign status state
    type class category model occupancy occupied stop station zone district depot agency
    direction heading bearing speed altitude alt elevation ele satellites sats accuracy
    sequence seq index row record message event fuel battery odometer passengers"""
)
_VAGUE = _words("id name userid trackid unit device")
_OF_A_TIME = _words("time timestamp datetime ts epoch utc gmt recorded zeit heure hora")
_OTHER_EVENT = _words(
    """eta etd start end scheduled planned expected estimated arrival departure next due expiry"""
)
_OTHER_TIME = _OTHER_EVENT | _words(
    "created updated modified received server inserted insert upload uploaded ingested"
)
_OF_THE_RECEIVER = _words("gps gnss fix device vehicle position location recorded reported")
_OTHER_PLACE = _words(
    "stop station home depot origin dest destination target start end next prev previous"
)
# A word for one end of a trip, which may run into the next, as in "starttime".
_TRIP_ENDS = {
    side: re.compile(rf"\b({words})(time|date|datetime)?\b")
    for side, words in (
        ("start", "start|started|begin|pick ?up|origin|orig|o|from|departure|check ?out|on|1"),
        (
            "end",
            "end|ended|stop|finish|completed|until|drop ?off|dest|destination|d|to|arrival|return"
            "|off|2",
        ),
    )
}
_AXES = {"lat": {*HEADINGS["lat"]}, "lon": {*HEADINGS["lon"]} - {"lange"}}
_OF_AN_AXIS = _AXES["lat"] | _AXES["lon"] | _words("x y n s e w ns ew north south east west")


class Level(IntEnum):
    AGAINST = -1  # it names something else
    NONE = 0
    LIKELY = 1
    SURE = 2


Hint = tuple[Level, int]  # and, to rank those of one level, the higher the surer


def known_headings(cells: Cells) -> int:
    """Return how many roles a row's cells name. A single one may be chance, and counts as none."""
    roles = {*roles_in(cells, HEADINGS), *filter(None, map(axis_in, cells))}
    return len(roles) if len(roles) > 1 else 0


@lru_cache(maxsize=4096)
def words_in(heading: str) -> tuple[str, ...]:
    """Split a heading into simplified words, at punctuation and at changes of case."""
    bare = re.sub(r"[(\[].*[)\]]", "", unicodedata.normalize("NFKC", heading[:100]))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z])", " ", bare)
    return tuple(simplified(word) for word in re.findall(r"[^\W_]+", spaced))


def _listed(heading: str, role: str) -> int | None:
    """Return a heading's rank among the usual ones for a role: the higher, the surer."""
    names, name = HEADINGS[role], simplified(heading)
    return len(names) - names.index(name) if name in names else None


def as_vehicle(heading: str) -> Hint:
    """Return how strongly a heading suggests the vehicle's id."""
    words = words_in(heading)
    listed = _listed(heading, "vehicle")
    telling = [word.removesuffix("id") or word for word in words if word not in _OF_AN_ID]
    if _NO_VEHICLE.intersection([*words, *telling]):
        return Level.AGAINST, listed or 0
    if simplified(heading) in _VAGUE or (words and not telling):
        return Level.LIKELY, listed or 0
    if listed:
        return Level.SURE, listed
    if telling and telling[-1] in _OF_A_VEHICLE:
        return Level.SURE, 0 if words[-1] == "id" else -1
    return Level.NONE, 0


def looks_like_an_id(heading: str) -> bool:
    return simplified(heading).endswith(("id", "nr", "no", "number"))


def as_time(heading: str) -> Hint:
    """Return how strongly a heading suggests the time of the fix."""
    words = words_in(heading)
    listed = _listed(heading, "time")
    if listed:
        return Level.SURE, listed
    if _OTHER_TIME.intersection(words):
        return Level.AGAINST, 0
    return Level.LIKELY if _OF_A_TIME.intersection(words) else Level.NONE, 0


def names_another_time(heading: str) -> bool:
    """Return whether a heading is of another event than this fix, such as the next arrival."""
    return bool({*_OTHER_EVENT, "prev", "previous"}.intersection(words_in(heading)))


def names_the_receiver(heading: str) -> bool:
    """Return whether a heading says that its time is the GPS receiver's own."""
    words = set(words_in(heading))
    return bool(_OF_THE_RECEIVER & words or simplified(heading).startswith("gps"))


def axis_in(heading: str) -> str | None:
    """Return `lat` or `lon` if the heading has a word for just one of them."""
    found = [axis for axis, names in _AXES.items() if names.intersection(words_in(heading))]
    return found[0] if len(found) == 1 else None


def other_words(heading: str) -> tuple[str, ...]:
    """Return a heading's other words, which a latitude's shares with its longitude's."""
    return tuple(word for word in words_in(heading) if word not in _OF_AN_AXIS)


def names_another_place(heading: str) -> bool:
    return bool(_OTHER_PLACE.intersection(words_in(heading)))


def trip_end_in(heading: str) -> str | None:
    """Return `start` or `end` if the heading has a word for that end of a trip.

    The first such word counts, so that "from_stop_lat" is of the start.
    """
    words = " ".join(words_in(heading))
    words = re.sub(r"(?<=.) on$", "", words)  # as in "ended_on"
    matches = {side: pattern.search(words) for side, pattern in _TRIP_ENDS.items()}
    places = {side: match.start() for side, match in matches.items() if match}
    return min(places, key=places.__getitem__, default=None)
