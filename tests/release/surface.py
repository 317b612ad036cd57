"""The commands and the library as plain data, and what a caller would lose between two such descriptions."""

import dataclasses
import importlib
import inspect
from collections.abc import Mapping

import typer
from pydantic import BaseModel

from striation.cli import build

LIBRARIES = ("striation.engine", "striation.files")
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def commands(command=None, name="striation"):
    """Each command's arguments in their order, and its options by flag."""
    command = command or typer.main.get_command(build())
    arguments = [_accepts(each) for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    flags = {flag: _accepts(each) for each in options for flag in (*each.opts, *each.secondary_opts)}
    found = {name: {"arguments": arguments, "options": flags}}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def _accepts(parameter):
    variables = parameter.envvar or []
    return {
        "required": parameter.required,
        "takes_value": not getattr(parameter, "is_flag", False),
        "many": parameter.multiple or parameter.nargs == -1,
        "variables": [variables] if isinstance(variables, str) else list(variables),
    }


def lost_commands(old, new):
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        for kind in ("arguments", "options"):
            before, after = (each[kind] if kind == "options" else dict(enumerate(each[kind])) for each in (was, now))
            for key, each in after.items():
                if each["required"] and not before.get(key, {}).get("required"):
                    yield f"{name} requires {key}"
            for key, each in before.items():
                if key not in after:
                    yield f"{name} lacks {key}"
                elif _takes_less(each, after[key]):
                    yield f"{name} takes less for {key}"


def _takes_less(was, now):
    return (
        was["takes_value"] != now["takes_value"]
        or was["many"] > now["many"]
        or not set(was["variables"]) <= set(now["variables"])
    )


def library():
    """Each public name and each public member of a class: its parameters if it is called, and a class's bases."""
    found = {}
    for module in map(importlib.import_module, LIBRARIES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = {"parameters": _parameters(thing)}
            if inspect.isclass(thing):
                found[path]["bases"] = [base.__name__ for base in thing.__mro__ if _is_public(base)]
                for member in _members(thing):
                    found[f"{path}.{member}"] = {"parameters": _parameters(getattr(thing, member, None))}
    return found


def _is_public(cls):
    return cls.__module__ == "builtins" or cls is BaseModel or issubclass(cls, Exception)


def _members(cls):
    own = [name for base in cls.__mro__ if base.__module__.startswith("striation") for name in vars(base)]
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = {*own, *fields, *(cls.model_fields if issubclass(cls, BaseModel) else ())}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def _parameters(thing):
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or inspect.isclass(thing)):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # An exception with no __init__ of its own.
        return []
    if any(each.name.startswith("_") for each in parameters):
        return []  # Only the library makes these.
    return [{"name": each.name, "kind": each.kind.name, "default": _default(each)} for each in parameters]


def _default(parameter):
    """None where the parameter is required. Only a plain default is spelt out."""
    if parameter.default is parameter.empty:
        return "optional" if parameter.kind.name.startswith("VAR_") else None
    is_plain = isinstance(parameter.default, bool | int | float | str | None) or parameter.default == ()
    return repr(parameter.default) if is_plain else "optional"


def lost_names(old: Mapping, new: Mapping):
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
        elif (was["parameters"] is None) != (now["parameters"] is None):
            yield f"{name} changed between a value and something to call"
        else:
            yield from (f"{name} is no {base}" for base in was.get("bases", ()) if base not in now.get("bases", ()))
            yield from (f"{name} {loss}" for loss in _lost_calls(was["parameters"] or [], now["parameters"] or []))


def _lost_calls(old, new):
    places = {each["name"]: place for place, each in enumerate(new)}
    for place, was in enumerate(old):
        if was["name"] not in places:
            yield f"lacks {was['name']}"
            continue
        now = new[places[was["name"]]]
        if now["kind"] not in (was["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"takes {was['name']} in another way"
        elif was["kind"] in _BY_POSITION and places[was["name"]] != place:
            yield f"takes {was['name']} in another place"
        if was["default"] not in (None, now["default"]):
            yield f"has another default for {was['name']}"
    known = {each["name"] for each in old}
    yield from (f"requires {each['name']}" for each in new if each["name"] not in known and each["default"] is None)
