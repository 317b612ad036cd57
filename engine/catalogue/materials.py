"""Published constants of some materials, each on a test coupon. They are reference values, not design data."""

from functools import partial

from striation.engine.catalogue.recipe import Plain, Recipe, gauge, law, stress

_FAA = "FAA report DOT/FAA/AR-05/15, as public programs transcribe it, converted to SI"
_COUPON = (
    "Reference values, not design data. The geometry, loading, initial crack, failure and sensor are those of a "
    "test coupon: replace them with your part's."
)
_ALLOY = f"{_COUPON} c is lognormal with a log_sd of 0.3. The toughness is KIc, with no credit for a thin section."


def _about(median: float, log_sd: float = 0.3) -> Plain:
    return {"kind": "lognormal", "median": median, "log_sd": log_sd}


def _alloy_panel(growth: Plain, k1c: float) -> Plain:
    return {
        "geometry": {"kind": "center_crack", "width_mm": 150},
        "loading": stress(100, 10),
        "growth": growth,
        "initial_crack_mm": 3,
        "failure": {"toughness_mpa_sqrt_m": k1c},
        "sensors": gauge(0.2),
    }


def _nasgro(*, c: float, k1c: float, **fit: float) -> Plain:
    closure = {"alpha": 2.0, "smax_over_flow": 0.3, "cth_minus": 0.1}
    return _alloy_panel(law("nasgro", "m", c=_about(c), q=1.0, kc=k1c, **fit, **closure), k1c)


def _walker(*, c: float, m: float, gamma: float, k1c: float) -> Plain:
    return _alloy_panel(law("walker", c=_about(c), m=m, gamma=gamma), k1c)


def _steel(*, a: tuple[float, float], m_a: float, b: tuple[float, float], min_mpa: float) -> Plain:
    """`a` and `b` are each stage's mean c and the standard deviation of ln c."""
    return {
        "geometry": {"kind": "edge_crack", "width_mm": 100},
        "loading": stress(min_mpa + 80, min_mpa),
        "growth": law("two_stage_paris", "mm", c_a=_about(*a), m_a=m_a, c_b=_about(*b), m_b=2.88, threshold=63),
        "initial_crack_mm": 2,
        "failure": {"crack_mm": 20},
        "sensors": gauge(0.2),
    }


_STEEL = f"{_COUPON} The two stages vary independently. The threshold is that of a weld."
_BS_7910 = "BS 7910, mean curves for steels in air, as public programs and notes give them"

TEMPLATES = (
    Recipe(
        "al-2024-t3-nasgro",
        "Aluminium 2024-T3 sheet (yield 365 MPa) under the NASGRO equation.",
        _FAA,
        _ALLOY,
        partial(_nasgro, c=1.503e-10, n=3.2, p=0.25, dk0=3.2, cth_plus=1.21, k1c=33.0),
    ),
    Recipe(
        "al-2024-t3-walker",
        "Aluminium 2024-T3 sheet (yield 365 MPa) under Walker's law.",
        _FAA,
        _ALLOY,
        partial(_walker, c=3.116e-11, m=3.273, gamma=0.618, k1c=33.0),
    ),
    Recipe(
        "al-7075-t651-nasgro",
        "Aluminium 7075-T651 plate (yield 517 MPa) under the NASGRO equation.",
        _FAA,
        _ALLOY,
        partial(_nasgro, c=5.852e-10, n=2.8, p=0.5, dk0=1.9, cth_plus=1.3, k1c=30.8),
    ),
    Recipe(
        "al-7075-t651-walker",
        "Aluminium 7075-T651 plate (yield 517 MPa) under Walker's law.",
        _FAA,
        _ALLOY,
        partial(_walker, c=2.538e-10, m=2.791, gamma=0.65, k1c=30.8),
    ),
    Recipe(
        "steel-bs7910-low-r",
        "Structural steel in air, for stress ratios below 0.5, under the two-stage law.",
        _BS_7910,
        _STEEL,
        partial(_steel, a=(1.21e-26, 0.642), m_a=8.16, b=(3.98e-13, 0.266), min_mpa=10),
    ),
    Recipe(
        "steel-bs7910-high-r",
        "Structural steel in air, for stress ratios from 0.5 and for welds, under the two-stage law.",
        _BS_7910,
        _STEEL,
        partial(_steel, a=(4.8e-18, 0.738), m_a=5.1, b=(5.86e-13, 0.395), min_mpa=80),
    ),
)
