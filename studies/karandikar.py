"""Karandikar et al.: `paths` on the fuselage panel, with right and wrong beliefs about the noise and the bias."""

from typing import NamedTuple

import numpy as np

from striation.engine import Belief, Model, Record, start
from striation.engine.basics.arrays import Array
from striation.engine.catalogue import ready_template
from striation.engine.catalogue.recipe import gauge
from striation.engine.prognosis.belief import samples_of
from striation.studies import Study
from striation.studies._karandikar_tables import exact_posterior, ten_paths
from striation.studies._streams import beliefs, lives, model_of, readings, true_fuselage

_CYCLES = np.arange(100.0, 2401.0, 100.0)


class _Case(NamedTuple):
    """In mm: the true noise S and bias B, and the likelihood's σ and b1 = b2."""

    noise: float
    bias: float
    sigma: float
    plateau: float
    paper: str


_CASES = {
    "Noise 1": _Case(1, 0, 1, 0, "6 of 100"),
    "Noise 2": _Case(1, 0, 3, 0, "more conservative"),
    "Noise 3": _Case(3, 0, 1, 0, "not conservative"),
    "Bias 1": _Case(1, 1, 1, 0, "conservative"),
    "Bias 2": _Case(1, -1, 1, 0, "not conservative"),
    "Bias 3": _Case(1, -1, 1, 1, "more conservative"),
    "Bias 4": _Case(1, -1, 3, 0, "conservative"),
}


def _model(method: str = "paths", sigma: float = 1.0, plateau: float = 0.0, **settings: int) -> Model:
    return model_of(
        "karandikar-fuselage",
        growth=ready_template("karandikar-fuselage").model["growth"] | {"scatter": None},
        sensors=gauge(sigma, b1_mm=plateau, b2_mm=plateau, outlier_rate=0),
        estimator={"method": method, **settings},
    )


def _moments(belief: Belief) -> dict[str, float]:
    posterior, names = belief.posterior(), {"m": "m", "c": "C", "initial_crack_mm": "a0"}
    found = {"95% RUL": lives(belief)[0]}
    for key, name in names.items():
        found |= {
            f"mean of {name}": posterior.parameters[key].mean,
            f"sd of {name}": posterior.parameters[key].sd,
        }
        found |= {f"corr({name}, {other})": posterior.correlation[key][at] for at, other in names.items()}
    return found


def _single_records(study: Study, sizes: Array) -> None:
    """Every number that the paper states of the prior, of one reading, and of 24 exact ones."""
    stated = {
        "Prior": {"P(a < a_c) at cycle 1000": 0.653, "median a at cycle 1000": 20.5, "95% RUL": 302},
        "16.2 mm at cycle 1000": {
            **{"95% RUL": 704, "mean of m": 3.801, "sd of m": 0.286},
            **{"mean of C": 2.68e-10, "sd of C": 1.28e-10, "corr(m, C)": 0.0541},
        },
        "24 exact readings": {
            **{"95% RUL": 67, "mean of m": 3.82, "sd of m": 0.28, "mean of C": 2.52e-10, "sd of C": 1.46e-10},
            **{
                "mean of a0": 10.0,
                "sd of a0": 9.5e-4,
                "corr(m, C)": -0.567,
                "corr(m, a0)": 0.62,
                "corr(a0, C)": -0.46,
            },
        },
    }
    ours = []
    for model in (_model(), _model("particles", samples=study.size(100_000, quick=500))):
        prior = start(model)
        once, (*_, last) = (
            prior.update(Record(cycle=1000, crack_mm=16.2)),
            beliefs(model, readings(_CYCLES, sizes)),
        )
        unread = prior.update(Record(cycle=1000)).prognosis()
        at_1000 = {
            "P(a < a_c) at cycle 1000": 1 - unread.probability_critical,
            "median a at cycle 1000": unread.crack_mm.median,
        }
        ours.append(dict(zip(stated, (_moments(prior) | at_1000, _moments(once), _moments(last)), strict=True)))
    rows = [
        (data, name, value, *(each[data][name] for each in ours))
        for data, values in stated.items()
        for name, value in values.items()
    ]
    study.table("single", "Stated values", ("Data", "Quantity", "Paper", "paths", "particles, many samples"), rows)
    with study.plot("survival") as axes:
        cycles = np.linspace(0, 10_000, 200)
        for name, belief in (("prior", prior), ("after 16.2 mm at cycle 1000", once)):
            samples = samples_of(belief)
            failed = [samples.weights.share_at_most(samples.rul, each - belief.cycle) for each in cycles]
            axes.plot(cycles, 1 - np.array(failed), label=name)
        axes.set(xlabel="Cycle", ylabel="P(a < a_c)", title="Fig. 14")
        axes.legend()


def _repeated(study: Study, sizes: Array, life: float) -> None:
    count, left, rows = study.size(100, quick=2), life - _CYCLES[-1], []
    with study.plot("cases", len(_CASES), 2) as grid:
        for (name, case), (course, ending) in zip(study.track(_CASES.items(), "Cases"), grid, strict=True):
            noise = np.random.default_rng(0).standard_normal((count, sizes.size))
            records = [readings(_CYCLES, sizes + case.bias + case.noise * each) for each in noise]
            paths, particles = (_model(method, case.sigma, case.plateau) for method in ("paths", "particles"))
            found = np.array([[lives(belief) for belief in beliefs(paths, each)] for each in records])
            renewed = np.array([lives([*beliefs(particles, each)][-1]) for each in records])
            failures = [int((each[:, k] > left).sum()) for each in (found[:, -1], renewed) for k in (0, 1)]
            rows.append((name, *case, *found[:, -1, :2].mean(axis=0), *failures))
            course.plot(_CYCLES, found[:, :, 0].T, color="tab:blue", alpha=0.15)
            course.plot(_CYCLES, life - _CYCLES, color="black")
            course.set(title=name, xlabel="Cycle", ylabel="95% RUL")
            ending.hist(found[:, -1, :2], bins=15, label=["95% RUL", "99% RUL"])
            ending.axvline(left, color="black", label="true RUL")
            ending.set(xlabel="RUL at cycle 2400", ylabel="Records")
            ending.legend()
    columns = ("Case", "S", "B", "σ", "b", "Paper, at 95%", "Mean 95% RUL", "Mean 99% RUL")
    columns += tuple(f"{method}: too long at {level}" for method in ("paths", "particles") for level in ("95%", "99%"))  # type: ignore[assignment]
    study.table("cases", f"{count} records a case, at cycle 2400, where the true RUL is {left:.1f}", columns, rows)


def run(study: Study) -> None:
    panel = true_fuselage()
    sizes = np.array([panel.crack_mm(cycle) for cycle in _CYCLES])
    study.note(f"The true panel fails at cycle {panel.life:.1f} (paper: 2488), at {panel.crack_mm(1e9):.2f} mm (46.3).")
    ten_paths(study)
    exact_posterior(study, readings(_CYCLES, sizes))
    _single_records(study, sizes)
    _repeated(study, sizes, panel.life)
