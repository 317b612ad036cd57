"""Wheeler's delay in closed form, for one level of load and a way that is short against the crack.

With r the distance to the zone's edge over the cycle's own zone, a cycle counts for r^−exponent. On a short way r
falls in proportion to the growth, so the cycles that cross it are an integral of a power.
"""

import numpy as np

from striation.engine.basics.arrays import Array, exp1, greater, kernel, lesser, log1

SHORT = 0.01
"""The longest way, as a share of the size. The delay is then right within about 0.5%."""


@kernel
def unretarded_cycles(
    size: Array, pace: Array, memory: Array, zone: Array, way: Array, exponent: Array, cycles: Array
) -> Array:
    """The cycles that would grow each crack as far with no retardation, which ends after `way`."""
    first, spent, whole, out = np.empty(size.size), np.empty(size.size), np.empty(size.size), np.empty(size.size)
    for i in range(size.size):
        first[i] = exp1(exponent[i] * log1(lesser(zone[i] / memory[i], 1.0)))
    for i in range(size.size):
        # The plain cycles in which r would fall to nothing, and the share of them that the way takes.
        whole[i] = memory[i] / ((size[i] + memory[i]) * pace[i])
        fall, power = way[i] * (size[i] + memory[i]) / (memory[i] * (size[i] + way[i])), exponent[i] + 1.0
        needed = power * fall if fall < 1e-7 else 1.0 - exp1(power * log1(1.0 - fall))
        spent[i] = power * cycles[i] * first[i] / whole[i]
        crossed = cycles[i] - whole[i] * (needed / (power * first[i]) - fall)
        out[i] = greater(crossed, 0.0) if spent[i] >= needed else -1.0
    for i in range(size.size):
        fall = 1.0 - exp1(log1(1.0 - spent[i]) / (exponent[i] + 1.0))
        inside = cycles[i] * first[i] if spent[i] < 1e-6 else whole[i] * fall
        out[i] = (inside if out[i] < 0.0 else out[i]) if way[i] > 0.0 else cycles[i]
    return out
