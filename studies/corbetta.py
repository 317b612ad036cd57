"""Corbetta et al.: `metropolis` on the simulated NASGRO plate, with two and three parameters; the rate bands."""

import time
from typing import Any

import numpy as np

from striation.engine import Model, SimulatedPanel, simulate
from striation.engine.basics.arrays import Array
from striation.engine.catalogue import ready_template
from striation.engine.catalogue.recipe import between, gauge
from striation.engine.inference.rate_uncertainty import RateQuery, rate_uncertainty
from striation.studies import Study
from striation.studies._streams import beliefs, lives, model_of

_PLATE = "corbetta-plate"
_TRUE_C, _TRUE_N, _TRUE_THRESHOLD, _MEAN_THRESHOLD, _NOISE_VARIANCE = 5.8162e-13, 3.4265, 91.4159, 103.0, 0.11
_LENGTHS_MM = (5, 10, 20, 40, 80)
_MEASURES = (
    "Error of the failure cycle",
    "Fails before its 95% RUL",
    "ln C",
    "m",
    "Threshold",
    "Noise variance",
    "Acceptance rate",
    "Effective samples",
)


def _case(parameters: int, samples: int) -> tuple[Model, Model]:
    """With two parameters the threshold is known, and at its mean (section 4.1.2)."""
    law = ready_template(_PLATE).model["growth"] | ({"dk0": _MEAN_THRESHOLD} if parameters == 2 else {})
    true_threshold = _MEAN_THRESHOLD if parameters == 2 else _TRUE_THRESHOLD
    truth = law | {"joint": None, "c": _TRUE_C, "n": _TRUE_N, "dk0": true_threshold, "scatter": None}
    # The median of the noise's prior is the variance of 0.9 mm² that the paper starts from.
    sensors = gauge(between(0.1, 9.0, "log_uniform"), measures="total")  # type: ignore[arg-type]
    estimator = {
        "method": "metropolis",
        "samples": samples,
        "chains": samples // 2,
        "burn_in": 4,
        "thinning": 3,
    }
    return model_of(_PLATE, growth=law, sensors=sensors, estimator=estimator), model_of(_PLATE, growth=truth)


def _follow(model: Model, panel: SimulatedPanel, every: int) -> Array:
    """A row of `_MEASURES` for each of `_LENGTHS_MM`."""
    rows: list[list[float]] = []
    for belief in beliefs(model, map(panel.record, range(every, int(panel.life), every))):
        while len(rows) < len(_LENGTHS_MM) and 2 * panel.crack_mm(belief.cycle + every) > _LENGTHS_MM[len(rows)]:
            (r95, _, median), left = lives(belief), panel.life - belief.cycle
            found, chains = belief.posterior().parameters, belief.prognosis().diagnostics
            noise = found["sensors.default.sd_mm"]
            rows.append(
                [
                    left - median,
                    left < r95,
                    np.log(found["c"].median),
                    found["n"].mean,
                    found["dk0"].mean if "dk0" in found else _MEAN_THRESHOLD,
                    noise.mean**2 + noise.sd**2,
                    chains["acceptance_rate"],
                    chains["effective_sample_size"],
                ]
            )
        if len(rows) == len(_LENGTHS_MM):
            break
    return np.array(rows)


def _plate(study: Study) -> None:
    count, every, results, rows, costs = study.size(25, quick=2), study.size(2000, quick=100_000), {}, [], []
    for parameters in (2, 3):
        model, truth = _case(parameters, study.size(1000, quick=100))
        began = time.process_time()
        seeds = study.track(range(count), f"{parameters} parameters")
        found = results[parameters] = np.array([_follow(model, simulate(truth, seed), every) for seed in seeds])
        costs.append((parameters, simulate(truth, 0).life, (time.process_time() - began) / count))
        for length, each in zip(_LENGTHS_MM, found.swapaxes(0, 1), strict=True):
            errors, failures = each[:, 0], f"{each[:, 1].sum():.0f} of {count}"
            rows.append((parameters, length, errors.mean(), errors.std(ddof=1), failures, *each[:, 2:].mean(axis=0)))
    columns = ("Parameters", "2a, mm", "Mean error of the failure cycle", "Its sd", *_MEASURES[1:])
    study.table("plate", "Means over the records, by the crack's total length", columns, rows)
    study.table("cost", "Life and cost", ("Parameters", "True life", "CPU s a record"), costs)
    truths = (0.0, np.log(_TRUE_C), _TRUE_N, _TRUE_THRESHOLD, _NOISE_VARIANCE)
    with study.plot("estimates", 2, 3) as grid:
        for axes, column, true in zip(grid.flat, (0, 2, 3, 4, 5), truths, strict=False):
            for parameters, found in results.items():
                values = found[:, :, column]
                axes.errorbar(_LENGTHS_MM, values.mean(axis=0), values.std(axis=0), label=f"{parameters} parameters")
            axes.axhline(true, color="black", linestyle=":", label="truth")
            axes.set(xlabel="2a, mm", ylabel=_MEASURES[column], xscale="log")
        grid[0, 0].legend()
        grid[1, 2].remove()


def _bands(study: Study) -> None:
    law = ready_template(_PLATE).model["growth"]
    toughness = {"kind": "normal", "mean": 1042, "sd": 3565**0.5}
    cases: dict[str, dict[str, Any]] = {
        "ln C and m (Fig. 2)": law | {"dk0": _MEAN_THRESHOLD},
        "Threshold and toughness (Fig. 3)": law
        | {"joint": None, "c": float(np.exp(-26.76)), "n": 3.2, "kc": toughness},
    }
    ranges, rows = np.geomspace(95, 900, study.size(24, quick=3)).tolist(), []
    with study.plot("rate-bands", 1, 2) as pair:
        for axes, (name, growth) in zip(pair, cases.items(), strict=True):
            query = RateQuery.model_validate({"growth": growth, "delta_k": ranges, "stress_ratio": 0.1})
            table = []
            for point in rate_uncertainty(query).points:
                sampled, delta = point.sampled, point.delta_method
                ends = (delta.low, delta.high) if delta else (None, None)
                table.append((point.delta_k, sampled.low, sampled.median, sampled.high, *ends))
                rows.append((name, *table[-1], point.delta_method_fails))
            delta_k, *rates = np.array(table, dtype=np.float64).T
            axes.plot(delta_k, np.transpose(rates[:3]), color="tab:blue")
            axes.plot(delta_k, np.transpose(rates[3:]), "k:")
            axes.set(title=name, xscale="log", yscale="log", xlabel="ΔK, MPa√mm", ylabel="da/dN, mm")
    columns = (
        "Uncertain",
        "ΔK",
        "2.5%",
        "Median",
        "97.5%",
        "Delta 2.5%",
        "Delta 97.5%",
        "Delta method fails",
    )
    study.table("rate-bands", "The rate's 95% band at R = 0.1: sampled, and by the delta method", columns, rows)


def run(study: Study) -> None:
    _bands(study)
    _plate(study)
    study.note("The paper's four helicopter panels are not available, so its section 4.3 is not reproduced.")
