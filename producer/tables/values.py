"""Ids and coordinates, as people write them in cells."""

import polars as pl

_MINUTES = r"""([\d.]+) ?['\u2032]? ?(?:([\d.]+)["'\u2032]*)?"""
_COORDINATE = rf"^[-+NSEW]? ?([\d.]+) ?(?:° ?(?:{_MINUTES})?)? ?[NSEW]?$"


def tidied(ids: pl.Series) -> pl.Series:
    """Normalise the spaces and accents of ids, so that ids that look alike are equal."""
    spaced = ids.str.normalize("NFC").str.replace_all(r"[\s\x00]+", " ")
    return spaced.str.strip_chars().replace("", None)


def degrees(texts: pl.Series) -> pl.Series:
    """Parse coordinates such as -97.5, "97,5 W" or 97°30'00"W. Anything else gives null."""
    numbers = texts.cast(pl.Float64, strict=False)
    if texts.dtype != pl.String or numbers.null_count() == texts.null_count():
        return numbers
    text = (
        pl.col("text")
        .str.normalize("NFKC")
        .str.to_uppercase()
        .str.replace_many({"−": "-", ",": "."})
    )
    parts = text.str.strip_chars(" \t\"'").str.extract_groups(_COORDINATE).struct
    whole, minutes, seconds = (parts[n].cast(pl.Float64, strict=False) for n in range(3))
    size = whole + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    value = pl.when(text.str.contains("[-SW]")).then(-size).otherwise(size)
    odd = numbers.is_null().arg_true()
    return numbers.scatter(odd, texts.gather(odd).to_frame("text").select(value).to_series())


def first_values(texts: pl.Series) -> list[str]:
    """Return a few of a column's values, by which a user can tell what it holds."""
    return [text[:40] for text in texts.drop_nulls().unique(maintain_order=True).head(3)]
