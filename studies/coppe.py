"""Coppe et al.: `grid` over m alone, with the right and the wrong C, and over both; with their costs."""

import time

import numpy as np

from striation.engine.catalogue.recipe import between, law
from striation.studies import Study
from striation.studies._streams import beliefs, model_of, readings, true_fuselage

_CYCLES = np.arange(0.0, 2401.0, 100.0)
_BIAS_MM, _NOISE_MM = -2.0, 1.0
_CASES = {
    "m, right C": 1.5e-10,
    "m, wrong C": 1e-10,
    "m and log C": between(5e-11, 5e-10, "log_uniform"),
}
_SHOWN = (5, 10, 15, 20, 24)


def run(study: Study) -> None:
    panel, count, summary, course = true_fuselage(), study.size(100, quick=2), [], []
    lengths, left = np.array([2 * panel.crack_mm(cycle) for cycle in _CYCLES]), panel.life - _CYCLES
    noise = np.random.default_rng(0).uniform(-_NOISE_MM, _NOISE_MM, (count, _CYCLES.size))
    with study.plot("rul", 1, len(_CASES)) as row:
        for axes, (name, c) in zip(row, _CASES.items(), strict=True):
            # As in the paper, the method is not told of the bias, and starts from the reading at cycle 0.
            model = model_of(
                "coppe-fuselage",
                growth=law("paris", c=c, m=between(3.3, 4.3)),
                initial_crack_mm=between(8, 12),
                sensors={"default": {"kind": "uniform", "half_width_mm": _NOISE_MM, "measures": "total"}},
                estimator={"method": "grid"} | study.size({}, quick={"points": 20, "samples": 200}),
            )
            bounds, endings, seconds = [], [], 0.0
            for errors in study.track(noise, name):
                began = time.process_time()
                steps = list(beliefs(model, readings(_CYCLES, lengths + _BIAS_MM + errors)))
                seconds += time.process_time() - began
                prognoses, posterior = [each.prognosis() for each in steps], steps[-1].posterior()
                bounds.append(np.array([each.rul.r95 for each in prognoses], dtype=float))
                unexplained = any(w.code.startswith("unexplained") for each in prognoses for w in each.warnings)
                m = posterior.parameters["m"]
                endings.append((m.mean, m.sd, posterior.correlation["m"].get("c", np.nan), unexplained))
            mean, sd = np.mean(bounds, axis=0), np.std(bounds, axis=0)
            m_mean, m_sd, correlation, odd = np.mean(endings, axis=0)
            cost = 1e3 * seconds / (count * _CYCLES.size)
            summary.append(
                (name, m_mean, m_sd, None if np.isnan(correlation) else correlation, round(odd * count), cost)
            )
            too_long = (np.array(bounds) > left).sum(axis=0)
            course += [(name, _CYCLES[k], left[k], mean[k], sd[k], too_long[k]) for k in _SHOWN]
            axes.fill_between(_CYCLES, mean - sd, mean + sd, alpha=0.4, label="95% RUL, mean ± sd")
            axes.plot(_CYCLES, left, color="black", label="true RUL")
            axes.set(title=name, xlabel="Cycle", ylabel="Cycles")
        row[0].legend()
    columns = (
        "Updated",
        "Mean of m",
        "Its posterior sd",
        "corr(m, C)",
        "Records with an unexplained reading",
        "CPU ms an update",
    )
    study.table("posterior", f"At cycle 2400, means over {count} records", columns, summary)
    study.note("The paper states one posterior: with the wrong C, m = 3.97 with an sd of 0.0094, from one record.")
    columns = ("Updated", "Cycle", "True RUL", "Mean 95% RUL", "Its sd", "Records in which it is too long")
    study.table("rul", f"The 95% RUL over {count} records (Figs. 4, 5 and 8)", columns, course)
