"""Plans what new records do to a panel. Nothing here writes: the lane commits the plan, or drops it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from striation.engine import InputError, Record, check_record
from striation.engine.basics.pauses import pause_point
from striation.service.basics.times import now
from striation.service.callers.access import Caller, no_such_panel
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.folding import Entry, Fold, Held, model_of, refold, replayed
from striation.service.ingest.summary import stamped, summarise
from striation.service.store import records as store
from striation.service.store.commits import Change
from striation.service.store.database import Database
from striation.service.store.panels import RETIRED, Life, Panel


class Delivery(NamedTuple):
    """Records for one panel that are taken all or not at all."""

    caller: Caller
    records: Sequence[Record]


class Receipt(NamedTuple):
    accepted: int
    duplicates: int
    prognosis: bytes  # JSON.


class Plan(NamedTuple):
    change: Change | None
    held: Held  # As it will be once the change is committed.
    outcomes: Sequence[Any]  # One for each job: its result, or the RefusalError that it gets.


def require_active(panel: Panel) -> None:
    if panel.status == RETIRED:
        raise RefusalError(
            409, f"The panel {shown(panel.id)} is retired. PATCH its status to 'active' to take it up again."
        )


def life_at(lives: Sequence[Life], cycle: int) -> Life:
    return next((life for life in reversed(lives) if life.start_cycle < cycle), lives[0])


def plan_deliveries(database: Database, held: Held, deliveries: Sequence[Delivery]) -> Plan:
    before = held.panel
    sieve = Sieve(database, held, deliveries)
    received_at = now()
    rows: list[dict[str, Any]] = []
    added: list[Entry] = []
    taken: list[tuple[int, int] | RefusalError] = []  # How many each brought, and the total up to it.
    for delivery in deliveries:
        try:
            new = sieve.new_records(delivery)
        except RefusalError as refusal:
            taken.append(refusal)
            continue
        for record in new:
            added.append(Entry(store.place_of(record.order), record, received_at))
            rows.append(_row(before, added[-1], before.revision + len(added), delivery.caller))
        taken.append((len(new), len(added)))

    change = None
    if added:
        highest_cycle = max(before.highest_cycle, *(entry.record.cycle for entry in added))
        after = before._replace(revision=before.revision + len(added), highest_cycle=highest_cycle)
        change = Change(before, after, records=rows)
        fold = _fold_in(database, held, change, sorted(added, key=lambda entry: entry.place))
        summarise(change, fold)
        held = Held(change.after, held.lives, fold)

    # Where the records simply extend the life, each delivery hears the prognosis as of its own last one.
    extends = (
        change is not None
        and len(deliveries) > 1
        and life_at(held.lives, added[0].record.cycle) is held.lives[-1]
        and [row["place"] for row in change.history] == [entry.place for entry in added]
    )

    def receipt(delivery: Delivery, accepted: int, total: int) -> Receipt:
        prognosis = held.panel.prognosis
        if extends and change is not None and total:
            prognosis = stamped(change.history[total - 1]["prognosis"], held.panel, before.revision + total)
        return Receipt(accepted, len(delivery.records) - accepted, prognosis)

    outcomes = [
        each if isinstance(each, RefusalError) else receipt(delivery, *each)
        for delivery, each in zip(deliveries, taken, strict=True)
    ]
    return Plan(change, held, outcomes)


class Sieve:
    """Tells new records from duplicates and conflicts, among those stored and those just taken."""

    def __init__(self, database: Database, held: Held, deliveries: Sequence[Delivery]) -> None:
        self._database = database
        self._held = held
        self._standing: dict[bytes, tuple[Record, str]] = {}
        self._retracted: dict[bytes, list[Record]] = {}
        # A record known by its cycle cannot have come before if no record reached that cycle.
        doubtful = [
            _identity(record)
            for delivery in deliveries
            for record in delivery.records
            if record.id is not None or record.cycle <= held.panel.highest_cycle
        ]
        if doubtful:
            with database.read() as connection:
                for identity, number, stands, body in store.with_identities(connection, held.panel, doubtful):
                    record = Record.model_validate_json(body)
                    if stands:
                        self._standing[identity] = (record, f"stored as record {number}")
                    else:
                        self._retracted.setdefault(identity, []).append(record)

    def new_records(self, delivery: Delivery) -> list[Record]:
        panel = self._held.panel
        if not delivery.caller.sees(panel.asset):
            raise no_such_panel(panel.id)
        new: dict[bytes, tuple[Record, str]] = {}
        for index, record in enumerate(delivery.records):
            pause_point()
            where = f"Record [{index}], at cycle {record.cycle}: " if len(delivery.records) > 1 else ""
            identity = _identity(record)
            # A gateway that sends a retracted record once more must not bring it back.
            if any(not _differences(record, other) for other in self._retracted.get(identity, ())):
                continue
            if (known := new.get(identity) or self._standing.get(identity)) is not None:
                if differences := _differences(record, known[0]):
                    raise _conflict(record, where, known[1], differences)
                continue
            require_active(panel)
            life = life_at(self._held.lives, record.cycle)
            try:
                check_record(model_of(self._database, life.model_digest), record, life.start_cycle)
            except InputError as error:
                raise RefusalError(422, f"{where}{error}") from None
            new[identity] = (record, "sent just before it")
        self._standing.update(new)
        return [record for record, _ in new.values()]


def _identity(record: Record) -> bytes:
    return record.identity.encode()


def _differences(record: Record, other: Record) -> list[str]:
    pairs = ((name, getattr(record, name), getattr(other, name)) for name in Record.model_fields)
    return [f"{name} is {shown(ours)}, not {shown(theirs)}" for name, ours, theirs in pairs if ours != theirs]


def _conflict(record: Record, where: str, other: str, differences: Sequence[str]) -> RefusalError:
    identity = f"cycle {record.cycle} and sensor {shown(record.sensor)}"
    if record.id is not None:
        identity = f"id {shown(record.id)}"
    return RefusalError(
        409,
        f"{where}The record with {identity} differs from the one {other}: {'; '.join(differences)}. "
        "Retract that one if it is wrong, or give this one an id of its own.",
    )


def _row(panel: Panel, entry: Entry, number: int, caller: Caller) -> dict[str, Any]:
    return {
        "panel_pk": panel.pk,
        "place": entry.place,
        "number": number,
        "identity": _identity(entry.record),
        "received_at": entry.received_at,
        "received_by": caller.name,
        "body": orjson.dumps(entry.record.model_dump(mode="json", exclude_none=True)),
    }


def _fold_in(database: Database, held: Held, change: Change, added: Sequence[Entry]) -> Fold:
    """Refold each life that gains records, and return the current life's fold."""
    by_life: dict[int, list[Entry]] = {}
    for entry in added:
        by_life.setdefault(life_at(held.lives, entry.record.cycle).number, []).append(entry)
    folds = {
        number: refold(database, held, number, change, since=entries[0].place, added=entries)
        for number, entries in by_life.items()
    }
    return folds.get(len(held.lives)) or held.fold or replayed(database, held, len(held.lives))
