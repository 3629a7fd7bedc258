"""Finds out whether the fixes lie beside the streets, as those of another datum do."""

import numpy as np

from fleetcover.common.arrays import Floats, FloatTable
from fleetcover.producer.space.streets.matcher import Matcher

FARTHEST, COARSE, FINE = 1500.0, 30.0, 5.0  # metres; China's datums are up to 1.3 km off
OFF = 30.0  # metres from a street, beyond which it makes no difference
FITS = 8.0  # metres from a street on average, at which there is nothing to find
PLACE = 25.0  # metres; fixes within such a square count once, or a depot would outvote the streets
FEWEST, MOST = 8, 120  # places, to find a shift with and again to check it with
REFINED = 20  # of the coarse shifts
BETTER = 0.5  # of the misfit, that a shift may leave


def shift_of(matcher: Matcher, x: Floats, y: Floats) -> tuple[float, float] | None:
    """Return the metres east and north that bring the fixes much nearer to the streets, if any.

    The shift is sought with half of the places, and must hold for the other half too.
    """
    points = np.column_stack([x, y])[np.isfinite(x + y)]
    points = points[np.unique(points // PLACE, axis=0, return_index=True)[1]]
    points = np.random.default_rng(0).permutation(points)[: 2 * MOST]
    sought_with, checked_with = points[::2], points[1::2]

    def misfits(places: FloatTable, shifts: FloatTable) -> Floats:
        east, north = (np.add.outer(shifts[:, a], places[:, a]).ravel() for a in (0, 1))
        return np.minimum(matcher.distances(east, north), OFF).reshape(len(shifts), -1).mean(axis=1)

    if len(checked_with) < FEWEST or misfits(points, np.zeros((1, 2)))[0] < FITS:
        return None
    coarse = _lattice(FARTHEST, COARSE)
    likely = coarse[np.argsort(misfits(sought_with, coarse), kind="stable")[:REFINED]]
    shifts = (likely[:, None] + _lattice(COARSE, FINE)).reshape(-1, 2)
    best = shifts[misfits(sought_with, shifts).argmin()]
    before, after = misfits(checked_with, np.array([(0, 0), best]))
    return (float(best[0]), float(best[1])) if after < BETTER * before else None


def _lattice(reach: float, step: float) -> FloatTable:
    """Return evenly spaced shifts, the shortest first."""
    axis = np.arange(-reach, reach + step / 2, step)
    shifts = np.stack(np.meshgrid(axis, axis), axis=2).reshape(-1, 2)
    return shifts[np.argsort(np.hypot(*shifts.T), kind="stable")]


def doubt_about(shift: tuple[float, float], noun: str) -> str:
    east, north = shift
    return (
        f"{noun} fit the streets far better if they are moved {abs(east):.0f} m "
        f"{'east' if east > 0 else 'west'} and {abs(north):.0f} m "
        f"{'north' if north > 0 else 'south'}, so the streets that were matched are most likely "
        f"the wrong ones. Either the map lacks the roads that were driven, or the two are in "
        f"different datums, such as GCJ-02 and WGS 84; then convert one, or name its system with "
        f"--crs or --streets-crs"
    )
