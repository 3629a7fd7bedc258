"""Reading files as people save them, and writing them whole or not at all."""

import codecs
import json
import os
import re
import threading
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fleetcover.common import inputs
from fleetcover.common.errors import InputError, listed

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 500_000_000  # Redis takes no value above 512 MB

# Four accented letters in a row are another alphabet, and these pairs are UTF-8's accents.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc3\xc5][\x80-\xbf]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_unicode(name: PathLike) -> str:
    """Return a file's name as text, decoding the bytes that an ASCII locale could not."""
    return os.fspath(name).encode(errors="surrogateescape").decode(errors="replace")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    inputs.note(path)
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            too_large = size > limit
            data = b"" if too_large else file.read((size or limit) + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 10**6:,} MB for such a file")
    return data


def with_companions(path: Path) -> list[Path]:
    """Return the path, and for a shapefile the other files that belong to it."""
    if path.suffix.lower() != ".shp":
        return [path]
    parts = (
        path.with_suffix(case(end))
        for end in (".shx", ".dbf", ".prj", ".cpg")
        for case in (str, str.upper)
    )
    return [path, *{part.suffix.lower(): part for part in parts if part.is_file()}.values()]


def detect_encoding(data: bytes) -> str:
    """Guess the encoding from a byte-order mark or zero bytes, else UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


def decode(data: bytes, source: object, encoding: str | None = None) -> str:
    """Turn a file's bytes into text whose lines end in a line feed."""
    found = encoding or detect_encoding(data)
    if not encoding and found == "cp1252" and _NOT_WESTERN.search(data):
        found = "utf-8"  # which fails below: no guess at another code page would be safe
    try:
        text = data.decode(found)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, line {line}: this is not {encoding or 'UTF-8 or Windows-1252'} text; save "
            f"the file as UTF-8, or for a table to import, name its code page with --encoding"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(data: bytes, source: object) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source}: the key {key!r} stands twice in one object; remove one")
        return found

    text = decode(data, source)
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
        if re.search(r"\\u[dD][89a-fA-F]", text):
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        near = text[error.pos : error.pos + 20].split("\n")[0]
        cause = "it ends early; is it truncated?" if cut_short else f"{error.msg} near {near!r}"
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
        ) from None
    except RecursionError:
        raise InputError(f"{source}: nested too deeply to be read") from None
    except InputError:
        raise
    except ValueError as error:  # half of a surrogate pair, or a number of endless digits
        raise InputError(f"{source}: not valid JSON: {error}") from None
    return document


def parse_toml(data: bytes, source: object) -> dict[str, Any]:
    text = decode(data, source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: nested too deeply to be read") from None
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}; {_remedy(text, error)}") from None


def _remedy(toml: str, error: ValueError) -> str:
    """Suggest how to mend invalid TOML. Pasted text often has look-alike spaces or quotes."""
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    if place:
        line, column = map(int, place.groups())
        found = toml.split("\n")[line - 1][column - 1 : column]
        if not found.isascii() and not found.isalpha():
            name = unicodedata.name(found, "strange character").lower()
            return f"the {name} there is not plain text, so type it again"
    return "text needs quotes, and lists need closing"


def format_of(path: PathLike, suffixes: Collection[str]) -> str:
    """Return a file's suffix, or raise InputError if it is not one of `suffixes`."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{path}: the name must end in one of {listed(list(suffixes), 9)}")
    return suffix


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    final = Path(path)
    inputs.check_output(final)
    scratch = final.with_name(f".{threading.get_native_id()}.{final.name}")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(final)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{final}: cannot be written: {error.strerror or error}") from None


def write(path: PathLike, content: bytes | str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def sync(path: Path) -> None:
    """Wait until a file is on the disk, so that what refers to it may be written."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written to; choose another folder")
