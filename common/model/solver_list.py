"""Every solver by name. Sweeps are checked against this list where no solver is loaded."""

from collections.abc import Callable, Collection, Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

from fleetcover.common.errors import FleetcoverError, InputError, listed, suggest

PLUGIN_GROUP = "fleetcover.solvers"
FEATURES = frozenset({"passes", "chances", "groups", "per_day", "district_share"})
_BUT_FLOORS = FEATURES - {"district_share"}


class Listing(NamedTuple):
    function: str  # of (problem, options, clock), as `module:name` under workers/solvers
    exact: bool = False  # proves its plans, and so takes a second stage
    searches: bool = False  # has a best plan so far, from which idle vehicles are taken at the end
    needs_backend: bool = False  # OR-Tools is started before its clock is
    stand_in: str | None = None  # a quick solver that chooses much as it does, for forecasts
    honours: frozenset[str] = frozenset({"per_day"})


BUILT_IN_SOLVERS = {
    "auto": Listing(
        "auto:solve_auto", exact=True, searches=True, stand_in="greedy", honours=FEATURES
    ),
    "mip": Listing(
        "backends.mip:solve_mip",
        exact=True,
        searches=True,
        needs_backend=True,
        stand_in="greedy",
        honours=FEATURES - {"chances"},
    ),
    "search": Listing("search:solve_search", searches=True, stand_in="greedy", honours=_BUT_FLOORS),
    "greedy": Listing("heuristics.greedy:solve_greedy", honours=_BUT_FLOORS),
    "paper-priority": Listing("published.paper:solve_priority"),
    "paper-multisensor": Listing("published.paper:solve_multisensor"),
    "random": Listing("published.baselines:solve_random"),
    "naive": Listing("published.baselines:solve_naive"),
    "most-new": Listing("published.baselines:solve_most_new"),
    "double-greedy": Listing("published.baselines:solve_double_greedy"),
    "greedy-sc": Listing("published.baselines:solve_greedy_sc"),
    "hpr": Listing("published.baselines:solve_hpr"),
    "gdur": Listing("published.baselines:solve_gdur", honours=frozenset({"chances", "per_day"})),
}


def listing_of(name: str) -> Listing:
    """A plug-in has none of the traits."""
    return BUILT_IN_SOLVERS.get(name, Listing(""))


def modules_of(names: Iterable[str]) -> list[str]:
    """Those that built-in solvers of these names need. An exact one goes on into `auto`."""
    listings = [BUILT_IN_SOLVERS[name] for name in names if name in BUILT_IN_SOLVERS]
    modules = [each.function.partition(":")[0] for each in listings]
    modules += ["second_stage"] * any(each.exact for each in listings)
    return [f"fleetcover.workers.solvers.{module}" for module in modules]


@cache
def plugins() -> dict[str, EntryPoint]:
    """Solvers that other packages have registered. They cannot replace a built-in one."""
    found = entry_points(group=PLUGIN_GROUP)
    return {point.name: point for point in found if point.name not in BUILT_IN_SOLVERS}


def plugin_named(name: str) -> Callable[..., Any]:
    try:
        package_of(name)
        return plugins()[name].load()
    except Exception as error:
        raise FleetcoverError(f"the solver {name!r} cannot be loaded: {error!r}") from error


@cache
def package_of(name: str) -> str | None:
    """A plug-in's package and its version, as they were when this process loaded it."""
    points = entry_points(group=PLUGIN_GROUP, name=name) if name in plugins() else ()
    return next((f"{each.dist.name} {each.dist.version}" for each in points if each.dist), None)


def check_solver(name: str, source: object = None) -> None:
    if name not in BUILT_IN_SOLVERS and name not in plugins():
        place = f"{source}: " if source else ""
        advice = suggest(name, [*BUILT_IN_SOLVERS, *plugins()])
        raise InputError(f"{place}solver: unknown solver {name!r}; {advice}")


def check_honours(
    name: str, features: Collection[str], second_stage: str | None, source: object = None
) -> None:
    place, is_built_in = f"{source}: " if source else "", name in BUILT_IN_SOLVERS
    honoured = listing_of(name).honours if is_built_in or not features else _declared_by(name)
    if lacking := [feature for feature in features if feature not in honoured]:
        able = [n for n, each in BUILT_IN_SOLVERS.items() if each.honours >= set(features)]
        remedy = "" if is_built_in else ", or declare that in the function's `honours`"
        raise InputError(
            f"{place}solver: {name!r} cannot honour {' or '.join(lacking)}; "
            f"choose from {listed(able, 4)}{remedy}"
        )
    if second_stage == "overlap" and "chances" in features and listing_of(name).exact:
        raise InputError(f"{place}second_stage: 'overlap' cannot honour chances; use 'cost'")


def _declared_by(name: str) -> frozenset[str]:
    declared = getattr(plugin_named(name), "honours", ())
    names = declared if isinstance(declared, list | tuple | set | frozenset) else [declared]
    for feature in names:
        if str(feature) not in FEATURES:
            advice = suggest(feature, sorted(FEATURES))
            raise InputError(f"the solver {name!r}: honours: {feature!r} is not known; {advice}")
    return frozenset(names)
