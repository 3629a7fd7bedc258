"""The scenario that this process holds, and its solvers. Calls in several threads share them."""

import threading
from functools import cache

from fleetcover.common.formats.scenario_file import load_scenario
from fleetcover.common.model.incidence import incidence_of
from fleetcover.common.model.scenario import Scenario
from fleetcover.workbench.layout import ImportFolder

_loading, _importing = threading.Lock(), threading.Lock()


def scenario_in(folder: ImportFolder) -> Scenario:
    with _loading:
        return _loaded(folder)


@cache
def _loaded(folder: ImportFolder) -> Scenario:
    scenario = load_scenario(folder.scenario)
    incidence_of(scenario)
    return scenario


def load_kernels(folder: ImportFolder) -> None:
    """This needs no scenario, so it can be done while the import still runs."""
    from fleetcover.loading import load_solvers

    with _importing:
        load_solvers(["fleetcover.producer.report.plan_report"])
