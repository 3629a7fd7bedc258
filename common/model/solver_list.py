"""Every solver by name. Sweeps are checked against this list where no solver is loaded."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

from fleetcover.common.errors import FleetcoverError, InputError, suggest
from fleetcover.common.model.rules import Rules

PLUGIN_GROUP = "fleetcover.solvers"


class Listing(NamedTuple):
    function: str  # of (problem, options, clock), as `module:name` under workers/solvers
    exact: bool = False  # proves its plans, and so takes a second stage
    trimmed: bool = False  # vehicles that add nothing are taken out of its plan afterwards
    needs_backend: bool = False  # OR-Tools is started before its clock is
    stand_in: str | None = None  # a quick solver that chooses much as it does, for forecasts
    keeps_limits: bool = True


BUILT_IN_SOLVERS = {
    "auto": Listing("auto:solve_auto", exact=True, trimmed=True, stand_in="greedy"),
    "mip": Listing(
        "backends.mip:solve_mip", exact=True, trimmed=True, needs_backend=True, stand_in="greedy"
    ),
    "search": Listing("search:solve_search", trimmed=True, stand_in="greedy"),
    "greedy": Listing("heuristics.greedy:solve_greedy"),
    "paper-priority": Listing("published.paper:solve_priority"),
    "paper-multisensor": Listing("published.paper:solve_multisensor"),
    "random": Listing("published.baselines:solve_random"),
    "naive": Listing("published.baselines:solve_naive"),
    "most-new": Listing("published.baselines:solve_most_new"),
    "double-greedy": Listing("published.baselines:solve_double_greedy"),
}


def listing_of(name: str) -> Listing:
    """A plug-in has none of the traits."""
    return BUILT_IN_SOLVERS.get(name, Listing("", keeps_limits=False))


@cache
def plugins() -> dict[str, EntryPoint]:
    """Solvers that other packages have registered. They cannot replace a built-in one."""
    found = entry_points(group=PLUGIN_GROUP)
    return {point.name: point for point in found if point.name not in BUILT_IN_SOLVERS}


def plugin_named(name: str) -> Callable[..., Any]:
    try:
        return plugins()[name].load()
    except Exception as error:
        raise FleetcoverError(f"the solver {name!r} cannot be loaded: {error!r}") from error


def check_solver(name: str, source: object = None) -> None:
    if name not in BUILT_IN_SOLVERS and name not in plugins():
        place = f"{source}: " if source else ""
        advice = suggest(name, [*BUILT_IN_SOLVERS, *plugins()])
        raise InputError(f"{place}solver: unknown solver {name!r}; {advice}")


def check_honours(name: str, rules: Rules, source: object = None) -> None:
    if rules.per_day is not None and not listing_of(name).keeps_limits:
        place = f"{source}: " if source else ""
        raise InputError(f"{place}solver: {name!r} cannot honour per_day; use a built-in solver")
