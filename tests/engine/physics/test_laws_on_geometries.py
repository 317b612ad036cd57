"""Every law on every geometry: against quadrature where all is known, and against simulated truths where not."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import binom, kstest

from striation.engine import LIFE_PROBABILITIES, simulate, start
from striation.engine.physics.geometries.fitting import MapFit, fit_map
from tests.engine.models import codes, fed, uniform
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import HOLE, LAWS, PANEL, PLATE, SI, SPECIMEN, STRIP, Case, model_of

# The geometry, the greatest load, and the first and last size in mm.
PARTS = {
    "plate": (PLATE, 100, 2, 30),
    "panel": (PANEL, 80, 4, 55),
    "strip": (STRIP, 70, 2, 22),
    "hole": (HOLE, 100, 0.5, 15),
    "one_at_hole": (HOLE | {"width_mm": 60}, 80, 1, 20),
    "two_at_hole": (HOLE | {"cracks": 2, "width_mm": 60}, 80, 1, 20),
    "specimen": (SPECIMEN, 4, 12.5, 30),
}


def case_of(law, part):
    geometry, high, first, last = part
    return Case(law, geometry, [(0.1 * high, high, 1)], first, {"crack_mm": last}, 0.0)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("law", LAWS)
def test_a_life_agrees_with_quadrature_of_the_plain_formulas(law, part):
    geometry, high, first, last = PARTS[part]
    expected = formulas.life(LAWS[law], lambda a: high * formulas.unit_k(geometry, a), 0.1, first, last)
    found = start(model_of(case_of(LAWS[law], PARTS[part]))).prognosis().rul.median
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("part", "end_mm"), [("panel", 72.39), ("strip", 49.5), ("two_at_hole", 25.5), ("specimen", 49.5)]
)
def test_the_end_of_a_formulas_range_counts_as_failure_and_is_reported(part, end_mm):
    case = case_of(LAWS["paris"], PARTS[part])
    belief = start(model_of(case, failure={"toughness_mpa_sqrt_m": 1e6}))
    assert belief.forecast(2).critical_crack_mm.median == pytest.approx(end_mm)
    assert "geometry_range" in codes(belief)
    assert "geometry_range" not in codes(start(model_of(case)))


def loosened(section):
    """The section with every one of its numbers uncertain."""
    if section.get("law") == "table":
        return section | {"rate_factor": uniform(0.5, 2)}
    return {
        name: value
        if isinstance(value, str) or name == "cracks"
        else uniform(*((0.5 * value, 2 * value) if name in ("c", "c_a", "c_b") else (0.95 * value, 1.05 * value)))
        for name, value in section.items()
    }


@cache
def uncertain_parts():
    sizes = np.linspace(1, 40, 8)
    k = np.sqrt(np.pi * sizes / 1e3) * (1 - 0.3 * np.exp(-(((sizes - 15) / 6) ** 2)))
    results = {"crack_mm": sizes.tolist(), "k": k.tolist(), "k_unit": "mpa_sqrt_m", "stress_mpa": 1}
    return {name: (loosened(geometry), *rest) for name, (geometry, *rest) in PARTS.items()} | {
        "table": ({"kind": "table", "k_factor": uniform(0.9, 1.1), **results}, 100, 4, 35),
        "map": (fit_map(MapFit(**results)).model_dump(), 100, 4, 35),
    }


def test_every_pair_learns_from_readings_with_scatter_and_every_parameter_uncertain():
    before, after, early, ranks = [], [], [], []
    for seed, (law, part) in enumerate((a, b) for a in LAWS.values() for b in uncertain_parts().values()):
        model = model_of(case_of(law, part), growth=SI | loosened(law), estimator={"samples": 256})
        truth = simulate(model, seed)
        belief = fed(model, [truth.record(int(share * truth.life)) for share in (0.2, 0.4, 0.6)])
        now, left = belief.prognosis(), truth.life - belief.cycle
        assert 0 < now.rul.r99 < now.rul.r95 < now.rul.median, (law, part)
        assert {name for name, value in loosened(law).items() if isinstance(value, dict)} <= set(
            belief.posterior().parameters
        )
        before.append(abs(start(model).rul().median / truth.life - 1))
        after.append(abs(now.rul.median - left) / truth.life)
        early.append(left < now.rul.r95)
        ranks.append(np.interp(left, belief.life_quantiles(), LIFE_PROBABILITIES))
    print(
        f"{sum(early)} of {len(early)} failed before r95; median errors of life:",
        np.median([before, after], 1),
    )
    assert sum(early) <= binom.ppf(0.999, len(early), 0.05)
    assert np.median(after) < 0.3 * np.median(before)
    assert kstest(ranks, "uniform").pvalue > 0.001
