"""What every growth law has: its units, its joint prior, and its departures."""

import math
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, model_validator

from striation.engine.basics.arrays import Array, Values, log
from striation.engine.basics.distributions import Joint, JointNormal, Quantity, within
from striation.engine.basics.schema import Section
from striation.engine.physics.departures import Dwell, LawError
from striation.engine.physics.scatter import MeanCurve, Scatter
from striation.engine.physics.spectrum import Spectrum

KUnit = Literal["mpa_sqrt_m", "mpa_sqrt_mm", "ksi_sqrt_in"]
MM_PER_RATE_UNIT = {"m": 1000.0, "mm": 1.0, "in": 25.4}
MPA_SQRT_M_PER_K_UNIT = {
    "mpa_sqrt_m": 1.0,
    "mpa_sqrt_mm": math.sqrt(1e-3),
    "ksi_sqrt_in": 6.894757293168361 * math.sqrt(0.0254),
}
NO_GROWTH = -1e4
"""The logarithm that stands for a rate of zero."""
LEAST_MARGIN = 1e-3
"""Of 1 − Kmax/Kc. Past Kc the part has failed; this floor lets a reading of such a crack still be weighed."""

RateCurve = Callable[[Array, Array], Array]
"""(ln Kmax in `k_unit`, crack size in mm) to ln(da/dN) in `rate_unit` a cycle."""

Exponent = Annotated[Quantity, within(0.0, 20.0)]


def _on_by_default(default: Section) -> Any:
    return Field(default, exclude_if=lambda value: value is None)


class Law(Section):
    """A growth law. Its constants, thresholds and toughness are in `rate_unit` a cycle and `k_unit`."""

    source: ClassVar[str]
    required: ClassVar[tuple[str, ...]]
    """The parameters that must be given, either alone or in `joint`."""
    exponent_field: ClassVar[str | None]
    """The parameter that is the slope of the law's straight stretch."""
    is_power: ClassVar[bool] = False
    """Whether the rate is exactly proportional to K raised to that slope."""
    depends_on_ratio: ClassVar[bool] = True

    rate_unit: Literal["m", "mm", "in"]
    k_unit: KUnit
    joint: Joint | None = None
    scatter: Scatter | None = Scatter()
    mean_curve: MeanCurve | None = None
    dwell: Dwell | None = _on_by_default(Dwell())
    law_error: LawError | None = _on_by_default(LawError())

    def rate_curve(self, ratio: Values) -> RateCurve:
        """The law at the stress ratio R = Kmin/Kmax. Call it on a section that holds draws."""
        raise NotImplementedError

    def toughness(self) -> Values | None:
        """The Kmax, in `k_unit`, at which the law's rate has no bound."""
        return None

    def log_breaking_k_max(self, ratio: Values) -> Values | None:
        """ln(Kmax in `k_unit`) at which the law itself ends the life, in a cycle of this stress ratio."""
        return None if (toughness := self.toughness()) is None else log(toughness)

    def log_breaking_k(self, load: Spectrum) -> Values | None:
        """ln(K in `k_unit` for a unit load) at which the law itself ends the life, under this load."""
        return None if (log_k_max := self.log_breaking_k_max(0.0)) is None else log_k_max - log(load.peak)

    def exponent(self) -> Values:
        return 2.0 if self.exponent_field is None else getattr(self, self.exponent_field)

    def gives(self, name: str) -> bool:
        """Whether a parameter has a value, alone or in `joint`."""
        return getattr(self, name) is not None or (self.joint is not None and name in self.joint.fields)

    @model_validator(mode="after")
    def _written_out_in_full(self) -> Self:
        """A stored law has every field written out, and so one that it lacks is off: it keeps its meaning."""
        if {"joint", "scatter", "mean_curve"} <= self.model_fields_set:
            self.__dict__.update(dict.fromkeys({"dwell", "law_error"} - self.model_fields_set))
        return self

    @model_validator(mode="after")
    def _each_parameter_once(self) -> Self:
        own = [name for name in type(self).model_fields if name != "law" and name not in Law.model_fields]
        joint = self.joint.fields if self.joint else ()
        for index, name in enumerate(joint):
            if name not in own:
                raise ValueError(f"joint names {name!r}, which is not one of this law's parameters: {own}")
            if name in joint[:index] or (name in self.model_fields_set and self._differs(name)):
                raise ValueError(f"{name} is given twice; keep it either alone or once in joint")
            self._check_joint_range(index, name)
        if missing := [name for name in self.required if not self.gives(name)]:
            raise ValueError(f"{', '.join(missing)} is missing; give a number or a distribution, or name it in joint")
        return self

    def _differs(self, name: str) -> bool:
        return bool(getattr(self, name) != type(self).model_fields[name].default)

    def _check_joint_range(self, index: int, name: str) -> None:
        assert self.joint is not None
        if isinstance(self.joint, JointNormal):
            ends = self.joint.mean[index] + np.array([-3.0, 3.0]) * self.joint.sd[index]
        else:
            column = [row[index] for row in self.joint.rows]
            ends = np.array([min(column), max(column)])
        if self.joint.parameters[index] != name:
            ends = np.exp(np.clip(ends, -800.0, 700.0))
        field = TypeAdapter[object](type(self).model_fields[name].rebuild_annotation())
        for value in ends:
            try:
                field.validate_python(float(value))
            except ValidationError as error:
                raise ValueError(
                    f"joint lets {name} reach {value:g}, which is out of its range; narrow it, or give ln_{name}"
                ) from error


def log_open_range(ratio: Values) -> Array:
    """ln(ΔK/Kmax) with Kmin clipped at zero, since a closed crack carries no stress intensity."""
    return log(1.0 - np.maximum(ratio, 0.0))


def log_margin(share_of_toughness: Array) -> Array:
    """ln(1 − Kmax/Kc)."""
    return log(np.maximum(1.0 - share_of_toughness, LEAST_MARGIN))
