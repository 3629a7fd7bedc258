"""An option is declared once, as a field of a struct: name, type, check, default and `Flag`.

Python and sweeps check their values against the struct. The command line and the results' columns
are made from what `options_of` finds in it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import msgspec


@dataclass(frozen=True)
class Flag:
    """How `--help` shows an option. `{choices}` stands for the values that its type lists."""

    help: str
    metavar: str = "NAME"
    panel: str | None = None
    # A mapping is typed as `--each NAME=VALUE`, repeatedly, and `read` makes a value of the text.
    each: str | None = None
    read: Callable[[str], Any] = str


class Option(NamedTuple):
    name: str
    kind: type  # as a command line or a column holds it: bool, int, float, str, list or dict
    required: bool
    default: Any
    flag: Flag


@cache
def options_of(struct: type[msgspec.Struct]) -> tuple[Option, ...]:
    return tuple(map(_option, msgspec.structs.fields(struct)))


def _option(field: msgspec.structs.FieldInfo) -> Option:
    flag = next(each for each in get_args(field.type) if isinstance(each, Flag))
    first = _first_form(field.type)
    kind = {Literal: str, tuple: list, dict: dict}.get(get_origin(first), first)
    if "{choices}" in flag.help:
        *others, last = get_args(first)
        text = flag.help.replace("{choices}", f"{', '.join(others)} or {last}")
        flag = replace(flag, help=text)
    return Option(field.name, kind, field.required, None if field.required else field.default, flag)


def _first_form(annotation: Any) -> Any:
    """Without checks. Of several forms, the first is the one that can be typed."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _first_form(next(form for form in get_args(annotation) if form is not NoneType))
    return annotation
