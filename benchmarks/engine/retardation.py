"""An update and prognosis with retardation, against a plain one on a finite plate. All have default settings."""

import math
import time

import numpy as np

from benchmarks import panels
from benchmarks.peers import updates
from benchmarks.report import Row, duration, require
from harness import costly
from striation.engine import Model, Record, ready_template, start

WHEELER = {"kind": "wheeler", "exponent": 1.5, "yield_mpa": 365}
CYCLES = 100
"""Between two records."""


def plain_seconds():
    streams = [panels.paper_readings(seed, count=22) for seed in range(6)]
    return np.mean([seconds for seconds, _ in updates.main(panels.default_model(geometry=panels.PLATE), streams)])


def stressed_readings(count, slower, seed):
    """The paper's crack in a `slower` material under Wheeler's model, cycle by cycle, and the life that it has left."""
    generator, size, edge, records = np.random.default_rng(seed), 0.01, 0.0, []

    def fly(stress):
        nonlocal size, edge
        k = stress * math.sqrt(math.pi * size / math.cos(math.pi * size / 0.5))
        zone = (k / WHEELER["yield_mpa"]) ** 2 / (2 * math.pi)
        edge = max(edge, size + zone)
        size += 1.5e-10 / slower * k**3.8 * (zone / (edge - size)) ** WHEELER["exponent"]
        return k

    for number in range(1, count + 1):
        load = panels.stress_near_hoop(generator)
        for _ in range(CYCLES):
            fly(load["max_mpa"])
        reading = 1e3 * size + generator.normal(0, panels.SD_MM)
        records.append({"cycle": number * CYCLES, "crack_mm": reading, "load": load})
    life = 0
    while fly(panels.HOOP_MPA) < panels.TOUGHNESS:
        life += 1
    return records, life


def timed(belief, records):
    """The mean seconds of an update and prognosis, and the last prognosis."""
    records, began = [Record.model_validate(each) for each in records], time.process_time()
    for record in records:
        belief = belief.update(record)
        prognosis = belief.prognosis()
    return (time.process_time() - began) / len(records), prognosis


def wheeler_seconds(count, seed=0):
    slower = count / 22
    model = panels.default_model(geometry=panels.PLATE, growth=panels.paris(slower), retardation=WHEELER)
    records, life = stressed_readings(count, slower, seed)
    seconds, prognosis = timed(start(Model.model_validate(model)), records)
    require(abs(prognosis.rul.median / life - 1) < 0.4, f"{life} cycles are left, and the RUL is {prognosis.rul}")
    return seconds


def nasgro_model(blocks):
    return Model.model_validate(ready_template(costly.TEMPLATE).model | costly.slow(blocks))


def nasgro_seconds():
    belief = start(nasgro_model(2))
    size = belief.prognosis().crack_mm.median
    return timed(belief, [{"cycle": 101 * n, "crack_mm": size * (1 + 0.002 * n)} for n in range(1, 13)])[0]


def registering_seconds(blocks):
    began = time.process_time()
    start(nasgro_model(blocks)).prognosis()
    return time.process_time() - began


def retardation():
    wheeler_seconds(50)  # This loads the kernels.
    for work, seconds, most in (
        ("With another stress in each of 200 records and Wheeler retardation", lambda: wheeler_seconds(200), 6),
        ("The same over 2,000 records", lambda: wheeler_seconds(2000), 6),
        ("NASGRO with blocks, Willenborg and random overloads", nasgro_seconds, 300),
        ("Registering that model with 12 blocks", lambda: registering_seconds(12), None),
    ):
        mine, plain = seconds(), plain_seconds()
        detail = f"{duration(mine)} against {duration(plain)}"
        yield Row(f"{work}, over a plain update", mine / plain, detail=detail, most=most)
