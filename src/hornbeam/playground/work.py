"""What the user has made on the page, as the browser saves it and as a link carries it.

Both are stored data: docs/playground.md states the format, and version 1 must stay readable.
"""

import base64
import json
import re
import zlib
from collections.abc import Collection
from dataclasses import asdict, dataclass, fields, replace

from hornbeam.errors import HornbeamError
from hornbeam.frontends.bril.optimise import PASSES
from hornbeam.frontends.bril.reports.annotations import ANALYSES

MAX_TEXT = 200_000  # characters in an editor
MAX_SETTING = 10_000  # and in any other field
MAX_LINK = 500_000
MAX_JSON = 4 << 20  # bytes, once unpacked

TEXTS = ("rules", "facts", "bril")
ENGINES = ("auto", "explicit", "bdd")
PASS_NAMES = ("default", *PASSES)
_FIELDS_OF = {
    "datalog": ("rules", "facts", "engine", "view", "relation", "order"),
    "bril": ("bril", "arguments", "passes", "analysis", "bril_view"),
}
_CHOICES: dict[str, Collection[str]] = {"page": _FIELDS_OF, "engine": ENGINES, "analysis": ANALYSES}


class Unreadable(HornbeamError):
    """Says what is wrong with a link or with saved work, as a predicate."""


@dataclass
class Work:
    page: str = "datalog"

    rules: str = ""
    facts: str = ""
    engine: str = "auto"
    view: str = ""
    relation: str = ""
    order: str = ""  # of the relation's BDD variables, with spaces between

    bril: str = ""
    arguments: str = ""
    passes: str = "default"  # with spaces between
    analysis: str = "live"
    bril_view: str = ""

    def with_page_of(self, other: "Work") -> "Work":
        """Take the page that the other is on, and keep the rest."""
        taken = {name: getattr(other, name) for name in _FIELDS_OF[other.page]}
        return replace(self, page=other.page, **taken)


def to_link(work: Work) -> str:
    """Return what follows the `#`, which a browser never sends in a request."""
    chosen = {name: value for name, value in asdict(work).items() if value != getattr(Work, name)}
    packed = zlib.compress(json.dumps(chosen, ensure_ascii=False).encode(), 9)
    return "v1." + base64.urlsafe_b64encode(packed).decode().rstrip("=")


def from_link(link: str) -> Work:
    if len(link) > MAX_LINK:
        raise Unreadable("is too large")
    if not (parts := re.fullmatch(r"v(\d{1,9})\.([\w-]+)=*", link, re.ASCII)):
        raise Unreadable("is damaged")
    if parts[1] != "1":
        raise Unreadable("was made by a newer version of Hornbeam")
    unpacker = zlib.decompressobj()
    try:
        text = unpacker.decompress(base64.urlsafe_b64decode(f"{parts[2]}=="), MAX_JSON)
    except (ValueError, zlib.error):
        raise Unreadable("is damaged") from None
    if not unpacker.eof:
        raise Unreadable("is too large" if len(text) == MAX_JSON else "is cut short")
    return from_json(text)


def from_json(text: str | bytes) -> Work:
    """A field that is missing has its default, and one that is unknown is ignored."""
    try:
        given = json.loads(text)
    except (ValueError, RecursionError):
        given = None
    if not isinstance(given, dict):
        raise Unreadable("is damaged")
    names = (field.name for field in fields(Work) if field.name in given)
    return Work(**{name: _field(name, given[name]) for name in names})


def _field(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise Unreadable("is damaged")
    if len(value) > (MAX_TEXT if name in TEXTS else MAX_SETTING):
        raise Unreadable("is too large")
    if name in _CHOICES and value not in _CHOICES[name]:
        return str(getattr(Work, name))
    if name == "passes":
        return " ".join(each for each in value.split() if each in PASS_NAMES)
    # An editor keeps only line feeds, and the socket carries only whole characters.
    return re.sub(r"\r\n?", "\n", value).encode(errors="replace").decode()
