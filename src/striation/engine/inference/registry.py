"""Which estimator serves each method."""

from collections.abc import Callable

from striation.engine.context import Context
from striation.engine.inference.estimator import Estimator
from striation.engine.inference.particles import Particles

ESTIMATORS: dict[str, Callable[[Context], Estimator]] = {
    "particles": Particles.begin,
    "paths": Particles.begin,
}
