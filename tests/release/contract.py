"""What a client of one OpenAPI document would lose under another.

A request that was valid must stay valid, and an answer must keep every field with the types that it had. An answer
may gain fields, and new kinds or values where it already had several, since clients are told to pass over those.
"""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_ROLES = (None, "reader", "gateway", "admin")


def breaks(old, new):
    comparison, found = _Comparison(old, new), []
    for path, operations in old["paths"].items():
        for method, was in operations.items():
            now = new["paths"].get(path, {}).get(method)
            losses = ["is gone"] if now is None else comparison.operation(was, now)
            found += [f"{method.upper()} {path} {loss}" for loss in losses]
    return found


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new, self.known = old, new, {}

    def operation(self, was, now):
        if was.get("operationId") != now.get("operationId"):
            yield "has another operationId"
        if _rank(now) > _rank(was):
            yield "needs a higher role"
        before, after = ({(p["in"], p["name"]): p for p in each.get("parameters", ())} for each in (was, now))
        for key in before.keys() | after.keys():
            yield from (f"parameter {key[1]}{loss}" for loss in self.part(before.get(key), after.get(key), sent=True))
        yield from (f"body{loss}" for loss in self.part(was.get("requestBody"), now.get("requestBody"), sent=True))
        for status, answer in was["responses"].items():
            yield from (f"answer {status}{loss}" for loss in self.part(answer, now["responses"].get(status), False))

    def part(self, was, now, sent):
        """A parameter, a body or an answer."""
        if now is None:
            yield from [" is gone"] if was is not None else []
            return
        if now.get("required") and not (was or {}).get("required"):
            yield " is required"
        if was and "schema" in was:
            yield from self.schema(was["schema"], now["schema"], sent)
        for media, content in (was or {}).get("content", {}).items():
            if media not in now.get("content", {}):
                yield f" lacks {media}"
            else:
                yield from self.schema(content.get("schema", {}), now["content"][media].get("schema", {}), sent)

    def schema(self, was, now, sent):
        key = (id(was), id(now), sent)
        if key not in self.known:
            self.known[key] = (was, now, [])  # Ends a recursion, and keeps both alive, so that no id is used again.
            self.known[key][2].extend(self.union(_branches(self.old, was), _branches(self.new, now), sent))
        return list(self.known[key][2])

    def union(self, before, after, sent):
        for was in before:
            heirs = [now for now in after if _same_kind(was, now)]
            if heirs:
                yield from min((list(self.branch(was, now, sent)) for now in heirs), key=len)
            elif sent or _tags(was):
                yield f" lacks {_tags(was) or was.get('type')}"
        if not sent and all("type" in each for each in before):
            types = {each["type"] for each in before}
            types |= {"integer"} if "number" in types else set()
            yield from (f" may be {each.get('type')}" for each in after if each.get("type") not in types)

    def branch(self, was, now, sent):
        yield from _narrowed(was, now) if sent else ()
        for name, field in was.get("properties", {}).items():
            if name not in now.get("properties", {}):
                yield f".{name} is gone"
            else:
                yield from (f".{name}{loss}" for loss in self.schema(field, now["properties"][name], sent))
        before, after = (set(each.get("required", ())) for each in (was, now))
        yield from (f".{name} is required" for name in after - before if sent)
        yield from (f".{name} may be missing" for name in before - after if not sent)
        for inner in ("items", "additionalProperties", "propertyNames"):
            if isinstance(was.get(inner), dict) and isinstance(now.get(inner), dict):
                yield from (f"[]{loss}" for loss in self.schema(was[inner], now[inner], sent))


def _rank(operation):
    role = operation.get("x-role")
    return _ROLES.index(role) if role in _ROLES else 0


def _branches(document, schema):
    if "$ref" in schema:
        return _branches(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [branch for option in options for branch in _branches(document, option)]
    return [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _tags(schema):
    return {name: each["const"] for name, each in schema.get("properties", {}).items() if "const" in each}


def _same_kind(was, now):
    types = was.get("type"), now.get("type")
    if not (types[1] in (None, types[0]) or types == ("integer", "number")):
        return False
    return all(tag in (_values(now.get("properties", {}).get(name, {})) or [tag]) for name, tag in _tags(was).items())


def _narrowed(was, now):
    yield from (f" has a higher {name}" for name in _LOWER if now.get(name, -math.inf) > _bound(was, name, -math.inf))
    yield from (f" has a lower {name}" for name in _UPPER if now.get(name, math.inf) < _bound(was, name, math.inf))
    for name in ("pattern", "format"):
        if name in now and now[name] != was.get(name):
            yield f" has another {name}"
    if _values(now) and not (_values(was) and all(each in _values(now) for each in _values(was))):
        yield " takes fewer values"
    if now.get("additionalProperties") is False and was.get("additionalProperties") is not False:
        yield " takes no other fields"


def _bound(schema, name, default):
    """An open bound may become the closed one at the same value."""
    return schema.get(name, schema.get(f"exclusive{name.capitalize()}", default))
