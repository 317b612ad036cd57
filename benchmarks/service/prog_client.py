"""Sessions and readings for prog_server, over its own REST routes."""

import itertools
import json
from urllib.parse import urlencode

from benchmarks import panels
from benchmarks.report import require
from benchmarks.service import traffic, wire
from harness.servers import wait_until

_SESSIONS = "/api/v1/session"


def _form(method, path, **fields):
    return wire.request(method, path, urlencode(fields).encode(), "application/x-www-form-urlencoded")


def open_sessions(port, samples, streams):
    """A session for each stream, each with its own seed."""
    problem = {name: value for name, value in panels.problem().items() if name != "readings"}
    requests = [
        _form(
            "PUT",
            _SESSIONS,
            model="Panel",
            model_cfg=json.dumps({"problem": problem}),
            state_est="Filter",
            state_est_cfg=json.dumps({"samples": samples, "seed": seed}),
            pred="ClosedForm",
        )
        for seed in range(len(streams))
    ]
    _, [answers] = wire.drive(port, [requests])
    return [traffic.Panel(each.json()["session_id"], own) for each, own in zip(answers, streams, strict=True)]


def send(port, sessions, first=0, end=None):
    """Return the seconds and the count. Its answers hold no RUL: it predicts later, and skips some under load."""
    scripts = [
        [
            _form("POST", f"{_SESSIONS}/{session.id}/data", time=each["cycle"], crack_mm=each["crack_mm"])
            for session in own
            for each in session.readings[first:end]
        ]
        for own in traffic.dealt(sessions)
    ]
    seconds, answers = wire.drive(port, scripts)
    for answer in itertools.chain(*answers):
        require(answer.status == 204, f"prog_server answered {answer}")
    return seconds, sum(map(len, scripts))


def r95(port, session, readings):
    """Wait for the prediction that follows so many readings."""
    asking = wire.request("GET", f"{_SESSIONS}/{session.id}/prediction/events?return_format=mean")

    def fresh():
        _, [[answer]] = wire.drive(port, [[asking]])
        said = answer.json()
        return said["prediction_time"] == session.readings[readings - 1]["cycle"] and said["time_of_event"]

    return wait_until(fresh, 60, "prog_server's prediction")["r95"]
