"""A panel's lives: which one a record belongs to, their replay after a correction, and the end of every change."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from striation.engine import InputError, Model, check_record
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import cautions
from striation.service.ingest.folding import Entry, Fold, Held, entries, model_of, refold, replayed
from striation.service.ingest.summary import summarise
from striation.service.store import records
from striation.service.store.commits import Change
from striation.service.store.database import Database
from striation.service.store.panels import RETIRED, Life, Panel


def require_active(panel: Panel) -> None:
    if panel.status == RETIRED:
        raise RefusalError(
            409, f"The panel {shown(panel.id)} is retired. PATCH its status to 'active' to take it up again."
        )


def life_at(lives: Sequence[Life], cycle: int) -> Life:
    return next((life for life in reversed(lives) if life.start_cycle < cycle), lives[0])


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
    if len(held.lives) > 1 or held.panel.earlier_lives is not None:
        change.after = change.after._replace(earlier_lives=_ended(database, held, folds))
    summarise(change, fold)
    return Held(change.after, held.lives, fold)


def _ended(database: Database, held: Held, folds: Mapping[int, Fold]) -> bytes | None:
    known = {(each.start_cycle, each.end_cycle): each for each in cautions.ended_lives(held.panel)}
    ended = []
    for life, following in pairwise(held.lives):
        if life.number in folds or (each := known.get((life.start_cycle, following.start_cycle))) is None:
            each = cautions.ended_of(life, following, folds.get(life.number) or replayed(database, held, life.number))
        ended.append(each)
    return cautions.written(ended)
