"""The measured lug joint of Neerukatti et al. (Tables 1 and 3): each reading predicted from those before it."""

import numpy as np

from striation.engine import Belief, Record, start
from striation.engine.basics.arrays import Array
from striation.engine.catalogue import ready_template
from striation.engine.catalogue.papers import LUG_FIT
from striation.engine.catalogue.recipe import gauge, law
from striation.engine.physics.geometries.fitting import fit_map
from striation.engine.prognosis.belief import samples_of
from striation.studies import Study
from striation.studies._streams import beliefs, model_of

_LUG = "neerukatti-lug-joint"
CYCLES = (90457, 91585, 92883, 93057, 94201, 94384, 94548, 94716, 95014, 95287, 95387, 95439, 95663)
SIZES_MM = (5.15, 7.44, 7.63, 10.31, 12.02, 12.56, 13.32, 15.47, 15.88, 18.32, 18.47, 21.09, 21.57)
_PARIS = law("paris", c=3.3e-10, m=2.3)


def _ahead(belief: Belief, cycles: int) -> Array:
    """The median size and its 95% interval. The map ends at the last reading, and a larger size is held there."""
    samples = samples_of(belief)
    sizes = np.minimum(samples.size_after(cycles), SIZES_MM[-1])
    return samples.weights.quantiles(sizes, (0.5, 0.025, 0.975))


def _by_regression(sd_mm: float, **settings: int) -> Array:
    model = model_of(_LUG, growth=_PARIS, sensors=gauge(sd_mm), estimator={"method": "regression", **settings})
    records = [Record(cycle=n, crack_mm=a) for n, a in zip(CYCLES[:-1], SIZES_MM[:-1], strict=True)]
    return np.array(list(map(_ahead, beliefs(model, records, CYCLES[0]), np.diff(CYCLES).tolist())))


def _by_paris(k_unit: str, *, restarted: bool) -> Array:
    """The paper's constants and the map's own K, from the previous reading or from the first."""
    growth = _PARIS | {"k_unit": k_unit, "scatter": None}
    geometry, rows = ready_template(_LUG).model["geometry"] | {"deviation": 0}, []
    for k, cycle in enumerate(CYCLES[1:]):
        at = k if restarted else 0
        model = model_of(
            _LUG, growth=growth, geometry=geometry, initial_crack_mm=SIZES_MM[at], estimator={"samples": 100}
        )
        rows.append(_ahead(start(model), cycle - CYCLES[at]))
    return np.array(rows)


def lug_maps(study: Study) -> None:
    """The paper judges its maps of Table 3 by eye. Here each is scored on results that it did not see."""
    fits = [
        ("rvm", "gaussian"),
        ("rvm", "summed"),
        *(("lasso", each) for each in ("gaussian", "exponential", "summed")),
    ]
    rows = []
    for method, kernel in study.track(study.size(fits, quick=fits[:1]), "Maps"):
        errors = fit_map(LUG_FIT.model_copy(update={"method": method, "kernel": kernel})).leave_one_out
        assert errors is not None
        rows.append((method, kernel, 100 * errors.median, 100 * errors.rms, 100 * errors.worst))
    study.table("maps", "Leave-one-out error of K, in %", ("Method", "Kernel", "Median", "rms", "Worst"), rows)


def lug_joint(study: Study) -> None:
    # Scoring starts at the third reading, the first that a measured rate precedes.
    measured = np.array(SIZES_MM[2:])
    predictions = {
        "regression, readings taken as exact": _by_regression(0.01),
        "regression, the same, last 5 points": _by_regression(0.01, last_points=5),
        "regression, sensor sd 0.7 mm": _by_regression(0.7),
        "the last reading, repeated": np.repeat(SIZES_MM[:-1], 3).reshape(-1, 3),
        "Paris from the last reading": _by_paris("mpa_sqrt_m", restarted=True),
        "Paris from the first reading": _by_paris("mpa_sqrt_m", restarted=False),
        "Paris from the last reading, K in MPa√mm": _by_paris("mpa_sqrt_mm", restarted=True),
    }
    rows = []
    for name, (median, low, high) in ((name, each[1:].T) for name, each in predictions.items()):
        errors = 100 * (median / measured - 1)
        inside = int(((low <= measured) & (measured <= high)).sum()) if (low < high).any() else None
        sizes = np.abs(errors)
        rows.append((name, np.median(sizes), sizes.max(), errors.mean(), int((sizes < 7).sum()), inside))
    columns = (
        "Prediction",
        "Median error, %",
        "Worst, %",
        "Mean signed, %",
        "Under 7%",
        "Inside the 95% interval",
    )
    study.table("lug", f"The lug joint: {measured.size} readings, each predicted one step ahead", columns, rows)
    with study.plot("lug") as axes:
        axes.plot(CYCLES, SIZES_MM, "ko", label="measured")
        for name in ("regression, readings taken as exact", "Paris from the first reading"):
            axes.plot(CYCLES[1:], predictions[name][:, 0], label=name)
            axes.fill_between(CYCLES[1:], *predictions[name][:, 1:].T, alpha=0.2)
        axes.set(xlabel="Cycle", ylabel="Crack, mm")
        axes.legend()
