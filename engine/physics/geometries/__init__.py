"""Geometries. To add one, subclass `Geometry` or `PartThrough`, and name it in `AnyGeometry`."""

from typing import Annotated

from pydantic import Field

from striation.engine.physics.geometries.handbook import CenterCrack, CompactTension, EdgeCrack, HoleCrack
from striation.engine.physics.geometries.maps import Map
from striation.engine.physics.geometries.newman_raju import CornerCrack, HoleCornerCrack, SurfaceCrack
from striation.engine.physics.geometries.table import Table

AnyGeometry = Annotated[
    CenterCrack | EdgeCrack | HoleCrack | CompactTension | Table | Map | SurfaceCrack | CornerCrack | HoleCornerCrack,
    Field(discriminator="kind"),
]
