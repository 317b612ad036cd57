"""The panel as a vectorised ProgPy model whose step, of any length, is the closed form."""

import numpy as np
from filterpy.monte_carlo import systematic_resample
from progpy import PrognosticsModel
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import UnweightedSamples

from benchmarks.peers import closed_form


class Panel(PrognosticsModel):
    """Takes the parameter `problem`. C and m are carried as the power and the pace, so a step is one sum."""

    is_vectorized = True
    inputs = []  # noqa: RUF012
    states = ["powered", "power", "pace"]  # noqa: RUF012
    outputs = ["crack_mm"]  # noqa: RUF012
    events = ["critical"]  # noqa: RUF012
    default_parameters = {  # noqa: RUF012
        "process_noise": 0,
        "process_noise_dist": "none",
        "measurement_noise": 0,
        "measurement_noise_dist": "none",
        "x0": {"powered": 1.0, "power": -1.0, "pace": -1.0},  # The filter below draws the real start.
    }

    def next_state(self, x, u, dt):
        x["powered"] = x["powered"] + x["pace"] * dt
        return x

    def output(self, x):
        return self.OutputContainer({"crack_mm": closed_form.size_from(x["powered"], x["power"])})

    def cycles_left(self, x):
        return closed_form.cycles_left(self.parameters["problem"], x["powered"], x["power"], x["pace"])

    def threshold_met(self, x):
        return {"critical": self.cycles_left(x) <= 1e-6}

    def event_state(self, x):
        return {"critical": 1 - self.output(x)["crack_mm"] / self.parameters["problem"]["critical_mm"]}


class Filter(ParticleFilter):
    """ProgPy's filter, started from the prior, with systematic resampling and one step between readings."""

    def __init__(self, model, _=None, *, samples, seed):
        problem = model.parameters["problem"]
        draws = closed_form.draw_prior(problem, samples, np.random.default_rng(seed))
        power, pace = closed_form.power_and_pace(problem, draws["c"], draws["m"])
        states = {"powered": draws["initial_mm"] ** power, "power": power, "pace": pace}
        super().__init__(
            model,
            UnweightedSamples(states),
            measurement_noise={"crack_mm": problem["sd_mm"]},
            resample_fcn=systematic_resample,
            dt=np.inf,
            t0=0.0,
        )
