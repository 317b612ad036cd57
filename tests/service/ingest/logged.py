"""A crack that follows Paris' law with c = 1e-10 and m = 3 at 80 MPa, and the records of gateways that log it badly."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

FOLDER = Path(__file__).with_name("faults")
LIFE = 64_133


def fault(name):
    """The records in a file, a year earlier, so that none lies in the future."""
    return json.loads((FOLDER / f"{name}.json").read_text().replace('"2026-12-', '"2025-12-'))


def definition(method="particles"):
    estimator = {"samples": 500} if method == "particles" else {"method": method}
    return {**fault("template")["model"], "estimator": estimator}


def size_at(cycle):
    return round((5**-0.5 - (5**-0.5 - 40**-0.5) * cycle / LIFE) ** -2, 2)


def time_at(cycle):
    """At 1,000 cycles an hour."""
    return (datetime(2025, 12, 17, 0, 1, tzinfo=UTC) + timedelta(hours=cycle / 1000)).isoformat()


def logged(cycles, *, restart_at=LIFE, timed=False):
    return [
        {"cycle": cycle if cycle <= restart_at else cycle - restart_at, "crack_mm": size_at(cycle)}
        | ({"observed_at": time_at(cycle)} if timed else {})
        for cycle in cycles
    ]


def codes(told, field="warnings"):
    return [each["code"] for each in told.get(field, ())]
