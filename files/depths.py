"""Whether a column's header suits the sensor of a part-through crack, which has both a length and a depth."""

from striation.files.errors import quote
from striation.files.headers import split_words

_DEPTH = {"depth", "deep", "tiefe", "risstiefe", "profondeur", "profundidad", "profondita", "глубина"}
_LENGTH = {"length", "len", "cracklength", "halflength", "surface", "lange", "laenge", "risslange", "risslaenge"}
_LENGTH |= {"longueur", "longitud", "lunghezza", "длина", "c", "2c", "2a"}
_READS = {"a": "the length c", "total": "the total length 2c", "depth": "the depth"}


def contradiction(header: str, sensor: str, measures: str) -> str | None:
    """What the header says against what the sensor `measures`, if anything. No factor turns one into the other."""
    words = set(split_words(header))
    if measures == "depth":
        says = "a length" if words & _LENGTH and not words & _DEPTH else None
    elif words & _DEPTH or ("a" in words and not words & _LENGTH):
        says = "the depth" if words & _DEPTH else "a, which is the usual name of the depth"
    else:
        other = "c" if measures == "total" else "2c"
        says = other if other in words else None
    return says and f"the header {quote(header)} says {says}, but sensor {quote(sensor)} measures {_READS[measures]}."
