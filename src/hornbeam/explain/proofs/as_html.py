"""A proof as nested lists that fold, for notebooks. It needs no script and no style sheet."""

from html import escape
from itertools import islice

from hornbeam.errors import printable
from hornbeam.explain.proofs.as_text import MOST_LINES, Line, cited_rules, outline, remark
from hornbeam.explain.proofs.proof import Proof

_OPEN_LEVELS = 4
_NESTED = "margin-left: 0.4em; padding-left: 1em; border-left: 1px solid #8886"


def to_html(root: Proof) -> str:
    parts, depth = ['<div style="font-family: monospace; line-height: 1.6">'], 0
    lines = outline(root)
    for line in islice(lines, MOST_LINES):
        parts += ["</div></details>"] * (depth - len(line.lasts))
        depth = len(line.lasts)
        if line.step.premises and not line.is_reference:
            is_open = depth < _OPEN_LEVELS and (depth > 0 or line.step is root)
            parts.append(f"<details{' open' * is_open}><summary>{_label(line)}</summary>")
            parts.append(f'<div style="{_NESTED}">')
            depth += 1
        else:
            parts.append(f"<div>{_label(line)}</div>")
    parts += ["</div></details>"] * depth
    if next(lines, None):
        parts.append(f"<p>{_faint('… print() shows the rest')}</p>")
    for rule in cited_rules(root):
        parts.append(f"<div>{_faint(str(rule))} {_text(' '.join(rule.text.split()))}</div>")
    return "".join([*parts, "</div>"])


def _label(line: Line) -> str:
    colour = ' style="color: #d33"' * (line.step.kind in ("fails", "missing"))
    return f"<span{colour}>{_text(line.step.text)}</span> {_faint(remark(line))}"


def _faint(text: str) -> str:
    return f'<span style="opacity: 0.6">{_text(text)}</span>'


def _text(text: str) -> str:
    """Notebooks typeset what stands between two `$`, unless an element parts them."""
    return escape(printable(text)).replace("$", "<span>$</span>")
