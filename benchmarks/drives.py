"""Simulated drives with known routes, and how well a matching finds them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fleetcover.common.arrays import owners
from fleetcover.producer.space.streets.graph import graph_of
from fleetcover.producer.space.streets.space import StreetSpace

WHIM = 0.2  # how far a driver's idea of each street's time is from the map's, as a logarithm
TRIP_SECONDS = (240, 900)
STOP_CHANCE, STOP_SECONDS = 0.15, 25  # at the end of each segment, and on average


class Drive(NamedTuple):
    segments: np.ndarray
    time: np.ndarray  # at each of its points
    points: np.ndarray  # metres


def simulate(space: StreetSpace, count: int, seed: int) -> list[Drive]:
    """Near-fastest routes between random junctions, at speeds that vary, with stops."""
    network, random, drives = space.network, np.random.default_rng(seed), []
    graph = graph_of(network, space.points)
    arcs, size = graph.links.leaving, len(graph.x)
    tails, heads = owners(graph.links.first), graph.links.leads_to
    while len(drives) < count:
        seconds = graph.seconds[arcs >> 1] * random.lognormal(0, WHIM, len(arcs))
        order = np.argsort(seconds)
        order = order[np.unique(tails[order] * np.int64(size) + heads[order], return_index=True)[1]]
        table = sparse.csr_matrix((seconds[order], (tails[order], heads[order])), (size, size))
        arc_of = sparse.csr_matrix((arcs[order], (tails[order], heads[order])), (size, size))
        away, before = dijkstra(table, indices=random.integers(size), return_predecessors=True)
        goals = np.flatnonzero((away > TRIP_SECONDS[0]) & (away < TRIP_SECONDS[1]))
        route, at = [], random.choice(goals) if len(goals) else None
        while at is not None and before[at] >= 0:
            route.insert(0, arc_of[before[at], at])
            at = before[at]
        drives += [_driven(space, route, random)] if route else []
    return drives


def _driven(space: StreetSpace, route: list[int], random: np.random.Generator) -> Drive:
    network, lines, steps = space.network, [], []
    for arc in route:
        line = space.points[network.start[arc >> 1] : network.start[(arc >> 1) + 1]]
        lines.append(line := line[::-1] if arc & 1 else line)
        speed = network.speed[arc >> 1] / 3.6 * random.uniform(0.6, 1.1)
        wait = random.exponential(STOP_SECONDS) * (random.random() < STOP_CHANCE)
        steps.append(np.append(wait, np.hypot(*np.diff(line, axis=0).T) / speed))
    return Drive(np.array(route) >> 1, np.cumsum(np.concatenate(steps)), np.concatenate(lines))


def sampled(drives: list[Drive], every: float, noise: float, seed: int) -> dict[str, np.ndarray]:
    """Fixes from each drive's start to its end."""
    random, parts = np.random.default_rng(seed), []
    for number, drive in enumerate(drives):
        time = np.arange(drive.time[-1], 0, -every)[::-1]
        time = np.append(0, time) if time[0] > 1 else time
        x, y = (
            np.interp(time, drive.time, axis) + random.normal(0, noise, len(time))
            for axis in drive.points.T
        )
        parts.append((np.full(len(time), number), time, x, y))
    return dict(
        zip(("track", "time", "x", "y"), map(np.concatenate, zip(*parts, strict=True)), strict=True)
    )


def f1(drives: list[Drive], found: set[tuple[int, int]], lengths: np.ndarray) -> float:
    """By length, over pairs of a drive's number and a segment."""
    true = {(number, segment) for number, drive in enumerate(drives) for segment in drive.segments}
    both, of_true, of_found = (
        sum(lengths[s] for _, s in pairs) for pairs in (true & found, true, found)
    )
    return 2 * both / (of_true + of_found)
