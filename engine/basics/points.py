"""Quasi-random points, which fill a space more evenly than random ones and so give steadier quantiles."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from striation.engine.basics.arrays import Array
from striation.engine.basics.caching import kept

_BITS = 30


@kept(16, lambda points, *_: points.nbytes)
def _sobol(dimensions: int, count: int) -> NDArray[np.uint32]:
    from scipy.stats import qmc  # slow to import, and a server that only answers polls never needs it

    points = qmc.Sobol(max(dimensions, 1), bits=_BITS, seed=0).random_base2(max(count - 1, 1).bit_length())
    return np.ascontiguousarray(points[:count, :dimensions].T * 2**_BITS, dtype=np.uint32)


def uniform_points(dimensions: int, count: int, seed: int) -> Array:
    """Sobol points in the open unit cube, one row a dimension, with a digital shift that the seed sets."""
    shift = np.random.default_rng(seed).integers(0, 2**_BITS, (dimensions, 1), dtype=np.uint32)
    return ((_sobol(dimensions, count) ^ shift).astype(np.float64) + 0.5) * 2.0**-_BITS


@kept(16, lambda points, *_: points.nbytes)
def normal_points(dimensions: int, count: int) -> Array:
    """A fixed set of standard normal points, one row a dimension. Shared: never write to it."""
    return np.asarray(ndtri(uniform_points(dimensions, count, seed=0)))
