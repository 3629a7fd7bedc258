"""A fixed random order of any number of things, that is never written out.

It is a Feistel network on the next square number, repeated until it lands within the size.
"""

import hashlib
import math

ROUNDS = 6  # four pass for random on large sizes; small ones need more


def shuffled(place: int, size: int) -> int:
    """What stands at this place in the order."""
    side = math.isqrt(size - 1) + 1
    while True:
        left, right = divmod(place, side)
        for number in range(ROUNDS):
            left, right = right, (left + _noise(size, number, right)) % side
        if (place := left * side + right) < size:
            return place


def place_of(thing: int, size: int) -> int:
    side = math.isqrt(size - 1) + 1
    while True:
        left, right = divmod(thing, side)
        for number in reversed(range(ROUNDS)):
            left, right = (right - _noise(size, number, left)) % side, left
        if (thing := left * side + right) < size:
            return thing


def _noise(size: int, number: int, half: int) -> int:
    return int.from_bytes(hashlib.blake2b(b"%d %d %d" % (size, number, half)).digest())
