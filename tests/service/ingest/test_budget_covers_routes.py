"""No route runs the engine outside the budget, or without a turn at the door."""

import threading
from contextlib import contextmanager

import httpx
import uvicorn
from fastapi.routing import APIRoute

from harness.servers import finish_warm_up, free_port, wait_until
from striation.engine.basics import pauses
from striation.engine.physics.growth import Growth
from striation.engine.prognosis.belief import Belief
from striation.service.basics.settings import Settings
from striation.service.operations.app import create_app
from striation.service.store.database import Database
from striation.service.store.schema import migrate
from tests.service.api.sound_requests import sound_request, staged


@contextmanager
def served_here(app):
    """A client of a server in this process, whose engine can be watched."""
    server = uvicorn.Server(uvicorn.Config(app, port=free_port(), log_config=None))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{server.config.port}", timeout=60, trust_env=False) as client:
            wait_until(lambda: server.started and client.get("/readyz").status_code == 200, 300)
            finish_warm_up()
            yield client
    finally:
        server.should_exit = True
        thread.join()


def test_every_route_that_runs_the_engine_is_admitted(tmp_path, monkeypatch):
    migrate(database := Database(url := f"sqlite:///{tmp_path / 'fleet.db'}"))
    database.close()
    app, seen = create_app(Settings(database=url)), []

    def watched(function):
        def run(*arguments, **options):
            supervisor = pauses._supervisor.get()
            claim = supervisor and supervisor.__self__._claim
            seen.append(bool(claim and (claim.is_turn or claim.entrance)))
            return function(*arguments, **options)

        return run

    with served_here(app) as client:
        for owner, name in ((Growth, "pace"), (Belief, "update"), (Belief, "_samples"), (Belief, "_futures")):
            monkeypatch.setattr(owner, name, watched(getattr(owner, name)))
        running, unadmitted = set(), set()
        for route in app.routes:
            if isinstance(route, APIRoute) and route.path.startswith("/v1/"):
                (method,) = route.methods
                with staged(client) as scene:
                    seen.clear()
                    sound_request(scene, method, route.path_format).send(client, method, route.path_format)
                    if seen:
                        (running if all(seen) else unadmitted).add(route.name)
    assert unadmitted == set()
    assert running >= {"register_panel", "add_measurements", "repair_panel", "get_forecast", "import_panel_file"}
