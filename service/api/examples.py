"""An example for each request body, by operation. Sent in this order to an empty service, every one succeeds."""

from typing import Any

_STRESS = {"kind": "stress", "max_mpa": 80, "min_mpa": 0}
_GROWTH = {
    "law": "paris",
    "rate_unit": "m",
    "k_unit": "mpa_sqrt_m",
    "c": {"kind": "lognormal", "median": 1.5e-10, "log_sd": 0.4},
    "m": {"kind": "uniform", "low": 3.4, "high": 3.8},
}
_MODEL = {
    "geometry": {"kind": "center_crack"},
    "loading": _STRESS,
    "growth": _GROWTH,
    "initial_crack_mm": {"kind": "uniform", "low": 9, "high": 11},
    "failure": {"toughness_mpa_sqrt_m": 30},
    "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.3}},
}
_READINGS = [{"cycle": 500, "crack_mm": 11.3}, {"cycle": 1000, "crack_mm": 12.9}, {"cycle": 1500, "crack_mm": 14.9}]
_COSTS = {"repair": 1000, "failure": 50_000, "inspection": 50}

PATH_PARAMETERS = {"panel_id": "skin-1", "asset": "airframe-1", "name": "skin", "sensor": "eddy", "number": 1}

BODIES: dict[str, Any] = {
    "preview": {"model": _MODEL, "records": _READINGS},
    "save_template": {"model": _MODEL},
    "copy_ready_template": {"save_as": "fuselage"},
    "register_panel": {"id": "skin-1", "asset": "airframe-1", "model": _MODEL, "cycles_per_day": 6},
    "register_panels": "id,template,asset,initial_crack_mm\nskin-2,karandikar-fuselage,airframe-2,9.5\n",
    "edit_panel": {"tags": {"zone": "crown"}, "cycles_per_day": 8},
    "save_alert_rule": {"kind": "rul", "below_cycles": 5000},
    "add_measurements": _READINGS,
    "add_fleet_measurements": [{"panel_id": "skin-1", "cycle": 1800, "crack_mm": 16.3}],
    "import_panel_file": "Cycles,Crack length (mm)\n2000,17.4\n",
    "import_fleet_file": "Panel,Cycles,Crack length (mm)\nskin-1,2200,18.6\n",
    "add_asset_measurements": {"cycle": 2300},
    "amend_measurement": {"observed_at": "2026-03-01T12:00:00Z", "note": "Taken from the logbook."},
    "acknowledge_alert": {"note": "The repair is booked."},
    "ask_what_if": {"loading": {**_STRESS, "max_mpa": 70}, "reliabilities": [0.9]},
    "ask_risk": {
        "horizon_cycles": 2000,
        "peak": {"kind": "gumbel", "location_mpa": 85, "scale_mpa": 3},
        "inspections": {"a50_mm": 1.5, "a90_mm": 2.5, "repair_crack_mm": 0.3},
    },
    "ask_cheapest_repair": {"costs": _COSTS, "horizon_cycles": 10_000},
    "ask_inspection_value": {"costs": _COSTS, "cycle": 4000},
    "correct_model": {"model": {"failure": {"toughness_mpa_sqrt_m": 33}}, "note": "From the coupon tests."},
    "put_sensor": {"sensor": {"kind": "gaussian", "sd_mm": 0.1}, "note": "The new eddy-current probe."},
    "save_posterior": {"save_as": "like-skin-1"},
    "learn_template": {"panel_ids": ["skin-1"], "save_as": "skin-learnt"},
    "apply_template": {"panel_ids": ["skin-1"], "sections": ["failure"], "note": "Back to the handbook's value."},
    "declare_restart": {"cycle": 4000, "note": "The logger was replaced."},
    "repair_panel": {"cycle": 4500, "initial_crack_mm": 1.3, "note": "Doubler fitted."},
    "save_webhook": {"url": "https://maintenance.example.org/hooks/striation", "asset": "airframe-9"},
    "fit_a_map": {
        "crack_mm": [1, 2, 5, 10, 20, 30],
        "k": [5.605, 7.927, 12.533, 17.725, 25.066, 30.7],
        "k_unit": "mpa_sqrt_m",
        "stress_mpa": 100,
    },
    "read_a_spectrum": "max,min,cycles\n100,10,5\n60,10,200\n",
    "get_rate_uncertainty": {"growth": _GROWTH, "delta_k": [5, 10, 20], "stress_ratio": 0.1},
}

PARAMETERS: dict[str, dict[str, Any]] = {
    "copy_ready_template": {"name": "karandikar-fuselage"},
    "save_alert_rule": {"name": "soon"},
    "acknowledge_alert": {"alert_id": 1},
    "save_webhook": {"name": "maintenance"},
    "read_a_spectrum": {"layout": "table", "scale_mpa": 1},
}
"""Those that an operation's example needs, beside `PATH_PARAMETERS`."""
