"""ProgPy on a plate of finite width with a stress in each record, written to cost it as little as possible.

The filter takes one vectorised Runge-Kutta step between readings. Each sample's life is a vectorised quadrature, so
that the Monte Carlo predictor reaches failure in one step.
"""

import json
import sys
import time

import numpy as np
from filterpy.monte_carlo import systematic_resample
from progpy import PrognosticsModel
from progpy.predictors import MonteCarlo
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import UnweightedSamples

from benchmarks.peers import closed_form

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Plate(PrognosticsModel):
    """Takes the parameter `problem`. With no stress given, a step only counts the life down."""

    is_vectorized = True
    inputs = ["stress"]  # noqa: RUF012
    states = ["size", "c", "m", "left"]  # noqa: RUF012
    outputs = ["crack_mm"]  # noqa: RUF012
    events = ["critical"]  # noqa: RUF012
    default_parameters = {  # noqa: RUF012
        "process_noise": 0,
        "process_noise_dist": "none",
        "measurement_noise": 0,
        "measurement_noise_dist": "none",
        "x0": {"size": 10.0, "c": 1e-10, "m": 3.0, "left": 1.0},
    }

    def _rate(self, x, size, stress):
        problem = self.parameters["problem"]
        size = np.minimum(size, 2 * problem["critical_mm"])
        unit_k = np.sqrt(np.pi * size / 1e3 / np.cos(np.pi * size / problem["width_mm"]))
        return 1e3 * x["c"] * (stress * unit_k) ** x["m"]

    def next_state(self, x, u, dt):
        if not (stress := u["stress"]):
            x["left"] = x["left"] - dt
            return x
        problem, size = self.parameters["problem"], x["size"]
        slopes = [self._rate(x, size, stress)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(self._rate(x, size + share * dt * slopes[-1], stress))
        size = np.minimum(size + dt * np.tensordot([1, 2, 2, 1], slopes, 1) / 6, 2 * problem["critical_mm"])
        half = np.log(problem["critical_mm"] / size) / 2
        nodes = (size * np.exp(half * (1 + root)) for root in _ROOTS)
        cycles = (
            weight * at / self._rate(x, at, problem["hoop_mpa"]) for weight, at in zip(_WEIGHTS, nodes, strict=True)
        )
        x["size"], x["left"] = size, half * sum(cycles)
        return x

    def output(self, x):
        return self.OutputContainer({"crack_mm": x["size"]})

    def threshold_met(self, x):
        return {"critical": x["left"] <= 1e-6}

    def event_state(self, x):
        return {"critical": 1 - x["size"] / self.parameters["problem"]["critical_mm"]}


def _predict(plate, estimator):
    began, unloaded = time.process_time(), plate.InputContainer({"stress": 0.0})
    predicted = MonteCarlo(plate).predict(
        estimator.x, lambda *_: unloaded, t0=estimator.t, dt=lambda _, x: max(x["left"], 1e-9), save_freq=1e99
    )
    r95 = np.quantile(np.array(predicted.time_of_event.key("critical")) - estimator.t, 0.05)
    seconds, exact = time.process_time() - began, np.quantile(estimator.particles["left"], 0.05)
    if abs(r95 - exact) > 1e-3 * exact:
        raise ArithmeticError(f"Monte Carlo gave an r95 of {r95}, and the quadrature {exact}.")
    return seconds


def main(problem, samples, seeds, predicted_at):
    """For each seed, the mean seconds of an update plus RUL, and each r95."""
    plate, filtered, predictions = Plate(problem=problem), [], []
    for seed in seeds:
        np.random.seed(seed)
        draws = closed_form.draw_prior(problem, samples, np.random.default_rng(seed))
        first = UnweightedSamples({"size": draws["initial_mm"], "c": draws["c"], "m": draws["m"], "left": draws["m"]})
        noise = {"crack_mm": problem["sd_mm"]}
        estimator = ParticleFilter(
            plate, first, measurement_noise=noise, resample_fcn=systematic_resample, dt=np.inf, t0=0.0
        )
        seconds, r95 = 0.0, []
        for index, ((cycle, reading), stress) in enumerate(zip(problem["readings"], problem["stresses"], strict=True)):
            began = time.process_time()
            estimator.estimate(cycle, {"stress": stress}, {"crack_mm": reading})
            seconds += time.process_time() - began
            r95.append(max(float(np.quantile(estimator.particles["left"], 0.05)), 0.0))
            if seed == seeds[0] and index in predicted_at:
                predictions.append(_predict(plate, estimator))
        filtered.append((seconds / len(r95), r95))
    return [(seconds + np.mean(predictions), r95) for seconds, r95 in filtered]


if __name__ == "__main__":
    json.dump(main(**json.load(sys.stdin)), sys.stdout)
