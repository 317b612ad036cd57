"""Models that the service accepts, and that cost it the most time or memory."""

from harness.cases import model

TEMPLATE = "al-2024-t3-nasgro"
WILLENBORG = {"kind": "willenborg", "shutoff_ratio": 2.5, "yield_mpa": 350}


def slow(blocks=2, samples=4096, seed=0):
    """Sections for `TEMPLATE`: retarded blocks, with random overloads to come."""
    levels = [(100, 70 - index) for index in range(blocks - 1)] + [(1, 100)]
    return {
        "loading": {
            "kind": "blocks",
            "blocks": [{**_stress(high), "cycles": cycles} for cycles, high in levels],
        },
        "retardation": WILLENBORG,
        "future": {"overloads": {"kind": "random", "per_cycle": 0.001, "load": _stress(120)}},
        "estimator": {"samples": samples, "seed": seed},
    }


def endless():
    """Sections for `TEMPLATE` whose first prognosis costs about ten thousand plain updates."""
    crack = {"kind": "surface_crack", "thickness_mm": 20, "width_mm": 150, "aspect_ratio": 0.8}
    return slow(12, samples=20_000) | {"geometry": crack}


def large(samples=200_000, seed=0):
    """A whole model with 32 uncertain parameters, most of them the biases of sensors."""
    biased = {"kind": "gaussian", "sd_mm": 0.5, "bias_mm": {"kind": "normal", "mean": 0, "sd": 0.2}}
    sensors = dict.fromkeys(("default", *(f"gauge-{number}" for number in range(28))), biased)
    return model(sensors=sensors, estimator={"samples": samples, "seed": seed})


def _stress(high):
    return {"kind": "stress", "max_mpa": high, "min_mpa": 0}
