"""The imports of a sweep: each made once, from logs that are read once, and kept for next time."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from fleetcover.common.declaration import convert_options, option_values
from fleetcover.common.errors import InputError
from fleetcover.common.files import with_companions
from fleetcover.common.formats.scenario_file import load_scenario
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.sweep.keys import IMPORT, Keys
from fleetcover.producer.importer.options import FLAGS, ImportOptions
from fleetcover.producer.sweeps.scenarios import Named, Scenarios
from fleetcover.producer.sweeps.values import LIKE, PATHS

log = logging.getLogger(__name__)


class _Import(NamedTuple):
    paths: tuple[Path, ...]
    like: Path | None
    options: ImportOptions

    @property
    def inputs(self) -> list[Path]:
        """Every file that the scenario is made from."""
        values = option_values(self.options)
        named = [self.like, *(values[name] for name, flag in FLAGS.items() if flag.file)]
        return [*self.paths, *(p for name in named if name for p in with_companions(Path(name)))]

    @property
    def reading_key(self) -> tuple[object, ...]:
        """All that the cleaned fixes depend on. Imports that agree in it read the logs once."""
        values = option_values(self.options)
        return self.paths, self.like, *(values[name] for name in FLAGS if not FLAGS[name].late)


def import_all(
    wanted: list[tuple[Keys, str]],
    folder: Path,
    scenarios: Scenarios,
    on_progress: Callable[[float], None],
) -> Callable[[Keys], Named]:
    """Make or fetch every import, and return a function that looks one up by its keys."""
    places = {_import_of(keys, folder): place for keys, place in wanted}
    made = _made(places, on_progress) if places else ()
    found = {each: scenarios.add(scenario) for each, scenario in made}
    return lambda keys: found[_import_of(keys, folder)]


def _import_of(keys: Keys, folder: Path) -> _Import:
    def beside(name: str) -> Path:
        return folder / Path(name).expanduser()

    given = {key.removeprefix(IMPORT): v for key, v in keys.items() if key not in (PATHS, LIKE)}
    given |= {name: str(beside(given[name])) for name in given if FLAGS[name].file}
    like = beside(keys[LIKE]) if LIKE in keys else None
    return _Import(tuple(map(beside, keys[PATHS])), like, convert_options(given, ImportOptions))


def _made(
    places: dict[_Import, str], on_progress: Callable[[float], None]
) -> Iterator[tuple[_Import, Scenario]]:
    """Yield each import with its scenario, from the cache or else from the logs."""
    from fleetcover.producer.importer.importing import read_and_clean, scenario_of
    from fleetcover.producer.sweeps.import_cache import ImportCache, Imported

    cache = ImportCache()
    done = 0
    said: set[str] = set()
    sharing = defaultdict(list)
    for each in places:
        sharing[each.reading_key].append(each)

    def show(share: float) -> None:
        on_progress((done + share) / len(places))

    for group in sharing.values():
        cleaned = None
        for each in group:
            try:
                key = cache.key_of(each.inputs, repr(each.options))
                imported = cache.get(key)
                if imported is None:
                    if cleaned is None:
                        like = load_scenario(each.like) if each.like else None
                        cleaned = read_and_clean(each.paths, each.options, like, show)
                    scenario, summary = scenario_of(cleaned, each.options, show)
                    imported = Imported(scenario, summary.cautions())
                    cache.put(key, imported)
            except InputError as error:
                raise InputError(f"{places[each]}: import: {error}") from None
            for line in (line for line in imported.cautions if line not in said):
                log.warning("%s: %s", imported.scenario.name, line)
                said.add(line)
            done += 1
            yield each, imported.scenario
