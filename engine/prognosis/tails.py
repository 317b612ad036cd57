"""The RUL at reliabilities that a belief's own samples are too few for."""

from collections.abc import Callable, Sequence

from striation.engine.inference.estimator import Samples
from striation.engine.inference.rare.draws import Draws
from striation.engine.prognosis.summaries import TAIL_SAMPLES, RulAt, cycles_survived

BATCHES = 12
_ALWAYS, _NEVER = 0.9999, 0.99
"""Rare draws serve from the first reliability on. Up to the second they never do, so that r99 stays r99."""


def rul_at(
    samples: Samples, reliabilities: Sequence[float], draws: Callable[[], Draws]
) -> tuple[tuple[RulAt, ...], list[float]]:
    """The RUL at each reliability, and the reliabilities that are not resolved."""
    own = [_NEVER, min(1.0 - TAIL_SAMPLES / samples.weights.effective, _ALWAYS)]
    *lives, most = cycles_survived(samples, [*reliabilities, max(own)])
    rare = draws() if max(reliabilities) > max(own) or max(reliabilities) >= _ALWAYS else None
    found, unresolved = [], []
    for reliability, life in zip(reliabilities, lives, strict=True):
        if rare is None or (reliability <= max(own) and reliability < _ALWAYS):
            found.append(RulAt(reliability, life))
            resolved = samples.weights.effective * min(reliability, 1.0 - reliability) >= TAIL_SAMPLES
        else:
            cycles, error, resolved = rare.life_at(1.0 - reliability)
            # A higher reliability never gets a longer life, whichever samples it comes from.
            cycles = cycles if most is None else min(cycles, most)
            found.append(RulAt(reliability, cycles if cycles < float("inf") else None, error))
        unresolved += [] if resolved else [reliability]
    return tuple(found), unresolved
