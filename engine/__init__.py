"""The mathematics of Striation, usable alone: no I/O, web or SQL.

    belief = start(Model.model_validate(definition))
    belief = belief.update(Record(cycle=1000, crack_mm=16.2))
    belief.prognosis().rul.r95

The names in `__all__` are the library. The modules beneath are its workings, and may change.
"""

from striation.engine.basics.errors import CheckpointError, InputError, StriationError
from striation.engine.basics.notices import Notice
from striation.engine.catalogue import ready_template
from striation.engine.inference.context import check_record
from striation.engine.learning import PanelHistory, learn
from striation.engine.model.definition import Model
from striation.engine.model.records import Record
from striation.engine.prognosis.belief import Belief, restore, start
from striation.engine.prognosis.simulation import SimulatedPanel, simulate
from striation.engine.prognosis.summaries import (
    LIFE_PROBABILITIES,
    CrackBand,
    Forecast,
    Posterior,
    Prognosis,
    Rul,
    RulAt,
)
from striation.engine.prognosis.warming import warm_up

__all__ = [
    "LIFE_PROBABILITIES",
    "Belief",
    "CheckpointError",
    "CrackBand",
    "Forecast",
    "InputError",
    "Model",
    "Notice",
    "PanelHistory",
    "Posterior",
    "Prognosis",
    "Record",
    "Rul",
    "RulAt",
    "SimulatedPanel",
    "StriationError",
    "check_record",
    "learn",
    "ready_template",
    "restore",
    "simulate",
    "start",
    "warm_up",
]
