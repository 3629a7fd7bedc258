"""How a service is set up, and what it refuses."""

from dataclasses import dataclass

from fleetcover import defaults

MAX_SWEEP_TEXT = 1_000_000  # bytes of TOML or JSON
MAX_SMALL_BODY = 20_000_000  # bytes of any other body but a scenario
BURST = 20  # seconds of a client's rate that it may use at once
MOST_ROWS_IN_A_REPORT = 1_000_000


@dataclass(frozen=True)
class Settings:
    is_monitor: bool = False  # it then has no login, and changes nothing
    hosts: frozenset[str] = frozenset()  # the names, beside addresses, by which it may be reached
    prefix: str = ""  # that a proxy leaves on the paths
    max_upload: int = defaults.MAX_UPLOAD  # bytes of a scenario, or of a project's file
    max_runs: int = defaults.MAX_RUNS
    rate: float = defaults.RATE  # requests a second, for each token
    tiles: str = ""  # the address of a map's tiles, with {z}, {x} and {y}
    tiles_credit: str = ""
