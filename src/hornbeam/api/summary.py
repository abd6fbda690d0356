"""A database as a table for notebooks."""

from html import escape

from hornbeam.api.session import Session
from hornbeam.errors import printable


def database_html(session: Session) -> str:
    """Showing a lazy database computes nothing."""
    rows = []
    with session.lock:
        for name, declaration in session.plans.program.declared.items():
            columns = ", ".join(map(str, declaration.attributes))
            size = "not computed" if name in session.unsolved else f"{session.view(name).size:,}"
            rows.append(f"<tr>{_cell('td', name)}{_cell('td', columns)}<td>{size}</td></tr>")
    heading = f"<tr>{_cell('th', 'relation')}{_cell('th', 'columns')}<th>tuples</th></tr>"
    return f"<table><thead>{heading}</thead><tbody>{''.join(rows)}</tbody></table>"


def _cell(tag: str, text: str) -> str:
    return f'<{tag} style="text-align: left">{escape(printable(text))}</{tag}>'
