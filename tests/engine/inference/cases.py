"""The fuselage panel under each of the papers' methods."""

import numpy as np

from striation.engine import Record
from tests.engine.models import fuselage, true_size

NEW_METHODS = ("grid", "metropolis", "regression")


def panel(method, sections=None, **settings):
    small = {"samples": 1000} | ({"points": 40} if method == "grid" else {})
    return fuselage(**(sections or {}), estimator={"method": method, **small, **settings})


def noisy_readings(sd_mm, *, last=2000, every=100, seed=0, **truth):
    noise = np.random.default_rng(seed)
    return [
        Record(cycle=n, crack_mm=max(true_size(n, **truth) + sd_mm * noise.normal(), 0.0))
        for n in range(every, last + 1, every)
    ]
