"""Learns growth from stored panels, and sees to it that no panel's records count twice.

A panel that taught a template would meet its own records again if it were given that template: once in the prior, and
once as evidence. Its bounds would be too tight. So the teachers are dealt into a few groups, and each group is given
what the others teach without it. Any other panel is given the template as it is.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import orjson
from sqlalchemy import Connection

from striation.engine import InputError, Model, Notice, PanelHistory
from striation.engine.learning.fleet import lesson_of
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import edits, folding
from striation.service.store import lessons, records, templates
from striation.service.store.database import AnyRow, Database
from striation.service.store.lessons import Lesson

GROUPS = 10
"""So each group learns from nine tenths of the fleet or more, and applying costs at most ten times the learning."""

_GENERATIONS = 50


def group_of(panel_id: str, teachers: Sequence[str]) -> tuple[str, ...]:
    """The teachers that are left out together with this one."""
    return tuple(teachers[teachers.index(panel_id) % GROUPS :: GROUPS])


def learnt(database: Database, template: bytes, panel_ids: Sequence[str]) -> tuple[bytes, Lesson, list[str]]:
    """The template with its growth learnt from these panels, where that came from, and the panels that taught nothing.

    Where the template has learnt from any of them already, the learning starts from the growth that it had before.
    """
    source, named = template, set(panel_ids)
    for lesson in _lineage(database, template):
        if not named.isdisjoint(lesson.panel_ids):
            source = orjson.dumps(orjson.loads(template) | {"growth": orjson.loads(lesson.source)["growth"]})
    try:
        model, teachers = _learn(database, source, panel_ids)
    except InputError as error:
        raise RefusalError(422, f"panel_ids is {shown(panel_ids)}: {error.message}") from None
    return model, Lesson(source, sorted(named)), [each for each in panel_ids if each not in teachers]


def save(connection: Connection, name: str, model: bytes, lesson: Lesson, author: str | None) -> tuple[AnyRow, bool]:
    """Store a template with where its growth came from; return its row, and whether the name is new."""
    lessons.add(connection, model, lesson)
    return templates.save(connection, name, model, author)


class Growths:
    """The growth section that each panel is to take from one template. It keeps what it has worked out."""

    def __init__(self, database: Database, template: bytes) -> None:
        self._database = database
        self._template = template
        self._lineage = list(_lineage(database, template))
        self._by_group: dict[tuple[str, ...], tuple[dict[str, Any], Notice]] = {}

    def taught_by(self, panel_id: str) -> bool:
        return any(panel_id in lesson.panel_ids for lesson in self._lineage)

    def without(self, panel_id: str) -> tuple[dict[str, Any], Notice] | None:
        """The growth as learnt without this panel, and a word on that. None where the panel had no part in it."""
        lesson = next((each for each in self._lineage if panel_id in each.panel_ids), None)
        if lesson is None:
            return None
        group = group_of(panel_id, lesson.panel_ids)
        if group not in self._by_group:
            self._by_group[group] = self._relearnt(group)
        return self._by_group[group]

    def _relearnt(self, group: Collection[str]) -> tuple[dict[str, Any], Notice]:
        oldest = max(at for at, lesson in enumerate(self._lineage) if not set(group).isdisjoint(lesson.panel_ids))
        growth = orjson.loads(self._lineage[oldest].source)["growth"]
        message = "Its growth was learnt from the other panels, so that its own records do not count twice."
        for lesson in reversed(self._lineage[: oldest + 1]):
            source = orjson.dumps(orjson.loads(lesson.source) | {"growth": growth})
            try:
                model, _ = _learn(self._database, source, [each for each in lesson.panel_ids if each not in group])
            except InputError:
                message = (
                    "It takes the growth from before the learning. Its own records must not count twice, and "
                    "nothing could be learnt without them."
                )
            else:
                growth = orjson.loads(model)["growth"]
        return growth, Notice("own_records_left_out", message)

    def remarks(self) -> list[Notice]:
        if self._lineage or orjson.loads(self._template)["growth"].get("mean_curve") is None:
            return []
        message = (
            "The template's growth has a mean curve, as a learnt one does, but no record of the panels that taught it. "
            "If these are among them, their records count twice and their bounds are too tight. Learn it again."
        )
        return [Notice("teachers_unknown", message)]


def _lineage(database: Database, model: bytes) -> Iterator[Lesson]:
    """The lesson that gave this model its growth, then the one that gave that lesson its start, and so on."""
    for _ in range(_GENERATIONS):
        with database.read() as connection:
            lesson = lessons.find(connection, model)
        if lesson is None:
            return
        yield lesson
        model = lesson.source


def _learn(database: Database, template: bytes, panel_ids: Sequence[str]) -> tuple[bytes, set[str]]:
    owners: list[str] = []

    def histories() -> Iterator[PanelHistory]:
        """One life at a time, so that a large fleet's records are never all in memory."""
        for index, panel_id in enumerate(panel_ids):
            if (held := edits.load(database, panel_id)) is None:
                raise RefusalError(422, f"panel_ids[{index}] is {shown(panel_id)}, which names no panel. Leave it out.")
            for life in held.lives:
                entries = folding.entries(database, held.panel, records.span_of(held.lives, life.number))
                owners.append(panel_id)
                own = folding.model_of(database, life.model_digest)
                yield PanelHistory([entry.record for entry in entries], life.start_cycle, own)

    model, used = lesson_of(Model.model_validate_json(template), histories())
    return folding.model_bytes(model), {owners[index] for index in used}
