"""Karandikar et al.: their ten curves (Tables 2 to 4), and `particles` against the exact posterior of their panel."""

from collections.abc import Sequence

import numpy as np

from striation.engine import Belief, Record, start
from striation.engine.catalogue.recipe import law
from striation.engine.prognosis.belief import samples_of
from striation.studies import Study
from striation.studies._coverage import fuselage
from striation.studies._streams import beliefs, lives, model_of

_PANEL = "karandikar-fuselage"
_READING = Record(cycle=1000, crack_mm=16.2)
_PAIRS = [(m, c * 1e-10) for m in (3.5, 3.6) for c in range(1, 6)]
_STATED_LIVES = (9021, 4510, 3007, 2255, 1804, 6720, 3360, 2240, 1680, 1344)
_STATED_LIKELIHOODS = (2.46e-6, 9.19e-4, 0.113, 1.0, 0.027, 1.6e-5, 0.022, 0.992, 0.001, 3.18e-19)
_STATED_POSTERIOR = (1.14e-6, 4.26e-6, 0.052, 0.464, 0.012, 7.42e-6, 0.010, 0.460, 4.64e-4, 1.48e-19)
_EXACT = {
    "None": (300.6, 209.8, 1582),
    "16.2 mm at cycle 1000": (713.6, 594.1, 1363.5),
    "True sizes to cycle 1000": (1069.3, 900.1, 1702.4),
    "True sizes to cycle 2000": (423.8, 384.9, 529.6),
    "True sizes to cycle 2400": (67.2, 54.5, 98.3),
}
"""The 95% RUL, the 99% RUL and the median, by importance sampling with 2^22 quasi-random draws."""


def ten_paths(study: Study) -> None:
    growth = law("paris", joint={"kind": "table", "parameters": ["m", "c"], "rows": _PAIRS})
    prior = start(model_of(_PANEL, growth=growth, initial_crack_mm=10, estimator={"method": "paths", "samples": 1000}))
    before, after, rows = samples_of(prior), samples_of(prior.update(_READING)), []
    for k, (m, c) in enumerate(_PAIRS):
        was, now = ((each.values["growth", "m"] == m) & (each.values["growth", "c"] == c) for each in (before, after))
        life = float(before.rul[was][0])
        sizes = [float(before.size_after(cycle)[was][0]) if cycle < life else None for cycle in (1000, 2000, 3000)]
        likelihood = float(np.exp(-0.5 * (before.size_after(1000)[was][0] - 16.2) ** 2))
        posterior = after.weights.mean(now.astype(np.float64))
        compared = _STATED_LIVES[k], life, _STATED_LIKELIHOODS[k], likelihood, _STATED_POSTERIOR[k], posterior
        rows.append((m, c, *sizes, *compared))
    pairs = (f"{name}: {whose}" for name in ("Life", "Likelihood", "Posterior") for whose in ("paper", "ours"))
    study.table("ten-paths", "Tables 2 to 4", ("m", "C", "a at 1000", "a at 2000", "a at 3000", *pairs), rows)


def _stages(prior: Belief, records: Sequence[Record]) -> list[Belief]:
    streamed = [each for each in beliefs(prior.model, records) if each.cycle in (1000, 2000, 2400)]
    return [prior, prior.update(_READING), *streamed]


def exact_posterior(study: Study, records: Sequence[Record]) -> None:
    """`records` are the true sizes, every 100 cycles."""
    count, seeds, found = study.size(10_000, quick=500), study.size(20, quick=2), []
    for seed in study.track(range(seeds), "Seeds"):
        prior = start(fuselage(samples=count, seed=seed))
        found.append([lives(belief) for belief in _stages(prior, records)])
    rows = [
        (data, name, exact[k], ours[:, k].mean(), 100 * (ours[:, k].mean() / exact[k] - 1), ours[:, k].std(ddof=1))
        for (data, exact), ours in zip(_EXACT.items(), np.swapaxes(found, 0, 1), strict=True)
        for k, name in enumerate(("95% RUL", "99% RUL", "Median"))
    ]
    columns = ("Data", "Quantity", "Exact", "Mean over seeds", "Its error, %", "sd between seeds")
    study.table("exact", f"particles, with {count} samples and {seeds} seeds, and the exact posterior", columns, rows)
