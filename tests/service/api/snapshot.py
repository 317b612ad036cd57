"""The API's shape, without its prose. After a change that breaks no client, write it anew with

python -m tests.service.api.snapshot
"""

import json
from pathlib import Path

from striation.service.basics.settings import Settings
from striation.service.operations.app import create_app

FILE = Path(__file__).with_name("openapi.json")
_PROSE = ("description", "summary", "title", "version")


def current():
    return _without_prose(json.loads(json.dumps(create_app(Settings(database="unused")).openapi())))


def _without_prose(node):
    if isinstance(node, list):
        return [_without_prose(each) for each in node]
    if not isinstance(node, dict):
        return node
    # A field that happens to be called "title" holds a schema, not text, and so stays.
    kept = {name: each for name, each in node.items() if not (name in _PROSE and isinstance(each, str))}
    return {name: _without_prose(each) for name, each in kept.items()}


def differences(old, new, path=""):
    if isinstance(old, dict) and isinstance(new, dict):
        yield from (f"removed {path}/{name}" for name in old.keys() - new.keys())
        yield from (f"added {path}/{name}" for name in new.keys() - old.keys())
        for name in old.keys() & new.keys():
            yield from differences(old[name], new[name], f"{path}/{name}")
    elif old != new:
        yield f"changed {path}"


if __name__ == "__main__":
    FILE.write_text(json.dumps(current(), indent=1, sort_keys=True) + "\n")
