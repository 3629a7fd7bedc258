"""Matches traces to one network, with the noise that their fixes show."""

import threading

import numpy as np

from fleetcover.common.arrays import Floats
from fleetcover.producer.space.streets.drives import Matching
from fleetcover.producer.space.streets.graph import Nearby, graph_of, index_of
from fleetcover.producer.space.streets.matching import distances_to_streets, match
from fleetcover.producer.space.streets.network import Network
from fleetcover.producer.space.streets.routing import new_search
from fleetcover.producer.space.streets.states import Inputs, Tolerances, Trace

NOISE = (12.0, 40.0)  # metres; less would trust the map's own lines too far
RADIUS = 5.0  # times the noise, within which a street must lie
# The nearest street is often not the true one, so fixes lie nearer than the noise alone would say.
NOISE_PER_MEDIAN = 1.9
REINDEX_FROM = 1.2  # times the least noise; below it, a second index would gain too little


class Matcher:
    """Matches traces to a network. Several threads may use it at once."""

    def __init__(self, network: Network, points: Floats, x: Floats, y: Floats) -> None:
        """Estimate the noise from `x` and `y`, a sample of the fixes.

        They and `points`, which are the network's, are in metres.
        """
        self._graph = graph_of(network, points)
        self._index = index_of(network, points, RADIUS * NOISE[0])
        self._of_thread = threading.local()
        distances = self.distances(x, y)
        near = distances[np.isfinite(distances)]
        self.noise = float(np.clip(NOISE_PER_MEDIAN * np.median(near) if len(near) else 0, *NOISE))
        if self.noise > REINDEX_FROM * NOISE[0]:
            self._index = index_of(network, points, RADIUS * self.noise)

    def distances(self, x: Floats, y: Floats) -> Floats:
        """Return each position's metres from the nearest street, or infinity if none is near."""
        distances = np.empty(len(x))
        nearby = Nearby(segment=np.empty(1, np.int32), distance=np.empty(1), along=np.empty(1))
        distances_to_streets(self._index, x, y, nearby, distances)
        return distances

    def match(self, trace: Trace, speed: float, gap: float) -> Matching:
        """Return what was driven.

        No route is faster than `speed` metres a second, or skips fixes for over `gap` seconds.
        """
        if not hasattr(self._of_thread, "search"):
            self._of_thread.search = new_search(self._graph)
        tolerances = Tolerances(noise=self.noise, speed=speed, gap=gap)
        steps = np.hypot(*(np.diff(axis, prepend=axis[:1]) for axis in (trace.x, trace.y)))
        travelled = np.cumsum(np.nan_to_num(steps, posinf=0) * trace.joined)
        inputs = Inputs(self._graph, self._index, trace, travelled, tolerances)
        return match(inputs, self._of_thread.search)
