"""A part-through crack with both tips integrated against cycles, in plain formulas that share nothing with the engine.

Sizes are in mm. A geometry is the model's section, with numbers in place of distributions.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from scipy.integrate import solve_ivp

Plain = Mapping[str, Any]
Rate = Callable[[float, float], float]
"""(K for a unit load in MPa√m, that tip's size) to its growth in mm a cycle."""


def _sec(angle: float) -> float:
    return 1 / math.cos(min(angle, 1.57))


def _pin_over_bypass(length: float, radius: float, width: float) -> tuple[float, float]:
    z = 1 / (1 + length / radius)
    f0 = 0.7071 + 0.7548 * z + 0.3415 * z**2 + 0.642 * z**3 + 0.9196 * z**4
    f1 = 0.078 * z + 0.7588 * z**2 - 0.4293 * z**3 + 0.0644 * z**4 + 0.651 * z**5
    return f0, radius / width + f1 / f0


def _bending(x: float, v: float, g: float, *, deepest: bool) -> float:
    if x <= 1:
        h2 = 1 - (1.22 + 0.12 * x) * v + (g - 1.05 * x**0.75 + 0.47 * x**1.5) * v**2
        return float(h2 if deepest else 1 - (0.34 + 0.11 * x) * v)
    y = 1 / x
    h2 = 1 + (0.77 * y - 2.11) * v + (g - 0.72 * y**0.75 + 0.14 * y**1.5) * v**2
    return float(h2 if deepest else 1 - (0.04 + 0.41 * y) * v + (0.55 - 1.93 * y**0.75 + 1.38 * y**1.5) * v**2)


def tip_k(part: Plain, c: float, a: float, *, deepest: bool) -> float:
    """K for a unit load at one tip."""
    t, width = part["thickness_mm"], part.get("width_mm", math.inf)
    x, y, v, (s, k) = a / c, min(a / c, c / a), a / t, (1, 0) if deepest else (0, 1)
    around = (x**2 * k**2 + s**2) ** 0.25 if x <= 1 else (y**2 * s**2 + k**2) ** 0.25
    stress, bending = part.get("tension_ratio", 1), part.get("bending_ratio", 0)
    if part["kind"] == "corner_crack":
        m = 1.08 - 0.03 * x + (-0.44 + 1.06 / (0.3 + x)) * v**2 + (-0.5 + 0.25 * x + 14.8 * (1 - y) ** 15) * v**4
        m = m if x <= 1 else y**0.5 * (1.08 - 0.03 * y) + 0.375 * y**2 * v**2 - 0.25 * y**2 * v**4
        u, reach = min(a, c) / t, c / width * v**0.5
        f = m * (1 + (0.08 + 0.4 * u**2) * k) * (1 + (0.08 + 0.15 * u**2) * s)
        f *= 1 - 0.2 * reach + 9.4 * reach**2 - 19.4 * reach**3 + 27.1 * reach**4
        stress += bending * _bending(x, v, 0.64, deepest=deepest)
    else:
        m = 1.13 - 0.09 * x + (-0.54 + 0.89 / (0.2 + x)) * v**2 + (0.5 - 1 / (0.65 + x) + 14 * (1 - y) ** 24) * v**4
        m = m if x <= 1 else y**0.5 * (1 + 0.04 * y) + 0.2 * y**4 * v**2 - 0.11 * y**4 * v**4
        f = m * (1 + (0.1 + 0.35 * min(1, 1 / x) * v**2) * k)
    if part["kind"] == "surface_crack":
        f *= _sec(math.pi * c * v**0.5 / width) ** 0.5
        stress += bending * _bending(x, v, 0.55, deepest=deepest)
    elif part["kind"] == "hole_corner_crack":
        r, n = part["radius_mm"], part["cracks"]
        z = 1 / (1 + c / r * math.cos(0.85 * s * math.pi / 2))
        f *= (1 + 0.358 * z + 1.425 * z**2 - 1.578 * z**3 + 2.156 * z**4) / (1 + 0.13 * z**2)
        f *= (1 + 0.04 * x if x <= 1 else 1.13 - 0.09 * y) * (1 + 0.1 * s) * (0.85 + 0.15 * v**0.25)
        f *= 1 - 0.7 * (1 - v) * (x - 0.2) * (1 - x) if x <= 1 else 1
        reach = (2 * r + n * c) / (4 * (width / 2 - c) + 2 * n * c)
        f *= (_sec(math.pi * r / width) * _sec(math.pi * reach * v**0.5)) ** 0.5
        f *= ((4 / math.pi + a * c / (2 * t * r)) / (4 / math.pi + a * c / (t * r))) ** 0.5 if n == 1 else 1
        stress += part.get("bearing_ratio", 0) * _pin_over_bypass(k * c, r, width)[1]
    return float(max(stress, 1e-12) * f * around * math.sqrt(1e-3 * math.pi * a / (1 + 1.464 * y**1.65)))


def through_k(part: Plain, c: float) -> float:
    """K for a unit load after break-through."""
    width, stress = part.get("width_mm", math.inf), part.get("tension_ratio", 1) + part.get("bending_ratio", 0)
    if part["kind"] == "surface_crack":
        f = _sec(math.pi * c / width) ** 0.5
    elif part["kind"] == "corner_crack":
        h = math.pi * c / width / 2
        f = (math.sin(h) * _sec(h) / h) ** 0.5 * (0.752 + 2.02 * c / width + 0.37 * (1 - math.sin(h)) ** 3) * _sec(h)
    elif (r := part["radius_mm"]) and part["cracks"] == 2:
        f = (0.9439 + 0.6865 / (0.2772 + c / r)) * _sec(math.pi * (r + c) / width) ** 0.5
    else:
        f, pin = _pin_over_bypass(c, r, width) if "bearing_ratio" in part else (0.6762 + 0.8734 / (0.3246 + c / r), 0)
        f *= _sec(math.pi * (2 * r + c) / (2 * (width - c))) ** 0.5
        stress += part.get("bearing_ratio", 0) * pin
    return float(stress * f * math.sqrt(1e-3 * math.pi * c))


class Crack(NamedTuple):
    length: float
    depth: float
    cycles: float = 0.0
    failed: bool = False


def grow(part: Plain, rate: Rate, crack: Crack, cycles: float, failure: Plain, peak: float) -> Crack:
    """The crack after so many more cycles, or at its failure if that comes first."""
    thickness, end = part["thickness_mm"], crack.cycles + cycles
    deepest = failure.get("depth_mm", math.inf)
    side = part.get("width_mm", 1e9) / (1 if part["kind"] == "corner_crack" else 2)
    longest = (0.99 if part["kind"] == "corner_crack" else 0.95) * side - part.get("radius_mm", 0)
    while crack.cycles < end and not crack.failed:
        through = crack.depth >= thickness

        def tips(sizes: Any, through: bool = through) -> list[float]:
            c, a = (math.exp(min(max(each, -20.0), 20.0)) for each in sizes)
            c = min(c, longest)
            if through:
                return [through_k(part, c)]
            return [tip_k(part, c, min(a, 1.1 * thickness), deepest=each) for each in (False, True)]

        def paces(_: float, sizes: Any) -> list[float]:
            each = [math.exp(min(max(size, -20.0), 20.0)) for size in sizes]
            return [*(rate(k, size) / size for k, size in zip(tips(sizes), each, strict=False)), 0.0][:2]

        def fails(_: float, sizes: Any) -> float:
            tough = math.log(peak * max(tips(sizes)) / failure.get("toughness_mpa_sqrt_m", 1e30))
            long = sizes[0] - math.log(min(failure.get("crack_mm", longest), longest))
            return float(max(tough, long, sizes[1] - math.log(deepest)))

        def breaks(_: float, sizes: Any, through: bool = through) -> float:
            return -1.0 if through else float(sizes[1] - math.log(thickness))

        fails.terminal = breaks.terminal = True  # type: ignore[attr-defined]
        first = [math.log(crack.length), math.log(crack.depth)]
        if fails(0.0, first) >= -1e-9:
            return crack._replace(failed=True)
        run = solve_ivp(paces, (0.0, end - crack.cycles), first, events=(fails, breaks), rtol=1e-7, atol=1e-8)
        failed, broke = (times.size > 0 for times in run.t_events or ())
        depth = thickness if broke or through else math.exp(run.y[1, -1])
        crack = Crack(math.exp(run.y[0, -1]), depth, crack.cycles + run.t[-1] if run.status else end, failed)
    return crack


def overloaded(part: Plain, rate: Rate, crack: Crack, overload: float, peak: float, wheeler: Plain) -> Crack:
    """The crack once both tips have left the plastic zones of an overload, each its own, by Wheeler's model."""
    per_k_squared = 1e3 / (2 * math.pi * wheeler["yield_mpa"] ** 2)

    def tips(sizes: Any) -> list[tuple[float, float]]:
        return [(sizes[each], tip_k(part, sizes[0], sizes[1], deepest=bool(each))) for each in (0, 1)]

    edges = [size + per_k_squared * (overload * k) ** 2 for size, k in tips(crack)]

    def shares(sizes: Any) -> list[float]:
        zones = zip(tips(sizes), edges, strict=True)
        return [per_k_squared * (peak * k) ** 2 / max(edge - size, 1e-9) for (size, k), edge in zones]

    def rates(_: float, sizes: Any) -> list[float]:
        slowed = zip(tips(sizes), shares(sizes), strict=True)
        return [rate(k, size) * min(share, 1.0) ** wheeler["exponent"] for (size, k), share in slowed]

    def is_clear(_: float, sizes: Any) -> float:
        return min(shares(sizes)) - 1.0

    is_clear.terminal = True  # type: ignore[attr-defined]
    run = solve_ivp(rates, (0.0, 1e10), crack[:2], events=is_clear, rtol=1e-8, atol=1e-10)
    return Crack(run.y[0, -1], run.y[1, -1], crack.cycles + run.t[-1])
