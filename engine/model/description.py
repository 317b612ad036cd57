"""The sections of a model that describe the panel, and the checks that they fit one another."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from striation.engine.basics.distributions import JointNormal, Positive, span, typical
from striation.engine.basics.parameters import substitute, uncertain
from striation.engine.basics.schema import Name, Section
from striation.engine.model.sensors import AnySensor
from striation.engine.physics.geometries import AnyGeometry
from striation.engine.physics.geometries.part_through import PartThrough
from striation.engine.physics.laws import AnyLaw
from striation.engine.physics.loads import AnyLoading, Blocks
from striation.engine.physics.part import Failure
from striation.engine.physics.retardation import AnyRetardation, Willenborg
from striation.engine.physics.usage import FutureLoad

MAX_UNCERTAIN = 32
MAX_RETARDED_BLOCKS = 12


class PanelDescription(Section):
    """The part, its load, its material and its sensors."""

    geometry: AnyGeometry
    loading: AnyLoading
    growth: AnyLaw
    initial_crack_mm: Positive
    """The size a at the panel's start cycle."""
    failure: Failure
    sensors: Annotated[dict[Name, AnySensor], Field(min_length=1, max_length=32)]
    retardation: AnyRetardation | None = None
    future: FutureLoad = FutureLoad()

    @property
    def typical_exponent(self) -> float:
        """The prior's median slope of the law, by which loads are compared with one another."""
        law, name = self.growth, self.growth.exponent_field
        if name is None or law.joint is None or name not in law.joint.fields:
            return typical(law.exponent())  # type: ignore[arg-type]
        index = law.joint.fields.index(name)
        middle = law.joint.mean[index] if isinstance(law.joint, JointNormal) else law.joint.rows[0][index]
        return middle if law.joint.parameters[index] == name else float(np.exp(middle))

    @property
    def has_depth(self) -> bool:
        """Whether the crack starts part of the way through the thickness."""
        return isinstance(self.geometry, PartThrough)

    def holding(self, crack: PartThrough) -> Self:
        sensors = {name: sensor.watching(crack) for name, sensor in self.sensors.items()}
        return self.model_copy(update={"geometry": crack, "sensors": sensors})

    def _check_depth(self) -> None:
        geometry, depth = self.geometry, self.failure.depth_mm
        if not isinstance(geometry, PartThrough):
            asking = [f"sensors.{name}.measures" for name, each in self.sensors.items() if each.measures == "depth"]
            for field in asking + ["failure.depth_mm"] * (depth is not None):
                raise ValueError(
                    f"{field} needs a crack with a depth, and the geometry {geometry.kind} runs through the "
                    "thickness; use surface_crack, corner_crack or hole_corner_crack"
                )
            return
        thickness = typical(geometry.thickness_mm)
        if depth is not None and typical(depth) > thickness:
            raise ValueError(
                f"failure.depth_mm ({typical(depth):g}) is above geometry.thickness_mm ({thickness:g}); give the "
                "thickness itself if break-through is the failure"
            )
        if (first := typical(geometry.aspect_ratio) * typical(self.initial_crack_mm)) >= thickness:
            raise ValueError(
                f"geometry.aspect_ratio times initial_crack_mm is a depth of {first:g} mm, which is through the "
                f"thickness of {thickness:g} mm; check both, or use center_crack, edge_crack or hole_crack"
            )

    def _check_overloads(self) -> None:
        if self.future.overloads and self.future.overloads.load.gives != self.geometry.takes:
            raise ValueError(f"future.overloads.load must be a {self.geometry.takes}, as the geometry takes")
        if isinstance(self.retardation, Willenborg) and not self.growth.depends_on_ratio:
            raise ValueError(
                f"retardation willenborg works by lowering the stress ratio, which the law {self.growth.law} ignores; "
                "use the law walker, forman or nasgro, or a table, or the retardation wheeler"
            )
        if self.retardation and isinstance(self.loading, Blocks) and len(self.loading.blocks) > MAX_RETARDED_BLOCKS:
            raise ValueError(f"with retardation, loading.blocks takes at most {MAX_RETARDED_BLOCKS} blocks; join some")

    def _check_parts_fit(self) -> None:
        if self.loading.gives != self.geometry.takes:
            raise ValueError(
                f"loading gives a {self.loading.gives}, but the geometry {self.geometry.kind} takes a "
                f"{self.geometry.takes}; give the load as a {self.geometry.takes}"
            )
        if (count := len(list(uncertain(self)))) > MAX_UNCERTAIN:
            raise ValueError(f"the model has {count} distributions; fix the least important, to leave {MAX_UNCERTAIN}")
        limits = substitute(self.geometry, {path: typical(each) for path, each in uncertain(self.geometry)}).limits()
        least, most = span(self.initial_crack_mm, 1e-3)
        if most >= limits.edge:
            raise ValueError(
                f"initial_crack_mm reaches {most:g}, outside the part, which ends at {limits.edge:g} mm; "
                "check the unit, and give the size a, not the total length 2a"
            )
        self._check_depth()
        if least < limits.smallest:
            raise ValueError(
                f"initial_crack_mm reaches down to {least:g}, but this geometry's K is known only from "
                f"{limits.smallest:g} mm; raise it"
            )
