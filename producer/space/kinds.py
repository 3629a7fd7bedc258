"""The space that goes with each kind of grid."""

from fleetcover.common.model.grid import Areas, Box, Hexagons, Squares
from fleetcover.producer.space.areas import AreaSpace
from fleetcover.producer.space.cells import Space
from fleetcover.producer.space.hexagons import HexagonSpace
from fleetcover.producer.space.squares import SquareSpace


def space_of(cells: Squares | Hexagons | Areas, box: Box | None = None) -> Space:
    if isinstance(cells, Squares):
        return SquareSpace(cells, box)
    return HexagonSpace(cells) if isinstance(cells, Hexagons) else AreaSpace(cells)
