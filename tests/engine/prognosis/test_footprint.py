"""The engine says beforehand how much memory it will take, and can be stopped without harm."""

import tracemalloc

import pytest

from harness import costly
from harness.cases import model
from striation.engine import Model, Record, restore, start
from striation.engine.basics.pauses import supervised
from striation.engine.catalogue import ready_template

SAMPLES = 6000
NASGRO = ready_template(costly.TEMPLATE).model | {"initial_crack_mm": 10, "estimator": {"samples": SAMPLES}}
BLOCKS = {
    "kind": "blocks",
    "blocks": [{"kind": "stress", "cycles": 5, "max_mpa": 60 + step, "min_mpa": step % 7} for step in range(24)],
}
WHEELER = {"kind": "wheeler", "exponent": 1.5, "yield_mpa": 350}
CASES = {
    "plain": (model(SAMPLES), None),
    "many parameters": (costly.large(SAMPLES), None),
    "a record with many levels": (NASGRO, BLOCKS),
    "a power law with many levels": (model(SAMPLES, loading=BLOCKS), None),
    "overloads": (model(SAMPLES, retardation=WHEELER, future=costly.slow()["future"]), None),
    "metropolis": (model(estimator={"method": "metropolis", "samples": SAMPLES}), None),
}


def work_on(definition, load):
    belief = start(Model.model_validate(definition)).update(Record(cycle=500, crack_mm=11.0, load=load))
    return belief.forecast(3), belief.posterior(), belief.to_bytes()


@pytest.mark.parametrize("name", CASES)
def test_the_memory_that_is_announced_covers_what_is_taken_and_is_not_far_above_it(name):
    definition, load = CASES[name]
    work_on(definition | {"estimator": {**definition["estimator"], "samples": 100}}, load)  # Loads the kernels.
    announced = set()
    tracemalloc.start()
    try:
        with supervised(announced.add):
            work_on(definition, load)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= max(announced) <= 5 * peak


class Halt(BaseException):
    pass


def test_every_way_in_announces_its_memory():
    definition = Model.model_validate(model())
    belief = start(definition).update(Record(cycle=500, crack_mm=11.0))
    for work in (
        lambda: start(definition),
        lambda: restore(definition, belief.to_bytes()),
        lambda: belief.update(Record(cycle=600)),
        lambda: belief.what_if(model()["loading"]),
        belief.posterior,
    ):
        announced = []
        with supervised(announced.append):
            work()
        assert announced[0] > 0


def test_work_that_is_stopped_at_any_pause_point_leaves_the_belief_as_it_was():
    definition, record = Model.model_validate(model(100, retardation=WHEELER)), Record(cycle=2500, crack_mm=19.0)
    belief, pauses = start(definition), []
    with supervised(pauses.append):
        expected = belief.update(record).prognosis()
    assert len(pauses) > 10
    for halt_at in range(0, len(pauses), len(pauses) // 10):

        def halting(_, left=iter(range(halt_at))):  # noqa: B008
            if next(left, None) is None:
                raise Halt

        with pytest.raises(Halt), supervised(halting):
            belief.update(record).prognosis()
        assert belief.update(record).prognosis() == expected
