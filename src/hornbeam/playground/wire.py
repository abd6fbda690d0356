"""Messages as lines of JSON. Reading one can build nothing but plain data and messages."""

import json
from typing import Any

from hornbeam.playground.messages import KINDS, Message

MAX_LINE_BYTES = 32 << 20
_KIND = "@"


def encode(message: Message) -> bytes:
    return json.dumps(message, default=_fields, separators=(",", ":")).encode() + b"\n"


def decode(line: bytes) -> Message:
    """Raise ValueError for anything that `encode` could not have written."""
    try:
        message = json.loads(line, object_hook=_message)
    except (KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"not a message: {error!r}") from None
    if not isinstance(message, Message):
        raise ValueError("not a message")
    return message


def _fields(message: Message) -> dict[str, Any]:
    return {_KIND: type(message).__name__, **vars(message)}


def _message(fields: dict[str, Any]) -> Message:
    return KINDS[fields.pop(_KIND)](**fields)
