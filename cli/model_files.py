"""A model in a file: bare, or inside the body of a panel or template, as it is sent or as the service gives it back."""

import json
from pathlib import Path
from typing import Any

from striation.cli import fail

# What the service adds to a panel or template that it gives back. Any other unknown field is a mistake.
_ONLY_IN_ANSWERS = (
    *("status", "life", "created_at", "created_by", "lagging_sections"),
    *("dry_run", "changed", "before", "after", "remarks"),
    *("name", "updated_at", "updated_by", "unused_panel_ids", "warnings", "rollout"),
    *("description", "source", "assumed"),
)


def read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        fail(f"{str(file)!r} cannot be read: {error.strerror}.")


def json_in(data: bytes, label: str) -> Any:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        fail(f"{label} is not JSON: see line {error.lineno}, column {error.colno}.")
    except (ValueError, RecursionError):
        fail(f"{label} is not JSON: it is no text, or is nested too deeply.")


def body_of(given: Any, label: str) -> dict[str, Any]:
    """As the body that registers a panel, which may lack its id."""
    if not isinstance(given, dict):
        fail(f"{label} must be a JSON object: a model, or a panel or template that holds one.")
    if "model" not in given and "template" not in given:
        return {"model": given}
    return {name: value for name, value in given.items() if name not in _ONLY_IN_ANSWERS}
