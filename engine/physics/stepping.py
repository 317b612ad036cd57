"""The kernels that move a crack along its growth curve.

They work with the pace h = d(ln a)/dN and its slope s = d(ln h)/d(ln a). Where s is constant, as for Paris' law
on an infinite plate (s = m/2 − 1), n cycles give h' = h/(1 − s h n) and a' = a (h'/h)^(1/s), exactly. Any other
curve is taken in short stretches of constant slope, so that the cost follows the growth and not the cycles.
"""

import math

import numpy as np

from striation.engine.basics.arrays import (
    Array,
    atanh_ratio,
    exp1,
    exp_near_zero,
    greater,
    inlined,
    kernel,
    lesser,
    log1,
)

SLOWEST = 1e-60
"""The pace that stands for no growth."""
FASTEST = 1e30


@inlined
def growth_for(steady: float, slope: float) -> float:
    """The growth in ln a over cycles that would give `steady` if the pace did not change."""
    x = slope * steady
    series = steady * (1.0 + x * (0.5 + x * (1 / 3)))
    return series if abs(x) < 1e-4 else -log1(1.0 - x) / slope


@inlined
def _cycles(growth: float, pace: float, slope: float) -> float:
    """The inverse of `growth_for`."""
    x = slope * growth
    series = growth * (1.0 - x * (0.5 - x * (1 / 6)))
    return (series if abs(x) < 1e-4 else (1.0 - exp1(-x)) / slope) / pace


@inlined
def cycles_for(growth: float, pace: float, to_pace: float, slope: float) -> float:
    """As `_cycles`, where the pace at the end is known."""
    x = slope * growth
    return growth * (1.0 - 0.5 * x) / pace if abs(x) < 1e-5 else (to_pace - pace) / (pace * to_pace * slope)


@inlined
def cycles_across(size: float, pace: float, to_size: float, to_pace: float) -> float:
    """The cycles between two nearby points of the curve, for a constant slope and without a logarithm."""
    growth = (to_size - size) * 6.0 / (4.0 * math.sqrt(size * to_size) + size + to_size)
    return growth * (4.0 * math.sqrt(pace * to_pace) + pace + to_pace) / (6.0 * pace * to_pace)


@kernel
def pace_of(log_rate: Array, log_size: Array) -> Array:
    """The pace, from ln(da/dN) and ln a in the same unit."""
    pace = np.empty(log_rate.size)
    for i in range(pace.size):
        pace[i] = lesser(greater(exp1(log_rate[i] - log_size[i]), SLOWEST), FASTEST)
    return pace


@kernel
def _advance_far(size: float, pace: float, slope: float, cycles: float, stop: float) -> tuple[float, float, float]:
    if size >= stop and cycles >= 0.0:
        return stop, pace, cycles
    rest = 1.0 - slope * pace * cycles
    grown = size * exp1(growth_for(pace * cycles, slope)) if rest > 0.0 else stop
    if grown < stop:
        return grown, pace / rest, 0.0
    growth = log1(stop / size)
    return (
        stop,
        lesser(pace * exp1(slope * growth), FASTEST),
        greater(cycles - _cycles(growth, pace, slope), 0.0),
    )


@kernel
def advance_into(
    size: Array,
    pace: Array,
    slope: Array,
    cycles: Array,
    stop: Array,
    new_size: Array,
    new_pace: Array,
    unused: Array,
) -> None:
    """`advance_exactly`, into given arrays.

    Most cracks grow by little, and for them two short series serve. The others are marked, and done one by one.
    """
    # Three short loops keep the processor busier than one long chain of dependent operations.
    for i in range(size.size):
        steady = pace[i] * cycles[i]
        x = slope[i] * steady
        both = 1.0 / ((2.0 - x) * (1.0 - x))
        new_size[i] = steady * (1.0 - x) * both if abs(x) < 0.29 else 1.0
        new_pace[i] = pace[i] * (2.0 - x) * both
    for i in range(size.size):
        new_size[i] *= atanh_ratio((slope[i] * new_size[i]) ** 2)
        unused[i] = 0.0
    far = 0
    for i in range(size.size):
        grown = size[i] * exp_near_zero(new_size[i])
        near = (abs(new_size[i]) < 0.35) & (grown < stop[i])
        new_size[i] = grown if near else -1.0
        far += 0 if near else 1
    for i in range(size.size if far else 0):
        if new_size[i] < 0.0:
            new_size[i], new_pace[i], unused[i] = _advance_far(size[i], pace[i], slope[i], cycles[i], stop[i])


@kernel
def advance_exactly(size: Array, pace: Array, slope: Array, cycles: Array, stop: Array) -> tuple[Array, Array, Array]:
    """Sizes and paces after so many cycles at a constant slope, and the cycles left to each that reached `stop`."""
    new_size, new_pace, unused = np.empty(size.size), np.empty(size.size), np.empty(size.size)
    advance_into(size, pace, slope, cycles, stop, new_size, new_pace, unused)
    return new_size, new_pace, unused


@kernel
def pace_exactly(size: Array, pace: Array, slope: Array, new_size: Array) -> Array:
    """The paces at other sizes on the same curves of constant slope."""
    new_pace, far = np.empty(size.size), 0
    for i in range(size.size):
        f = (new_size[i] - size[i]) / (new_size[i] + size[i])
        change = slope[i] * f * atanh_ratio(f * f)
        near = (abs(f) < 0.172) & (abs(change) < 0.35)
        new_pace[i] = pace[i] * exp_near_zero(change) if near else -1.0
        far += 0 if near else 1
    for i in range(size.size if far else 0):
        if new_pace[i] < 0.0:
            new_pace[i] = _pace_far(pace[i], slope[i], new_size[i] / size[i])
    return new_pace


@kernel
def _pace_far(pace: float, slope: float, ratio: float) -> float:
    return lesser(greater(pace * exp1(slope * log1(ratio)), SLOWEST), FASTEST)


@kernel
def life_exactly(size: Array, pace: Array, slope: Array, critical: Array) -> Array:
    """Cycles to the critical size at a constant slope; negative for a crack that is past it."""
    life = np.empty(size.size)
    for i in range(size.size):
        life[i] = log1(critical[i] / size[i])
    for i in range(size.size):
        life[i] = _cycles(life[i], pace[i], slope[i])
    return life


@kernel
def bounded_life(life: Array, size: Array, pace: Array, critical: Array, never: float) -> Array:
    """Lives within ±`never`, which is the life of a crack that stands still."""
    out = np.empty(life.size)
    for i in range(life.size):
        stalled = (pace[i] <= SLOWEST) & (size[i] < critical[i])
        out[i] = never if stalled else lesser(greater(life[i], -never), never)
    return out


@kernel
def next_stretch(size: Array, pace: Array, slope: Array, cycles: Array, stop: Array) -> Array:
    """Where each crack's next stretch ends: where its cycles should run out, if that is near enough."""
    trial = np.empty(size.size)
    for i in range(size.size):
        steady = pace[i] * cycles[i]
        x = lesser(greater((slope[i] + 1.0) * steady, -0.5), 0.5)
        reach = lesser(greater(0.3 / (abs(slope[i]) + 1e-9), 0.005), 0.06)
        # A crack that runs away spends next to none of its cycles on a stretch, so its stretches may be long.
        reach = greater(reach, lesser(0.02 * steady, 1.0))
        growth = lesser(greater(steady * (1.0 + x * (0.5 + x * (1 / 3))), -reach), reach)
        trial[i] = lesser(size[i] * (1.0 + growth), stop[i])
    return trial


@kernel
def take_stretch(size: Array, pace: Array, slope: Array, cycles: Array, trial: Array, trial_pace: Array) -> None:
    """Moves each crack to its trial size, in place, and takes the cycles used from `cycles`."""
    for i in range(size.size):
        used = cycles_across(size[i], pace[i], trial[i], trial_pace[i])
        change = (trial_pace[i] - pace[i]) / (pace[i] * trial_pace[i] * used)
        measurable = abs(trial[i] - size[i]) > 1e-7 * size[i]
        slope[i] = lesser(greater(change, -200.0), 200.0) if measurable else slope[i]
        # A crack that has run into a region of no growth stays there.
        cycles[i] = cycles[i] - used if trial_pace[i] > SLOWEST else 0.0
        size[i], pace[i] = trial[i], trial_pace[i]


@kernel
def finish_stretch(size: Array, pace: Array, slope: Array, cycles: Array, stop: Array) -> int:
    """Spends, in place, what few cycles are left over. Returns how many cracks need another stretch."""
    unfinished = 0
    for i in range(size.size):
        steady = pace[i] * cycles[i]
        x = slope[i] * steady
        held = (size[i] >= stop[i]) & (steady >= 0.0)
        near = (abs(steady) < 2e-3) & (abs(x) < 1e-2) & (not held)
        size[i] = lesser(size[i] * (1.0 + steady * (1.0 + 0.5 * (steady + x))), stop[i]) if near else size[i]
        pace[i] = pace[i] * (1.0 + x * (1.0 + x)) if near else pace[i]
        cycles[i] = 0.0 if near else cycles[i]
        unfinished += 0 if near | held else 1
    return unfinished


@kernel
def cross(size: Array, pace: Array, cycles: Array, to_size: Array, to_pace: Array) -> None:
    """Moves each crack, in place, to a further point of its curve, or as far towards it as its cycles go."""
    for i in range(size.size):
        growth = log1(to_size[i] / size[i])
        slope = log1(to_pace[i] / pace[i]) / greater(growth, 1e-100)
        needed = _cycles(growth, pace[i], slope)
        arrives = needed <= cycles[i]
        size[i] = to_size[i] if arrives else size[i] * exp1(growth_for(pace[i] * cycles[i], slope))
        cycles[i], pace[i] = cycles[i] - needed if arrives else 0.0, to_pace[i]
