"""Which estimator serves each method."""

from collections.abc import Callable

from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Estimator
from striation.engine.inference.filtering import Filter
from striation.engine.inference.grid.estimator import Grid
from striation.engine.inference.metropolis.estimator import Metropolis
from striation.engine.inference.paths.estimator import Paths
from striation.engine.inference.regression.estimator import Regression

ESTIMATORS: dict[str, Callable[[Context], Estimator]] = {
    "particles": Filter.begin,
    "paths": Paths.begin,
    "grid": Grid.begin,
    "metropolis": Metropolis.begin,
    "regression": Regression.begin,
}
