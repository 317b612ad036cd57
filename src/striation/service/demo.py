"""The simulated fleet of `striation demo`. It goes through the same path as any gateway's records."""

import asyncio
import itertools
from datetime import UTC, datetime
from functools import partial

from striation.engine import Model, Record, simulate
from striation.service import edits
from striation.service.access import Caller, Role
from striation.service.definitions import NewPanel, NewRepair
from striation.service.folding import model_bytes
from striation.service.runtime import Service
from striation.service.store import templates

_SIMULATOR = Caller("simulator", Role.admin)
_TEMPLATE = "simulated-fuselage-skin"
_MODEL = {
    "geometry": {"kind": "center_crack"},
    "loading": {"kind": "pressure", "pressure_mpa": 0.055, "radius_mm": 2000, "thickness_mm": 1.6},
    "growth": {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "c": {"kind": "lognormal", "median": 6e-11, "log_sd": 0.35},
        "m": {"kind": "uniform", "low": 3.1, "high": 3.5},
    },
    "initial_crack_mm": {"kind": "uniform", "low": 6, "high": 10},
    "failure": {"toughness_mpa_sqrt_m": 30},
    "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.6}},
    "estimator": {"samples": 4000},
}
_ZONES = ("crown", "window-belt", "keel", "aft-bulkhead")
_ASSETS = 3
_READINGS_A_LIFE = 120
_REPAIRED_AFTER = 114
_READING_SECONDS = 2.0
_CYCLES_PER_DAY = 6.0


def install(service: Service) -> None:
    service.chores.append(partial(_fly_fleet, service))


async def _fly_fleet(service: Service) -> None:
    while not service.is_warm:
        await asyncio.sleep(0.1)
    model = Model.model_validate(_MODEL)
    await service.write(templates.save, _TEMPLATE, model_bytes(model), _SIMULATOR.name)
    await asyncio.gather(*(_fly(service, model, index) for index in range(_ASSETS * len(_ZONES))))


async def _fly(service: Service, model: Model, index: int) -> None:
    """Stream one panel from part of the way through its life, and repair it shortly before each end."""
    asset, zone = index // len(_ZONES) + 1, _ZONES[index % len(_ZONES)]
    definition = NewPanel(
        id=f"simulated-{asset}-{zone}",
        template=_TEMPLATE,
        asset=f"simulated-airframe-{asset}",
        tags={"zone": zone, "data": "simulated"},
        cycles_per_day=_CYCLES_PER_DAY,
        stale_after_seconds=30,
    )
    await service.register(_SIMULATOR, definition)
    start_cycle, flown = 0, 8 + (index * 37) % 100
    for life in itertools.count():
        truth = await service.compute(simulate, model, index + 100 * life)
        cycles = [round(truth.life * (step + 1) / _READINGS_A_LIFE) for step in range(_REPAIRED_AFTER)]
        readings = [Record(cycle=start_cycle + at, crack_mm=truth.record(at).crack_mm) for at in cycles]
        await service.ingest(_SIMULATOR, definition.id, readings[:flown])
        if index == 1:
            return  # One sensor falls silent, to show a stale panel.
        for reading in readings[flown:]:
            await asyncio.sleep(_READING_SECONDS * (1 + index / 20))
            observed = reading.model_copy(update={"observed_at": datetime.now(UTC)})
            await service.ingest(_SIMULATOR, definition.id, [observed])
        start_cycle, flown = readings[-1].cycle, 0
        repair = NewRepair(cycle=start_cycle, note="Simulated repair")
        await service.edit(_SIMULATOR, definition.id, edits.plan_repair, repair=repair)
