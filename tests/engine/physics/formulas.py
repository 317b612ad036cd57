"""The laws and geometries written out plainly, in m, MPa and kN, to check the engine against."""

import math

import numpy as np
from scipy.integrate import quad


def closure(ratio, alpha, s):
    a0 = (0.825 - 0.34 * alpha + 0.05 * alpha**2) * math.cos(math.pi * s / 2) ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * s
    a3 = 2 * a0 + a1 - 1
    if ratio < 0:
        return a0 + a1 * max(ratio, -2)
    return max(ratio, a0 + a1 * ratio + (1 - a0 - a1 - a3) * ratio**2 + a3 * ratio**3)


def threshold(law, ratio, a):
    if law["law"] != "nasgro":
        return law.get("threshold", 0.0)
    f, a0 = (closure(r, law["alpha"], law["smax_over_flow"]) for r in (ratio, 0))
    power = 1 + ratio * law["cth_plus" if ratio >= 0 else "cth_minus"]
    return law["dk0"] * math.sqrt(a / (a + 38.1e-6)) / ((1 - f) / ((1 - a0) * (1 - ratio))) ** power


def table_rate(law, k_max, ratio):
    held = min(max(ratio, law["r_low"]), law["r_high"])
    rows = [
        k * (1 - held) ** (1 - g if held >= 0 else g - 1) for k, g in zip(law["delta_k"], law["gamma"], strict=True)
    ]
    entry = k_max * (1 - max(ratio, 0))
    if entry < rows[0]:
        return 0.0
    return law.get("rate_factor", 1) * math.exp(np.interp(math.log(entry), np.log(rows), np.log(law["rate"])))


def rate(law, k_max, ratio, a):
    if law["law"] == "table":
        return table_rate(law, k_max, ratio)
    ratio = ratio if law["law"] == "nasgro" else max(ratio, 0)
    dk, least = k_max * (1 - ratio), threshold(law, ratio, a)
    if dk <= least:
        return 0.0
    match law["law"]:
        case "paris":
            return law["c"] * dk ** law["m"]
        case "walker":
            return law["c"] * (dk / (1 - ratio) ** (1 - law["gamma"])) ** law["m"]
        case "two_stage_paris":
            return min(law["c_a"] * dk ** law["m_a"], law["c_b"] * dk ** law["m_b"])
        case "forman":
            return law["c"] * dk ** law["n"] / ((1 - ratio) * law["kc"] - dk)
        case "mcevily":
            return 8 / (math.pi * law["modulus_mpa"] ** 2) * (dk**2 - least**2)
    effective = dk * (1 - closure(ratio, law["alpha"], law["smax_over_flow"])) / (1 - ratio)
    return law["c"] * effective ** law["n"] * (1 - least / dk) ** law["p"] / (1 - k_max / law["kc"]) ** law["q"]


def unit_k(geometry, a):
    width = geometry.get("width_mm", math.inf) / 1e3
    x, root = a / width, math.sqrt(math.pi * a)
    match geometry["kind"]:
        case "center_crack":
            return root / math.sqrt(math.cos(math.pi * x))
        case "edge_crack":
            h = math.pi * x / 2
            shape = 0.752 + 2.02 * x + 0.37 * (1 - math.sin(h)) ** 3
            return root * math.sqrt(math.tan(h) / h) * shape / math.cos(h)
        case "compact_tension":
            shape = (2 + x) / (1 - x) ** 1.5 * (0.886 + 4.64 * x - 13.32 * x**2 + 14.72 * x**3 - 5.6 * x**4)
            return shape / (geometry["thickness_mm"] * math.sqrt(width))
    r = geometry["radius_mm"] / 1e3
    one, two = 0.6762 + 0.8734 / (0.3246 + a / r), 0.9439 + 0.6865 / (0.2772 + a / r)
    if geometry["cracks"] == 1:
        return root * one / math.sqrt(math.cos(math.pi * (2 * r + a) / (2 * (width - a))))
    return root * two / math.sqrt(math.cos(math.pi * (r + a) / width))


def life(law, k_max_at, ratio, from_mm, to_mm, corners_mm=()):
    """By adaptive quadrature. `k_max_at` takes the size in m."""
    corners = [mm / 1e3 for mm in corners_mm if from_mm < mm < to_mm] or None
    return quad(
        lambda a: 1 / rate(law, k_max_at(a), ratio, a),
        from_mm / 1e3,
        to_mm / 1e3,
        points=corners,
        limit=300,
        epsrel=1e-6,
    )[0]
