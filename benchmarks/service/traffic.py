"""Registering panels, posting their readings, and checking every answer."""

import itertools
from typing import NamedTuple

from benchmarks.report import require
from benchmarks.service import wire
from striation.engine import Model, Record, start

CLIENTS = 32
_numbers = itertools.count()


class Panel(NamedTuple):
    id: str
    readings: list[dict]


class Post(NamedTuple):
    """One request, and the count of records and the cycle that its answer must show."""

    panel: Panel
    body: dict | list[dict]
    stored: int
    cycle: int

    @property
    def encoded(self):
        return wire.request("POST", f"/v1/panels/{self.panel.id}/measurements", self.body)

    def check(self, receipt):
        sent = len(self.body) if isinstance(self.body, list) else 1
        require(receipt.get("accepted") == sent, f"{sent} records were answered {receipt}")
        return check_prognosis(receipt["prognosis"], self.panel, self.stored, self.cycle)


def single(panel, index):
    return Post(panel, panel.readings[index], index + 1, panel.readings[index]["cycle"])


def batch(panel, first, end):
    return Post(panel, panel.readings[first:end], end, panel.readings[end - 1]["cycle"])


def check_prognosis(prognosis, panel, stored, cycle):
    """It must be this panel's, fresh, and in order."""
    rul = prognosis["rul"]
    require(
        (prognosis["panel_id"], prognosis["measurements"], prognosis["cycle"]) == (panel.id, stored, cycle)
        and None not in rul.values()
        and 0 <= rul["r99"] <= rul["r95"] <= rul["median"],
        f"{panel.id}, with {stored} records up to cycle {cycle}, was answered {prognosis}",
    )
    return prognosis


def check_against_engine(port, model, panel):
    """The server's RUL after all of a panel's readings must be the library's."""
    belief = start(Model.model_validate(model))
    for reading in panel.readings:
        belief = belief.update(Record(**reading))
    _, [[answer]] = wire.drive(port, [[wire.request("GET", f"/v1/panels/{panel.id}/rul")]])
    served, expected = answer.json()["rul"]["r95"], belief.rul().r95
    require(abs(served - expected) <= 1e-6 * expected, f"r95 is {served} as served, but {expected} by the engine")


def dealt(items, hands=CLIENTS):
    return [items[hand::hands] for hand in range(min(hands, len(items)))]


def register(port, model, streams):
    """A new panel for each stream of readings."""
    fleet = [Panel(f"panel-{next(_numbers):06}", readings) for readings in streams]
    requests = [wire.request("POST", "/v1/panels", {"id": panel.id, "model": model}) for panel in fleet]
    for answer in itertools.chain(*wire.drive(port, dealt(requests, 8))[1]):
        require(answer.status == 201, f"registering was answered {answer}")
    return fleet


def singly(fleet, first=0, end=None):
    """Scripts in which each client sends its own panels' readings one by one, a panel after another."""
    return [
        [single(panel, index) for panel in own for index in range(first, end or len(panel.readings))]
        for own in dealt(fleet)
    ]


class Sent(NamedTuple):
    seconds: float
    records: int
    waits: list[float]
    prognoses: list[dict]


def send(port, scripts):
    """Send each script of posts by a client of its own, and check the answers."""
    seconds, answers = wire.drive(port, [[post.encoded for post in script] for script in scripts])
    pairs = list(zip(itertools.chain(*scripts), itertools.chain(*answers), strict=True))
    receipts = [(post, answer.json()) for post, answer in pairs]
    prognoses = [post.check(receipt) for post, receipt in receipts]
    records = sum(receipt["accepted"] for _, receipt in receipts)
    return Sent(seconds, records, [answer.seconds for _, answer in pairs], prognoses)


def rate(rounds):
    """Records a second over rounds, each of which starts with its seconds and its count."""
    return sum(each[1] for each in rounds) / sum(each[0] for each in rounds)
