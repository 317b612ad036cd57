"""From a measurement file to each specimen's records."""

from pydantic import ValidationError

from striation.engine import InputError, Model, Record, check_record
from striation.files import FileError, Table

_SIZES = {"a": "the size a", "total": "the total length 2a"}


def specimens_in(table: Table, model: Model, start_cycle: int = 0) -> dict[str, list[Record]]:
    """With cycles counted from `start_cycle`. Raises `FileError` at the first row that does not suit the model."""
    specimens, measures = dict[str, dict[str, Record]](), table.description.measures
    for row in table.rows:
        try:
            record = Record.model_validate(row.fields)
            check_record(model, record, start_cycle)
        except ValidationError as error:
            fault = error.errors()[0]
            raise FileError(f"{''.join(map(str, fault['loc']))}: {fault['msg']}.", row=row.number) from None
        except InputError as error:
            raise FileError(str(error), row=row.number) from None
        if record.crack_mm is not None and measures not in (None, model.sensors[record.sensor].measures):
            raise FileError(
                f"the header gives {_SIZES[measures or 'a']}, but the sensor {record.sensor!r} does not measure "
                f"that. Set its measures to {measures} in the model.",
                row=row.number,
            )
        record = record.model_copy(update={"cycle": record.cycle - start_cycle})
        if specimens.setdefault(row.panel or "1", {}).setdefault(record.identity, record) != record:
            raise FileError(
                "an earlier row has the same cycle and sensor, but other values. Keep one, or give each an id.",
                row=row.number,
            )
    return {name: list(records.values()) for name, records in specimens.items()}
