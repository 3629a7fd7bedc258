"""Importing a trace on that grid."""

import pytest

from tests.producer.importer.fleets import HEADER
from tests.producer.importer.streets.blocks import (
    collection,
    grid,
    log,
)


@pytest.fixture
def on_streets(imported, put):
    def run(fixes, lines=None, **options):
        streets = put("streets.geojson", collection(*(lines or grid())))
        return imported(HEADER + log(*fixes), streets=streets, **options)

    return run
