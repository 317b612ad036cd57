"""Geometries. To add one, subclass `Geometry` and name it in `AnyGeometry`."""

from typing import Annotated

from pydantic import Field

from striation.engine.physics.geometries.handbook import CenterCrack, CompactTension, EdgeCrack, HoleCrack

AnyGeometry = Annotated[CenterCrack | EdgeCrack | HoleCrack | CompactTension, Field(discriminator="kind")]
