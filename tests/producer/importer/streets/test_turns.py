"""Turn restrictions, and ways that an editor has deleted."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleetcover.producer.space.streets.turns import links_of
from tests.producer.importer.fleets import HEADER
from tests.producer.importer.streets.blocks import along, at, driven, grid, log

EDGES = [edge for points, _ in grid(3) for edge in pairwise(points)]
NODES = sorted({point for edge in EDGES for point in edge})


def way(*ends):
    return 1 + EDGES.index(tuple(sorted(ends)))


def extract(path, marks="", deleted=None, **tags):
    """The grid with a way for each block, and a restriction along a path of junctions."""
    text = "".join(
        '<node id="{}" lon="{}" lat="{}"/>'.format(n, *at(*p)) for n, p in enumerate(NODES, 1)
    )
    for number, edge in enumerate(EDGES, 1):
        nodes = "".join(f'<nd ref="{NODES.index(point) + 1}"/>' for point in edge)
        action = "action='delete'" * (number == deleted)
        text += f'<way {action} id="{number}">{nodes}<tag k="highway" v="residential"/></way>'
    first, *vias, last = (way(*edge) for edge in pairwise(path))
    members = [("way", first, "from"), ("way", last, "to"), *(("way", v, "via") for v in vias)]
    members += [] if vias else [("node", NODES.index(path[1]) + 1, "via")]
    text += f'<relation id="1" {marks}>'
    text += "".join('<member type="{}" ref="{}" role="{}"/>'.format(*each) for each in members)
    text += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in (tags | {"type": "restriction"}).items())
    return f'<osm version="0.6">{text}</relation></osm>'


@pytest.fixture
def drive(imported, put):
    def run(streets, *fixes):
        return driven(imported(HEADER + log(*fixes), streets=put("s.osm", streets))[0])

    return run


LEFT = [(-1, 0), (0, 0), (0, 1)]
ENDS = (0, -0.5, 0), (120, 0, 0.5)
AROUND = along((-1, 0), (0, 0), (1, 0), (1, 1), (0, 1), (0, 0))


@pytest.mark.parametrize(
    ("streets", "route"),
    [
        (extract(LEFT, restriction="no_left_turn"), AROUND),
        (extract([(-1, 0), (0, 0), (1, 0)], restriction="only_straight_on"), AROUND),
        (extract(LEFT[::-1], restriction="no_right_turn"), along(*LEFT)),
        (extract(LEFT, restriction="only_left_turn"), along(*LEFT)),
        (extract(LEFT, restriction="no_left_turn", **{"except": "bicycle;psv"}), along(*LEFT)),
        (extract(LEFT, restriction="no_left_turn", hour_on="7"), along(*LEFT)),
        (extract(LEFT, **{"restriction:hgv": "no_left_turn"}), along(*LEFT)),
        (extract(LEFT, "action='delete'", restriction="no_left_turn"), along(*LEFT)),
        (extract(LEFT, deleted=way((1, 0), (1, 1)), restriction="only_left_turn"), along(*LEFT)),
        (extract(LEFT, restriction="no_left_turn", **{"restriction:bus": "none"}), along(*LEFT)),
    ],
    ids=range(10),
)
def test_a_route_between_sparse_fixes_keeps_to_the_signs(drive, streets, route):
    assert drive(streets, *ENDS) == route


def test_a_deleted_way_is_no_street(drive):
    streets = extract(LEFT, deleted=way((0, 0), (1, 0)))
    assert drive(streets, (0, -0.5, 0), (120, 1.5, 0)) >= along((0, 0), (0, 1), (1, 1))


def test_a_ban_by_way_of_a_street_leaves_its_parts_open(drive):
    path = [(-1, 0), (0, 0), (1, 0), (1, 1)]
    streets = extract(path, restriction="no_left_turn")
    assert drive(streets, (0, -0.5, 0), (120, 1, 0.5)) >= along((0, 0), (0, 1), (1, 1))
    assert drive(streets, (0, 0, -0.5), (120, 1, 0.5)) == along((0, -1), *path[1:])


def test_dense_fixes_that_break_a_ban_get_no_detour(drive):
    fixes = [(5 * n, min(n / 5 - 0.9, 0), max(n / 5 - 0.9, 0)) for n in range(10)]
    assert drive(extract(LEFT, restriction="no_left_turn"), *fixes) == along(*LEFT)


END = np.array([1, 0, 2, 1, 0, 2, 3, 1, 0, 3], np.int32)  # five segments among four junctions
WALKS = [
    walk
    for size in (2, 3, 4)
    for walk in product(range(len(END)), repeat=size)
    if all(END[one] == END[other ^ 1] for one, other in pairwise(walk))
]


@given(st.lists(st.sampled_from(WALKS), max_size=12))
def test_the_graph_has_just_the_walks_that_hold_no_ban(bans):
    links = links_of(END, np.arange(len(END)), bans)
    for walk in WALKS:
        node = END[walk[0] ^ 1]
        for arc in walk:
            own = slice(*links.first[node : node + 2]) if node is not None else slice(0)
            node = dict(zip(links.leaving[own], links.leads_to[own], strict=True)).get(arc)
        parts = {walk[a:b] for a in range(len(walk)) for b in range(a, len(walk) + 1)}
        assert (node is not None) == parts.isdisjoint(bans)


@pytest.mark.parametrize("middle", [(0, 0), (-0.05, 0), (0, 0.1), (0, 0.2)])
@pytest.mark.parametrize("every", [25, 30])
def test_a_ban_that_leaves_no_time_for_a_way_around_adds_no_side_street(drive, middle, every):
    fixes = (0, -0.9, 0), (every, *middle), (2 * every, 0, 0.9)
    assert drive(extract(LEFT, restriction="no_left_turn"), *fixes) == along(*LEFT)
