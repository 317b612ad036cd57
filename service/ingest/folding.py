"""A life's belief as the fold of its records in cycle order, resumed from the nearest checkpoint."""

import heapq
import logging
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import orjson

from striation.engine import Belief, CheckpointError, Model, Notice, Prognosis, Record, restore, start
from striation.engine.basics.caching import kept
from striation.engine.basics.checkpoint import is_current
from striation.engine.basics.pauses import pause_point
from striation.engine.prognosis.belief import was_just_renewed
from striation.service.basics import metrics
from striation.service.basics.encoding import json_of
from striation.service.ingest.witness import Witness
from striation.service.store import panels, records
from striation.service.store.commits import Change
from striation.service.store.database import Database
from striation.service.store.panels import Life, Panel
from striation.service.store.records import Span, just_after

log = logging.getLogger(__name__)

_CHECKPOINT_RECORDS = 16
_CHECKPOINT_SECONDS = 0.03
_COLD_RECORDS = 8
_THINNING = 8
_RECENT = 4
_SAVING_BYTES = 128 * 2**20  # Of the beliefs that one change checkpoints. The newest is saved whatever its size.
_MODELS_BYTES = 256 * 2**20


class Entry(NamedTuple):
    place: bytes
    record: Record
    received_at: float


@dataclass(frozen=True, slots=True)
class Fold:
    belief: Belief
    place: bytes = b""  # Of the last record folded in.
    witness: Witness = Witness()  # noqa: RUF009
    unsaved_seconds: float = 0.0  # The processor time that a replay from the last checkpoint would take.

    def after(self, entry: Entry) -> "Fold":
        began = time.thread_time()
        belief = self.belief.update(entry.record)
        spent = time.thread_time() - began
        witness = self.witness.after(entry.record, entry.received_at, belief.model)
        return Fold(belief, entry.place, witness, self.unsaved_seconds + spent)

    def saved(self) -> "Fold":
        return Fold(self.belief, self.place, self.witness)

    def prognosis(self) -> Prognosis:
        """The engine's, with the warnings about the counter and the clock."""
        return with_notices(self.belief.prognosis(), self.witness.notices(self.belief.model))


class Held(NamedTuple):
    """What a process knows of a panel: its row, its lives, and the current life's fold if it has it."""

    panel: Panel
    lives: tuple[Life, ...]
    fold: Fold | None


@kept(256, lambda model, *_: 6 * len(model.model_dump_json()), _MODELS_BYTES)
def model_of(database: Database, digest: bytes) -> Model:
    with database.read() as connection:
        return Model.model_validate_json(panels.model_json(connection, digest))


def model_bytes(model: Model) -> bytes:
    return orjson.dumps(model.model_dump(mode="json"))


def with_notices(prognosis: Prognosis, notices: Sequence[Notice]) -> Prognosis:
    return replace(prognosis, warnings=(*prognosis.warnings, *notices)) if notices else prognosis


def prognosis_json(prognosis: Prognosis) -> bytes:
    return json_of(prognosis).replace(b',"rul_at":[]', b"", 1)


def entries(database: Database, panel: Panel, span: Span) -> Iterator[Entry]:
    """The records that stand in a span, in order, as of the panel's revision."""
    for place, received_at, body in records.standing(database, panel, span):
        pause_point()
        yield Entry(place, Record.model_validate_json(body), received_at)


def is_kept(count: int, *, end: int) -> bool:
    """Whether the checkpoint after `count` records stays once the life has `end`.

    The last two multiples of 16 stay, and of 128, and of 1,024, and so on. So n records keep O(log n)
    checkpoints, and a record that comes d places late replays O(d). A short life keeps only its newest, since it is
    quick to replay whole, and most of a large fleet's lives are short.
    """
    step = _CHECKPOINT_RECORDS
    while count % step == 0 and end >= 2 * _CHECKPOINT_RECORDS:
        if end - count < 2 * step:
            return True
        step *= _THINNING
    return end - count < _RECENT


def replayed(database: Database, held: Held, number: int) -> Fold:
    """The fold of all that is stored of life `number`."""
    span = records.span_of(held.lives, number)
    life = held.lives[number - 1]
    fold, _ = _resume(database, held.panel, life, model_of(database, life.model_digest), span)
    for entry in entries(database, held.panel, Span(max(span.low, just_after(fold.place)), span.high)):
        fold = fold.after(entry)
    return fold


def refold(
    database: Database,
    held: Held,
    number: int,
    change: Change,
    *,
    since: bytes,
    added: Sequence[Entry] = (),
    without: Collection[bytes] = (),
    model: Model | None = None,
) -> Fold:
    """Fold life `number` anew from the place `since`, and put its history and checkpoints into `change`.

    `added` are new records, in order, and `without` the places of stored ones that go. `model` is that of a life
    which is not stored yet.
    """
    span = records.span_of(held.lives, number)
    is_cached = number == len(held.lives) and held.fold is not None and held.fold.place < since
    if is_cached and held.fold is not None:
        fold, is_rewinding, tail = held.fold, False, iter(added)
    else:
        life = held.lives[number - 1]
        model = model or model_of(database, life.model_digest)
        fold, is_rewinding = _resume(database, held.panel, life, model, Span(span.low, since))
        stored = entries(database, held.panel, Span(max(span.low, just_after(fold.place)), span.high))
        if without:
            is_rewinding, stored = True, (entry for entry in stored if entry.place not in without)
        tail = heapq.merge(stored, added, key=lambda entry: entry.place)

    resumed_at, resumed_count, first_row = fold.place, fold.belief.records, len(change.history)
    saving: list[Fold] = []
    is_costly = False  # To replay from where it was resumed.
    for entry in tail:
        fold = fold.after(entry)
        if entry.place >= since:
            change.history.append(_history_row(held.panel, fold))
        count = fold.belief.records
        # A panel that was not in memory is unlikely to be there the next time, so its replays are kept short.
        is_costly = is_costly or count - resumed_count >= _COLD_RECORDS or was_just_renewed(fold.belief)
        is_cold = held.fold is None and is_costly and added and entry is added[-1]
        if count % _CHECKPOINT_RECORDS == 0 or fold.unsaved_seconds > _CHECKPOINT_SECONDS or is_cold:
            fold = fold.saved()
            saving = [*(each for each in saving if is_kept(each.belief.records, end=count)), fold]
            if len(saving) > 1:
                del saving[: -max(1, _SAVING_BYTES // fold.belief.nbytes)]

    if is_rewinding or len(change.history) - first_row > len(added):
        change.stale_history.append(Span(since, span.high))
        change.stale_checkpoints.append(Span(max(span.low, just_after(resumed_at)), span.high))
    if saving:
        change.checkpoints += [_checkpoint_row(change.after, each) for each in saving]
        change.thinning.append((span, partial(is_kept, end=saving[-1].belief.records)))
    return fold


def _resume(database: Database, panel: Panel, life: Life, model: Model, span: Span) -> tuple[Fold, bool]:
    """This release's newest sound checkpoint in a span, else the prior; and whether another was passed over."""
    passed_over = False
    while True:
        with database.read() as connection:
            row = records.newest_checkpoint(connection, panel, span)
        if row is None:
            return Fold(start(model, life.start_cycle)), passed_over
        try:
            belief = restore(model, row.belief)
            if belief.records != row.records:
                raise ValueError(f"it holds {belief.records} records, not {row.records}")
            # An earlier release's belief would carry on whatever that release got wrong.
            if is_current(row.belief):
                return Fold(belief, row.place, Witness.from_bytes(row.timing)), passed_over
        except (CheckpointError, ValueError, TypeError) as error:
            log.warning("A checkpoint is being rebuilt", extra={"panel_id": panel.id, "cause": str(error)})
            metrics.DAMAGED_CHECKPOINTS.inc()
        passed_over, span = True, Span(span.low, row.place)


def _history_row(panel: Panel, fold: Fold) -> dict[str, object]:
    position = fold.belief.records - 1
    # That a record passed as ordinary on arrival goes without saying.
    verdicts = [(int(at), bool(wild)) for at, wild in fold.belief.verdicts if wild or at != position]
    return {
        "panel_pk": panel.pk,
        "place": fold.place,
        "position": position,
        "verdicts": orjson.dumps(verdicts) if verdicts else None,
        "prognosis": prognosis_json(fold.prognosis()),
    }


def _checkpoint_row(panel: Panel, fold: Fold) -> dict[str, object]:
    return {
        "panel_pk": panel.pk,
        "place": fold.place,
        "records": fold.belief.records,
        "revision": panel.revision,
        "timing": fold.witness.to_bytes(),
        "belief": fold.belief.to_bytes(),
    }
