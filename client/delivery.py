"""Sends one batch, and finds out which of its records the service refuses."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from striation.client.answers import Notice, Prognosis, Refusal
from striation.client.connection import Connection, segment
from striation.client.errors import RefusedError
from striation.client.records import Entry, Target

# These are about the records. Any other refusal is about the key or the panel, and the records may be taken later.
_OF_THE_RECORDS = {409, 413, 422}


@dataclass
class Answered:
    entries: Sequence[Entry]
    refused: list[Refusal]
    accepted: int = 0
    duplicates: int = 0
    prognoses: Sequence[Prognosis] = ()
    remarks: Sequence[Notice] = ()


def deliver(connection: Connection, target: Target, batch: Sequence[Entry], patience: float) -> Iterator[Answered]:
    """A list is refused whole, so it is sent again by halves, down to the records at fault."""
    texts = [entry.dated() for entry in batch]
    try:
        yield _post(connection, target, batch, texts, patience)
    except RefusedError as error:
        if error.status not in _OF_THE_RECORDS:
            raise
        if len(batch) > 1:
            yield from deliver(connection, target, batch[: len(batch) // 2], patience)
            yield from deliver(connection, target, batch[len(batch) // 2 :], patience)
        elif texts[0] != batch[0].text:
            # It may have been stored before it was dated, with the answer lost.
            yield from deliver(connection, target, [batch[0]._replace(spooled_at=None)], patience)
        else:
            panel_id, asset = (target.name, None) if target.kind == "panels" else (None, target.name)
            yield Answered(batch, [Refusal(json.loads(texts[0]), panel_id, asset, error.status, error.detail)])


def _post(
    connection: Connection, target: Target, batch: Sequence[Entry], texts: list[str], patience: float
) -> Answered:
    body = texts[0] if len(texts) == 1 else f"[{','.join(texts)}]"
    path = f"/v1/{target.kind}/{segment(target.name)}/measurements"
    response = connection.request("POST", path, patience, content=body, headers={"Content-Type": "application/json"})
    if target.kind == "panels":
        receipt = connection.json(response, "accepted", "duplicates", "prognosis")
        receipt |= {"refusals": [], "prognoses": [receipt["prognosis"]]}
    else:
        receipt = connection.json(response, "accepted", "duplicates", "refusals", "prognoses")
    refused = [_refusal(texts[index], target, each) for each in receipt["refusals"] for index in each["records"]]
    return Answered(
        batch, refused, receipt["accepted"], receipt["duplicates"], receipt["prognoses"], receipt.get("remarks", ())
    )


def _refusal(text: str, target: Target, refusal: dict[str, Any]) -> Refusal:
    problem = refusal["problem"]
    return Refusal(json.loads(text), refusal["panel_id"], target.name, problem["status"], problem["detail"])
