"""From a measurement file to each specimen's records."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from striation.engine import InputError, Model, Record, check_record
from striation.engine.basics.schema import Cycle, Name, PositiveNumber
from striation.engine.basics.wording import mend_of
from striation.files import FileError, Table
from striation.files.depths import contradiction

_SIZES = {"a": "the size a", "total": "the total length 2a"}


class Specimen(BaseModel):
    """One item of a back-test's JSON file."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    specimen: Annotated[str, Field(min_length=1, max_length=200)]
    records: Annotated[list[Record], Field(min_length=1)]
    model: dict[str, Any] = {}
    """Sections that replace those of the common model."""
    start_cycle: Cycle | None = None
    failure_cycle: PositiveNumber | None = None
    set: Name | None = None
    """A specimen learns only from those of its own set."""

    @property
    def name(self) -> str:
        return self.specimen if self.set is None else f"{self.set}/{self.specimen}"


def add_record(records: dict[str, Record], record: Record, model: Model, start_cycle: int) -> None:
    """Keeps a record by its identity, counted from `start_cycle`. Raises `InputError` if it cannot belong."""
    check_record(model, record, start_cycle)
    record = record.model_copy(update={"cycle": record.cycle - start_cycle})
    if records.setdefault(record.identity, record) != record:
        raise InputError(
            "cycle", "an earlier row has the same cycle and sensor, but other values. Keep one, or give each an id."
        )


def specimens_in(
    table: Table,
    model: Model | Callable[[str], Model],
    start_cycle: int = 0,
    loads: Mapping[int, Mapping[str, Any]] | None = None,
) -> dict[str, list[Record]]:
    """With cycles counted from `start_cycle`. Raises `FileError` at the first row that does not suit its model.

    `model` may give each specimen's by its name. `loads` are by row.
    """
    specimens, measures = dict[str, dict[str, Record]](), table.description.measures
    for row in table.rows:
        name = row.panel or "1"
        own = model if isinstance(model, Model) else model(name)
        try:
            record = Record.model_validate(row.fields | {"load": loads.get(row.number) if loads else None})
            add_record(specimens.setdefault(name, {}), record, own, start_cycle)
        except ValidationError as error:
            first = error.errors()[0]
            raise FileError(f"{'.'.join(map(str, first['loc']))}: {mend_of(first)}.", row=row.number) from None
        except InputError as error:
            raise FileError(str(error), row=row.number) from None
        if record.crack_mm is None:
            continue
        read = own.sensors[record.sensor].measures
        if own.has_depth and (fault := contradiction(table.description.columns["crack_mm"], record.sensor, read)):
            raise FileError(f"{fault} Correct the header, or the sensor's measures in the model.", row=row.number)
        if measures not in (None, read) and read != "depth":
            raise FileError(
                f"the header gives {_SIZES[measures or 'a']}, but the sensor {record.sensor!r} does not measure "
                f"that. Set its measures to {measures} in the model.",
                row=row.number,
            )
    return {name: list(records.values()) for name, records in specimens.items()}
