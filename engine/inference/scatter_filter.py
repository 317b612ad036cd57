"""The kernels that follow each sample's scatter with a Kalman filter, instead of drawing it.

Given a sample's constants, two things remain unknown: the relative error u of its size, and the present departure
x of ln(da/dN) from the law. Both are kept as a normal belief: `belief` has the rows (mean of x, variance of u,
covariance, variance of x). A sample so stands for all the paths that its scatter could take, which is why a sharp
sensor does not thin the samples out, and why no path has to be stored or moved.

Each formula is written for one sample, as `name_one`. The kernel `name` applies it to all.
"""

import math

import numpy as np

from striation.engine.basics.arrays import Array, exp1, greater, inlined, kernel, lesser, log1
from striation.engine.physics.growth import NEVER
from striation.engine.physics.scatter import averaged
from striation.engine.physics.stepping import cycles_across

_WIDEST = 1e6


Belief = tuple[float, float, float, float]
"""One sample's: the mean of x, the variance of u, their covariance, and the variance of x."""


@inlined
def law_cycles_one(pace: float, x: float, xx: float, log_sd: float, length: float, cycles: float) -> float:
    """The cycles in which the bare law would grow a crack as far as it is expected to grow in `cycles`."""
    grown = pace * cycles
    # Close to (1 − e^−n)/n, for a growth of n correlation lengths.
    memory = length * (3.0 * length + grown) / (3.0 * length * length + grown * (2.5 * length + grown))
    return cycles * exp1(memory * (x + 0.5 * memory * (log_sd * log_sd - xx)))


@inlined
def predict_one(pace: float, new_pace: float, cycles: float, belief: Belief, log_sd: float, length: float) -> Belief:
    """The belief after a crack has grown for so many of the law's cycles, from one pace to the other."""
    x, uu, ux, xx = belief
    stretch, reach = new_pace / pace, new_pace * cycles
    ends, with_end, left = averaged(2.0 * reach / ((1.0 + stretch) * length))
    variance, through_x = log_sd * log_sd, reach * with_end
    carried = stretch * ux + through_x * xx
    spread = stretch * (stretch * uu + through_x * ux) + through_x * carried + reach * reach * variance * left
    together = (ends * carried + through_x * variance * (1.0 - ends)) if spread < _WIDEST else 0.0
    return ends * x, lesser(spread, _WIDEST), together, variance + ends * ends * (xx - variance)


@inlined
def linearise_one(
    size: float, pace: float, slope: float, unused: float, uu: float, target: float, noise: float
) -> tuple[float, float, float]:
    """The mean and variance of a size in mm, and its change for each unit of u, as seen from a reading.

    The growth curve bends upwards, so its tangent serves only near the reading. A fast sample was stopped there,
    and goes on along the tangent for its `unused` cycles. A slow one takes the chord to where it will end up.
    """
    tangent = size * uu
    pull = greater(target - size, 0.0) * tangent / (tangent * size + noise)
    lever = size * (1.0 + lesser(greater(0.5 * (slope + 1.0) * pull, 0.0), 0.5))
    return size * (1.0 + lesser(pace * unused, _WIDEST)), lever * lever * uu, lever


@inlined
def unshrunk_one(size: float, uu: float, target: float, noise: float) -> float:
    """A cap on the log likelihood of a reading below the size before: it fits no better than that size does.

    The normal belief about a rough crack is wide enough to reach below where the crack already was.
    """
    below = greater(size - target, 0.0)
    return -0.5 * (below * below / (noise + size * size * uu) + log1(noise))


@inlined
def correct_one(
    size: float, mean: float, lever: float, shift: float, kept: float, belief: Belief, cap: float
) -> tuple[float, Belief]:
    """The size and the belief after a reading that shifts the mean size and keeps a share of its variance."""
    x, uu, ux, xx = belief
    gain = ux / (lever * uu + 1e-200)
    x, xx = lesser(greater(x + gain * shift, -5.0), 5.0), greater(xx - gain * lever * ux * (1.0 - kept), 0.0)
    return lesser(greater(mean + shift, 0.2 * size), cap), (x, uu * kept, ux * kept, xx)


@inlined
def life_after_one(life: float, used: float, size: float, pace: float, to_size: float, to_pace: float) -> float:
    """The law's life once so many of its cycles are used, and a reading has moved the crack along its curve."""
    return life - used - cycles_across(size, pace, to_size, to_pace)


@kernel
def law_cycles(pace: Array, belief: Array, log_sd: Array, length: Array, cycles: Array) -> Array:
    out, x, xx = np.empty(pace.size), belief[0], belief[3]
    for i in range(pace.size):
        out[i] = law_cycles_one(pace[i], x[i], xx[i], log_sd[i], length[i], cycles[i])
    return out


@kernel
def predict(pace: Array, new_pace: Array, cycles: Array, belief: Array, log_sd: Array, length: Array) -> Array:
    out = np.empty((4, pace.size))
    x, uu, ux, xx = belief[0], belief[1], belief[2], belief[3]
    for i in range(pace.size):
        after = predict_one(pace[i], new_pace[i], cycles[i], (x[i], uu[i], ux[i], xx[i]), log_sd[i], length[i])
        out[0, i], out[1, i], out[2, i], out[3, i] = after
    return out


@kernel
def linearise(
    size: Array, pace: Array, slope: Array, unused: Array, belief: Array, target: float, noise: float
) -> tuple[Array, Array, Array]:
    mean, spread, lever, uu = np.empty(size.size), np.empty(size.size), np.empty(size.size), belief[1]
    for i in range(size.size):
        mean[i], spread[i], lever[i] = linearise_one(size[i], pace[i], slope[i], unused[i], uu[i], target, noise)
    return mean, spread, lever


@kernel
def unshrunk(size: Array, belief: Array, target: Array, noise: Array) -> Array:
    most, uu = np.empty(size.size), belief[1]
    for i in range(size.size):
        most[i] = unshrunk_one(size[i], uu[i], target[i], noise[i]) if size[i] > target[i] else np.inf
    return most


@kernel
def correct(
    size: Array, mean: Array, lever: Array, shift: Array, kept: Array, belief: Array, cap: Array
) -> tuple[Array, Array]:
    new_size, out = np.empty(size.size), np.empty((4, size.size))
    x, uu, ux, xx = belief[0], belief[1], belief[2], belief[3]
    for i in range(size.size):
        new_size[i], after = correct_one(
            size[i], mean[i], lever[i], shift[i], kept[i], (x[i], uu[i], ux[i], xx[i]), cap[i]
        )
        out[0, i], out[1, i], out[2, i], out[3, i] = after
    return new_size, out


@kernel
def life_after(
    life: Array, cycles: Array, unused: Array, size: Array, pace: Array, to_size: Array, to_pace: Array
) -> Array:
    out = np.empty(life.size)
    for i in range(life.size):
        out[i] = life_after_one(life[i], cycles[i] - unused[i], size[i], pace[i], to_size[i], to_pace[i])
    return out


@inlined
def _slowness(reach: float, slope: float, x: float, xx: float, log_sd: float, length: float) -> tuple[float, float]:
    """The mean and variance of ln(true cycles / the law's cycles) over a stretch ahead.

    `reach` is the stretch's cycles times the present pace. The cycles crowd towards its start, since the crack
    speeds up, to 1/`slowing` times its pace. The rational functions meet the exact averages of the process in the
    limits of short and long stretches and of steady and runaway growth.
    """
    slowing = lesser(greater(1.0 - slope * reach, 0.0), 1.0)
    near = reach / length
    memory = (3.0 + near) / ((3.0 + near) * (1.0 + near) - 1.5 * slowing * near)
    half = near / (1.0 + slowing)
    whole = (3.0 + 2.0 * half) / ((3.0 + 2.0 * half) * (1.0 + half) - slowing * half)
    unknown = whole * log_sd * log_sd - memory * memory * (log_sd * log_sd - xx)
    return -memory * x - 0.5 * whole * log_sd * log_sd, greater(unknown, 0.0)


@kernel
def draw_present(
    size: Array, pace: Array, life: Array, belief: Array, normal: Array
) -> tuple[Array, Array, Array, Array]:
    """One draw of each sample's size; then its law's life, and the mean and variance of x, given that size."""
    count = size.size
    new_size, new_life, mean, variance = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    x, uu, ux, xx = belief[0], belief[1], belief[2], belief[3]
    for i in range(count):
        sd = math.sqrt(uu[i]) + 1e-100
        error, along = lesser(greater(sd * normal[i], -0.9), 10.0), ux[i] / sd
        new_size[i] = size[i] * (1.0 + error)
        # The life of a crack that stands still is a token, which no error of its size may shift.
        new_life[i] = life[i] - sd * normal[i] / pace[i] if abs(life[i]) < NEVER else life[i]
        mean[i], variance[i] = x[i] + along * normal[i], greater(xx[i] - along * along, 0.0)
    return new_size, new_life, mean, variance


@kernel
def slowness(
    cycles: Array, pace: Array, slope: Array, x: Array, xx: Array, log_sd: Array, length: Array
) -> tuple[Array, Array]:
    """The mean and the standard deviation of `_slowness` over each crack's next cycles of the law."""
    mean, sd = np.empty(pace.size), np.empty(pace.size)
    for i in range(pace.size):
        reach = lesser(greater(cycles[i] * pace[i], 0.0), _WIDEST)
        mean[i], variance = _slowness(reach, slope[i], x[i], xx[i], log_sd[i], length[i])
        sd[i] = math.sqrt(variance)
    return mean, sd


@kernel
def scattered(life: Array, mean: Array, sd: Array, normal: Array, flown: Array) -> Array:
    """The cycles that each law's life takes with its scatter, less those already flown."""
    out = np.empty(life.size)
    for i in range(life.size):
        out[i] = life[i] * exp1(mean[i] + sd[i] * normal[i]) - flown[i]
    return out
