"""A relation as a notebook shows it."""

from html import escape
from itertools import islice

from hornbeam.api.session import View
from hornbeam.errors import printable, rough
from hornbeam.facts.frames_out import excerpt
from hornbeam.facts.record_text import record_text, scalar_text
from hornbeam.facts.tables import Table
from hornbeam.syntax.ast import Row

_ROWS = 20
_MOST_SORTED = 100_000
_MOST_SORTED_RECORDS = 2_000  # these are sorted by their text, in Python
_CHARACTERS = 200


def relation_html(view: View) -> str:
    schema = view.schema
    rows, are_first = _some_rows(view)
    count = f"{view.size:,}" if view.size < 10**18 else rough(view.size)
    caption = f"<b>{_text(schema.name.lstrip('@'))}</b>: {count} tuple{'s' * (view.size != 1)}"
    if len(rows) < view.size:
        caption += f", of which {'the first ' * are_first}{len(rows)} are shown"
    titles = "".join(
        f"<th>{_text(column)}<br><small>{_text(str(kind))}</small></th>"
        for column, kind in zip(schema.columns, schema.kinds, strict=True)
    )
    body = "".join(
        f"<tr>{''.join(f'<td>{_text(scalar_text(value))}</td>' for value in row)}</tr>\n"
        for row in rows
    )
    # The classes keep MathJax from taking what lies between two `$` for a formula.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore">\n<caption>{caption}</caption>\n'
        f"<thead><tr>{titles}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"
    )


def _some_rows(view: View) -> tuple[list[Row], bool]:
    """Return rows with their records as text, and whether they are the first in order."""
    shapes = view.schema.shapes
    are_first = view.size <= (_MOST_SORTED_RECORDS if shapes else _MOST_SORTED)
    if are_first and not shapes:
        return list(islice(view, _ROWS)), True
    part = (
        view
        if are_first and isinstance(view, Table)
        else excerpt(view, view.size if are_first else _ROWS)
    )
    return [
        tuple(
            record_text(part.store, v, shapes[c]) if c in shapes else v for c, v in enumerate(row)
        )
        for row in islice(part.coded_rows(), _ROWS)
    ], are_first


def _text(text: str) -> str:
    return escape(printable(text[:_CHARACTERS]) + "…" * (len(text) > _CHARACTERS))
