"""A checksum for msgpack maps, as their last entry. Releases that know none pass over it."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import msgpack
import msgspec

from fleetcover.common.errors import InputError

KEY = "checksum"
_SIZE = 4  # bytes of CRC-32, which end the file


def sealed(value: msgspec.Struct) -> bytes:
    return b"".join(sealed_pieces(value))


def sealed_pieces(value: msgspec.Struct) -> Iterator[bytes | memoryview]:
    """Yield the sealed map in pieces, without copying the large memoryviews in it."""
    fields = msgspec.to_builtins(value, builtin_types=(bytes, memoryview))
    *pieces, empty = _pieces(fields | {KEY: bytes(_SIZE)})
    checksum = 0
    for piece in (*pieces, empty[:-_SIZE]):
        checksum = zlib.crc32(piece, checksum)
        yield piece
    yield checksum.to_bytes(_SIZE)


def _pieces(value: Any) -> Iterator[bytes | memoryview]:
    if isinstance(value, memoryview) and len(value) >= 2**16:
        yield from (b"\xc6" + len(value).to_bytes(4), value)  # msgpack's "bin 32"
    elif isinstance(value, dict) and (KEY in value or memoryview in map(type, value.values())):
        yield msgpack.Packer().pack_map_header(len(value))
        for key, each in value.items():
            yield from (msgspec.msgpack.encode(key), *_pieces(each))
    else:
        yield msgspec.msgpack.encode(value)


def unsealed(data: bytes, damaged: InputError) -> Any:
    """Decode a map, and check its checksum.

    A file with none is from an older release, unless it ends in bytes under a damaged key.
    """
    try:
        raw = msgspec.msgpack.decode(data)
    except (ValueError, TypeError, RecursionError, msgspec.DecodeError):
        raise damaged from None
    if isinstance(raw, dict) and KEY in raw:
        if raw.pop(KEY) != zlib.crc32(memoryview(data)[:-_SIZE]).to_bytes(_SIZE):
            raise damaged
    elif isinstance(raw, dict) and isinstance(next(reversed(raw.values()), None), bytes):
        raise damaged
    return raw


def sealed_row(row: dict[str, Any]) -> bytes:
    """Pack one map of a list. Each has a checksum of its own, so rows may be picked or joined."""
    return msgspec.msgpack.encode(row | {KEY: zlib.crc32(msgspec.msgpack.encode(row))})


def checked_rows(rows: Iterable[Any], source: object) -> Iterator[dict[str, Any]]:
    """Yield decoded maps without their checksums. Those of an older release have none."""
    were_sealed = None
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise ValueError(f"row {number:,} is no map")
        stated = row.pop(KEY, None)
        were_sealed = stated is not None if were_sealed is None else were_sealed
        if stated is None:
            is_whole = not were_sealed and not _resembles_key(next(reversed(row), ""))
        else:
            is_whole = were_sealed and stated == zlib.crc32(msgspec.msgpack.encode(row))
        if not is_whole:
            raise InputError(
                f"{source}: row {number:,} fails its checksum; export it again, or if you have "
                f"edited it, drop the key {KEY!r} from every row"
            )
        yield row


def _resembles_key(name: object) -> bool:
    return isinstance(name, str) and sum(map(str.__eq__, name, KEY)) >= len(KEY) - 1
