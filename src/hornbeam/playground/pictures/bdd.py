"""A BDD as SVG, with a row for each variable. It holds no text of the user's.

Mermaid cannot keep a node to its row, and the rows are what shows the order.
"""

from collections import defaultdict
from statistics import fmean

from hornbeam.playground.messages import Diagram

COLOURS = 4

_ROW = 40  # pixels, as `.level` in pictures.css
_RADIUS = 6
_LEAST_GAP = 14
_USUAL_GAP = 44
_LEAST_SLOTS = 6  # so that a thin diagram is not stretched across the whole width
_TERMINALS = (0, 1)

Point = tuple[float, int]  # per cent of the width, and pixels down


def bdd_svg(diagram: Diagram) -> str:
    """Its width gives with the window, while its rows stay beside their names."""
    widest = max((level.nodes for level in diagram.levels), default=0)
    height = _ROW * (len(diagram.levels) + 1)
    if widest and not diagram.nodes:
        return _svg(height, "", _bars(diagram, widest))
    slots = max(_LEAST_SLOTS, widest + 1)
    places = _lay_out(diagram, slots)
    shapes = [f'<svg viewBox="0 0 100 {height}" preserveAspectRatio="none">']
    for id, node in enumerate(diagram.nodes, 2):
        shapes.append(_edge(places, id, node.low, "low"))
        shapes.append(_edge(places, id, node.high, "high"))
    shapes.append("</svg>")
    for id, (x, y) in places.items():
        if id in _TERMINALS:
            shapes.append(f'<rect class="terminal" x="{x}%" y="{y}" width="24" height="24"/>')
            shapes.append(f'<text x="{x}%" y="{y}">{id}</text>')
        else:
            colour = diagram.levels[diagram.nodes[id - 2].level].column % COLOURS
            shapes.append(f'<circle class="column-{colour}" cx="{x}%" cy="{y}" r="{_RADIUS}"/>')
    return _svg(
        height, f"min-width:{_LEAST_GAP * slots}px;max-width:{_USUAL_GAP * slots}px", shapes
    )


def _lay_out(diagram: Diagram, slots: int) -> dict[int, Point]:
    """Go down row by row, and order each by where the parents are."""
    rows = defaultdict[int, list[int]](list)
    rows[len(diagram.levels)] += _TERMINALS if diagram.nodes else [diagram.root]
    for id, node in enumerate(diagram.nodes, 2):
        rows[node.level].append(id)
    places: dict[int, Point] = {}
    pulls = defaultdict[int, list[float]](list, {diagram.root: [0]})
    for level, ids in sorted(rows.items()):
        ids.sort(key=lambda id: id if id in _TERMINALS else fmean(pulls[id]))
        gap = min(150 / slots, 100 / (len(ids) + 1))
        for index, id in enumerate(ids):
            x = round(50 + gap * (index - (len(ids) - 1) / 2), 2)
            places[id] = x, _ROW * level + _ROW // 2
            if id not in _TERMINALS:
                pulls[diagram.nodes[id - 2].low].append(x - 0.01)
                pulls[diagram.nodes[id - 2].high].append(x + 0.01)
    return places


def _edge(places: dict[int, Point], parent: int, child: int, kind: str) -> str:
    """One that skips rows bows outwards, so as not to seem to end at a node on its way."""
    (x, y), (to_x, to_y) = places[parent], places[child]
    bow = min(14, (to_y - y - _ROW) / 6) * (-1 if kind == "low" else 1)
    middle = f"{(x + to_x) / 2 + bow:.2f} {(y + to_y) // 2}"
    return f'<path class="{kind}{" to-false" * (child == 0)}" d="M{x} {y}Q{middle} {to_x} {to_y}"/>'


def _bars(diagram: Diagram, widest: int) -> list[str]:
    return [
        f'<rect class="column-{level.column % COLOURS}" x="2%" y="{_ROW * index + 12}" '
        f'width="{96 * level.nodes / widest:.2f}%" height="{_ROW - 24}"/>'
        for index, level in enumerate(diagram.levels)
    ]


def _svg(height: int, style: str, shapes: list[str]) -> str:
    attributes = f'role="img" aria-label="The decision diagram" height="{height}" style="{style}"'
    return f"<svg {attributes}>{''.join(shapes)}</svg>"
