"""Which estimator serves each method."""

from collections.abc import Callable

from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Estimator
from striation.engine.inference.grid import Grid
from striation.engine.inference.metropolis.estimator import Metropolis
from striation.engine.inference.particles.estimator import Particles
from striation.engine.inference.paths.smooth_curves import Paths
from striation.engine.inference.regression.estimator import Regression

ESTIMATORS: dict[str, Callable[[Context], Estimator]] = {
    "particles": Particles.begin,
    "paths": Paths.begin,
    "grid": Grid.begin,
    "metropolis": Metropolis.begin,
    "regression": Regression.begin,
}
