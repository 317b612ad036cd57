"""What the client's calls give back."""

from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict


class Rul(TypedDict):
    """Further cycles. None where the crack does not become critical."""

    r95: float | None
    r99: float | None
    median: float | None


class RulAt(TypedDict):
    reliability: float
    cycles: float | None


class CrackBand(TypedDict):
    p05: float
    median: float
    p95: float


class Notice(TypedDict):
    code: str
    message: str


class Prognosis(TypedDict):
    """The service's JSON as it came, so it also holds whatever a later service adds."""

    panel_id: str
    revision: int
    updated_at: str
    cycle: int
    measurements: int
    rul: Rul
    rul_at: NotRequired[list[RulAt]]
    crack_mm: CrackBand
    probability_critical: float
    effective_samples: int
    warnings: list[Notice]
    future_load: str
    diagnostics: dict[str, float]


@dataclass(frozen=True)
class Refusal:
    """A record that the service will not take as it is."""

    record: dict[str, Any]
    panel_id: str | None
    asset: str | None
    """Where the record was sent for a whole asset."""
    status: int
    detail: str


@dataclass
class Report:
    """What became of the records. An asset's count once for each of its panels."""

    accepted: int = 0
    duplicates: int = 0
    refused: list[Refusal] = field(default_factory=list)
    remarks: list[Notice] = field(default_factory=list)
    """What the service wants a person to know of records that it took, such as that the counter went back."""
    pending: int = 0
    """How many wait in the spool."""
    error: str | None = None
    """Why they wait."""
    prognoses: dict[str, Prognosis] = field(default_factory=dict)
    """The newest of each panel that took a record."""
