import pytest

from fleetcover.common.schema import convert_options
from fleetcover.producer.importer.importing import import_scenario
from fleetcover.producer.importer.options import ImportOptions


@pytest.fixture
def put(tmp_path):
    def write(name, content):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def imported(put):
    """The scenario and the summary for a path, or for a file's contents."""

    def run(source, name="log.csv", like=None, **options):
        path = put(name, source) if isinstance(source, str | bytes) else source
        scenario, summary = import_scenario([path], convert_options(options, ImportOptions), like)
        assert summary.rows == summary.kept + sum(summary.dropped.values())
        return scenario, summary

    return run
