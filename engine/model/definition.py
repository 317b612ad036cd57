"""A panel's model: everything that is known of it before its first record."""

from typing import Self

from pydantic import model_validator

from striation.engine.model.description import PanelDescription
from striation.engine.model.methods import AnyMethod, ParticlesMethod
from striation.engine.physics.departures import Dwell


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
        self._resolve_departures()
        self.estimator.check(self)
        return self

    def _resolve_departures(self) -> None:
        """Only `particles` allows for a dwell and an error of the law, and without scatter only for a stated dwell."""
        law = self.growth
        renews = isinstance(self.estimator, ParticlesMethod)
        dwell = law.dwell if renews and (law.scatter is not None or law.dwell != Dwell()) else None
        error = law.law_error if renews and law.scatter is not None else None
        if (dwell, error) != (law.dwell, law.law_error):
            self.__dict__["growth"] = law = law.model_copy()
            law.__dict__.update(dwell=dwell, law_error=error)
