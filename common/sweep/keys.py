"""The keys of a run, and the options that they stand for."""

from typing import Any

from fleetcover.common.declaration import options_of
from fleetcover.common.model.options import GenerateOptions, SolveOptions

GENERATE_KEYS = GenerateOptions.__struct_fields__
SOLVE_KEYS = tuple(key for key in SolveOptions.__struct_fields__ if key != "params")
SCENARIO_KEYS = ("scenario", *(key for key in GENERATE_KEYS if key != "seed"))
# What makes the scenario turns slowest, so that neighbouring runs share it.
AXIS_ORDER = tuple(dict.fromkeys((*SCENARIO_KEYS, "seed", *SOLVE_KEYS)))
DEFAULTS = {
    option.name: option.default
    for struct in (GenerateOptions, SolveOptions)
    for option in options_of(struct)
}

# The value of the key `scenario` is a pair: the name that the sweep gave, and the digest.
Keys = dict[str, Any]


def solve_options(keys: Keys) -> SolveOptions:
    return SolveOptions(**{key: value for key, value in keys.items() if key in SOLVE_KEYS})


def generate_options(keys: Keys) -> GenerateOptions:
    return GenerateOptions(**{key: value for key, value in keys.items() if key in GENERATE_KEYS})


def describe(keys: Keys) -> str:
    """A run in a few words, for logs and pages."""
    shown = keys | {"scenario": keys["scenario"][0]} if "scenario" in keys else keys
    return " ".join(f"{key}={value}" for key, value in reversed(shown.items()))[:200]
