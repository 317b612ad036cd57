"""One panel's posterior as the prior of other panels (Karandikar, Kim and Schmitz, 2012, section 5)."""

import numpy as np

from striation.engine.basics.arrays import dense
from striation.engine.basics.errors import InputError
from striation.engine.model.definition import Model
from striation.engine.physics.growth import RATE_SHIFT
from striation.engine.prognosis.belief import Belief, samples_of

ROWS = 2000


def posterior_as_prior(belief: Belief) -> Model:
    """The belief's model, with the law's uncertain parameters as a `growth.joint` table of their posterior.

    All else keeps its prior, since the initial crack and the sensors belong to the one panel.
    """
    samples, definition = samples_of(belief), belief.model.model_dump(mode="json")
    if RATE_SHIFT in samples.values:
        raise InputError(
            "posterior",
            "the readings left this panel's model, so its parameters do not describe them; retract the wrong "
            "readings, or register the panel again with a wider prior.",
        )
    kept_apart = definition["estimator"].get("only_sampled", ())
    names = [str(path[1]) for path in samples.values if path[0] == "growth" and len(path) == 2]
    if not (names := [name for name in names if name not in kept_apart]):
        raise InputError(
            "posterior",
            "no parameter of this panel's growth law is updated; save its model as a template instead.",
        )
    rows = np.column_stack([dense(samples.values["growth", name], samples.rul.size) for name in names])
    rows, places = np.unique(rows, axis=0, return_inverse=True)
    weights = np.bincount(places.ravel(), samples.weights.linear)
    if np.count_nonzero(weights) > ROWS:
        cumulative = np.cumsum(weights)
        picks = np.searchsorted(cumulative, (np.arange(ROWS) + 0.5) * (cumulative[-1] / ROWS))
        weights = np.bincount(picks, minlength=len(rows)).astype(np.float64)
    used = weights > 0
    table = {
        "kind": "table",
        "parameters": names,
        "rows": rows[used].tolist(),
        "weights": (weights[used] / weights.sum()).tolist(),
    }
    definition["growth"] = {name: v for name, v in definition["growth"].items() if name not in names} | {"joint": table}
    definition["estimator"].pop("points", None)  # The rows are now the grid.
    return Model.model_validate(definition)
