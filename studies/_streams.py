"""What the papers' studies share: their models, their true cracks, and feeding readings to a belief."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from typing import Any

import numpy as np

from striation.backtesting.specimens import specimens_in
from striation.engine import Belief, Model, Record, SimulatedPanel, simulate, start
from striation.engine.basics.arrays import Array
from striation.engine.catalogue import ready_template
from striation.engine.catalogue.recipe import law
from striation.files import read_table
from striation.studies import Study


def model_of(template: str, **sections: Any) -> Model:
    """A model from the catalogue, with some sections replaced."""
    return Model.model_validate(ready_template(template).model | sections)


def measured(study: Study, name: str, model: Model) -> dict[str, list[Record]]:
    """Each specimen's records in a file of measured data."""
    return specimens_in(read_table(study.data_file(name).read_bytes()), model)


def true_fuselage() -> SimulatedPanel:
    """The panel of Karandikar's Table 1, which Coppe et al. use too."""
    truth = law("paris", c=1.5e-10, m=3.8, scatter=None)
    return simulate(model_of("karandikar-fuselage", growth=truth, initial_crack_mm=10), seed=0)


def readings(cycles: Array, sizes: Array) -> list[Record]:
    """A sensor gives no negative size."""
    pairs = zip(cycles.tolist(), np.maximum(sizes, 0.0).tolist(), strict=True)
    return [Record(cycle=int(cycle), crack_mm=size) for cycle, size in pairs]


def beliefs(model: Model, records: Iterable[Record], start_cycle: int = 0) -> Iterator[Belief]:
    """The belief after each record."""
    return islice(accumulate(records, Belief.update, initial=start(model, start_cycle)), 1, None)


def lives(belief: Belief) -> Array:
    """The 95% RUL, the 99% RUL and the median; infinite where there is no bound."""
    rul = belief.rul()
    return np.array([np.inf if each is None else each for each in (rul.r95, rul.r99, rul.median)])
