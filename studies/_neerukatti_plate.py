"""A simulated stand-in for McMaster and Smith's overload test, which Neerukatti et al. use and is not available.

The plate, and the sizes at which the three overloads come, are the paper's. The stresses, the material and
Wheeler's retardation are assumed. The crack is grown cycle by cycle, with none of the engine's code.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from striation.engine import Model, Record
from striation.engine.basics.arrays import Array
from striation.engine.catalogue.recipe import gauge, law, stress


@dataclass(frozen=True)
class OverloadedPlate:
    width_mm: ClassVar = 100.0
    initial_mm: ClassVar = 10.0
    failure_mm: ClassVar = 34.0
    max_mpa: ClassVar = 60.0
    min_mpa: ClassVar = 6.0
    overload_mpa: ClassVar = 120.0
    c: ClassVar = 1e-10
    m: ClassVar = 3.0
    yield_mpa: ClassVar = 365.0
    wheeler: ClassVar = 1.5
    sd_mm: ClassVar = 0.01

    overload_sizes: tuple[float, ...] = (20.0, 25.0, 30.0)

    @cached_property
    def _run(self) -> tuple[Array, list[int]]:
        sizes, overloads, edge = [self.initial_mm], list[int](), 0.0
        while (size := sizes[-1]) < self.failure_mm:
            due = any(size >= each for each in self.overload_sizes[len(overloads) :])
            overloads += [len(sizes)] * due
            peak = self.overload_mpa if due else self.max_mpa
            unit_k = math.sqrt(math.pi * size / 1e3 / math.cos(math.pi * size / self.width_mm))
            zone = 1e3 * (peak * unit_k / self.yield_mpa) ** 2 / (2 * math.pi)
            edge = max(edge, size + zone)
            rate = 1e3 * self.c * ((peak - self.min_mpa) * unit_k) ** self.m
            sizes.append(size + rate * (zone / (edge - size)) ** self.wheeler)
        return np.array(sizes), overloads

    @property
    def life(self) -> int:
        return self._run[0].size - 1

    @property
    def overload_cycles(self) -> list[int]:
        return self._run[1]

    def crack_mm(self, cycle: int) -> float:
        return float(self._run[0][cycle])

    def life_from(self, size_mm: float) -> int:
        return self.life - int(np.searchsorted(self._run[0], size_mm))

    def records(self, seed: int) -> list[Record]:
        """A reading at each 0.2 mm of growth, and each overload as a load of one cycle."""
        noise, overload = np.random.default_rng(seed), stress(self.overload_mpa, self.min_mpa)
        cycles = np.searchsorted(self._run[0], np.arange(self.initial_mm + 0.3, self.failure_mm, 0.2))
        rows: list[dict[str, Any]] = [
            {"cycle": n, "crack_mm": self.crack_mm(n) + self.sd_mm * noise.normal()} for n in cycles.tolist()
        ]
        for cycle in self.overload_cycles:
            rows += [
                {"cycle": cycle - 1, "sensor": "counter"},
                {"cycle": cycle, "sensor": "counter", "load": overload},
            ]
        return sorted(map(Record.model_validate, rows), key=lambda record: record.order)

    def model(self, *, retardation: bool = True, overloads: dict[str, Any] | None = None) -> Model:
        """For the method regression. Its anchors are off the truth: 20% faster at the start, and 0.2 less steep."""
        wheeler = {"kind": "wheeler", "yield_mpa": self.yield_mpa, "exponent": self.wheeler}
        return Model.model_validate(
            {
                "geometry": {"kind": "center_crack", "width_mm": self.width_mm},
                "loading": stress(self.max_mpa, self.min_mpa),
                "growth": law("paris", c=1.9 * self.c, m=self.m - 0.2),
                "initial_crack_mm": self.initial_mm,
                "failure": {"crack_mm": self.failure_mm},
                "sensors": gauge(self.sd_mm),
                "retardation": wheeler if retardation else None,
                "future": {"overloads": overloads},
                "estimator": {"method": "regression", "samples": 1024},
            }
        )
