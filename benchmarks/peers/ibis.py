"""The particles package's IBIS, with its default random-walk moves and systematic resampling.

The likelihood is vectorised and in closed form, and a move works out each particle's constants once for
the whole history.
"""

import json
import sys
import time

import numpy as np
import particles
from particles import distributions, smc_samplers

from benchmarks.peers import closed_form

CHAIN = 10  # The package's default.


class Panel(smc_samplers.StaticModel):
    def __init__(self, problem):
        prior = {name: distributions.Uniform(*ends) for name, ends in problem["prior"].items()}
        super().__init__(data=problem["readings"], prior=distributions.StructDist(prior))
        self.problem = problem

    def constants(self, theta):
        power, pace = closed_form.power_and_pace(self.problem, theta["c"], theta["m"])
        return theta["initial_mm"] ** power, power, pace

    def _weigh(self, theta, readings):
        initial, power, pace = self.constants(theta)
        squares = np.zeros(len(theta))
        for cycle, reading in readings:
            squares += (closed_form.size_from(initial + pace * cycle, power) - reading) ** 2
        return np.nan_to_num(-0.5 * squares / self.problem["sd_mm"] ** 2, copy=False, nan=-np.inf)

    def logpyt(self, theta, t):
        return self._weigh(theta, self.data[t : t + 1])

    def loglik(self, theta, t=None):
        return self._weigh(theta, self.data if t is None else self.data[: t + 1])


def run(problem, samples, seed, waste_free):
    """The mean seconds of an update plus RUL, and each r95."""
    np.random.seed(seed)
    panel = Panel(problem)
    sampler = smc_samplers.IBIS(panel, wastefree=waste_free, len_chain=CHAIN)
    smc = particles.SMC(fk=sampler, N=samples // CHAIN if waste_free else samples, collect="off")
    # The package draws from the prior within its first step, but the start is not timed on either side.
    drawn = sampler.M0(smc.N)
    sampler.M0 = lambda _: drawn
    r95 = []

    began = time.process_time()
    for cycle, _ in problem["readings"]:
        next(smc)
        life = closed_form.cycles_left(problem, *panel.constants(smc.X.theta))
        r95.append(closed_form.weighted_rul(life - cycle, smc.W)[0])
    return (time.process_time() - began) / len(r95), r95


def main(problem, samples, seeds, waste_free):
    run(problem, 1000, 0, waste_free)  # Compiles the resampler.
    return [run(problem, samples, seed, waste_free) for seed in seeds]


if __name__ == "__main__":
    with np.errstate(all="ignore"):  # Proposals outside the prior are weighed before they are refused.
        json.dump(main(**json.load(sys.stdin)), sys.stdout)
