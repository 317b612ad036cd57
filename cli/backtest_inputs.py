"""What `striation backtest` reads: the specimens, in a table or in JSON, and the model of each."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from striation.cli import fail, model_files

if TYPE_CHECKING:
    from striation.engine import Model, Record


@dataclass
class Inputs:
    """By specimen, with every counter from zero."""

    records: dict[str, list["Record"]] = field(default_factory=dict)
    models: dict[str, "Model"] = field(default_factory=dict)
    lives: dict[str, float] = field(default_factory=dict)
    """Only those that the file states."""
    sets: dict[str, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _Definition(NamedTuple):
    """The file that --model names."""

    common: dict[str, Any]
    own: dict[str, dict[str, Any]]
    start_cycle: int

    def model(self, name: str, sections: dict[str, Any]) -> "Model":
        from striation.engine import Model
        from striation.service.ingest.parsing import validated

        own = sections | self.own.get(name, {})
        return validated(Model, self.common | own, *([name] if own or not self.common else []), "model")


def inputs_of(data: bytes, definition: bytes | None, read: list[str], *, with_loads: bool) -> Inputs:
    """Ends the command at the first fault."""
    from striation.service.callers.problems import RefusalError

    listed = _listed(data)
    if listed is None and definition is None:
        fail("--model is missing. Only a JSON file of specimens can hold their models itself.")
    try:
        given = _definition(definition or b"{}")
        inputs = _from_table(data, given, read, with_loads) if listed is None else _from_list(listed, given, with_loads)
    except RefusalError as error:
        fail(error)
    if strays := sorted(given.own.keys() - inputs.records.keys()):
        fail(f"--model has the specimen {strays[0]!r}, which FILE lacks. It holds {', '.join(inputs.records)[:300]}.")
    return inputs


def _listed(data: bytes) -> list[Any] | None:
    """The items of a JSON file. A table's title may start with a bracket, but not with a bracket and a brace."""
    start = "".join(data[:400].decode(json.detect_encoding(data), "ignore").split())
    if not start.startswith(("[{", "[]", '{"')):
        return None
    try:
        items = json.loads(data)
    except (ValueError, RecursionError) as error:
        fail(f"FILE is not valid JSON: {error}.")
    if not isinstance(items, list) or not items:
        fail('FILE must be a list of specimens, such as [{"specimen": "A", "records": [...]}].')
    return items


def _definition(text: bytes) -> _Definition:
    from striation.service.callers.definitions import NewPanel
    from striation.service.ingest.parsing import validated

    given = model_files.json_in(text, "--model")
    own = given.pop("specimens", {}) if isinstance(given, dict) else {}
    if not isinstance(own, dict) or not all(isinstance(each, dict) for each in own.values()):
        fail('specimens in --model must give sections by name, such as {"A": {"initial_crack_mm": 9}}.')
    body = model_files.body_of(given, "--model")
    if "model" not in given:
        return _Definition(given, own, 0)
    panel = validated(NewPanel, body | {"id": "any"})
    return _Definition(panel.model or {}, own, panel.start_cycle)


def _from_list(items: list[Any], given: _Definition, with_loads: bool) -> Inputs:
    from striation.backtesting.specimens import Specimen, add_record
    from striation.engine import InputError
    from striation.service.ingest.parsing import validated

    inputs = Inputs()
    for index, item in enumerate(items):
        specimen = validated(Specimen, item, "FILE", index)
        if (name := specimen.name) in inputs.records:
            fail(f"FILE holds the specimen {name!r} twice. Give each its own name.")
        start_cycle = given.start_cycle if specimen.start_cycle is None else specimen.start_cycle
        model, records = given.model(name, specimen.model), dict[str, "Record"]()
        for place, record in enumerate(specimen.records):
            try:
                add_record(
                    records, record if with_loads else record.model_copy(update={"load": None}), model, start_cycle
                )
            except InputError as error:
                fail(f"FILE[{index}].records[{place}].{error}")
        if specimen.failure_cycle is not None:
            if specimen.failure_cycle <= start_cycle:
                fail(f"FILE[{index}].failure_cycle is not after its start_cycle, {start_cycle}. Give the count then.")
            inputs.lives[name] = specimen.failure_cycle - start_cycle
        inputs.records[name], inputs.models[name], inputs.sets[name] = list(records.values()), model, specimen.set
    return inputs


def _from_table(data: bytes, given: _Definition, read: list[str], with_loads: bool) -> Inputs:
    from striation.backtesting.specimens import specimens_in
    from striation.files import FileError, ReadOptions, read_table
    from striation.files.load_columns import Loads, read_loads
    from striation.service.ingest.parsing import validated

    # A back-test has no use for dates, and so no question about them.
    options = validated(
        ReadOptions, {"time_column": "none"} | dict(each.partition("=")[::2] for each in read), "--read"
    )
    try:
        table = read_table(data, options)
        models = {name: given.model(name, {}) for name in dict.fromkeys(row.panel or "1" for row in table.rows)}
        takes = next(iter(models.values())).geometry.takes
        loads = read_loads(data, options, takes) if with_loads else Loads({}, None)
        records = specimens_in(table, models.__getitem__, given.start_cycle, loads.by_row)
    except FileError as error:
        names = [name for name in ReadOptions.model_fields if name in str(error)]
        fail(f"{error} Here that is --read {names[0]}=VALUE." if names else error)
    inputs = Inputs(records, models, notes=[loads.note] if loads.note else [])
    # A test at one load was planned so, and that load is also the one to come.
    for name, rows in records.items():
        load, *others = {record.load for record in rows if record.cycle} or {None}
        if load is not None and not others and "loading" not in given.own.get(name, {}):
            inputs.models[name] = given.model(name, {"loading": load.model_dump(mode="json")})
            inputs.records[name] = [record.model_copy(update={"load": None}) for record in rows]
    return inputs
