"""What richer physics costs, against the plainest."""

import time
import tracemalloc

import numpy as np

from benchmarks import panels
from benchmarks.engine.timing import run
from benchmarks.report import Row, duration, figure, require
from striation.engine import Model, Record, simulate, start

PLATES = {
    "infinite plate": {"kind": "center_crack"},
    "finite plate": {"kind": "center_crack", "width_mm": 200},
}
SCATTERS = {"no scatter": {"scatter": None}, "default scatter": {}}
SEEDS = range(8)
SAME = 1.25
"""Two costs count as the same within this ratio, which allows for the noise of timing."""


def ratio(work, first, second, most):
    """Each side is a model and its streams. The sides take turns, after a run of each that is not counted."""
    sides = (first, second)
    for model, streams in sides:
        run(model, streams[0])
    seconds = np.mean([[run(model, streams[seed])[0] for model, streams in sides] for seed in SEEDS], axis=0)
    return Row(work, seconds[0] / seconds[1], detail=" against ".join(map(duration, seconds)), most=most)


def scatter():
    for plate, geometry in PLATES.items():
        smooth = panels.paper_model(geometry=geometry)
        streams = panels.simulated(smooth, SEEDS)
        scattered = smooth | {"growth": panels.paris()}
        yield ratio(f"Time with scatter over without, {plate}", (scattered, streams), (smooth, streams), 3)


def _nasgro(slower=1.0, **more):
    """Aluminium 2024-T3's shape, with c and n as uncertain as the paper's C and m, and like lives."""
    return {
        "law": "nasgro",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "c": panels.uniform(2 * panels.C[0] / slower, 2 * panels.C[1] / slower),
        "n": panels.uniform(*panels.M),
        "p": 0.25,
        "q": 1.0,
        "dk0": 3.2,
        "kc": 33.0,
        "alpha": 2.0,
        "smax_over_flow": 0.3,
        "cth_plus": 1.21,
        "cth_minus": 0.1,
        **more,
    }


def _with_streams(model):
    return model, panels.simulated(model, SEEDS)


def _living(cycles, **more):
    """A NASGRO panel whose simulated lives have this median."""
    usual = Model.model_validate(panels.paper_model(growth=_nasgro(**more)))
    median = float(np.median([simulate(usual, seed).life for seed in SEEDS]))
    return _with_streams(panels.paper_model(growth=_nasgro(cycles / median, **more)))


def nasgro():
    for kind, more in SCATTERS.items():
        for plate, geometry in PLATES.items():
            laws = _nasgro(**more), panels.paris(**more)
            sides = [_with_streams(panels.paper_model(geometry=geometry, growth=law)) for law in laws]
            yield ratio(f"Time of NASGRO over Paris, {plate}, {kind}", *sides, 5)
        lives = _living(1e8, **more), _living(1e4, **more)
        yield ratio(f"Time for a life of 10^8 cycles over 10^4, NASGRO, {kind}", *lives, SAME)


def _take_load(count, per_record):
    """Feed raw stress samples; return the seconds spent checking and folding them, and the checkpoint's bytes."""
    model = Model.model_validate(panels.default_model(growth=panels.paris(slower=1e4)))
    belief, generator, seconds = start(model), np.random.default_rng(0), 0.0
    before = belief.prognosis().crack_mm.median
    for taken in range(per_record, count + 1, per_record):
        load = {"kind": "samples", "stress_mpa": generator.normal(40, 12, per_record).tolist()}
        began = time.process_time()
        # White noise has one load cycle in three samples.
        belief = belief.update(Record(cycle=taken // 3, load=load))
        belief.rul()
        seconds += time.process_time() - began
    require(belief.prognosis().crack_mm.median > before, "the load samples did not grow the crack")
    return seconds, len(belief.to_bytes())


def _peak_bytes(count, per_record):
    tracemalloc.start()
    try:
        _take_load(count, per_record)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def load_samples():
    few, many, chunk = 10**5, 10**6, 10**4
    _take_load(2 * chunk, chunk)
    for way, per_record in (("10,000 a record", chunk), ("in one record", many)):
        rounds = [[_take_load(count, min(count, per_record)) for count in (many, few)] for _ in range(3)]
        (long, large), (short, small) = np.median(rounds, axis=0)
        detail = f"{duration(long)} against {duration(short)}; checkpoints of {large:,.0f} and {small:,.0f} bytes"
        work = f"Time a load sample at 10^6 over 10^5, {way}"
        yield Row(work, (long / many) / (short / few), detail=detail, most=1.5)
    peaks = [_peak_bytes(count, chunk) for count in (many, few)]
    detail = " against ".join(f"{figure(peak / 1e6)} MB" for peak in peaks)
    work = "Peak memory at 10^6 load samples over 10^5, 10,000 a record"
    yield Row(work, peaks[0] / peaks[1], detail=detail, most=1.5)
