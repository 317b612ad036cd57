"""Warnings that no one life's records can give: of a misplaced repair, an outdated restart, or an asset's load.

The lives that have ended are summed up in the panel's row, so that a new record need not replay them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic import TypeAdapter

from striation.engine import Notice
from striation.service.ingest.counters import restarts_of
from striation.service.ingest.folding import Fold
from striation.service.ingest.witness import DECLARE, Seen
from striation.service.store.panels import Life, Panel

OF_REPAIRS = ("repair_beyond_counter", "reading_in_earlier_life")
CODES = ("counter_restart", "clock_suspect", "load_cut_short", *OF_REPAIRS)
"""Of all the warnings that the service adds to the engine's."""

_UNDO = "If the repair's cycle is wrong, undo the repair, and record it again at the right one"


class Ended(NamedTuple):
    start_cycle: int
    end_cycle: int
    counted: int  # Its highest count.
    median: float | None  # The life that was left at that count.
    newest_reading: Seen | None
    shrank_at: int | None  # The cycle of its last reading, if that is far below the one before.
    has_restarted: bool


_JSON = TypeAdapter(list[Ended])


def ended_of(life: Life, following: Life, fold: Fold) -> Ended:
    belief, witness = fold.belief, fold.witness
    last_two = (series.recent[-2:] for series in witness.sizes.values() if series.falls)
    shrunk = [last.cycle for before, last in last_two if last.value < before.value / 2]
    return Ended(
        life.start_cycle,
        following.start_cycle,
        belief.cycle,
        belief.rul().median,
        witness.newest_reading,
        max(shrunk, default=None),
        witness.restart_evidence(belief.model) is not None,
    )


def ended_lives(panel: Panel) -> list[Ended]:
    return [] if panel.earlier_lives is None else _JSON.validate_json(panel.earlier_lives)


def written(ended: list[Ended]) -> bytes | None:
    return _JSON.dump_json(ended) if ended else None


def is_far(cycle: int, *, start: int, counted: int, median: float | None) -> bool:
    """Whether a count lies beyond belief: past the crack's likely failure, or a digit longer than the counter's."""
    gap = cycle - counted
    if median is not None and gap > max(median, (counted - start) / 2):
        return True
    return counted > start and cycle > 3 * counted and gap > (median or 0.0) / 4


def notices(panel: Panel, fold: Fold) -> list[Notice]:
    ended = ended_lives(panel)
    found = (ended and _far_repair(ended[-1], fold), ended and _stray(ended, panel, fold), _counted_twice(panel, fold))
    # An asset's loads and a panel's readings come from senders that know nothing of each other.
    cut_short = None if panel.asset is None else fold.witness.load_gaps.notice()
    return [each for each in (*found, cut_short) if isinstance(each, Notice)]


def _far_repair(last: Ended, fold: Fold) -> Notice | None:
    """A record after the repair shows that the counter did get there."""
    if fold.belief.records or not is_far(
        last.end_cycle, start=last.start_cycle, counted=last.counted, median=last.median
    ):
        return None
    message = (
        f"The repair at cycle {last.end_cycle} lies far beyond the panel's last count, {last.counted}. Until the "
        f"counter passes it, every record goes to the life before and is left out here. {_UNDO}."
    )
    return Notice("repair_beyond_counter", message)


def _stray(ended: Sequence[Ended], panel: Panel, fold: Fold) -> Notice | None:
    """A reading that came after the last repair, but was filed before it.

    Once the current life has readings, that is a late record like any other, unless it does not fit where it landed.
    """
    sound, cycle = fold.witness.clock.sound, ended[-1].shrank_at
    for life in ended:
        if (reading := life.newest_reading) is None or reading.received_at <= panel.life_started_at:
            continue
        is_later = reading.at is not None and bool(sound) and reading.at > sound[0].at
        if fold.witness.last_reading is None or is_later or life.has_restarted:
            cycle = reading.cycle
    if cycle is None:
        return None
    repair = ended[-1].end_cycle
    message = (
        f"The reading at cycle {cycle} is filed before the repair at cycle {repair}, so this prognosis leaves it out, "
        f"though it may be newer. {_UNDO}. {DECLARE}."
    )
    return Notice("reading_in_earlier_life", message)


def _counted_twice(panel: Panel, fold: Fold) -> Notice | None:
    """A gateway that goes back to the cumulative count has the restart's offset added on top of it."""
    if not (restarts := restarts_of(panel)):
        return None
    (before, after), last = fold.witness.leap, restarts[-1]
    if before <= last.cycle or not 0 < last.offset <= after - before <= 1.5 * last.offset:
        return None
    message = (
        f"The count leaps from {before} to {after}, by about the {last.offset} cycles that are added for the declared "
        "restart. If these records were sent with the cumulative count, the life is overstated: declare another "
        f"restart, with cycle and counter both {after - last.offset}."
    )
    return Notice("counter_restart", message)
