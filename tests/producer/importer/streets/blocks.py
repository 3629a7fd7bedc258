"""A small grid of streets, and traces on it, whose right answers are plain."""

import json
from itertools import pairwise

from fleetcover.producer.space.kinds import space_of
from tests.producer.importer.fleets import track, visits

BLOCK = 0.002  # degrees: 222 m at the equator


def at(i, j):
    return round(10 + BLOCK * i, 7), round(BLOCK * j, 7)


def collection(*lines, kind="LineString"):
    """Each as its points in blocks, and its properties."""
    features = [
        {
            "geometry": {
                "type": kind,
                "coordinates": [at(*p) for p in points]
                if kind == "LineString"
                else [[at(*p) for p in points]],
            },
            "properties": properties,
        }
        for points, properties in lines
    ]
    return json.dumps(
        {"type": "FeatureCollection", "features": [f | {"type": "Feature"} for f in features]}
    )


def grid(size=5, **of_row_0):
    """Each street has a stub at either end, so that corners are junctions too."""
    rows = [
        ([(i, j) for i in range(-1, size + 1)], of_row_0 if j == 0 else {}) for j in range(size)
    ]
    return rows + [([(i, j) for j in range(-1, size + 1)], {}) for i in range(size)]


def log(*fixes, vehicle="a"):
    """Each as seconds after 08:00, and blocks east and north."""
    return track(*((t, *reversed(at(i, j))) for t, i, j in fixes), vehicle=vehicle)


def ends_of(scenario, cell):
    (line,) = space_of(scenario.grid.cells).outlines([cell])
    return frozenset(
        (round((x - 10) / BLOCK), round(y / BLOCK)) for x, y in (line.coords[0], line.coords[-1])
    )


def driven(scenario, period=None):
    return {ends_of(scenario, cell) for cell, own in visits(scenario)["a"] if period in (None, own)}


def along(*junctions):
    return set(map(frozenset, pairwise(junctions)))


SQUARE = [(-2, -2), (2.2, -2), (2.2, 9), (-2, 9), (-2, -2)]
