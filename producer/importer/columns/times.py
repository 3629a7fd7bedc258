"""Which columns may hold the time, and how it is taken from their cells."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.columns.hints import (
    HEADINGS,
    Hint,
    Level,
    as_time,
    as_vehicle,
    trip_end_in,
)
from fleetcover.producer.importer.columns.sample import Roles, Sample
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.parsing import EPOCH_UNITS, TimeParser, seconds_of_hhmmss
from fleetcover.producer.importer.time.zones import to_utc, zone_named
from fleetcover.producer.tables.headings import roles_in, simplified

LIKELY_EPOCHS = (7.9e8, 2.2e9)  # 1995 to 2039; a nine-digit id is no time
MAX_CANDIDATES = 5

_DATE = r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}|\d[ -][^\W\d]{3,9}[ -]\d|[^\W\d]{3} +\d+,? .*\d{4}"
_COMPACT_DATE = r"^(19|20)\d\d[01]\d[0-3]\d"
_CLOCK = r"\d:\d\d"
_CLOCK_ALONE = r"^((1899-12-3\d )?\d\d?[:.]\d\d([:.]\d\d|[^.\d]|$)|\d{1,6}(\.\d+)?$)"
_DOTTED_DATE = r"^\d\d?\.\d\d\.(\d{4}|\d\d +\d)"
_OF_A_ZONE, _ZONE = ("timezone", "tz", "utcoffset"), r"^(UTC|GMT|[A-Z]{2,3}T|[-+]\d\d:?\d\d)$"
_OF_A_LENGTH = re.compile(r"(?i)duration|length|elapsed|(?<![a-z])id$")
_SERVICE_DAY = re.compile(r"(?i)service|operat|betrieb")
EVENING, SMALL_HOURS = 20, 5  # from and before, o'clock
# Where no zone is named, the clocks may still have gone back, as they do in these.
USUAL_ZONES = ("Europe/London", "Europe/Berlin", "Europe/Athens", "US/Eastern", "Australia/Sydney")


class TimeColumns(NamedTuple):
    roles: Roles  # the time, and the date if that stands apart
    hint: Hint
    seconds: Floats  # of the sample's rows, near enough to join them by


def times_in(sample: Sample, known: Roles) -> list[TimeColumns]:
    """Return the candidates for the time, the likeliest by its heading first."""
    free = [c for c in sample.columns if c not in known.values()]
    headed = roles_in([sample.heading(c) if c in free else "" for c in sample.columns], HEADINGS)
    dated = [c for c in free if sample.mostly(c, f"{_DATE}|{_COMPACT_DATE}$")]
    days = [c for c in dated if not _has_hours(sample, c)]
    date = known.get("date", headed.get("date"))
    if date is None or ("date" not in known and _has_hours(sample, date)):
        date = max(days, key=lambda c: as_time(sample.heading(c)), default=None)

    if "time" in known:
        columns = [known["time"]]
    else:
        given_date = [known["date"]] if "date" in known else []
        columns = [c for c in free + given_date if _tells_the_time(sample, c)]
        if date is not None or not columns:
            columns += [c for c in free if c not in (*columns, date) and _is_bare_clock(sample, c)]
        columns = columns or _fallback_columns(sample, free, headed, date)
    found = []
    for column in columns:
        roles = {"time": column}
        dateless = sample.mostly(column, _CLOCK_ALONE) and not sample.mostly(column, _DOTTED_DATE)
        if dateless and date is not None and _goes_with(sample, column, date, known, headed):
            roles["date"] = date
        roles |= _completing(sample, column, free)
        hint = as_time(sample.heading(column))
        if dateless and "date" not in roles and hint[0] > Level.AGAINST:
            # Rank it below any time that has a date.
            hint = (Level.AGAINST, 1000 * hint[0] + hint[1] + 1)
        found.append((roles, hint))
    found.sort(key=lambda each: each[1], reverse=True)
    del found[MAX_CANDIDATES:]
    return [TimeColumns(roles, hint, seconds_under(sample, roles)) for roles, hint in found]


def times_among(
    sample: Sample, columns: list[int], shared: list[int], known: Roles
) -> list[TimeColumns]:
    """Return the candidates among some columns, for a table that has two times in each row.

    A date that stands apart is sought in those columns first, and then in the `shared` ones.
    """
    dated = [c for c in columns + shared if sample.mostly(c, f"{_DATE}|{_COMPACT_DATE}$")]
    date = known.get("date", next((c for c in dated if not _has_hours(sample, c)), None))

    def is_a_time(column: int) -> bool:
        heading = sample.heading(column)
        if _OF_A_LENGTH.search(heading):
            return False
        is_called_so = trip_end_in(heading) and simplified(heading).endswith(("time", "timestamp"))
        return _tells_the_time(sample, column) or bool(
            is_called_so and sample.numbers(column).count()
        )

    found = []
    for column in [known["time"]] if "time" in known else filter(is_a_time, columns):
        roles = {"time": column}
        dateless = sample.mostly(column, _CLOCK_ALONE) and not sample.mostly(column, _DOTTED_DATE)
        if dateless and date is not None:
            roles["date"] = date
        roles |= _completing(sample, column, shared) | _completing(sample, column, columns)
        found.append(
            TimeColumns(roles, as_time(sample.heading(column)), seconds_under(sample, roles))
        )
    return sorted(found, key=lambda each: each.hint, reverse=True)


def _completing(sample: Sample, column: int, free: list[int]) -> Roles:
    """Return the columns of AM and PM and of the zone, for times that are written without them."""
    if not sample.mostly(column, r"(^|[ T])\d\d?:\d\d(:\d\d([.,]\d+)?)?$"):
        return {}

    def holds(other: int, pattern: str) -> bool:
        return bool(sample.texts(other).str.contains(pattern).fill_null(False).all())

    halves = [c for c in free if holds(c, r"(?i)^[ap]\.?m\.?$")]
    is_on_a_dial = sample.texts(column).str.contains(r"(^|[ T])(0?[1-9]|1[0-2]):\d\d").all()
    zones = [c for c in free if simplified(sample.heading(c)) in _OF_A_ZONE and holds(c, _ZONE)]
    found = {"half": halves if is_on_a_dial else [], "zone": zones}
    return {role: columns[0] for role, columns in found.items() if columns}


def _has_hours(sample: Sample, column: int) -> bool:
    texts = sample.texts(column)
    is_midnight = texts.str.contains(r"[ T]00:00(:00)?(\.0+)?$")
    return bool((texts.str.contains(_CLOCK) & ~is_midnight).any())


def _tells_the_time(sample: Sample, column: int) -> bool:
    level = as_time(sample.heading(column))[0]
    if sample.mostly(column, _CLOCK):
        return level == Level.SURE or _has_hours(sample, column)
    if sample.mostly(column, _COMPACT_DATE + r"[T_ ]?[0-2]\d[0-5]\d"):
        return True
    if level >= Level.LIKELY:
        return sample.mostly(column, r"\d" if level == Level.SURE else r"^\d{5}")
    middle = float(sample.numbers(column).median() or 0)  # type: ignore[arg-type]
    is_epoch = any(LIKELY_EPOCHS[0] < middle / n < LIKELY_EPOCHS[1] for n in EPOCH_UNITS.values())
    return is_epoch and as_vehicle(sample.heading(column))[0] < Level.LIKELY


def _fallback_columns(
    sample: Sample, free: list[int], headed: Roles, date: int | None
) -> list[int]:
    """Return a column that is headed as a time, old epoch times, or a date alone."""
    if "time" in headed:
        return [headed["time"]]
    epochs = [c for c in free if sample.mostly(c, r"^\d{9,19}(\.\d+)?$")]
    if epochs and not sample.dialect.header:
        return epochs
    if date is None:
        raise sample.lacks("times", "time=…")
    return [date]


def _is_bare_clock(sample: Sample, column: int) -> bool:
    """Return whether a column holds times such as 170030, and is not headed as something else."""
    is_unnamed = as_vehicle(sample.heading(column))[0] == Level.NONE
    has_its_size = sample.mostly(column, r"^\d{5,6}(\.\d+)?$")
    return is_unnamed and has_its_size and _is_hhmmss(sample.numbers(column))


def _is_hhmmss(numbers: pl.Series) -> bool:
    return seconds_of_hhmmss(numbers).null_count() <= numbers.null_count() + len(numbers) / 50


def _goes_with(sample: Sample, column: int, date: int, known: Roles, headed: Roles) -> bool:
    """Return whether a column of times without a date belongs with a column of dates.

    A plain number does only if it reads as a clock, or if the other column is named as the date.
    """
    called_so = date in (known.get("date"), headed.get("date"))
    is_clock = sample.mostly(column, r"^\d{5,6}") and _is_hhmmss(sample.numbers(column))
    return date != column and (called_so or is_clock or sample.mostly(column, _CLOCK))


def seconds_under(sample: Sample, roles: Roles) -> Floats:
    """Return the sample's times under these roles, accurately enough to join rows into tracks."""
    rows = pl.DataFrame({role: sample.texts(column) for role, column in roles.items()})
    headings = {role: sample.heading(column) for role, column in roles.items()}
    rows = with_whole_times(rows, headings, sample.options.reading.time_format)
    parser = TimeParser(sample.options.reading, sample.options.time, Summary())
    try:
        read = parser.parse(rows["time"], sample.name)
    except InputError:  # it is raised again if this column is chosen
        return sample.numbers(roles["time"]).to_numpy()
    both = min((read["time"], read["month_first"]), key=lambda t: (t.null_count(), t.std() or 0))
    seconds = both.to_numpy() + (rows["later"].to_numpy() if "later" in rows else 0)
    return seconds if read["zoned"].any() else _outside_a_repeated_hour(seconds, sample)


def _outside_a_repeated_hour(wall: Floats, sample: Sample) -> Floats:
    """Blank the times in the hour that clocks show twice, in which vehicles seem to jump."""
    rows = np.flatnonzero((wall > 0) & (wall < LIKELY_EPOCHS[1]))
    repeated = np.zeros(len(wall), np.bool_)
    stated = sample.options.time.timezone
    for zone in map(zone_named, [stated] if stated else USUAL_ZONES):
        if len(rows):
            repeated[rows] |= to_utc(wall[rows], zone, fold=1) > to_utc(wall[rows], zone)
    return wall if repeated.all() else np.where(repeated, np.nan, wall)


def with_whole_times(
    rows: pl.DataFrame, headings: dict[str, str], form: str | None
) -> pl.DataFrame:
    """Join the date, AM or PM and the zone to the time. `form` is the --time-format."""
    for role in ("half", "zone"):
        if role in rows:
            parts = [pl.col("time", role).cast(pl.String).str.strip_chars()]
            rows = rows.with_columns(time=pl.concat_str(parts, separator=" ", ignore_nulls=True))
    return _with_dates(rows, headings.get("date", ""), form) if "date" in rows else rows


def _with_dates(rows: pl.DataFrame, heading: str, form: str | None) -> pl.DataFrame:
    """Join the column of dates to that of times.

    A workbook pads a date with a time and a time with a date, and drops the first 0 of 080000.
    """
    day = pl.col("date").cast(pl.String).str.replace(r"[ T]00:00(:00)?(\.0+)?$", "")
    if "%" not in (form or ""):
        day = day.str.replace(r"^(\d\d?)(\d\d)(\d\d)$", "$1-$2-$3")  # as in NMEA
    clock = rows["time"].cast(pl.String).str.strip_chars().str.replace(r"^1899-12-3\d ", "")
    numbers = clock.cast(pl.Float64, strict=False)
    is_long = (numbers >= 2400).any() or clock.str.contains(r"^\d{6}").any()  # for hhmm
    if numbers.count() > len(numbers) / 2 and (is_long or form in ("hhmmss", "elapsed")):
        is_clock = form == "hhmmss" or (form != "elapsed" and _is_hhmmss(numbers))
        seconds = seconds_of_hhmmss(numbers) if is_clock else numbers
        return rows.with_columns(time=pl.when(seconds.is_not_null()).then(day), later=seconds)
    rows = rows.with_columns(time=day + " " + clock)
    if not _SERVICE_DAY.search(heading) or clock.str.contains("(?i)[ap]").any():
        return rows
    # A service day lasts past midnight: small hours that follow its evening are the next day's.
    hour = pl.lit(clock.str.extract(r"^(\d\d?):").cast(pl.Int64, strict=False))
    own = [role for role in ("date", "vehicle") if role in rows]
    evening = (pl.col("hour") >= EVENING).cum_max().over(own)
    is_after = (evening & (pl.col("hour") < SMALL_HOURS)).fill_null(False)
    return rows.with_columns(hour=hour).with_columns(later=is_after * DAY)
