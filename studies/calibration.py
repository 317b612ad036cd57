"""How often panels drawn from the prior fail before their bounds, for particles and for paths."""

from striation.studies import Study
from striation.studies._coverage import COLUMNS, coverage, fuselage, noise


def run(study: Study) -> None:
    panels, rows = range(study.size(1000, quick=2)), []
    models = {
        "particles": fuselage(),
        "particles with scatter": fuselage(scatter=True),
        "particles, default settings": fuselage(scatter=True, departures=True, sensor={"outlier_rate": 0.01}),
        "paths": fuselage(method="paths"),
    }
    for name, model in models.items():
        for count in study.size((24, 240, None), quick=(24,)):
            label = f"{count}, to 96.5% of life" if count else "every 50 cycles, until one passes 20 mm"
            found = coverage(model, study.track(panels, f"{name}: {label}"), count, noise())
            rows.append((name, label, *found))
    study.table("calibration", f"{len(panels)} panels, at their last reading", ("Method", "Readings", *COLUMNS), rows)
