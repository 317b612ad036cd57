"""A panel's model: everything that is known of it before its first record."""

from typing import Self

from pydantic import model_validator

from striation.engine.model.description import PanelDescription
from striation.engine.model.methods import AnyMethod, ParticlesMethod


class Model(PanelDescription):
    """The part, its load, its material, its sensors, and how the belief about it is computed."""

    estimator: AnyMethod = ParticlesMethod()

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self._check_parts_fit()
        self._check_overloads()
        if not isinstance(self.estimator, ParticlesMethod):
            # The papers' methods run as the papers give them, unless asked for more.
            if "scatter" not in self.growth.model_fields_set:
                self.__dict__["growth"] = self.growth.model_copy(update={"scatter": None})
            self.__dict__["sensors"] = {
                name: each if "outlier_rate" in each.model_fields_set else each.model_copy(update={"outlier_rate": 0.0})
                for name, each in self.sensors.items()
            }
        self.estimator.check(self)
        return self
