"""What callers send to define and change panels, and how a model is put together from it."""

from typing import Annotated, Any, Literal

import orjson
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    create_model,
)

from striation.engine import InputError, Model
from striation.engine.basics.schema import Cycle
from striation.engine.catalogue import ready_template
from striation.service.basics import limits
from striation.service.basics.times import DAY_SECONDS
from striation.service.callers.problems import RefusalError, invalid, shown
from striation.service.store import templates
from striation.service.store.database import Database

NAME_PATTERN = r"^\w[\w.:@-]*$"
TEXT_PATTERN = r"^[^\x00-\x1f\x7f]*$"
TAG_NAME_PATTERN = r"^[^\x00-\x1f\x7f=:]*$"

# Names go into URLs and MQTT topics as they are.
Name = Annotated[str, StringConstraints(max_length=128, pattern=NAME_PATTERN)]
Label = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=TEXT_PATTERN)]
Note = Annotated[str, StringConstraints(max_length=2000, pattern=r"^[^\x00]*$")]
Tags = Annotated[
    dict[
        Annotated[str, StringConstraints(min_length=1, max_length=100, pattern=TAG_NAME_PATTERN)],
        Annotated[str, StringConstraints(max_length=200, pattern=TEXT_PATTERN)],
    ],
    Field(max_length=limits.TAGS),
]
Pace = Annotated[float, Field(gt=0, le=1e12, description="Load cycles a day; gives the panel a due date.")]
Patience = Annotated[float, Field(gt=0, le=1e10, description="The panel is stale after this long without a reading.")]
Interval = Annotated[
    float, Field(gt=0, le=1e5, description="It is inspected by hand this often. Replaces `stale_after_seconds`.")
]
Hours = Annotated[float, Field(gt=0, le=1e6, description="Gives its life in flight hours too.")]
Factor = Annotated[
    float, Field(gt=0, le=1e6, description="Multiplies a load that is sent for its whole asset. Null stands for 1.")
]


def documented_as(schema: Any) -> BeforeValidator:
    """Shows a value's schema in OpenAPI, but leaves its validation until the model is whole."""
    return BeforeValidator(lambda value: value, json_schema_input_type=schema)


_optional_sections: dict[str, Any] = {
    name: (field.rebuild_annotation(), None) for name, field in Model.model_fields.items()
}
ModelSections = create_model(
    "ModelSections",
    __config__=ConfigDict(extra="forbid"),
    __doc__="Sections of a model. Without a template or an earlier life to add to, it must be whole.",
    **_optional_sections,
)
Sections = Annotated[dict[str, Any], documented_as(ModelSections)]


class Body(BaseModel):
    """The base of request bodies: no unknown field, no NaN, and no text taken for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class NewPanel(Body):
    id: Name
    template: Name | None = Field(None, description="A saved template, or else a ready one of the catalogue.")
    model: Sections | None = Field(None, description="Each section given replaces the template's.")
    start_cycle: Cycle = Field(0, description="The counter value at which initial_crack_mm holds.")
    asset: Label | None = None
    tags: Tags = {}
    cycles_per_day: Pace | None = None
    stale_after_seconds: Patience | None = 7 * DAY_SECONDS
    inspection_interval_days: Interval | None = None
    flight_hours_per_cycle: Hours | None = None
    load_factor: Factor | None = None


class PanelEdit(Body):
    """Only the fields given change. `tags` replaces all the tags; null clears any other field."""

    asset: Label | None = None
    tags: Tags = {}
    status: Literal["active", "retired"] = "active"
    cycles_per_day: Pace | None = None
    stale_after_seconds: Patience | None = None
    inspection_interval_days: Interval | None = None
    flight_hours_per_cycle: Hours | None = None
    load_factor: Factor | None = None


class NewRepair(Body):
    cycle: Cycle = Field(description="The panel's cumulative count at the repair.")
    initial_crack_mm: Annotated[Any, documented_as(_optional_sections["initial_crack_mm"][0] | None)] = Field(
        None, description="The crack that the repair leaves. Left out, it is the model's."
    )
    template: Name | None = Field(None, description="Take the model from here, not from the last life.")
    model: Sections | None = Field(None, description="Sections that the repair changes.")
    note: Note | None = None


class NewTemplate(Body):
    model: Annotated[dict[str, Any], documented_as(Model)]


def no_such_template(name: str) -> RefusalError:
    return RefusalError(
        404, f"template is {shown(name)}, which names no template. Save it with PUT /v1/templates/NAME."
    )


def sections_of(database: Database, template: str) -> dict[str, Any]:
    """A saved template comes first, so that a ready one which a later release adds changes no fleet."""
    with database.read() as connection:
        row = templates.find(connection, template)
    if row is not None:
        return dict(orjson.loads(row.given or row.model))
    try:
        return ready_template(template).model
    except InputError:
        detail = f"{no_such_template(template).detail} GET /v1/catalogue lists the ready ones."
        raise RefusalError(422, detail) from None


def resolve_model(
    database: Database, template: str | None, sections: dict[str, Any] | None, *, base: Model | None = None
) -> Model:
    """The template's model, or else `base`, with the sections replaced. Call it off the event loop."""
    whole = base.model_dump(mode="json") if base else {}
    if template is not None:
        whole = sections_of(database, template)
    elif base is None and sections is None:
        raise RefusalError(422, "model is missing: add it, or name a template.")
    whole = {**whole, **(sections or {})}
    try:
        return Model.model_validate(whole)
    except ValidationError as error:
        raise invalid(error.errors(include_url=False), whole, within=["model"]) from None
