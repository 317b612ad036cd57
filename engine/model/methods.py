"""The `estimator` section of a model: which method computes the belief, and with what settings."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, Strict, model_validator

from striation.engine.basics.distributions import JointTable, Uniform
from striation.engine.basics.parameters import name_of, uncertain
from striation.engine.basics.schema import Name, Number, Section, Whole
from striation.engine.model.description import PanelDescription

MAX_SAMPLES = 200_000
SampleCount = Annotated[int, Strict(), Field(ge=10, le=MAX_SAMPLES), Whole]
_ManySamples = Annotated[int, Strict(), Field(ge=100, le=MAX_SAMPLES), Whole]
_Draws = Annotated[int, Strict(), Field(ge=50, le=MAX_SAMPLES), Whole]
_MAX_GRID_POINTS = 40_000
_MAX_STEPS, _MAX_DRAWS = 1000, 2_500_000


class Method(Section):
    """What every method has."""

    samples: SampleCount = 4096
    seed: Annotated[int, Strict(), Field(ge=0, lt=2**63), Whole] = 0

    def check(self, model: PanelDescription) -> None:
        """Raise `ValueError`, with the reason, if this method cannot serve the model."""


class ParticlesMethod(Method):
    """Weighted samples that are resampled and moved whenever their weights grow uneven. The default."""

    method: Literal["particles"] = "particles"
    samples: _ManySamples = 4096


class PathsMethod(Method):
    """Growth curves drawn once from the prior, and only reweighted (Karandikar, Kim and Schmitz, 2012)."""

    method: Literal["paths"] = "paths"
    samples: SampleCount = 10_000


class GridMethod(Method):
    """A grid over one or two of the law's parameters, weighed from reading to reading (Coppe, Haftka and Kim)."""

    method: Literal["grid"] = "grid"
    samples: _ManySamples = 10_000
    """The draws from which the RUL is taken."""
    points: Annotated[int, Strict(), Field(ge=10, le=_MAX_GRID_POINTS), Whole] | None = None
    """Along each parameter. Left out, 1000 for one parameter and 100 for two."""

    def check(self, model: PanelDescription) -> None:
        _check_noise_is_known(self.method, model)
        if model.retardation is not None:
            raise ValueError(
                "the method grid starts afresh from each reading, so it cannot remember an overload; leave out "
                "retardation, or use the method particles"
            )
        for path, prior in uncertain(model.growth, ("growth",)):
            if isinstance(prior, Uniform) and prior.low > 0 and prior.high / prior.low > 1e308:
                raise ValueError(f"{name_of(path)} starts at {prior.low:g}, too near zero for a grid; raise its low")
        names, joint = (
            [name_of(path) for path, _ in uncertain(model.growth) if len(path) == 1],
            model.growth.joint,
        )
        if isinstance(joint, JointTable):
            if names or self.points or len(joint.rows) > _MAX_GRID_POINTS:
                raise ValueError(
                    f"with the method grid, the rows of growth.joint are the grid; give at most {_MAX_GRID_POINTS}, "
                    "give the law's other parameters as numbers, and leave out estimator.points"
                )
            return
        names += joint.fields if joint else ()
        if not 1 <= len(names) <= 2:
            raise ValueError(
                f"the method grid updates one or two of the law's parameters, but {len(names)} are uncertain "
                f"({', '.join(names) or 'none'}); make one or two of them distributions, or use the method particles"
            )
        if (self.points or 0) ** len(names) > _MAX_GRID_POINTS:
            raise ValueError(
                f"estimator.points is {self.points}, too many for a grid over two parameters; give at most "
                f"{math.isqrt(_MAX_GRID_POINTS)}"
            )


class MetropolisMethod(Method):
    """Metropolis-Hastings chains with an adaptive proposal (Corbetta, Sbarufatti, Manes and Giglio, 2013)."""

    method: Literal["metropolis"] = "metropolis"
    samples: _ManySamples = 4000
    """The draws that are kept, from all chains together."""
    chains: Annotated[int, Strict(), Field(ge=1, le=MAX_SAMPLES), Whole] = 1000
    """Left out, a quarter of `samples`."""
    burn_in: Annotated[int, Strict(), Field(ge=0, le=_MAX_STEPS), Whole] = 6
    """The steps of each chain that are thrown away."""
    thinning: Annotated[int, Strict(), Field(ge=1, le=_MAX_STEPS), Whole] = 4
    """After those, one step in so many is kept."""
    memory: _Draws = 1800
    """H: the proposal takes the covariance of the last so many draws, over all chains."""
    frequency: _Draws = 1800
    """U: it does so once in so many draws."""
    only_sampled: Annotated[tuple[Name, ...], Field(max_length=32)] = ()
    """Parameters, named as in the posterior, that keep their prior: the chains hold them at their medians."""

    @property
    def steps(self) -> int:
        """Of each chain, in one run."""
        return self.burn_in + self.thinning * math.ceil(self.samples / self.chains)

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if "chains" not in self.model_fields_set:
            self.__dict__["chains"] = math.ceil(self.samples / 4)
        if self.chains > self.samples:
            raise ValueError(f"chains ({self.chains}) is above samples ({self.samples}); lower it")
        if self.steps > _MAX_STEPS or self.steps * self.chains > _MAX_DRAWS:
            raise ValueError(
                f"a reading would take {self.steps} steps of {self.chains} chains, above the limit of {_MAX_STEPS} "
                f"steps and {_MAX_DRAWS} draws; lower samples, burn_in or thinning, or use more chains for few samples"
            )
        return self

    def check(self, model: PanelDescription) -> None:
        names = [name_of(path) for path, _ in uncertain(model) if path[-1] != "outlier_rate"]
        for name in self.only_sampled:
            if name not in names or name == "initial_crack_mm":
                raise ValueError(
                    f"estimator.only_sampled names {name!r}; name parameters that have a distribution of their own, "
                    f"from {[each for each in names if each != 'initial_crack_mm']}"
                )
        if model.growth.joint is None and set(names) <= set(self.only_sampled):
            raise ValueError(
                "the method metropolis has no uncertain parameter to update; give one a distribution, or use the "
                "method particles"
            )


class RegressionMethod(Method):
    """A line through ln(da/dN) against ln ΔK, refitted as the crack grows (Neerukatti et al.)."""

    method: Literal["regression"] = "regression"
    samples: _ManySamples = 4096
    """The draws from which the RUL is taken."""
    last_points: Annotated[int, Strict(), Field(ge=2, le=10_000), Whole] | None = None
    """Fit only the last so many growth rates. Left out, all of them."""
    anchor_fade: Annotated[Number, Field(ge=0.1, le=1e6)] = 5.0
    """The number of growth rates in the fit at which the two anchor points have half their first weight."""

    def check(self, model: PanelDescription) -> None:
        _check_noise_is_known(self.method, model)
        if "c" not in model.growth.required:
            raise ValueError(
                f"the method regression fits one coefficient and one exponent, which the law {model.growth.law} does "
                "not have; use the law paris, walker, forman or nasgro, or the method particles"
            )


def _check_noise_is_known(method: str, model: PanelDescription) -> None:
    for path, _ in uncertain(model.sensors, ("sensors",)):
        if path[-1] in ("sd_mm", "half_width_mm"):
            raise ValueError(
                f"{name_of(path)} is a distribution, but the method {method} cannot estimate a sensor's noise; give "
                "a number, or use the method metropolis or particles"
            )


def _default_method(value: Any) -> Any:
    return {"method": "particles"} | value if isinstance(value, dict) else value


AnyMethod = Annotated[
    ParticlesMethod | PathsMethod | GridMethod | MetropolisMethod | RegressionMethod,
    Field(discriminator="method"),
    BeforeValidator(_default_method),
]
