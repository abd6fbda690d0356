"""The regular expressions of `match`, which are ECMAScript's, run by Python's `re` on bytes."""

import re
import warnings
from functools import lru_cache

_POSIX_CLASSES = {
    b"alnum": rb"0-9A-Za-z",
    b"alpha": rb"A-Za-z",
    b"blank": rb" \t",
    b"cntrl": rb"\x00-\x1f\x7f",
    b"digit": rb"0-9",
    b"graph": rb"!-~",
    b"lower": rb"a-z",
    b"print": rb" -~",
    b"punct": rb"!-/:-@\[-`{-~",
    b"space": rb"\s",
    b"upper": rb"A-Z",
    b"xdigit": rb"0-9A-Fa-f",
}
_NOT_A_STRAY_BRACE = re.compile(rb"(?s)\\.|\[(?:\\.|[^\]\\])*+\]|\{\d+(?:,\d*)?\}")


@lru_cache(maxsize=1024)
def compile_pattern(pattern: bytes) -> re.Pattern[bytes] | str:
    """Return the compiled pattern, or what is wrong with it."""
    for name, members in _POSIX_CLASSES.items():
        pattern = pattern.replace(b"[:%b:]" % name, members)
    if b"{" in _NOT_A_STRAY_BRACE.sub(b"", pattern):
        return "a `{` starts no count"  # Python alone would take it literally
    try:
        with warnings.catch_warnings(action="ignore"):
            return re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        return str(error)


def matches(pattern: bytes, text: bytes) -> bool:
    compiled = compile_pattern(pattern)
    return not isinstance(compiled, str) and compiled.fullmatch(text) is not None


def mismatches(pattern: bytes, text: bytes) -> bool:
    """Like its opposite, this is false for a pattern that is not valid."""
    compiled = compile_pattern(pattern)
    return not isinstance(compiled, str) and compiled.fullmatch(text) is None
