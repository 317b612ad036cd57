"""Alert rules. Each says when it raises an alert, in Python and as a selection, and when that alert must stay."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Literal, Self

import orjson
from pydantic import Field, StringConstraints, TypeAdapter, model_validator

from striation.service.basics.times import DAY_SECONDS, now, rfc3339
from striation.service.callers.definitions import Body, Label, Tags
from striation.service.planning.standing import day_of
from striation.service.store.fleet import ANY_WARNING, NO_WARNING, Selection
from striation.service.store.panels import ACTIVE, Panel

AlertKind = Literal["rul", "warning", "stale", "due"]
WarningCode = Annotated[str, StringConstraints(max_length=64, pattern=r"^[a-z][a-z0-9_]*$")]

_MARGIN = 1.25
_MESSAGE_LENGTH = 600


class Rule(Body):
    asset: Label | None = Field(None, description="Only this asset's panels.")
    tags: Tags = Field({}, description="Only panels with all these tags.")
    clear_after_seconds: float = Field(
        3600.0, ge=0, le=1e9, description="How long the cause must stay away before the alert clears."
    )

    def covers(self, panel: Panel) -> bool:
        is_of_asset = self.asset is None or self.asset == panel.asset
        return panel.status == ACTIVE and is_of_asset and self.tags.items() <= panel.tags.items()

    def raising(self, now: float) -> Selection:
        """The panels that this rule covers and `raises` an alert for."""
        return Selection(now, assets=None if self.asset is None else [self.asset], tags=list(self.tags.items()))

    def raises(self, panel: Panel, now: float) -> bool:
        raise NotImplementedError

    def sustains(self, panel: Panel, now: float) -> bool:
        """Whether an alert that is open still has its cause."""
        return self.raises(panel, now)

    def message(self, panel: Panel) -> str:
        raise NotImplementedError


class RulRule(Rule):
    """Raises an alert when a panel's RUL falls below a number of cycles."""

    kind: Literal["rul"]
    bound: Literal["r95", "r99"] = "r95"
    below_cycles: float = Field(gt=0, le=1e12)
    clear_above_cycles: float | None = Field(
        None,
        le=1e13,
        description="The RUL must regain this for the alert to clear. By default a quarter more.",
    )

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        if self.clear_above_cycles is None:
            self.__dict__["clear_above_cycles"] = _MARGIN * self.below_cycles
        elif self.clear_above_cycles < self.below_cycles:
            raise ValueError(
                f"clear_above_cycles is {self.clear_above_cycles:g}; give at least below_cycles, {self.below_cycles:g}"
            )
        return self

    def raising(self, now: float) -> Selection:
        if self.bound == "r95":
            return replace(super().raising(now), r95_below=self.below_cycles)
        return replace(super().raising(now), r99_below=self.below_cycles)

    def raises(self, panel: Panel, now: float) -> bool:
        return bool(getattr(panel, self.bound) < self.below_cycles)

    def sustains(self, panel: Panel, now: float) -> bool:
        return bool(getattr(panel, self.bound) < self.clear_above_cycles)

    def message(self, panel: Panel) -> str:
        left = int(getattr(panel, self.bound))
        return f"At cycle {panel.cycle}, {self.bound} is {left} cycles, below {self.below_cycles:.12g}."


class WarningRule(Rule):
    """Raises an alert when a prognosis carries a warning."""

    kind: Literal["warning"]
    code: WarningCode = Field(ANY_WARNING, description="The warning's code, or `any`.")

    @model_validator(mode="after")
    def _names_a_warning(self) -> Self:
        if self.code == NO_WARNING:
            raise ValueError(f"code is {self.code!r}; give a warning's code, or {ANY_WARNING!r}")
        return self

    def raising(self, now: float) -> Selection:
        return replace(super().raising(now), warning=self.code)

    def raises(self, panel: Panel, now: float) -> bool:
        return bool(panel.warnings) if self.code == ANY_WARNING else f",{self.code}," in panel.warnings

    def message(self, panel: Panel) -> str:
        warnings = orjson.loads(panel.prognosis)["warnings"]
        text = " ".join(each["message"] for each in warnings if self.code in (ANY_WARNING, each["code"]))
        # A push to another process has little room.
        return text if len(text) <= _MESSAGE_LENGTH else text[:_MESSAGE_LENGTH] + "…"


class StaleRule(Rule):
    """Raises an alert when no reading has come for the panel's `stale_after_seconds`, or its interval."""

    kind: Literal["stale"]

    def raising(self, now: float) -> Selection:
        return replace(super().raising(now), stale=True)

    def raises(self, panel: Panel, now: float) -> bool:
        return panel.stale_at <= now

    def message(self, panel: Panel) -> str:
        since = panel.life_started_at if panel.last_reading_at is None else panel.last_reading_at
        if panel.inspection_interval_days is not None:
            return f"An inspection was due on {day_of(panel.stale_at)}. None has been reported since {day_of(since)}."
        return (
            f"No reading has come since {rfc3339(since)[:16].replace('T', ' ')} UTC. Check the sensor and its gateway."
        )


class DueRule(Rule):
    """Raises an alert when a panel's due date is near, or has passed. A panel without a pace has no such date."""

    kind: Literal["due"]
    within_days: float = Field(ge=0, le=36_600, description="With 0, only panels that are overdue.")

    def raising(self, now: float) -> Selection:
        return replace(super().raising(now), due_before=now + self.within_days * DAY_SECONDS)

    def raises(self, panel: Panel, now: float) -> bool:
        return panel.due_at < now + self.within_days * DAY_SECONDS

    def sustains(self, panel: Panel, now: float) -> bool:
        return panel.due_at < now + _MARGIN * self.within_days * DAY_SECONDS

    def message(self, panel: Panel) -> str:
        days = (panel.due_at - now()) / DAY_SECONDS
        whole = f"{int(abs(days))} days" if abs(days) >= 2 else "1 day" if abs(days) >= 1 else "less than a day"
        when = f"Overdue by {whole}: r95 ran out" if days <= 0 else f"Due in {whole}: r95 runs out"
        return f"{when} on {day_of(panel.due_at)}. It was {int(panel.r95)} cycles at cycle {panel.cycle}."


AnyRule = Annotated[RulRule | WarningRule | StaleRule | DueRule, Field(discriminator="kind")]
_RULE = TypeAdapter[AnyRule](AnyRule)


@lru_cache(maxsize=256)
def rule_of(body: bytes) -> AnyRule:
    return _RULE.validate_json(body)
