"""Whether the bounds hold on measured cracks that start late, creep, or outrun their law.

It needs hard_cracks.json: riveted lap joints, compact-tension tests and welds, each with a model that was fixed before
any replay. Nothing is learnt from one specimen for another.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from striation.engine import Model, Prognosis, Record, start
from striation.studies import Study

STAGES = (0.1, 0.2, 0.4, 0.6, 0.8, 0.9)
_SETTINGS: dict[str, dict[str, Any]] = {
    "default settings": {},
    "no error of the law": {"law_error": None},
    "no dwell": {"dwell": None},
    "neither": {"dwell": None, "law_error": None},
}
_COLUMNS = (
    "Prognoses",
    "Fail before r95",
    "Before r99",
    "Before r95, unwarned",
    "Worst r95 / true",
    "Median r95 / true",
)


def specimens_of(text: str) -> list[dict[str, Any]]:
    found = json.loads(text)
    return found if isinstance(found, list) else next(each for each in found.values() if isinstance(each, list))


def staged(specimen: dict[str, Any], *, counted: bool = False, **growth: Any) -> Iterator[Prognosis]:
    """The prognosis at each stage of life: as of the last reading, or of a bare count at the stage itself."""
    given = specimen["model"]
    belief = start(Model.model_validate(given | {"growth": given["growth"] | growth}))
    waiting = [Record.model_validate(each) for each in reversed(specimen["records"])]
    for stage in STAGES:
        now = int(stage * specimen["failure_cycle"])
        while waiting and waiting[-1].cycle <= now:
            belief = belief.update(waiting.pop())
        yield (belief.update(Record(cycle=now)) if counted else belief).prognosis()


def scored(specimens: list[dict[str, Any]], **settings: Any) -> tuple[int, int, int, int, float, float]:
    rows = [
        (each.rul.r95 or 0.0, each.rul.r99 or 0.0, specimen["failure_cycle"] - each.cycle, not each.warnings)
        if each.rul.r95 is not None
        else (np.inf, np.inf, 1.0, not each.warnings)
        for specimen in specimens
        for each in staged(specimen, **settings)
    ]
    r95, r99, left, unwarned = np.array(rows, dtype=float).T
    failures = (int(each.sum()) for each in (r95 > left, r99 > left, (r95 > left) * unwarned))
    return len(rows), *failures, float((r95 / left).max()), float(np.median(r95 / left))  # type: ignore[return-value]


def run(study: Study) -> None:
    specimens = specimens_of(study.data_file("hard_cracks.json").read_text(encoding="utf-8"))
    specimens = specimens[: study.size(None, quick=1)]
    cases = _SETTINGS | {"default settings, with a bare count at each stage": {"counted": True}}
    rows = [(name, *scored(specimens, **settings)) for name, settings in study.track(cases.items(), "Settings")]
    study.table("settings", "At 10, 20, 40, 60, 80 and 90% of life", ("Settings", *_COLUMNS), rows)
    sets = dict.fromkeys(each["set"] for each in specimens)
    rows = [(name, *scored([each for each in specimens if each["set"] == name])) for name in sets]
    study.table("sets", "Default settings, by kind of specimen", ("Specimens", *_COLUMNS), rows)
