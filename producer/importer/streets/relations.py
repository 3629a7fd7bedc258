"""OpenStreetMap's turn restrictions, which are relations of ways and nodes."""

import re
from collections.abc import Collection, Iterator
from itertools import product
from typing import Any, NamedTuple

import osmium

from fleetcover.producer.space.streets.turns import Restriction

_KEYS = ("restriction:motor_vehicle", "restriction:vehicle", "restriction")
_OF_CARS_AND_BUSES = {"bus", "psv", "motorcar", "motor_vehicle"}
_AT_TIMES = ("restriction:conditional", "hour_on", "day_on", "date_on", "time")

Ways = dict[int, list[int]]  # each one's nodes


class Relation(NamedTuple):
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]
    is_only: bool

    @property
    def ways(self) -> list[int]:
        return self.from_ways + self.via_ways + self.to_ways

    def restrictions(self, ways: Ways) -> Iterator[Restriction]:
        """Yield the paths that it names. There are none if its members do not meet end to end."""
        if not all(way in ways for way in self.via_ways):
            return
        known = ([ways[n] for n in each if n in ways] for each in (self.from_ways, self.to_ways))
        for first, last in product(*known):
            for towards in (first, first[::-1]):
                path = self._through(towards[-2:], [ways[each] for each in self.via_ways])
                for onward in (last, last[::-1]):
                    if path and path[-1] == onward[0]:
                        yield Restriction([*path, onward[1]], self.is_only)

    def _through(self, path: list[int], vias: list[list[int]]) -> list[int] | None:
        """Return a path that has come to the end of the first way, continued to the last."""
        if not vias:
            return path if [path[-1]] == self.via_nodes else None
        while vias:  # mappers list them in any order
            way = next((each for each in vias if path[-1] in (each[0], each[-1])), None)
            if way is None:
                return None
            vias.remove(way)
            path = path + (way if way[0] == path[-1] else way[::-1])[1:]
        return path


def relations_in(file: Any, deleted: Collection[int]) -> list[Relation]:
    """Return the restrictions that bind both cars and buses, and at all times."""
    found = []
    relations: Any = osmium.FileProcessor(file, osmium.osm.RELATION)
    for relation in relations.with_filter(osmium.filter.KeyFilter(*_KEYS)):
        tags = relation.tags
        kind = next(filter(None, map(tags.get, _KEYS)), "")
        excepted = set(re.split(r"[;, ]+", tags.get("except", "")))
        excepted |= {m for m in _OF_CARS_AND_BUSES if tags.get(f"restriction:{m}", kind) != kind}
        is_partial = excepted & _OF_CARS_AND_BUSES or any(key in tags for key in _AT_TIMES)
        is_a_turn = kind.startswith(("no_", "only_")) and not kind.endswith("_on_red")
        is_of_all = tags.get("type", "restriction") == "restriction"
        if is_a_turn and is_of_all and not is_partial and relation.id not in deleted:
            members = [(each.role, each.type, each.ref) for each in relation.members]
            roles = (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
            starts, nodes, vias, ends = ([m[2] for m in members if m[:2] == r] for r in roles)
            found.append(Relation(starts, nodes, vias, ends, kind.startswith("only_")))
    return found
