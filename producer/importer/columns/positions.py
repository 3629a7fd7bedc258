"""Which columns hold the position, and how it is taken from their cells."""

import re
from collections import defaultdict

import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.common.questions import Question
from fleetcover.producer.importer.columns import hints
from fleetcover.producer.importer.columns.hints import HEADINGS, axis_in, other_words, words_in
from fleetcover.producer.importer.columns.sample import Roles, Sample
from fleetcover.producer.tables.headings import roles_in

POLYLINE_STEP = 15.0  # seconds, as in the Porto data
FORMS = (("lat", "lon"), ("polyline",), ("x", "y"), ("latlon",), ("lonlat",))
WIDEST_FLEET = 20.0  # degrees between the quartiles of a column that may be a coordinate
MORE_VARIED = 4  # times as many distinct values, by which the rows overrule the usual headings

_HEMISPHERES = {"ns": r"(?i)^(n|s|north|south)$", "ew": r"(?i)^(e|w|east|west)$"}
_MOTION = re.compile(r"(?i)acc|gyr|mag|vel|speed|grav|rot|orient|err")
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_PAIR = rf"{_NUMBER}[ ,;]+{_NUMBER}"
_WKT = r"(?i)POINT *[ZM]* *\("


def position_in(sample: Sample, known: Roles) -> Roles:
    """Return the columns of the position. `known` has those that the user or a layout names."""
    found = roles_in(sample.dialect.header or (), HEADINGS)
    found = {role: c for role, c in found.items() if c not in known.values()} | known
    free = [c for c in sample.columns if c not in known.values() and sample.texts(c).count()]
    position = _by_headings(sample, found, known, free)
    if not any(known.keys() & form for form in FORMS):
        position = _or_more_varied(sample, position, free)
    if "lat" not in position:
        return position
    named = {role: found[role] for role in ("ns", "ew") if role in found}
    return position | _hemispheres(sample, free) | named


def _by_headings(sample: Sample, found: Roles, known: Roles, free: list[int]) -> Roles:
    stated = [form for form in FORMS if sample.given.keys() & form]
    for form in stated or FORMS:
        if all(r in known or (r in found and _holds(sample, r, found[r])) for r in form):
            return {role: found[role] for role in form}
    axes = [role for role in ("lat", "lon") if role in found and (role in known or not stated)]
    half: Roles = {role: found[role] for role in axes}
    choices = pairs_by_words(sample, free, known)
    choices = _of_the_vehicle(sample, choices) or choices
    if len(choices) > 1:
        raise sample.ambiguous("position", choices)
    return choices[0] if choices else _by_contents(sample, free, half, found.get("lonlat"))


def _or_more_varied(sample: Sample, position: Roles, free: list[int]) -> Roles:
    """Return `position`, or another pair of coordinates with far more distinct values.

    A stop's position, a ship's beam and length, or a rounded copy vary much less than a vehicle's.
    """

    def variety(roles: Roles) -> int:
        return min(sample.texts(column).n_unique() for column in roles.values())

    pairs = _of_the_vehicle(sample, pairs_by_words(sample, free, {}))
    rivals = [pair for pair in pairs if variety(pair) > MORE_VARIED * variety(position)]
    return max(rivals, key=variety, default=position)


def _of_the_vehicle(sample: Sample, pairs: list[Roles]) -> list[Roles]:
    """Return the pairs of coordinates that are not headed as a stop's or another place's."""
    return [pair for pair in pairs if not hints.names_another_place(sample.heading(pair["lat"]))]


def _hemispheres(sample: Sample, free: list[int]) -> Roles:
    """Return the columns of hemisphere letters.

    A column of N and S alone may be a direction of travel, so its heading must name the axis.
    """
    found = {}
    for role, letters in _HEMISPHERES.items():
        for column in free:
            if sample.texts(column).str.contains(letters).all():
                found[role] = column
    return {r: c for r, c in found.items() if len(found) == 2 or axis_in(sample.heading(c))}


def _holds(sample: Sample, role: str, column: int) -> bool:
    """Return whether a column's cells bear out the role that its heading suggests.

    Only WKT fixes the order of a pair. An empty column passes if no filled one names an axis.
    """
    if role == "lonlat":
        return sample.mostly(column, _WKT)
    others = any(sample.texts(c).count() and axis_in(sample.heading(c)) for c in sample.columns)
    return bool(sample.texts(column).count()) or not others


def pairs_by_words(sample: Sample, free: list[int], known: Roles) -> list[Roles]:
    """Return the pairs of columns whose headings differ only in the word for the axis."""
    pairs: dict[tuple[str, ...], Roles] = defaultdict(dict)
    for column in [*free, *(known[role] for role in ("lat", "lon") if role in known)]:
        heading = sample.heading(column)
        axis, words = axis_in(heading), words_in(heading)
        if not axis and len(words) > 1 and words[-1] in ("x", "y"):
            is_fine = _may_be_degrees(sample, column, r"\d{4,}") and not _MOTION.search(heading)
            axis = {"x": "lon", "y": "lat"}[words[-1]] if is_fine else None
        if axis and sample.numbers(column).count():
            pairs[other_words(heading)].setdefault(axis, column)
    return [pair for pair in pairs.values() if len(pair) == 2 and pair | known == known | pair]


def _by_contents(sample: Sample, free: list[int], half: Roles, pair: int | None) -> Roles:
    """Return the columns whose values look like degrees. `half` has any axis that is known."""
    numbers = [c for c in free if c not in half.values() and _may_be_degrees(sample, c, r"\d+")]
    fine = [c for c in numbers if _may_be_degrees(sample, c, r"\d{4,}")]
    numbers = fine if len(fine) >= 2 - len(half) else numbers
    points = [pair] if pair is not None else [c for c in free if sample.mostly(c, _WKT)]
    if len(half) == len(numbers) == 1:
        return half | {"lon" if "lat" in half else "lat": numbers[0]}
    if points:
        orders = [{"lonlat": points[0]}, {"latlon": points[0]}]
        if sample.dialect.header and sample.mostly(points[0], _WKT):
            return orders[0]
        both = sample.texts(points[0]).str.extract_groups(_PAIR).struct
        sizes = [_typical(both[n].cast(pl.Float64, strict=False)) for n in range(2)]
    elif half or len(numbers) < 2:
        raise sample.lacks("latitude and longitude", "lat=…,lon=…")
    else:
        sizes = [_typical(sample.numbers(column)) for column in numbers]
        first, second = numbers[:2]
        orders = [{"lon": first, "lat": second}, {"lat": first, "lon": second}]
    if len(sizes) == 2 and (sizes[0] > 90) != (sizes[1] > 90):  # no latitude is beyond 90
        return orders[0 if sizes[0] > 90 else 1]
    if len(sizes) > 2:
        shown = ", ".join(map(sample.shown, numbers))
        doubt = f"any two of {shown} could be the position"
        raise InputError(
            f"{sample.name}: ambiguous: {doubt}; name them with --columns lat=…,lon=…"
        ).asking(Question(f"{sample.name}: {doubt}"))
    if points:
        ways = " or ".join(map(sample.remedy, orders))
        doubt = f"either number in {sample.shown(points[0])} could be the latitude"
        question = Question(f"{sample.name}: {doubt}", tuple(map(sample.choice, orders)))
        raise InputError(f"{sample.name}: ambiguous: {doubt}; settle it with {ways}").asking(
            question
        )
    raise sample.ambiguous("latitude", orders)


def _may_be_degrees(sample: Sample, column: int, decimals: str) -> bool:
    if not sample.mostly(column, rf"^[-+]?\d{{1,3}}[.,]{decimals}$"):
        return False
    numbers = sample.numbers(column)
    spread = (numbers.quantile(0.75) or 0) - (numbers.quantile(0.25) or 0)
    return _typical(numbers) <= 180 and spread <= WIDEST_FLEET


def _typical(numbers: pl.Series) -> float:
    sizes = numbers.abs()
    return float(sizes.filter(sizes > 0).median() or 0)  # type: ignore[arg-type]


def with_stated_sides(rows: pl.DataFrame, headings: dict[str, str]) -> pl.DataFrame:
    """Add the hemisphere that a heading such as "Longitude (°W)" states for all rows."""
    for axis, role, side in (("lat", "ns", "south"), ("lon", "ew", "west")):
        said = rf"(?i)(?<![/a-z-])({side}|{side[0]})[)\]]?$"
        if role not in rows and re.search(said, headings.get(axis, "")):
            rows = rows.with_columns(pl.lit(side).alias(role))
    return rows


def with_x_and_y(rows: pl.DataFrame) -> pl.DataFrame:
    """Turn any form of position into the columns x and y. A polyline gives a row a point."""
    if "polyline" in rows:
        points = pl.col("polyline").str.extract_all(_PAIR)
        points = pl.when(points.list.len() > 0).then(points).otherwise([""])
        rows = rows.with_columns(lonlat=points).drop("polyline").with_row_index("track")
        later = pl.int_range(pl.len()).over("track") * POLYLINE_STEP
        rows = rows.explode("lonlat").with_columns(later=later)
    for role, order in (("lonlat", ["x", "y"]), ("latlon", ["y", "x"])):
        if role in rows:
            text = pl.col(role).cast(pl.String).str.replace(r"(?i)^SRID=\d+;", "")
            pair = text.str.extract_groups(_PAIR)
            return rows.with_columns(pair.struct.rename_fields(order)).unnest(role)
    for axis, letter in (("lat", "ns"), ("lon", "ew")):
        if axis in rows and letter in rows:  # the hemisphere has a column of its own
            hemisphere = pl.col(letter).cast(pl.String).str.strip_chars().str.head(1)
            rows = rows.with_columns(pl.col(axis).cast(pl.String) + hemisphere.fill_null(""))
    return rows.rename({"lon": "x", "lat": "y"}, strict=False)
