"""An update and prognosis as gateways ask for them: default settings, a finite plate, and a load with each record."""

import numpy as np

from benchmarks import environments, panels
from benchmarks.peers import updates
from benchmarks.report import Row, duration, require

STREAMS, ROUNDS = 6, 4


def _samples(generator):
    """A hundred cycles, as there are between two readings."""
    peaks = panels.HOOP_MPA * generator.uniform(0.94, 1.06, 100)
    return {"kind": "samples", "stress_mpa": np.column_stack([generator.uniform(0, 1, 100), peaks]).ravel().tolist()}


def gateway_loads():
    model, seconds, medians = panels.default_model(geometry=panels.PLATE), {}, {}
    for number in range(ROUNDS):
        seeds = range(number * STREAMS, (number + 1) * STREAMS)
        plain = [panels.paper_readings(seed, count=22) for seed in seeds]
        results = {
            "release": environments.ask("release", "updates", model=model, streams=plain),
            "plain": updates.main(model, plain),
        }
        for name, load in (("stress", panels.stress_near_hoop), ("samples", _samples)):
            generator = np.random.default_rng(number)
            results[name] = updates.main(model, [[each | {"load": load(generator)} for each in own] for own in plain])
        for name, found in results.items():
            seconds.setdefault(name, []).extend(each for each, _ in found)
            medians.setdefault(name, []).extend(each for _, each in found)
    ratios = {name: float(np.mean(each) / np.mean(medians["plain"])) for name, each in medians.items()}
    require(all(abs(each - 1) < 0.15 for each in ratios.values()), f"the median lives differ: {ratios}")
    for work, ours, theirs, most in (
        ("An update and prognosis on a 500 mm plate, over the first release's", "plain", "release", 2),
        ("With another stress in each record, over that plain update", "stress", "plain", 2),
        ("With 200 load samples in each record, over that plain update", "samples", "plain", 4),
    ):
        mine, other = np.mean(seconds[ours]), np.mean(seconds[theirs])
        yield Row(work, mine / other, detail=f"{duration(mine)} against {duration(other)}", most=most)
