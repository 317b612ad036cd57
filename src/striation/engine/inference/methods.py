"""The `estimator` section of a model: which method computes the belief, and with what settings."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Strict

from striation.engine.schema import Section, Whole

if TYPE_CHECKING:
    from striation.engine.model import Model

MAX_SAMPLES = 200_000
SampleCount = Annotated[int, Strict(), Field(ge=10, le=MAX_SAMPLES), Whole]


class Method(Section):
    """What every method has."""

    samples: SampleCount = 4096
    seed: Annotated[int, Strict(), Field(ge=0, lt=2**63), Whole] = 0

    def check(self, model: "Model") -> None:
        """Raise `ValueError`, with the reason, if this method cannot serve the model."""


class ParticlesMethod(Method):
    """Weighted samples that are resampled and moved whenever their weights grow uneven. The default."""

    method: Literal["particles"] = "particles"
    samples: Annotated[int, Strict(), Field(ge=100, le=MAX_SAMPLES), Whole] = 4096


class PathsMethod(Method):
    """Growth curves drawn once from the prior, and only reweighted (Karandikar, Kim and Schmitz, 2012)."""

    method: Literal["paths"] = "paths"
    samples: SampleCount = 10_000


def _default_method(value: Any) -> Any:
    return {"method": "particles"} | value if isinstance(value, dict) else value


AnyMethod = Annotated[
    ParticlesMethod | PathsMethod, Field(discriminator="method"), BeforeValidator(_default_method)
]
