"""The simulated fleet of `striation demo`. It goes through the same path as any gateway's records.

Three airframes have four panels each. Between them they show all that the dashboard can: a sensor of the total
length, inspections that miss, an outlier, a sensor gone quiet, a crack left until it is critical, and repairs.
"""

import asyncio
import itertools
import os
import sys
import threading
import webbrowser
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from striation.engine import Model, Record, simulate
from striation.service.api import dashboard
from striation.service.callers.access import Caller, Role
from striation.service.callers.definitions import NewPanel, NewRepair
from striation.service.ingest import edits
from striation.service.ingest.folding import model_bytes
from striation.service.ingest.runtime import Service
from striation.service.planning.rules import RulRule, StaleRule
from striation.service.store import alerts, templates

_SIMULATOR = Caller("simulator", Role.admin)
_SKIN: dict[str, Any] = {
    "geometry": {"kind": "center_crack"},
    "loading": {"kind": "pressure", "pressure_mpa": 0.055, "radius_mm": 2000, "thickness_mm": 1.6},
    "growth": {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "c": {"kind": "lognormal", "median": 3e-10, "log_sd": 0.35},
        "m": {"kind": "uniform", "low": 3.1, "high": 3.5},
    },
    "initial_crack_mm": {"kind": "uniform", "low": 6, "high": 10},
    "failure": {"toughness_mpa_sqrt_m": 30},
    "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.7}},
    "estimator": {"samples": 4000},
}
_MODELS = {
    "crown": _SKIN,
    "keel": {
        **_SKIN,
        "failure": {"toughness_mpa_sqrt_m": {"kind": "normal", "mean": 28, "sd": 0.8}},
        "sensors": {
            "default": {
                "kind": "gaussian",
                "sd_mm": 1.6,
                "measures": "total",
                "detection": {"a50_mm": 14, "a90_mm": 20},
            }
        },
    },
    "window-belt": {
        **_SKIN,
        "geometry": {"kind": "hole_crack", "radius_mm": 4, "cracks": 2},
        "loading": {"kind": "stress", "max_mpa": 80, "min_mpa": 5},
        "initial_crack_mm": {"kind": "uniform", "low": 1, "high": 2.5},
        "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.4}},
    },
    "door-frame": {
        **_SKIN,
        "geometry": {"kind": "edge_crack", "width_mm": 150},
        "loading": {"kind": "stress", "max_mpa": 62, "min_mpa": 6},
        "initial_crack_mm": {"kind": "uniform", "low": 4, "high": 7},
    },
}
_RULES = {
    "short-life": RulRule(kind="rul", below_cycles=300),
    "quiet-sensor": StaleRule(kind="stale", clear_after_seconds=0),
}
_READINGS_A_LIFE = 120
_READING_SECONDS = 3.0
_CYCLES_PER_DAY = {"a1": 6.0, "a2": 4.0, "a3": 9.0}
_GLITCH = 1.9


class _Story(NamedTuple):
    """What befalls a panel, counted in readings of its life."""

    airframe: str
    zone: str
    flown: int
    """Readings that it has when the demonstration starts."""
    glitch_at: int | None = None
    """This reading is `_GLITCH` times too high."""
    quiet_days: float | None = None
    """Its readings stopped this long ago."""
    repaired_after: int = 112


_STORIES = (
    _Story("a1", "crown", 22),
    _Story("a1", "keel", 78, glitch_at=52),
    _Story("a1", "window-belt", 101),
    _Story("a1", "door-frame", 48),
    _Story("a2", "crown", 84, quiet_days=12),
    _Story("a2", "keel", 30),
    _Story("a2", "window-belt", 60, glitch_at=60, quiet_days=1),
    _Story("a2", "door-frame", 92),
    _Story("a3", "crown", 66),
    _Story("a3", "keel", 120, quiet_days=0.2, repaired_after=120),
    _Story("a3", "window-belt", 12),
    _Story("a3", "door-frame", 72, glitch_at=85),
)


def install(service: Service) -> None:
    dashboard.simulated.add(service)
    service.chores.append(partial(_fly_fleet, service))


async def _fly_fleet(service: Service) -> None:
    while not service.is_warm:
        await asyncio.sleep(0.1)
    models = {zone: Model.model_validate(model) for zone, model in _MODELS.items()}
    for zone, model in models.items():
        await service.write(templates.save, f"simulated-{zone}", model_bytes(model), _SIMULATOR.name)
    for name, rule in _RULES.items():
        await service.write(alerts.save_rule, name, rule.model_dump_json().encode(), _SIMULATOR.name)
    if _has_browser():
        address = f"http://127.0.0.1:{service.settings.port}/"
        # Some browsers return only when they are closed.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    await asyncio.gather(*(_fly(service, models[story.zone], story, index) for index, story in enumerate(_STORIES)))


def _has_browser() -> bool:
    """Whether a person sits at a screen, or has named a browser. Without a screen, a text browser would start."""
    has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return bool(os.environ.get("BROWSER")) or (has_screen and sys.stderr.isatty())


def _readings(model: Model, story: _Story, seed: int, start_cycle: int) -> list[Record]:
    truth, readings = simulate(model, seed), []
    for number in range(1, story.repaired_after + 1):
        record = truth.record(round(truth.life * number / _READINGS_A_LIFE))
        size = record.crack_mm and round(record.crack_mm * (_GLITCH if number == story.glitch_at else 1), 2)
        readings.append(record.model_copy(update={"cycle": start_cycle + record.cycle, "crack_mm": size}))
    return readings


def _dated(readings: list[Record], story: _Story) -> list[Record]:
    """The readings at the airframe's pace, ending now or when the sensor fell silent."""
    end = datetime.now(UTC) - timedelta(days=story.quiet_days or 0)
    day = timedelta(days=1) / _CYCLES_PER_DAY[story.airframe]
    return [each.model_copy(update={"observed_at": end - (readings[-1].cycle - each.cycle) * day}) for each in readings]


async def _fly(service: Service, model: Model, story: _Story, index: int) -> None:
    """Stream one panel from part of the way through its life, and repair it shortly before each end."""
    definition = NewPanel(
        id=f"simulated-{story.airframe}-{story.zone}",
        template=f"simulated-{story.zone}",
        asset=f"airframe-{story.airframe}",
        tags={"zone": story.zone},
        cycles_per_day=_CYCLES_PER_DAY[story.airframe],
    )
    await service.register(_SIMULATOR, definition)
    start_cycle, flown = 0, story.flown
    for life in itertools.count():
        readings = await service.compute(_readings, model, story, index + 100 * life, start_cycle)
        await service.ingest(_SIMULATOR, definition.id, _dated(readings[:flown], story))
        if story.quiet_days is not None:
            return
        for reading in readings[flown:]:
            await asyncio.sleep(_READING_SECONDS * (1 + index / 20))
            await service.ingest(_SIMULATOR, definition.id, _dated([reading], story))
        start_cycle, flown = readings[-1].cycle, 1
        repair = NewRepair(cycle=start_cycle, note="Simulated repair")
        await service.edit(_SIMULATOR, definition.id, edits.plan_repair, repair=repair)
