"""The edges of a graph in GraphML, as OSMnx saves a street network."""

import io
from collections import defaultdict
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from fleetcover.common.errors import InputError
from fleetcover.producer.maps.layer import Layer
from fleetcover.producer.tables.archives import whole_file

SUFFIX = ".graphml"

Data = dict[str, str]


def read_graphml(source: str, crs: str | None) -> Layer:
    """Read each edge as a line: its `geometry`, or else straight between its nodes' `x` and `y`."""
    try:
        graph, nodes, edges = _parsed(whole_file(source))
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{source}: truncated or damaged ({error}); save it again") from None
    try:
        shapes = shapely.from_wkt([data.pop("geometry", None) or None for _, data in edges])
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(f"{source}: an edge's geometry is no line in WKT ({error})") from None
    columns: dict[str, list[Any]] = defaultdict(lambda: [None] * len(edges))
    for row, (ends, data) in enumerate(edges):
        for key, value in data.items():
            columns[key][row] = value
        if shapes[row] is None:
            try:
                shapes[row] = shapely.LineString([[float(nodes[n][a]) for a in "xy"] for n in ends])
            except (KeyError, ValueError):
                raise InputError(
                    f"{source}: the edge from {ends[0]} to {ends[1]} has no geometry, and its "
                    f"nodes no x and y; save the graph with OSMnx"
                ) from None
    shapes, crs = np.asarray(shapes, object), crs or graph.get("crs")
    return Layer(source, shapes, dict(columns), crs, is_geojson=False, is_wgs84=True)


def _parsed(text: bytes) -> tuple[Data, dict[str, Data], list[tuple[tuple[str, str], Data]]]:
    """Return the data of the graph, of each node, and of each edge with its ends."""
    names: Data = {}
    graph, nodes, edges = {}, {}, []
    for _, element in ElementTree.iterparse(io.BytesIO(text)):
        kind, stated = element.tag.rpartition("}")[2], defaultdict(str, element.attrib)
        if kind == "key":
            names[stated["id"]] = stated["attr.name"]
        elif kind in ("graph", "node", "edge"):
            fields = element.findall("{*}data")
            data = {names.get(each.get("key", ""), ""): each.text or "" for each in fields}
            if kind == "edge":
                edges.append(((stated["source"], stated["target"]), data))
            elif kind == "node":
                nodes[stated["id"]] = data
            else:
                graph = data
            element.clear()
    return graph, nodes, edges
