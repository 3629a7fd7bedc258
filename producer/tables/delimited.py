"""Parses delimited text, as people save it, into a frame of texts with line numbers."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.producer.tables.archives import Member

BLOCK = 16 << 20  # bytes parsed at once
SAMPLE_LINES = 60
OVERFLOW = "overflow"  # the column of what a line has beyond the table's width
LINE = "line"

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma may be a decimal sign, so it comes late

Cells = list[str]


class Dialect(NamedTuple):
    delimiter: str
    width: int
    header: tuple[str, ...] | None
    skip: int  # lines before the data


def blocks_of(
    member: Member, encoding: str | None, on_guess: Callable[[str], None]
) -> Iterator[bytes]:
    """Yield a file as UTF-8, in blocks that end with a whole line."""
    try:
        encoding = encoding and codecs.lookup(encoding).name
        "".encode(encoding or "utf-8")  # some codecs, such as rot13, are not for text
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not known; try utf-8 or cp1252") from None
    wide = (encoding or files.detect_encoding(member.head[:200])).startswith(("utf-16", "utf-32"))
    rest = b""
    while True:
        more = member.whole() if wide else member.read(BLOCK)
        block = rest + more
        if not block:
            return
        end = len(block)
        if len(more) == BLOCK and not wide:
            end = _last_whole_line(block, member.name)
        block, rest = block[:end], block[end:]
        if wide or encoding or not block.isascii():
            if not encoding and files.detect_encoding(block) == "cp1252":
                on_guess("text that is not UTF-8, read as Windows-1252 (--encoding names another)")
            block = files.decode(block, member.name, encoding).encode()
        elif b"\n" not in block:
            block = block.replace(b"\r", b"\n")
        block = block.rstrip(b"\x1a")
        yield block if block.endswith(b"\n") else block + b"\n"


def lines_in(block: bytes) -> int:
    """Count the lines, twice as fast as `bytes.count` and without holding the GIL."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _last_whole_line(block: bytes, name: str) -> int:
    end = block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1
    if not end:
        raise InputError(f"{name}: has a line of over {BLOCK >> 20} MB; is it a table?")
    if b'"' in block and block.count(b'"', 0, end) % 2:  # inside a quoted cell, perhaps
        return block.rfind(b"\n", 0, block.rfind(b'"', 0, end)) + 1 or end
    return end


def sniff(block: bytes, known: Callable[[Cells], int], delimiter: str | None = None) -> Dialect:
    """Find the delimiter and the header. `known` counts the headings that it recognises."""
    lines = [
        line.decode(errors="replace").rstrip("\r")
        for line in block[: 1 << 20].split(b"\n", SAMPLE_LINES)[:-1]
    ]
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0]) if lines else None  # Excel's hint
    if stated:
        delimiter = delimiter or stated[1]
        lines[0] = ""
    delimiter = {"\\t": "\t", "tab": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter and (len(delimiter.encode()) != 1 or delimiter in '"\r\n'):
        raise InputError(f"--delimiter: {delimiter!r} is not allowed; give one character, or tab")

    def merit(candidate: str) -> tuple[int, float]:
        """Return the known headings that a delimiter gives, and the share of rows that agree."""
        rows = list(filter(any, (split_line(line, candidate) for line in lines)))
        width, agreeing = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width <= 1:
            return 0, 0.0
        headings = max((known(row) for row in rows if len(row) >= width / 2), default=0)
        if candidate == " " and not any(len(row) == width and known(row) for row in rows):
            headings = 0  # words of a title
        return headings, agreeing / len(rows)

    chosen = delimiter or max(_DELIMITERS, key=merit)
    if not delimiter and merit(chosen) == (0, 0):
        chosen = ","
    return layout_of([split_line(line, chosen) for line in lines], known)._replace(delimiter=chosen)


def layout_of(rows: Sequence[Cells], known: Callable[[Cells], int]) -> Dialect:
    """Find the header: the row with the most known headings, or else a full row of words."""
    filled = [number for number, row in enumerate(rows) if any(row)]
    if not filled:
        return Dialect(",", 0, None, len(rows))
    width = Counter(len(rows[number]) for number in filled).most_common(1)[0][0]
    best = max(filled, key=lambda number: known(rows[number]))
    if not known(rows[best]):
        best = next((n for n in filled if sum(map(bool, rows[n])) > max(1, width / 2)), -1)
        if best < 0 or any(re.match(r"[-+]?\d", cell) for cell in rows[best]):
            # What stands above the first full row is a title only if it has no figures to lose.
            data = (n for n in filled if n >= best or re.match(r"[-+]?\d", "".join(rows[n])))
            return Dialect(",", width, None, next(data))
    return Dialect(",", len(rows[best]), tuple(rows[best]), best + 1)


def split_line(line: str, delimiter: str) -> Cells:
    if delimiter == " ":
        line = line.strip()
        if '"' not in line:
            return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    csv.field_size_limit(BLOCK)
    cells = csv.reader([line.replace("\r", " ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(cells)]


def without_head(block: bytes, dialect: Dialect) -> bytes:
    parts = block.split(b"\n", dialect.skip)
    return parts[-1] if len(parts) > dialect.skip else b""


def parse(block: bytes, dialect: Dialect, wanted: Sequence[int] | None = None) -> pl.DataFrame:
    """Parse a block into the columns "0", "1", …, OVERFLOW and LINE, which counts from 0."""
    names = [*map(str, range(dialect.width)), OVERFLOW]
    schema = dict.fromkeys(names, pl.String)
    kept = names if wanted is None else [*map(str, sorted(set(wanted))), OVERFLOW]
    if dialect.delimiter == " " and (b"  " in block or b"\n " in b"\n" + block):
        block = re.sub(rb"(?m)^ +|(?<= ) +", b"", block)
    quoted = b'"' in block
    try:
        frame = (
            pl.scan_csv(
                block,
                has_header=False,
                separator=dialect.delimiter,
                schema=schema,
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
            )
            .select(kept)
            .collect()
        )
        padded = quoted and f'{dialect.delimiter} "'.encode() in block
        if frame.height == lines_in(block) and not padded:
            return frame.with_row_index(LINE)
    except pl.exceptions.PolarsError:
        pass
    rows = [
        [line, *cells[: len(names)], *[None] * (len(names) - len(cells))]
        for line, cells in _rows(block, dialect)
    ]
    frame = pl.DataFrame(rows, schema={LINE: pl.UInt32} | schema, orient="row")
    return frame.select(LINE, *kept)


def _rows(block: bytes, dialect: Dialect) -> list[tuple[int, Cells]]:
    """Parse slowly, allowing for cells of several lines. A stray quote spoils only its line."""
    lines = io.StringIO(block.decode(), newline="\n").readlines()
    rows = []
    position = 0
    csv.field_size_limit(BLOCK)
    while position < len(lines):
        ahead = (lines[n] for n in range(position, min(position + SAMPLE_LINES, len(lines))))
        reader = csv.reader(ahead, delimiter=dialect.delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
            taken = reader.line_num
        except csv.Error:
            cells, taken = split_line(lines[position].rstrip(), dialect.delimiter), 1
        rows.append((position, cells))
        position += taken
    return rows
