"""Which column of a trace is what: by option, by heading, by known layout, or by its contents."""

from collections.abc import Mapping

import polars as pl

from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.tables.delimited import Cells, Dialect
from fleetcover.producer.tables.headings import roles_in, simplified
from fleetcover.producer.tables.values import degrees

Roles = dict[str, int]

# For each role, the headings that stand for it once `simplified`, the surest first.
_HEADINGS = {
    "vehicle": """vehicle vehicleid vehicleno vehiclenumber vehicleref vehiclelabel vehiclename
        vehiclecode callsign kennzeichen
        vehid veh taxiid taxi busid bus busno busnumber carid car cabid cab truckid truck van vanid
        blockid deviceid device unitid unit assetid asset trackerid tracker imei vin plate
        licenseplate registration fahrzeug fahrzeugid vehicule vehiculo veiculo veicolo driverid
        driver userid trackid id name""",
    "time": """timestamp datetime time timeutc utctime timestamputc timestampms gpstime fixtime
        recordedat recordedattime localtime epoch epochms unixtime timems ts t zeitstempel zeit
        uhrzeit heure hora horodatage""",
    "date": "date day datum fecha data",
    "lat": """lat latitude latdeg gpslat gpslatitude positionlatitude vehiclelatitude breitengrad
        breite latitud latitudine""",
    "lon": """lon longitude lng long londeg gpslon gpslng gpslongitude positionlongitude
        vehiclelongitude langengrad lange longitud longitudine""",
    "ns": "ns latns latdir lathemisphere",
    "ew": "ew lonew londir lonhemisphere",
    "x": "x easting",
    "y": "y northing",
    "lonlat": "wkt geometry geom point position location coordinates lonlat",
    "latlon": "latlon latlng latlong",
    "polyline": "polyline",
    "route": """route routeid routeshortname routename routeno routenumber vehicletriprouteid line
        lineid lineref linename lineno linenumber linie ligne linea linha lijn linja ruta""",
    "trip": "trip tripid vehicletriptripid journey journeyid vehiclejourneyref fahrt viagem viaje",
}
HEADINGS = {role: names.split() for role, names in _HEADINGS.items()}
LAYOUTS: dict[str, Roles] = {
    "tdrive": {"vehicle": 0, "time": 1, "lon": 2, "lat": 3},
    "cabspotting": {"lat": 0, "lon": 1, "time": 3},
    "rome": {"vehicle": 0, "time": 1, "latlon": 2},
    "porto": {"vehicle": 4, "time": 5, "polyline": 8},
}
PAIR = r"(-?\d+\.?\d*)[ ,]+(-?\d+\.?\d*)"

_POSITIONS: tuple[tuple[str, ...], ...] = (
    ("lat", "lon"),
    ("polyline",),
    ("x", "y"),
    ("latlon",),
    ("lonlat",),
)
_BESIDE_POSITION = ("vehicle", "time", "date", "ns", "ew", "route", "trip")
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d[ -][^\W\d]{3,9}[ -]\d|[^\W\d]{3} \d+,? \d{4}"
_CLOCK = r"\d:\d\d"
_CLOCK_ALONE = r"^\s*((1899-12-3\d )?\d\d?[:.]\d\d([:.]\d\d|[^.\d]|$)|\d{1,6}(\.\d+)?\s*$)"
_WKT = r"POINT *\("
_EPOCH = r"^\s*\d{9,19}(\.\d+)?\s*$"


class NotATrace(InputError):
    """A file that holds something else. It is skipped unless the user named it."""


def known_headings(cells: Cells) -> int:
    count = len(roles_in(cells, HEADINGS))
    return count if count > 1 else 0


def assign_roles(
    name: str, dialect: Dialect, sample: pl.DataFrame, options: ImportOptions
) -> tuple[Roles, str]:
    """The columns by role, and the name of the layout if it is a known one."""
    given = _given(options.columns, dialect, name)
    layout = options.format if options.format in LAYOUTS else _recognise(dialect, sample)
    found = dict(LAYOUTS[layout]) if layout else roles_in(dialect.header or (), HEADINGS)
    if layout and max(found.values()) >= dialect.width:
        raise InputError(f"{name}: has too few columns for --format {layout}; leave the option out")
    if stated := [group for group in _POSITIONS if given.keys() & group]:
        found = {r: c for r, c in found.items() if r in (*_BESIDE_POSITION, *stated[0])}
    roles = {role: column for role, column in found.items() if column not in given.values()} | given
    roles = {r: c for r, c in roles.items() if r not in ("time", "date")} | _time(
        name, dialect, sample, roles
    )
    position = next((group for group in _POSITIONS if all(role in roles for role in group)), ())
    if position == ("lonlat",) and not stated and not _mostly(sample, roles["lonlat"], _WKT):
        position = ()  # only WKT fixes the order of a pair
    if not position:
        roles |= (inferred := _position_by_contents(name, dialect, sample, roles))
        position = tuple(inferred)
    roles = {r: c for r, c in roles.items() if r in (*_BESIDE_POSITION, *position)}
    if options.by in ("file", "folder"):
        roles.pop("vehicle", None)
    elif "vehicle" not in roles and not layout:
        roles |= _vehicle_by_contents(name, dialect, sample, roles)
    if options.by == "duty" and "route" not in roles:
        raise _lacks(name, dialect, "column of routes, which --by duty needs", "route=…")
    return roles, layout or ("porto" if "polyline" in roles else "")


def describe_roles(roles: Roles, dialect: Dialect) -> str:
    return ", ".join(f"{role} = {_label(column, dialect)}" for role, column in roles.items())


def _label(column: int, dialect: Dialect) -> str:
    return repr(dialect.header[column]) if dialect.header else f"column {column + 1}"


def _given(columns: str | Mapping[str, str | int] | None, dialect: Dialect, name: str) -> Roles:
    if isinstance(columns, str):
        parts = [part.strip() for part in columns.split(",")]
        if "=" not in columns:  # the roles in order, with _ or nothing for a column to skip
            columns = {role: n for n, role in enumerate(parts, 1) if role.strip("_-")}
        else:
            columns = dict(part.partition("=")[::2] for part in parts)
    roles, header = {}, [simplified(heading) for heading in dialect.header or ()]
    for written, column in (columns or {}).items():
        role = next(iter(roles_in([written], HEADINGS)), None)
        if role is None:
            raise InputError(f"--columns: {written!r} is no role; {suggest(written, HEADINGS)}")
        if simplified(str(column)) in header:
            roles[role] = header.index(simplified(str(column)))
        elif str(column).strip().isdecimal() and 1 <= int(column) <= dialect.width:
            roles[role] = int(column) - 1
        else:
            choices = dialect.header or map(str, range(1, dialect.width + 1))
            raise NotATrace(
                f"{name}: --columns: there is no column {column!r}; {suggest(column, choices)}"
            )
    return roles


def _mostly(sample: pl.DataFrame, column: int, pattern: str) -> bool:
    texts = sample[str(column)].cast(pl.String).drop_nulls()
    return bool(texts.str.contains(pattern).sum() > len(texts) / 2)


def _typical(texts: pl.Series) -> float:
    numbers = degrees(texts).abs()
    return float(numbers.filter(numbers > 0).median() or 0)  # type: ignore[arg-type]


def _recognise(dialect: Dialect, sample: pl.DataFrame) -> str:
    def fits(delimiter: str, *patterns: str) -> bool:
        alike = not dialect.header and (dialect.delimiter, dialect.width) == (
            delimiter,
            len(patterns),
        )
        return alike and all(_mostly(sample, n, pattern) for n, pattern in enumerate(patterns))

    if fits(" ", r"\.\d", r"\.\d", "^[01]$", _EPOCH):
        return "cabspotting"
    if fits(";", "", _CLOCK, r"POINT ?\(4[12]\.\d* 1[23]\."):  # latitude first, unlike WKT
        return "rome"
    return "tdrive" if fits(",", r"^\d+$", _CLOCK, r"^11[5-7]\.", r"^(39|40|41)\.") else ""


def _free(dialect: Dialect, roles: Roles) -> list[int]:
    return [column for column in range(dialect.width) if column not in roles.values()]


def _lacks(name: str, dialect: Dialect, what: str, example: str) -> NotATrace:
    has = f"its headings are {listed(dialect.header, 12)}" if dialect.header else "it has no header"
    return NotATrace(
        f"{name}: found no {what}, and {has}; name the columns with --columns {example}"
    )


def _time(name: str, dialect: Dialect, sample: pl.DataFrame, roles: Roles) -> Roles:
    """The time's column, and the date's if the time has none of its own."""
    free = _free(dialect, roles)
    dates, clocks, epochs = (
        [c for c in free if _mostly(sample, c, p)] for p in (_DATE, _CLOCK, _EPOCH)
    )
    time, date = roles.get("time"), roles.get("date")
    if time is None and date is not None and (not clocks or _mostly(sample, date, _CLOCK)):
        return {"time": date}
    if time is None:
        candidates = [column for column in clocks if column in dates] or clocks or epochs
        if not candidates:
            raise _lacks(name, dialect, "times", "time=…")
        if len(candidates) > 1:
            labels = " and ".join(_label(column, dialect) for column in candidates)
            raise InputError(
                f"{name}: {labels} could each be the time; choose with --columns time=…"
            )
        time = candidates[0]
    if date is None and _mostly(sample, time, _CLOCK):
        date = next((column for column in dates if column != time), None)
    dateless = _mostly(sample, time, _CLOCK_ALONE)
    return {"time": time} | ({"date": date} if date is not None and dateless else {})


def _position_by_contents(name: str, dialect: Dialect, sample: pl.DataFrame, roles: Roles) -> Roles:
    free = _free(dialect, roles)
    points = (
        [roles["lonlat"]] if "lonlat" in roles else [c for c in free if _mostly(sample, c, _WKT)]
    )
    numbers = [
        c
        for c in free
        if _mostly(sample, c, r"^\s*-?\d{1,3}[.,]\d+\s*$") and _typical(sample[str(c)]) <= 180
    ]
    if named := {role: roles[role] for role in ("lat", "lon") if role in roles}:
        if len(numbers) == 1 and not dialect.header:
            return named | {"lon" if "lat" in named else "lat": numbers[0]}
        numbers = []
    if points:
        pair = sample[str(points[0])].str.extract_groups(PAIR).struct
        sizes, labels = (
            [_typical(pair[0]), _typical(pair[1])],
            f"the numbers in {_label(points[0], dialect)}",
        )
        orders = [{"lonlat": points[0]}, {"latlon": points[0]}]
    elif len(numbers) < 2:
        raise _lacks(name, dialect, "latitude and longitude", "lat=…,lon=…")
    else:
        first, second = numbers[:2]
        sizes = [_typical(sample[str(column)]) for column in numbers]
        labels = " and ".join(_label(column, dialect) for column in numbers)
        orders = [{"lon": first, "lat": second}, {"lat": first, "lon": second}]
    if len(sizes) == 2 and (sizes[0] > 90) != (sizes[1] > 90):  # no latitude is beyond 90
        return orders[0 if sizes[0] > 90 else 1]
    ways = (",".join(f"{role}={column + 1}" for role, column in order.items()) for order in orders)
    raise InputError(
        f"{name}: ambiguous: {labels} could each be the latitude; settle it with "
        + " or ".join(f"--columns {way}" for way in ways)
    )


def _vehicle_by_contents(name: str, dialect: Dialect, sample: pl.DataFrame, roles: Roles) -> Roles:
    """Nothing, where each file is a vehicle."""
    free = [column for column in _free(dialect, roles) if sample[str(column)].count()]
    if dialect.header:
        free = [
            c
            for c in free
            if simplified(dialect.header[c]).endswith(("id", "nr", "no", "number")) or c == 0
        ]
    elif free and (free[0] == 0 or len(free) == 1):
        return {"vehicle": free[0]}
    if free:
        raise InputError(
            f"{name}: ambiguous: {_label(free[0], dialect)} may or may not be the vehicle; "
            f"settle it "
            f"with --columns vehicle={free[0] + 1}, or with --by file if each file is one vehicle"
        )
    return {}
