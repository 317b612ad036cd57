"""Which estimator serves each method."""

from collections.abc import Callable

from striation.engine.context import Context
from striation.engine.inference.estimator import Estimator
from striation.engine.inference.grid import Grid
from striation.engine.inference.metropolis import Metropolis
from striation.engine.inference.particles import Particles
from striation.engine.inference.paths import Paths
from striation.engine.inference.regression import Regression

ESTIMATORS: dict[str, Callable[[Context], Estimator]] = {
    "particles": Particles.begin,
    "paths": Paths.begin,
    "grid": Grid.begin,
    "metropolis": Metropolis.begin,
    "regression": Regression.begin,
}
