"""Back-testing: replaying run-to-failure records, and keeping what was predicted beside what then happened.

No specimen is predicted by a model that has learnt from it. A specimen that did not fail teaches the others, but
has no true RUL to be scored against.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.inference.context import context_of
from striation.engine.learning import PanelHistory, learn
from striation.engine.learning.knots import without_stray_ends
from striation.engine.learning.readings import readings_of
from striation.engine.model.definition import Model
from striation.engine.model.records import Record
from striation.engine.prognosis.belief import start

STAGES = (0.1, 0.2, 0.4, 0.6, 0.8, 0.9)
"""The shares of life at which the bounds are scored."""
FOLDS = 40

_MOMENTS = np.union1d(np.arange(1, 50) / 50, STAGES)
_WITHIN_NOISE = 3.0


@dataclass(frozen=True, eq=False)
class Replay:
    """One specimen's prognoses, each as of a record. A RUL that has no bound is infinite."""

    specimen: str
    life: float
    """The cycle at which it failed."""
    cycles: Array
    r95: Array
    r99: Array
    median: Array
    warnings: tuple[tuple[Notice, ...], ...] = ()
    """Those of each prognosis."""
    extrapolated: bool = False
    """Whether no reading reached the critical size, so that `life` continues the line through the last two."""

    @property
    def true_rul(self) -> Array:
        return self.life - self.cycles

    @property
    def staged(self) -> np.ndarray:
        """The index of the prognosis that stood at each of `STAGES`."""
        return np.searchsorted(self.cycles, np.multiply(STAGES, self.life), side="right") - 1

    def codes_at(self, index: int) -> tuple[str, ...]:
        return tuple(each.code for each in self.warnings[index]) if self.warnings else ()


class End(NamedTuple):
    life: float
    extrapolated: bool = False


def end_of(model: Model, records: Sequence[Record]) -> End | None:
    """The cycle at which the readings reach the model's typical critical size. None if they stop short of it."""
    context = context_of(model)
    cycle, _, size, sd = without_stray_ends(readings_of(context, PanelHistory(records))[0])
    critical = float(context.typical.critical[0])
    if size.size < 2 or size[-1] + _WITHIN_NOISE * sd[-1] < critical * (1 - 1e-9):
        return None
    # Noise carries as many readings over the line early as it keeps under it late.
    below = int(np.count_nonzero(size < critical))
    if below == 0:
        return None
    first = min(below, size.size - 1) - 1
    (early, late), (small, large) = cycle[first : first + 2], size[first : first + 2]
    along = (critical - small) / (large - small) if large > small else 1.0
    return End(float(early + (late - early) * min(max(along, 0.0), 2.0)), bool(size.max() < critical * (1 - 1e-9)))


def replay(model: Model, specimen: str, records: Sequence[Record], life: float) -> Replay:
    """Feed a specimen's records to a belief, and keep the prognosis that stood at every fiftieth of its life."""
    records = sorted(records, key=lambda record: record.order)
    counts = set(np.searchsorted([each.cycle for each in records], _MOMENTS * life, side="right").tolist())
    belief, rows, warnings = start(model), {}, {}
    for count in range(max(counts) + 1):
        belief = belief.update(records[count - 1]) if count else belief
        if count in counts:
            prognosis = belief.prognosis()
            rul, warnings[belief.cycle] = prognosis.rul, prognosis.warnings
            rows[belief.cycle] = [math.inf if each is None else each for each in (rul.r95, rul.r99, rul.median)]
    r95, r99, median = np.array(list(rows.values())).T.copy()
    return Replay(specimen, life, np.array(list(rows), dtype=np.float64), r95, r99, median, tuple(warnings.values()))


def backtest(
    model: Model | Mapping[str, Model],
    specimens: Mapping[str, Sequence[Record]],
    *,
    lives: Mapping[str, float | None] | None = None,
    sets: Mapping[str, str | None] | None = None,
    folds: int | None = FOLDS,
    progress: Callable[[int, int], object] | None = None,
) -> list[Replay]:
    """The replay of each specimen that failed. Every counter starts at zero, at its model's initial crack.

    `model` is that of all specimens, or of each. They are dealt into `folds` groups, and each specimen's model is
    learnt from those of its set in the other groups. With None, nothing is learnt. `lives` names the specimens that
    may have failed, each with the cycle, or with None for that of `end_of`; by default all do, with None.
    `progress` is told how many specimens are done, and of how many.
    """
    models = dict.fromkeys(specimens, model) if isinstance(model, Model) else model
    lives = dict.fromkeys(specimens) if lives is None else lives
    found = {
        name: end_of(models[name], records) if (life := lives[name]) is None else End(life)
        for name, records in specimens.items()
        if name in lives
    }
    if not (ends := {name: end for name, end in found.items() if end and end.life}):
        sizes = sorted({f"{context_of(each).typical.critical[0]:.4g}" for each in models.values()}, key=float)
        raise InputError(
            "specimens",
            f"none reaches the model's critical size, {' or '.join(sizes[:5])} mm, so no RUL is known; check the unit "
            "and the model's failure section.",
        )
    if folds is not None and (folds < 2 or len(specimens) < 2):
        raise InputError(
            "folds",
            f"cross-validation needs two or more folds and specimens, not {folds} and {len(specimens)}; "
            "add some, or back-test without learning.",
        )
    replays, set_of = dict[str, Replay](), (sets or {}).get
    for each_set in dict.fromkeys(map(set_of, ends)):
        members = [name for name in specimens if set_of(name) == each_set]
        failed = [name for name in members if name in ends]
        for fold in range(min(folds or 1, len(failed))):
            held_out = dict.fromkeys(failed[fold :: folds or 1])
            others = [PanelHistory(specimens[name], 0, models[name]) for name in members if name not in held_out]
            taught: dict[object, Model] = {}
            for name in held_out:
                if (alike := context_of(own := models[name])) not in taught:
                    taught[alike] = learn(own, others) if folds and others else own
                replayed = replay(taught[alike], name, specimens[name], ends[name].life)
                replays[name] = replace(replayed, extrapolated=ends[name].extrapolated)
                if progress is not None:
                    progress(len(replays), len(ends))
    return [replays[name] for name in ends]
