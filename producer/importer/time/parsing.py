"""Parses times as people write them into seconds since 1970."""

from collections import Counter
from datetime import date, datetime

import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.common.quantities import DAY
from fleetcover.common.questions import one_of
from fleetcover.producer.importer.options import ReadingOptions, TimeOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.abbreviations import offset_of
from fleetcover.producer.importer.time.spellings import read_written
from fleetcover.producer.importer.time.zones import zone_of_offset

EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
EPOCHS = (1e8, 1e10)  # seconds: 1973 to 2286
EXCEL_DAYS = (30_000, 60_000)  # 1982 to 2064
EXCEL_1970 = 25_569
AFTER_THE_YEAR = (4, 8, 10)  # digits, in 20250304, 202503041200 and 20250304120000
ENOUGH_TIMES = 8  # distinct ones; as many counts of seconds all look like a clock once in sixty
MAX_ZONE_NAMES = 10

_ZONE_NAME = r"(:\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?) +\(?([A-Za-z]{3,4})\)?$"
_SHORT_YEAR = r"^\s*(\d\d)[-/.](\d\d?)[-/.](\d\d?)(\D|$)"
_YEAR_LAST = r"^\w{3} (\w{3} +\d\d?) (\d\d:\d\d:\d\d)( \S+)? (\d{4})$"  # as Unix's `date` writes it


class TimeParser:
    """Parses columns of times into `time`, and `zoned`: whether that is UTC or local time.

    Whether 03/04 is in March or April may show only in a later file. So there is a second column,
    `month_first`, and `settle` chooses between the two at the end.
    """

    def __init__(self, reading: ReadingOptions, time: TimeOptions, summary: Summary) -> None:
        self._format, self._order, self._summary = reading.time_format, reading.date_order, summary
        self._local, self._is_dated = time.timezone, time.day is not None
        self._clock_or_seconds: str | None = None  # how plain numbers are read, once that is seen
        self._day = time.day or date(1970, 1, 1)
        self._evidence: dict[str, str] = {}  # an example of each kind of day-and-month date
        self.offsets: Counter[float] = Counter()  # from UTC, as written

    def parse(self, values: pl.Series, source: str, elapsed: bool = False) -> pl.DataFrame:
        """Parse one column. With `elapsed`, plain numbers are seconds from the start of the day."""
        if values.dtype.is_temporal():
            zone = getattr(values.dtype, "time_zone", None)
            plain = values.dtype in (pl.Datetime, pl.Date) and not zone
            if plain:
                return _readings(values.dt.epoch("us") / 1e6, zoned=False)
            values = values.dt.to_string("%F %T%.f%:z" if zone else "%T%.f")
        if self._format and "%" in self._format:
            return self._by_pattern(values.cast(pl.String).str.strip_chars(), self._format)
        sample = values.drop_nulls().head(200)
        are_dates = self._format in ("hhmmss", "elapsed") and not _numbers(sample).count()
        if (self._format and not are_dates) or _numbers(sample).count() > len(sample) / 2:
            numbers = _numbers(values)
            middle = float(numbers.median() or 0)  # type: ignore[arg-type]
            compact = any(1990 < middle / 10**digits < 2100 for digits in AFTER_THE_YEAR)
            if self._format not in (None, "hhmmss") or not compact:
                return self._counted(numbers, middle, source, elapsed)
        values = values.cast(pl.String)
        if sample.cast(pl.String).str.contains(r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d$").all():
            pattern = f"%Y-%m-%d{sample[0][10] if len(sample) else ' '}%H:%M:%S"
            parsed = values.str.to_datetime(pattern, time_unit="ms", strict=False, cache=False)
            seconds = parsed.dt.epoch("ms") / 1e3
            if seconds.null_count() == values.null_count() and (seconds > 0).all():
                return _readings(seconds, zoned=False)
        distinct = values.rename("text").value_counts()
        readings = distinct.select("text").hstack(self._written(distinct, source))
        rows = values.to_frame("text").join(readings, "text", "left", maintain_order="left")
        return rows.drop("text")

    def settle(self) -> str:
        """Return the column that holds the right dates: `time` or `month_first`."""
        seen = self._evidence
        if self._order is None and "dmy" in seen and "mdy" in seen:
            raise InputError(
                f"dates are written both day first ({seen['dmy']}) and month first "
                f"({seen['mdy']}); "
                f"make them alike, or keep one kind with --date-order dmy or --date-order mdy"
            )
        order = self._order or next((order for order in ("dmy", "mdy") if order in seen), None)
        if order is None and "either" in seen:
            doubt = f"{seen['either']} is ambiguous: the day or the month could come first"
            orders = {"dmy": "the day comes first", "mdy": "the month comes first"}
            raise InputError(
                f"{doubt}; settle it with --date-order dmy or --date-order mdy"
            ).asking(one_of(doubt, "date_order", orders))
        if order and seen:
            self._summary.detect(f"dates with the {'day' if order == 'dmy' else 'month'} first")
        return "month_first" if order == "mdy" else "time"

    def _counted(
        self, numbers: pl.Series, middle: float, source: str, elapsed: bool
    ) -> pl.DataFrame:
        """Parse times that are plain numbers. `middle` is their median."""
        units = (u for u, n in EPOCH_UNITS.items() if EPOCHS[0] <= middle / n < 10 * EPOCHS[1])
        unit = self._format or next(units, None)
        if unit in EPOCH_UNITS:
            self._summary.detect(f"times in {unit} since 1970, in UTC")
            seconds = numbers / EPOCH_UNITS[unit]
            is_epoch = seconds.is_between(*EPOCHS).fill_null(False)
            return _readings(seconds.set(~is_epoch, None), zoned=True)
        if unit == "excel":
            return _readings(((numbers - EXCEL_1970) * DAY).round(1), zoned=False)
        if unit not in (None, "elapsed", "hhmmss"):
            raise InputError(
                f"--time-format: {unit!r} is not known; give s, ms, us or ns since 1970, elapsed "
                f"(seconds), hhmmss, excel (days), or a pattern such as %d.%m.%Y %H:%M"
            )
        is_unknown = unit is None and not elapsed
        if is_unknown and numbers.is_between(*EXCEL_DAYS).all() and (numbers % 1 != 0).any():
            doubt = f"{source}: the time {middle:g} is ambiguous: a spreadsheet's days, or seconds"
            raise _format_unknown(doubt, "excel", "a spreadsheet's days")
        if is_unknown:
            unit = self._clock_or_seconds = self._clock_or_seconds or _kind_of(numbers, source)
            self._note_no_date(source)
        if unit == "hhmmss":
            self._summary.detect(f"times as hhmmss, on {self._day}")
            numbers = seconds_of_hhmmss(numbers)
        else:
            self._summary.detect(f"times in seconds from the start of {self._day}")
        return _readings(numbers + (self._day - date(1970, 1, 1)).days * DAY, zoned=False)

    def _note_no_date(self, source: str) -> None:
        if not self._is_dated:
            self._is_dated = True  # said once
            self._summary.warn(
                f"{source}: the times have no date, so they count from 1970-01-01; give the day "
                f"with --date, or if a column has it, name that with --columns date=…"
            )

    def _by_pattern(self, texts: pl.Series, pattern: str) -> pl.DataFrame:
        try:
            times = texts.str.to_datetime(pattern, time_unit="us", strict=False)
        except (pl.exceptions.PolarsError, ValueError) as error:
            raise InputError(f"--time-format: {pattern!r}: {str(error).splitlines()[0]}") from None
        return _readings(times.dt.epoch("us") / 1e6, zoned="z" in pattern)

    def _written(self, distinct: pl.DataFrame, source: str) -> pl.DataFrame:
        texts = distinct["text"]
        if self._order == "ymd":
            texts = texts.str.replace(_SHORT_YEAR, "20$1-$2-$3$4")
        elif self._order is None:
            self._warn_of_year_first(texts, source)
        found = read_written(texts, self._day, self._order is not None)
        if found["time"].null_count() > texts.null_count():
            texts = self._with_offsets(texts, source)
            found = read_written(texts, self._day, self._order is not None)
        found = distinct.hstack(found)
        self._record_evidence(found, source)
        return found.select("time", "month_first", zoned=pl.col("offset").is_not_null())

    def _warn_of_year_first(self, texts: pl.Series, source: str) -> None:
        """Warn that 25-03-14 is read as a day of 2014, though it may be one of 2025."""
        parts = texts.head(100).str.extract(r"^(\d\d-\d\d-\d\d)\b").drop_nulls()
        if len(parts) and parts[0][-2:] < parts[0][:2] <= f"{date.today():%y}":
            self._summary.warn(
                f"{source}: dates like {parts[0]} are taken to end with the year; if it comes "
                f"first, give --date-order ymd"
            )

    def _with_offsets(self, texts: pl.Series, source: str) -> pl.Series:
        """Replace a zone's name, after the time or before the year, by its offset at the end."""
        texts = texts.str.strip_chars().str.replace(r"\s*\[\w+/[\w/-]+\]$", "")
        texts = texts.str.replace(_YEAR_LAST, "$1 $4 $2$3")
        for name in texts.str.extract(_ZONE_NAME, 2).drop_nulls().unique().head(MAX_ZONE_NAMES):
            offset = offset_of(name, self._local, source)
            if offset is not None:
                figures = datetime.min.replace(tzinfo=zone_of_offset(offset)).strftime("%z")
                texts = texts.str.replace(rf"\s*\(?\b{name}\)?$", figures)
        return texts

    def _record_evidence(self, found: pl.DataFrame, source: str) -> None:
        """Note the offsets that occur, and the dates that show whether the day comes first."""
        day_first, month_first = pl.col("time"), pl.col("month_first")
        kinds = {
            "dmy": day_first.is_not_null() & month_first.is_null(),
            "mdy": day_first.is_null() & month_first.is_not_null(),
            "either": day_first != month_first,
        }
        for kind, condition in kinds.items():
            example = found.filter(condition)["text"].min()
            if example:
                self._evidence.setdefault(kind, f"{source}: {example!r}")
        counts = found.drop_nulls("offset").group_by("offset").agg(pl.sum("count"))
        self.offsets.update(dict(counts.rows()))
        if found["undated"].any():
            if not found.drop_nulls("time")["undated"].all():
                raise InputError(
                    f"{source}: some times have a date and some have none; give all one"
                )
            self._summary.detect(f"times with no date, taken to be on {self._day}")
            self._note_no_date(source)


def _numbers(values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        values = values.str.strip_chars().str.replace(",", ".", literal=True)
    return values.cast(pl.Float64, strict=False).fill_nan(None)


def seconds_of_hhmmss(numbers: pl.Series) -> pl.Series:
    """Return the seconds of the day in numbers such as 170030, or null for other numbers."""
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    valid = (numbers >= 0) & (hours <= 24) & (minutes < 60) & (seconds < 60)
    return (hours * 3600 + minutes * 60 + seconds).set(~valid.fill_null(False), None)


def _kind_of(numbers: pl.Series, source: str) -> str:
    """Return `elapsed` or `hhmmss`. Counts of seconds soon end in 60 to 99, and clocks never do."""
    distinct = numbers.drop_nulls().floor().unique()
    if (distinct < 10_000).all() or seconds_of_hhmmss(distinct).null_count() > len(distinct) / 50:
        return "elapsed"
    is_long = len(distinct) >= ENOUGH_TIMES and (distinct // 100).n_unique() > 1
    if is_long and ((distinct % 50 != 0).any() or (distinct > DAY).any()):
        return "hhmmss"
    doubt = f"{source}: the time {distinct.sort()[-1]:.0f} is ambiguous: a time of day, or a count"
    raise _format_unknown(f"{doubt} of seconds", "hhmmss", "times of day, as hhmmss")


def _format_unknown(doubt: str, form: str, words: str) -> InputError:
    """Return the error that asks whether times are in this form, or are elapsed seconds."""
    choices = {form: f"they are {words}", "elapsed": "they count seconds"}
    error = InputError(f"{doubt}; settle it with --time-format {form} or --time-format elapsed")
    return error.asking(one_of(doubt, "time_format", choices))


def _readings(seconds: pl.Series, zoned: bool) -> pl.DataFrame:
    return seconds.to_frame("time").with_columns(month_first="time", zoned=pl.lit(zoned))
