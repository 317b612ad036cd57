"""Replays whole lives after a correction, and concludes any change from the lives that it has folded."""

from collections.abc import Iterable, Mapping

from striation.engine import InputError, Model, check_record
from striation.service.callers.problems import RefusalError
from striation.service.ingest.folding import Entry, Fold, Held, entries, model_of, refold, replayed
from striation.service.ingest.summary import summarise
from striation.service.store import records
from striation.service.store.commits import Change
from striation.service.store.database import Database
from striation.service.store.panels import Life


def require_fit(found: Iterable[Entry], model: Model, life: Life, *, subject: str, mend: str) -> None:
    """Refuse a change that would leave a record in a life that cannot take it."""
    for entry in found:
        try:
            check_record(model, entry.record, life.start_cycle)
        except InputError as error:
            detail = f"The record at cycle {entry.record.cycle} does not fit {subject}: {error}"
            raise RefusalError(409, f"{detail} Retract it, or {mend}.") from None


def relive(
    database: Database, held: Held, number: int, change: Change, *, model: Model | None = None, subject: str, mend: str
) -> Fold:
    """Fold a life from its start. `held` has the lives as they will be, and `model` is one that is not stored yet."""
    life, span = held.lives[number - 1], records.span_of(held.lives, number)
    model = model or model_of(database, life.model_digest)
    require_fit(entries(database, held.panel, span), model, life, subject=subject, mend=mend)
    return refold(database, held._replace(fold=None), number, change, since=span.low, model=model)


def conclude(database: Database, held: Held, change: Change, folds: Mapping[int, Fold]) -> Held:
    """Fill in `change.after`, given the new fold of each life that it touches. Return the panel as it will be."""
    fold = folds.get(len(held.lives)) or held.fold or replayed(database, held, len(held.lives))
    summarise(change, fold)
    return Held(change.after, held.lives, fold)
