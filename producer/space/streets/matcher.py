"""Matches traces to one network, with the noise that their fixes show."""

import threading

import numpy as np

from fleetcover.common.arrays import Flags, Floats
from fleetcover.producer.space.streets.drives import Drives
from fleetcover.producer.space.streets.graph import Nearby, graph_of, index_of
from fleetcover.producer.space.streets.matching import distances_to_streets, match
from fleetcover.producer.space.streets.network import Network
from fleetcover.producer.space.streets.routing import new_search
from fleetcover.producer.space.streets.states import Limits, Trace

NOISE = (12.0, 40.0)  # metres; less would trust the map's own lines too far
RADIUS = 5.0  # times the noise, within which a street must lie
# The nearest street is often not the true one, so fixes lie nearer than the noise alone would say.
NOISE_PER_MEDIAN = 1.9
REINDEX_FROM = 1.2  # times the least noise; below it, a second index would gain too little


class Matcher:
    """It may be used from several threads at once."""

    def __init__(self, network: Network, points: Floats, x: Floats, y: Floats) -> None:
        """`points` are the network's, and `x` and `y` a sample of the fixes, all in metres."""
        self._graph, self._own = graph_of(network, points), threading.local()
        self._index, distances = index_of(network, points, RADIUS * NOISE[0]), np.empty(len(x))
        nearby = Nearby(np.empty(1, np.int32), np.empty(1), np.empty(1))
        distances_to_streets(self._index, x, y, nearby, distances)
        near = distances[np.isfinite(distances)]
        self.noise = float(np.clip(NOISE_PER_MEDIAN * np.median(near) if len(near) else 0, *NOISE))
        if self.noise > REINDEX_FROM * NOISE[0]:
            self._index = index_of(network, points, RADIUS * self.noise)

    def match(self, trace: Trace, speed: float, gap: float) -> tuple[Drives, Flags]:
        """At no more than `speed` metres a second, and passing over fixes for `gap` seconds."""
        if not hasattr(self._own, "search"):
            self._own.search = new_search(self._graph)
        return match(
            self._graph, self._index, self._own.search, trace, Limits(self.noise, speed, gap)
        )
