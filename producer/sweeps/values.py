"""The values that a sweep gives a key: checked one by one, or as a range."""

import math
from fractions import Fraction
from typing import Any

from msgspec import Struct

from fleetcover.common.errors import InputError
from fleetcover.common.model.options import GenerateOptions, SolveOptions
from fleetcover.common.model.solver_list import check_solver
from fleetcover.common.schema import convert
from fleetcover.common.sweep.axis import Axis, Stepped
from fleetcover.common.sweep.keys import SOLVE_KEYS

MAX_RUNS = 100_000_000


class Range(Struct, forbid_unknown_fields=True, rename={"first": "from", "last": "to"}):
    first: int | float
    last: int | float
    step: int | float = 1


def checked(key: str, value: Any, place: str) -> Any:
    """A value as its option takes it."""
    if value is None:
        raise InputError(f"{place}: {key}: give a value or drop the key")
    if key not in SOLVE_KEYS:
        return getattr(convert({"vehicles": 0, key: value}, GenerateOptions, place), key)
    value = getattr(convert({key: value}, SolveOptions, place), key)
    if key == "solver":
        check_solver(value, place)
    return value


def id_lists(key: str, values: list[Any], place: str) -> list[tuple[str, ...]]:
    if len(values) > 1 and not any(isinstance(value, list | tuple) for value in values):
        raise InputError(
            f"{place}: {key}: {values!r} could be one set of vehicles or an axis; write "
            f"{[values]!r} for one set, or {[[value] for value in values]!r} for an axis"
        )
    lists = (value if isinstance(value, list | tuple) else [value] for value in values)
    return [tuple(map(str, checked(key, ids, place))) for ids in lists]


def stepped(key: str, given: dict[str, Any], place: str) -> Axis:
    ends = convert(given, Range, f"{place}: {key}")
    numbers = (ends.first, ends.last, ends.step)
    whole = isinstance(checked(key, ends.first, place), int)
    checked(key, ends.last, place)
    if not all(abs(number) < 2**63 for number in numbers) or ends.step == 0:
        raise InputError(f"{place}: {key}: {given}: give finite ends and a step other than 0")
    first, last, step = (Fraction(str(number)) for number in numbers)
    if whole and step.denominator != 1:
        raise InputError(f"{place}: {key}: step {ends.step} is not allowed; give a whole number")
    count = math.floor((last - first) / step) + 1
    if count < 1:
        raise InputError(
            f"{place}: {key}: the range from {ends.first} to {ends.last} is empty; swap its ends"
        )
    if count > MAX_RUNS:
        raise InputError(
            f"{place}: {key}: {count:,} values pass the limit of {MAX_RUNS:,} runs a sweep; "
            f"shorten the range or raise its step"
        )
    scale = math.lcm(first.denominator, step.denominator)
    if max(abs(first), abs(step), Fraction(1)) * scale >= 2**63:
        raise InputError(f"{place}: {key}: {given} has too many digits; round it, or give a list")
    return Stepped(int(first * scale), int(step * scale), count, None if whole else scale)
