"""Exit statuses, shared arguments, and flags made from the options that the model declares."""

import os
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from msgspec import Struct
from typer import Argument, Option

from fleetcover import defaults
from fleetcover.common import declaration
from fleetcover.common.declaration import options_of
from fleetcover.common.errors import InputError, listed
from fleetcover.common.files import as_unicode
from fleetcover.producer.importer.options import ImportFlag

FAILURE, BAD_INPUT, NO_PLAN = 1, 2, 3


def text(help: str, metavar: str, panel: str | None = None) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


def output(help: str) -> Any:
    return Option("--output", "-o", help=help, metavar="FILE", show_default=False)


ScenarioFile = Annotated[
    Path, Argument(help="A .json or .msgpack scenario, or a published instance.")
]
Radius = Annotated[float | None, text("What a site covers, in an MCLP instance.", "METRES")]
PlanFile = Annotated[Path, Argument(help="A plan, or a .csv or .xlsx table of vehicles.")]
SweepFile = Annotated[Path, Argument(help="A sweep's TOML file.")]
SweepId = Annotated[str, Argument(metavar="ID", help="A sweep's id, or its name.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Fresh = Annotated[bool, Option("--fresh", help="Start over, and reuse no earlier rows.")]
Redis = Annotated[
    str | None, text("The store; else FLEETCOVER_REDIS_URL, else redis://localhost:6379/0.", "URL")
]
StoreFolder = Annotated[
    Path | None, Option("--dir", help="The folder of a `serve` that runs its own store.")
]
Archive = Annotated[Path | None, text("First write each old sweep to a folder here.", "DIR")]
Solvers = Annotated[
    list[Path] | None, text("Load solvers' files from under this folder. Repeatable.", "DIR")
]
Report = Annotated[Path | None, text("Write a page with a map and the vehicles ranked.", "HTML")]


def store_url(redis: str | None, folder: Path | None) -> str | None:
    """Return the store that is named. With none named, that is a service's in this folder."""
    is_named = redis or {"FLEETCOVER_URL", "FLEETCOVER_REDIS_URL"} & os.environ.keys()
    path = (folder or defaults.STORE_FOLDER) / defaults.URL_FILE
    if folder and not path.is_file():
        raise InputError(f"--dir: no `fleetcover serve` is running on {folder}")
    return path.read_text() if folder or (path.is_file() and not is_named) else redis


Options = dict[str, Any]
Command = Callable[..., None]


def taking(struct: type[Struct]) -> Callable[[Command], Command]:
    """Give a command a flag for each field of `struct`. It gets those that are set as `options`."""
    declared = options_of(struct)

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**given: Any) -> None:
            values = {option.name: given.pop(option.name) for option in declared}
            for option in declared:
                if option.kind is list and not option.flag.is_plan:  # of ids
                    values[option.name] = list(map(as_unicode, values[option.name] or ()))
                elif _names_an_input(option):
                    values[option.name] = _only_file(option, values[option.name] or [])
                elif option.kind is dict:
                    values[option.name] = _mapping(option.flag, values[option.name] or [])
            command(**given, options={k: v for k, v in values.items() if v not in (None, [], {})})

        own = [each for each in signature(command).parameters.values() if each.name != "options"]
        parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in own]
        parameters += map(_parameter, declared)
        with_options.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_options

    return decorate


def _names_an_input(option: declaration.Option) -> bool:
    return isinstance(option.flag, ImportFlag) and option.flag.file is not None


def _only_file(option: declaration.Option, typed: list[str]) -> str | None:
    """Return the file that is named. Of two, the user most likely wants both, and not the last."""
    if len(set(typed)) > 1:
        raise InputError(
            f"--{option.name}: takes one file, and got {listed(typed)}; join them into one"
        )
    return typed[0] if typed else None


def _mapping(flag: declaration.Flag, typed: list[str]) -> dict[str, Any]:
    found = {}
    for pair in map(as_unicode, typed):
        name, is_pair, value = (part.strip() for part in pair.partition("="))
        if not (name and is_pair):
            raise InputError(f"--{flag.each}: {pair!r} is not allowed; write {flag.metavar}")
        if name in found:
            raise InputError(f"--{flag.each}: {name!r} is given twice; drop one")
        found[name] = flag.read(value)
    return found


def _parameter(option: declaration.Option) -> Parameter:
    is_repeatable = option.kind in (list, dict) and not option.flag.is_plan
    names = [f"--{option.flag.each}"] if option.kind is dict else []
    flag = Option(
        *names,
        help=option.flag.help + (" Repeatable." if is_repeatable else ""),
        metavar=None if option.kind is bool else option.flag.metavar,
        rich_help_panel=option.flag.panel,
        show_default=option.default is not None,
    )
    kind: Any = Path if option.flag.is_plan else list[str] if is_repeatable else option.kind
    kind = list[str] if _names_an_input(option) else kind
    default = Parameter.empty if option.required else option.default
    annotation = Annotated[kind | None, flag]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
