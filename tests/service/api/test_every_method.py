from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import cases
from tests.engine.inference.cases import NEW_METHODS


@pytest.mark.parametrize("method", NEW_METHODS)
def test_the_service_gives_the_engines_answer_in_any_order_of_arrival(server, method):
    definition, records = cases.model(estimator={"method": method, "samples": 200}), cases.readings(8)
    panel_id = cases.register(server.client, model=definition)
    for batch in (records[5:], records[:2], records[2:5]):
        prognosis = cases.post(server.client, panel_id, batch)["prognosis"]
    assert cases.essence(prognosis) == cases.by_the_engine(records, definition)


def test_long_chains_do_not_hold_up_another_panel(server):
    client, plate = server.client, {"kind": "center_crack", "width_mm": 300}
    estimator = {"method": "metropolis", "samples": 400, "burn_in": 600}
    slow = cases.register(client, model=cases.model(geometry=plate, estimator=estimator))
    quick, answered = cases.register(client), 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(cases.post, client, slow, cases.readings(4))
        while not running.done():
            cases.post(client, quick, {"cycle": (answered := answered + 1)})
    assert running.result()["accepted"] == 4
    assert answered > 10
