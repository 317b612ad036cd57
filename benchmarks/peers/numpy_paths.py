"""Karandikar's method in plain NumPy. All that does not depend on the reading is worked out beforehand."""

import time

import numpy as np

from benchmarks.peers import closed_form


def run(problem, samples, seed, *, sorts):
    """The mean seconds of an update plus RUL, and each r95. Unless it `sorts`, the paths are sorted once."""
    draws = closed_form.draw_prior(problem, samples, np.random.default_rng(seed))
    power, pace = closed_form.power_and_pace(problem, draws["c"], draws["m"])
    initial = draws["initial_mm"] ** power
    life = closed_form.cycles_left(problem, initial, power, pace)
    if not sorts:
        order = np.argsort(life)
        power, pace, initial, life = power[order], pace[order], initial[order], life[order]
    root, floor, factor = 1 / power, closed_form.FAILED_MM**power, 0.5 / problem["sd_mm"] ** 2
    quantiles = closed_form.weighted_rul if sorts else closed_form.sorted_rul
    log_weights, r95 = np.zeros(samples), []

    began = time.process_time()
    for cycle, reading in problem["readings"]:
        error = np.maximum(initial + pace * cycle, floor) ** root - reading
        log_weights -= factor * error * error
        # The floor keeps exp off its slow path for results that underflow.
        weights = np.exp(np.maximum(log_weights - log_weights.max(), -600.0))
        r95.append(quantiles(life - cycle, weights)[0])
    return (time.process_time() - began) / len(r95), r95
