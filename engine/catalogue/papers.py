"""The cases that the papers work through."""

import math
from functools import cache

from striation.engine.catalogue.recipe import Plain, Recipe, between, gauge, law, stress
from striation.engine.physics.geometries.fitting import MapFit, fit_map
from striation.engine.physics.geometries.maps import Map

_NEERUKATTI = (
    "Neerukatti, Liu, Kovvali and Chattopadhyay, Fatigue life prediction using hybrid prognosis for structural "
    "health monitoring"
)
# Neerukatti's Table 3: the tip's x and y in mm, and K in MPa√m at 13 kN.
_LUG_RESULTS = (
    *((109.0, y, k) for y, k in ((82.0, 9.6), (79.5, 10.8), (74.5, 10.9), (64.5, 18.5), (59.5, 24.5))),
    *((104.0, y, k) for y, k in ((79.5, 13.5), (74.5, 14.7), (69.5, 18.3), (64.5, 20.6), (59.5, 22.4))),
    *((99.0, y, k) for y, k in ((74.5, 21.6), (69.5, 18.9), (64.5, 20.5), (59.5, 24.8))),
    (108.71, 69.05, 13.9),
    (111.5, 84.5, 2.93),
    (113.16, 84.53, 2.58),
)
LUG_FIT = MapFit(
    tip_mm=[{"x": x, "y": y} for x, y, _ in _LUG_RESULTS],
    k=[k for *_, k in _LUG_RESULTS],
    k_unit="mpa_sqrt_m",
    force_kn=13,
    path=[{"x": 109.46, "y": 83.8, "crack_mm": 5.15}, {"x": 106.5, "y": 63.33, "crack_mm": 21.57}],
)


def _fuselage(prior_of_c: str, initial: float | Plain, sensors: Plain) -> Plain:
    return {
        "geometry": {"kind": "center_crack"},
        "loading": {"kind": "pressure", "pressure_mpa": 0.06, "radius_mm": 3250, "thickness_mm": 2.48},
        "growth": law("paris", c=between(5e-11, 5e-10, prior_of_c), m=between(3.3, 4.3)),
        "initial_crack_mm": initial,
        "failure": {"toughness_mpa_sqrt_m": 30},
        "sensors": sensors,
    }


def _karandikar() -> Plain:
    return _fuselage("uniform", between(8, 12), gauge(1.0))


def _coppe() -> Plain:
    sensor = {"kind": "uniform", "half_width_mm": 1, "measures": "total", "bias_mm": between(-2.5, 2.5)}
    return _fuselage("log_uniform", 10, {"default": sensor})


def _corbetta() -> Plain:
    joint = {
        "kind": "normal",
        "parameters": ["ln_c", "n"],
        "mean": [-26.76, 3.2],
        "sd": [math.sqrt(0.9966), math.sqrt(0.0346)],
        "correlation": [[1, -0.9979], [-0.9979, 1]],
    }
    threshold = {"kind": "normal", "mean": 103, "sd": math.sqrt(20.808)}
    closure = {"alpha": 2.0, "smax_over_flow": 0.3, "cth_plus": 1.21, "cth_minus": 0.1}
    return {
        "geometry": {"kind": "center_crack"},
        "loading": stress(40_000 / 600, 4_000 / 600),
        "growth": law("nasgro", "mm", joint=joint, p=0.25, q=1, dk0=threshold, kc=1042, **closure),
        "initial_crack_mm": 1.5,
        "failure": {"crack_mm": 60},
        "sensors": gauge(math.sqrt(0.11), measures="total"),
    }


def _under_force(geometry: Plain, load_kn: tuple[float, float], sizes: tuple[float, float], sd_mm: float) -> Plain:
    return {
        "geometry": geometry,
        "loading": {"kind": "force", "max_kn": load_kn[0], "min_kn": load_kn[1]},
        "growth": law("paris", c=between(1e-11, 1e-7, "log_uniform"), m=between(2, 4)),
        "initial_crack_mm": sizes[0],
        "failure": {"crack_mm": sizes[1]},
        "sensors": gauge(sd_mm),
    }


def _compact_tension() -> Plain:
    geometry = {"kind": "compact_tension", "width_mm": 50, "thickness_mm": 12}
    return _under_force(geometry, (4.5, 0.9), (18, 35), 0.1)


@cache
def _lug_map() -> Map:
    return fit_map(LUG_FIT)


def _lug() -> Plain:
    return _under_force(_lug_map().model_dump(mode="json", exclude_none=True), (13, 1.3), (5.15, 21.5), 0.7)


def _virkler() -> Plain:
    return {
        "geometry": {"kind": "center_crack", "width_mm": 152.4},
        "loading": stress(60.35, 12.07),
        "growth": law("paris", c=between(5e-12, 1e-9, "log_uniform"), m=between(2, 4)),
        "initial_crack_mm": 9,
        "failure": {"crack_mm": 49.8},
        "sensors": gauge(0.1),
    }


_DEFAULTS = "Scatter and the outlier rate are left at their defaults; the paper has neither."

TEMPLATES = (
    Recipe(
        "karandikar-fuselage",
        "A through crack in a pressurised fuselage panel, under Paris' law, with a prior uniform in c.",
        "Karandikar, Kim and Schmitz (2012), Prediction of remaining useful life for fatigue-damaged structures "
        "using Bayesian inference, Table 1",
        _DEFAULTS,
        _karandikar,
    ),
    Recipe(
        "coppe-fuselage",
        "The same panel with a prior uniform in ln c, and a biased sensor that reads the total length 2a.",
        "Coppe, Haftka and Kim, Effect of number of Paris law parameters on Bayesian inference for remaining "
        "useful life estimation, Table 1",
        f"The skin is Karandikar's, 2.48 mm. The bias is unknown within ±2.5 mm (the paper's is −2). {_DEFAULTS}",
        _coppe,
    ),
    Recipe(
        "corbetta-plate",
        "A centre crack in a wide 2024-T6 plate, under the NASGRO equation, read as the total length 2a.",
        "Corbetta, Sbarufatti, Manes and Giglio (2013), On dynamic state-space models for fatigue-induced "
        "structural degradation, Table 1 and section 4.1",
        "The closure and threshold constants are those of 2024-T3, and Kc is KIc. The correlation of ln c and n "
        f"is −0.9979, which the paper prints without its sign. {_DEFAULTS}",
        _corbetta,
    ),
    Recipe(
        "neerukatti-compact-tension",
        "A 2024-T351 compact-tension specimen under a constant amplitude (the tests of Wu and Ni).",
        f"{_NEERUKATTI}, section III A",
        "The wide prior of c and m, and the sensor's 0.1 mm. K is that of ASTM E647, not the paper's Eq. 20.",
        _compact_tension,
    ),
    Recipe(
        "neerukatti-lug-joint",
        "A 2024-T351 lug joint, with K from a relevance vector machine on 17 finite-element results. The "
        "paper's record starts at cycle 90457.",
        f"{_NEERUKATTI}, Tables 1 and 3",
        "K is read as Pa√m, where the paper prints Pa√mm. The path runs straight from the first measured tip to "
        "the last, and failure is at its end. The wide prior of c and m, and the sensor's 0.7 mm.",
        _lug,
    ),
    Recipe(
        "virkler-panel",
        "A 2024-T3 panel with a centre crack, as in Virkler's 68 replicate tests.",
        "Virkler, Hillberry and Goel (1979), J. Eng. Mater. Technol. 101, 148-153, as the R package BaPreStoPro "
        "describes them",
        "The wide prior of c and m, and the sensor's 0.1 mm. Failure is the end of the records.",
        _virkler,
    ),
)
