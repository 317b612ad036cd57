"""What a crack's depth costs: an update of a part-through crack, against a through crack's on a finite plate."""

from benchmarks import panels
from benchmarks.engine.physics import SEEDS, ratio

_SHAPE = {"thickness_mm": 6, "width_mm": 100, "aspect_ratio": panels.uniform(0.5, 1.5)}
PARTS = {
    "a surface crack": {"kind": "surface_crack", **_SHAPE},
    "a corner crack": {"kind": "corner_crack", **_SHAPE},
    "a corner crack at a hole": {"kind": "hole_corner_crack", "radius_mm": 3, "cracks": 1, **_SHAPE},
}
THROUGH = {"kind": "center_crack", "width_mm": 100}


def side(geometry):
    """Default settings. The readings run from the first crack, through break-through, to near failure."""
    model = panels.default_model(
        geometry=geometry,
        loading={"kind": "stress", "max_mpa": 120, "min_mpa": 12},
        initial_crack_mm=panels.uniform(1, 1.5),
        sensors={"default": {"kind": "gaussian", "sd_mm": 0.1}},
    )
    return model, panels.simulated(model, SEEDS)


def part_through():
    through = side(THROUGH)
    for name, geometry in PARTS.items():
        yield ratio(f"Time of {name} over a through crack on a finite plate", side(geometry), through, 5)
