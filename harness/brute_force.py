"""A large fleet of like panels, grown cell by cell with none of the engine's code, and plans tried on it."""

import math
from functools import cache

import numpy as np
from scipy import stats

from striation.engine.model.sensors import GaussianSensor, UniformSensor
from tests.engine.models import fed, fuselage, gaussian, paris, stress, uniform

STRESS_MPA, EXPONENT, MEDIAN_C, LOG_SD_C, CRITICAL_MM = 70.0, 3.0, 6e-11, 0.25, 40.0
SCATTER = {"log_sd": 0.2, "correlation_growth": 0.2}
READ_AT, READING_MM, READING_SD_MM = 6_000, 10.7, 1.0
PANELS, CELLS = 400_000, 40


@cache
def belief(scatter, samples=8192):
    """What the engine makes of the same prior and the same one reading."""
    c = {"kind": "lognormal", "median": MEDIAN_C, "log_sd": LOG_SD_C}
    model = fuselage(
        loading=stress(STRESS_MPA),
        growth=paris(c, EXPONENT, scatter=SCATTER if scatter else None, dwell=None, law_error=None),
        initial_crack_mm=uniform(9, 11),
        failure={"crack_mm": CRITICAL_MM},
        sensors=gaussian(READING_SD_MM, outlier_rate=0) | {"eddy": {"kind": "gaussian", "sd_mm": 0.3}},
        estimator={"samples": samples},
    )
    return fed(model, [{"cycle": READ_AT, "crack_mm": READING_MM}])


class Fleet:
    """The panels that gave the reading. `lives` are the counts at which they fail."""

    def __init__(self, scatter):
        self.chance = chance = np.random.default_rng(int(scatter))
        c = MEDIAN_C * np.exp(LOG_SD_C * chance.standard_normal(PANELS))
        self._first = np.log(chance.uniform(9, 11, PANELS))
        self._step = (math.log(CRITICAL_MM) - self._first) / CELLS
        memory = np.exp(-self._step / SCATTER["correlation_growth"])
        wander, log_sd = chance.standard_normal(PANELS), SCATTER["log_sd"] * scatter
        self._cycles = np.zeros((CELLS + 1, PANELS), np.float32)
        for cell in range(CELLS):
            metres = np.exp(self._first + (cell + 0.5) * self._step) / 1e3
            spent = metres * self._step / (c * (STRESS_MPA * np.sqrt(np.pi * metres)) ** EXPONENT)
            self._cycles[cell + 1] = self._cycles[cell] + spent * np.exp(log_sd * wander - log_sd**2 / 2)
            if scatter:
                wander = memory * wander + np.sqrt(1 - memory**2) * chance.standard_normal(PANELS)
        misfit = (self.sizes(READ_AT) - READING_MM) / READING_SD_MM
        kept = chance.random(PANELS) < np.exp(-0.5 * misfit**2)
        self._first, self._step, self._cycles = self._first[kept], self._step[kept], self._cycles[:, kept]
        self.lives = self._cycles[-1].astype(float)

    def sizes(self, cycle):
        cell, each = (
            np.minimum((self._cycles[1:] <= cycle).sum(axis=0), CELLS - 1),
            np.arange(self._first.size),
        )
        begun, ended = self._cycles[cell, each], self._cycles[cell + 1, each]
        return np.exp(self._first + self._step * (cell + np.minimum((cycle - begun) / (ended - begun), 1.0)))

    def risk(self, cycle, half_width=500):
        failing = np.mean(np.abs(self.lives - cycle) < half_width)
        return failing / (2 * half_width) / np.mean(self.lives > cycle)

    def first_above(self, limit):
        return next(cycle for cycle in range(20_000, 90_000, 250) if self.risk(cycle) > limit)

    def cost_per_cycle(self, costs, repair_cycle):
        paid = np.where(self.lives <= repair_cycle, costs.failure, costs.repair)
        return paid.mean() / np.minimum(self.lives, repair_cycle).mean()

    def cheapest(self, costs):
        """The least cost a cycle, and the repair cycle that has it."""
        lives = np.sort(self.lives)
        failed = np.arange(lives.size)
        flown = np.cumsum(lives) + lives * (lives.size - 1 - failed)
        rates = (costs.repair * (lives.size - failed) + costs.failure * failed) / flown
        return rates.min(), lives[rates.argmin()]

    def value_of(self, costs, cycle, readings):
        """Sort the panels by their readings; find each group's best repair on one half, and try it on the other."""
        rate, total = self.cheapest(costs)[0], 0.0
        edges = np.quantile(readings[np.isfinite(readings)], np.linspace(0, 1, 41)[:-1])
        groups = np.where(self.lives <= cycle, -1, np.searchsorted(edges, readings, side="right"))
        for group in np.unique(groups):
            members = self.lives[groups == group]
            for taught, tried in ((members[::2], members[1::2]), (members[1::2], members[::2])):
                planned = cycle if group < 0 or not taught.size else _best_cycle(np.sort(taught), costs, rate, cycle)
                paid = np.where(tried <= planned, costs.failure, costs.repair)
                total += (rate * np.minimum(tried, planned) - paid).sum()
        return total / self.lives.size


def _best_cycle(lives, costs, rate, earliest):
    cycles = np.linspace(earliest, lives[-1], 400)
    failed = np.searchsorted(lives, cycles, side="right")
    flown = np.append(0.0, np.cumsum(lives))[failed] + cycles * (lives.size - failed)
    return cycles[np.argmax(rate * flown - (costs.failure - costs.repair) * failed)]


def eddy(sizes, chance):
    return sizes + chance.normal(0, 0.3, sizes.size)


def biased(sizes, chance):
    return 2 * sizes + chance.uniform(-4, 4, sizes.size) + chance.uniform(-1, 1, sizes.size)


def visual(sizes, chance):
    is_seen = chance.random(sizes.size) < stats.norm.cdf(np.log(sizes / 17) * 1.28155 / math.log(20 / 17))
    return np.where(is_seen, sizes + chance.normal(0, 0.5, sizes.size), -np.inf)


# Each as the engine is told of it, and as it reads the fleet's cracks.
SENSORS = {
    "own": ("eddy", eddy),
    "biased": (UniformSensor(half_width_mm=1, measures="total", bias_mm=uniform(-4, 4)), biased),
    "visual": (GaussianSensor(sd_mm=0.5, detection={"a50_mm": 17, "a90_mm": 20}), visual),
}
fleet = cache(Fleet)
