"""Whether the bounds hold under understated noise, bias and wild readings, once the model admits them."""

from striation.studies import Study
from striation.studies._coverage import COLUMNS, between, coverage, fuselage, noise

# Each fault, a wide prior that admits it, and a prior that admits it but still leans to the first guess.
_CASES = (
    (
        "noise of 3 mm",
        noise(sd=3),
        "sd_mm",
        between(0.5, 6),
        {"kind": "lognormal", "median": 1, "log_sd": 0.7},
    ),
    ("bias of -1 mm", noise(bias=-1), "bias_mm", between(-3, 3), {"kind": "normal", "mean": 0, "sd": 1}),
    ("5% wild readings", noise(wild=0.05), "outlier_rate", between(0, 0.15), 0.01),
)


def run(study: Study) -> None:
    panels, rows = range(study.size(1000, quick=2)), []
    for name, fault, field, wide, leaning in _CASES:
        models = {
            "paths, ignored": fuselage(method="paths"),
            "particles, ignored": fuselage(),
            "particles, leaning prior": fuselage(sensor={field: leaning}),
            "particles, wide prior": fuselage(sensor={field: wide}),
            "particles, wide prior, scatter": fuselage(sensor={field: wide}, scatter=True),
        }
        for label, model in models.items():
            rows.append((name, label, *coverage(model, study.track(panels, f"{name}: {label}"), 24, fault)[:3]))
    study.table("sensor-faults", f"{len(panels)} panels, 24 readings", ("Sensor", "Model", *COLUMNS[:3]), rows)
