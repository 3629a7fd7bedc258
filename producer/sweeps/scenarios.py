"""The scenarios of a sweep, each packed once, and what its rules are checked against."""

from weakref import WeakKeyDictionary

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.common.formats.scenario_file import HOW_TO_SHRINK
from fleetcover.common.formats.scenario_msgpack import identity_of, to_msgpack
from fleetcover.common.model.outline import Outline
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.sweep.runs import digest_of

Named = tuple[str, str]  # the value of the key `scenario`: a name, and the digest

# A study names the same scenario again and again.
_packed: "WeakKeyDictionary[Scenario, tuple[str, bytes]]" = WeakKeyDictionary()


class Scenarios:
    def __init__(self) -> None:
        self.packed: dict[str, bytes] = {}
        self.outlines: dict[str, Outline] = {}
        self.version = 1  # the oldest format that holds them all

    def add(self, scenario: Scenario) -> Named:
        if scenario not in _packed:
            _packed[scenario] = digest_of(identity_of(scenario)), to_msgpack(scenario)
        name, (digest, packed) = scenario.name or "scenario", _packed[scenario]
        if digest not in self.packed:
            self.packed[digest] = packed
            if len(self.packed[digest]) > files.MAX_FILE_BYTES:
                raise InputError(
                    f"{name}: takes {len(packed) // 10**6:,} MB, and a sweep's store holds none "
                    f"over {files.MAX_FILE_BYTES // 10**6} MB; `solve` takes it, or {HOW_TO_SHRINK}"
                )
            self.version = max(self.version, scenario.version)
            self.outlines[digest] = Outline.of(scenario)
        return name, digest
