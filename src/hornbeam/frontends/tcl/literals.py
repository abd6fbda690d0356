"""The type of a constant, which is the way that Tcl 8.6 would read its text."""

import re
from functools import lru_cache

_SPACE = r"[ \t\n\v\f\r]*"
_INTEGER = re.compile(
    rf"{_SPACE}([-+]?)(?:0x([0-9a-f]+)|0b([01]+)|0o?([0-7]+)|(0|[1-9][0-9]*)){_SPACE}", re.I | re.A
)
# Without a point or an exponent, digits are an integer or, as in "08", no number at all.
_DOUBLE = re.compile(
    rf"{_SPACE}[-+]?(?:(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+|inf|infinity){_SPACE}",
    re.I | re.A,
)
_TRUTHS = ("true", "false", "yes", "no", "on", "off")
_BOOLEANS = {word[:end] for word in _TRUTHS for end in range(1, len(word) + 1)} - {"o"}


@lru_cache(maxsize=4096)
def type_of(text: str) -> str:
    if text in ("0", "1"):
        return "int&boolean"
    if found := _INTEGER.fullmatch(text):
        sign, *forms = found.groups()
        digits, base = next(pair for pair in zip(forms, (16, 2, 8, 10), strict=True) if pair[0])
        digits = digits.lstrip("0") or "0"
        fits = len(digits) <= 64 and -(2**63) <= int(sign + digits, base) < 2**63
        return "int" if fits else "entier"
    if _DOUBLE.fullmatch(text):
        return "double"
    return "boolean" if text.isascii() and text.lower() in _BOOLEANS else "string"
