"""ProgPy's particle filter plus its Monte Carlo prediction, in which each sample reaches failure in one step.

That is the least the predictor can do, and it makes its cost the same at every reading. So it is run at a few
readings only. There it must give the closed form's r95, which stands in for it at the other readings and seeds.
"""

import json
import sys
import time

import numpy as np
from progpy.predictors import MonteCarlo

from benchmarks.peers.progpy_panel import Filter, Panel


def _r95(cycles_left):
    return max(float(np.quantile(cycles_left, 0.05)), 0.0)


def _predict(panel, estimator):
    """The seconds that the prediction took."""
    began = time.process_time()
    predicted = MonteCarlo(panel).predict(
        estimator.x, t0=estimator.t, dt=lambda _, x: max(panel.cycles_left(x), 1e-9), save_freq=1e99
    )
    r95 = _r95(np.array(predicted.time_of_event.key("critical")) - estimator.t)
    seconds, exact = time.process_time() - began, _r95(panel.cycles_left(estimator.particles))
    if abs(r95 - exact) > 1e-3 * exact:
        raise ArithmeticError(f"Monte Carlo gave an r95 of {r95}, and the closed form {exact}.")
    return seconds


def main(problem, samples, seeds, predicted_at):
    """For each seed, the mean seconds of an update plus RUL, and each r95."""
    panel, filtered, predictions = Panel(problem=problem), [], []
    for seed in seeds:
        np.random.seed(seed)
        estimator, seconds, r95 = Filter(panel, samples=samples, seed=seed), 0.0, []
        for index, (cycle, reading) in enumerate(problem["readings"]):
            began = time.process_time()
            estimator.estimate(cycle, {}, {"crack_mm": reading})
            seconds += time.process_time() - began
            r95.append(_r95(panel.cycles_left(estimator.particles)))
            if seed == seeds[0] and index in predicted_at:
                predictions.append(_predict(panel, estimator))
        filtered.append((seconds / len(r95), r95))
    return [(seconds + np.mean(predictions), r95) for seconds, r95 in filtered]


if __name__ == "__main__":
    json.dump(main(**json.load(sys.stdin)), sys.stdout)
