"""From a spectrum's file to a model's `loading`."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, model_validator

from striation.engine.basics.arrays import Array
from striation.engine.physics.loads import MAX_SPECTRUM_ROWS, CountedLoad
from striation.engine.physics.rainflow import count_cycles
from striation.files.spectra import SpectrumOptions, read_spectrum
from striation.service.callers.problems import RefusalError
from striation.service.ingest.parsing import validated
from striation.service.planning.importing import reading_a_file

_BINS = 190
"""Of the maximum and of the minimum. Half of that square is under `MAX_SPECTRUM_ROWS`."""
_SCALES = {
    **{unit: ("scale_mpa", mpa) for unit, mpa in {"pa": 1e-6, "kpa": 1e-3, "mpa": 1, "n/mm": 1, "gpa": 1e3}.items()},
    **{"ksi": ("scale_mpa", 6.895), "psi": ("scale_mpa", 6.895e-3), "kn": ("scale_kn", 1)},
    **{unit: ("scale_kn", kn) for unit, kn in {"kip": 4.448, "kips": 4.448, "lb": 4.448e-3, "lbf": 4.448e-3}.items()},
}


class SpectrumRequest(SpectrumOptions):
    scale_mpa: float | None = Field(default=None, gt=0, description="The stress that a value of 1 stands for.")
    scale_kn: float | None = Field(default=None, gt=0, description="The force that a value of 1 stands for.")
    counter_per_pass: float | None = Field(
        default=None, gt=0, description="How far the panel's counter moves in one pass. Left out, the file's cycles."
    )

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.scale_mpa is None) == (self.scale_kn is None):
            raise ValueError("give exactly one of scale_mpa and scale_kn; for a file in MPa, scale_mpa is 1")
        return self


class SpectrumRead(BaseModel):
    """A load, and what to check it by."""

    loading: CountedLoad = Field(description="A model's `loading`, as it is.")
    cycles: float = Field(description="The load cycles in one pass.")
    highest: float = Field(description="The greatest load, scaled: in MPa or kN.")
    lowest: float
    skipped_rows: list[int] = Field(description="Titles, headers, totals and footnotes.")
    notes: list[str]


def read_loading(data: bytes, asked: SpectrumRequest) -> dict[str, Any]:
    """A `SpectrumRead` as plain data."""
    with reading_a_file():
        found = read_spectrum(data, asked)
    _check_unit(found.unit, asked)
    rows = _counted(np.array(found.history)) if found.history else np.array(found.levels).reshape(-1, 3)
    rows, in_order, notes = rows[rows[:, 2] > 0.0], found.in_order, []
    if not len(rows):
        raise RefusalError(422, "The file holds no load cycle. Check the layout, and that this is the right file.")
    if in_order and len(rows) > MAX_SPECTRUM_ROWS:
        in_order = False
        notes.append(f"The file has over {MAX_SPECTRUM_ROWS:,} rows, so their order is not kept.")
    rows = rows if in_order else _joined(rows, rows[:, 0] + 1j * rows[:, 1])
    if len(rows) > MAX_SPECTRUM_ROWS:
        notes.append(f"Its {len(rows):,} different cycles are joined in bins of 1/{_BINS} of the load's span.")
        rows = _binned(rows)
    scales = asked.model_dump(include={"scale_mpa", "scale_kn", "counter_per_pass"}, exclude_none=True)
    columns = dict(zip(("max", "min", "cycles"), rows.T.tolist(), strict=True))
    loading, scale = (
        validated(CountedLoad, columns | scales | {"in_order": in_order}),
        asked.scale_mpa or asked.scale_kn,
    )
    return {
        "loading": loading.model_dump(mode="json", exclude_none=True),
        "cycles": float(rows[:, 2].sum()),
        "highest": float(rows[:, 0].max() * scale),
        "lowest": float(rows[:, 1].min() * scale),
        "skipped_rows": sorted(line.number for line in found.skipped),
        "notes": notes,
    }


def _check_unit(unit: str | None, asked: SpectrumRequest) -> None:
    """A file may be scaled by any factor, but not left unscaled in another unit."""
    if unit is None:
        return
    name, factor = _SCALES[unit]
    if getattr(asked, name) is None or (getattr(asked, name) == 1 != factor):
        raise RefusalError(422, f"The file says that its loads are in {unit}. For those, set {name} to {factor:g}.")


def _counted(history: Array) -> Array:
    """The cycles of a history that repeats. Begun and ended at its highest point, it leaves no cycle open."""
    start = int(history.argmax())
    high, low, times, _ = count_cycles(np.zeros(0), np.concatenate([history[start:], history[: start + 1]]))
    return np.column_stack([high, low, times])


def _joined(rows: Array, keys: NDArray[Any]) -> Array:
    """One row for each key, at the mean of its cycles, from the highest down."""
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    cycles = np.bincount(which, rows[:, 2])
    ends = [end[first] + np.bincount(which, rows[:, 2] * (end - end[first][which])) / cycles for end in rows.T[:2]]
    return np.column_stack([*ends, cycles])[::-1]


def _binned(rows: Array) -> Array:
    """The highest cycle stays as it is, since it decides when the part breaks."""
    lowest, highest = rows[:, 1].min(), rows[:, 0].max()
    bins = np.floor((rows[:, :2] - lowest) / (highest - lowest) * (_BINS - 1e-6))
    keys = bins[:, 0] * _BINS + bins[:, 1]
    keys[rows[:, 0].argmax()] = _BINS**2
    return _joined(rows, keys)
