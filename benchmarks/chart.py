"""The benchmarks as an SVG: a row for each program, and a mark for each system's time."""

import math
from collections.abc import Iterator, Sequence
from html import escape

from results import OURS, Result, seconds

WIDTH, LEFT, RIGHT, TOP, ROW = 860, 115, 660, 76, 38

# Shapes tell the systems apart as well as colours, which suit both backgrounds.
MARKS = {
    "Hornbeam": ("#12a071", "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0z"),
    "Soufflé": ("#3b8ede", "M-4.5-4.5h9v9h-9z"),
    "bddbddb": ("#b877d0", "M0-6 6 0 0 6-6 0z"),
    "DuckDB": ("#d49400", "M0-5.5 5.5 4.5h-11z"),
    "clingo": ("#e0623a", "M0 5.5 5.5-4.5h-11z"),
}
STYLE = """
text { font: 13px "Liberation Sans", Arial, sans-serif; fill: #1f2328 }
.page { fill: #ffffff } .band { fill: #f3f5f7 } .grid { stroke: #d0d7de }
.loss { fill: #cf222e; font-weight: bold }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 }
  .page { fill: #0d1117 } .band { fill: #171d25 } .grid { stroke: #363d46 }
  .loss { fill: #ff7b72 }
}
"""


def _text(x: float, y: float, words: str, anchor: str = "start", kind: str = "") -> str:
    place = f'x="{x:.1f}" y="{y + 4.5:.1f}" text-anchor="{anchor}"'
    return f'<text {place} class="{kind}">{escape(words)}</text>'


def _mark(x: float, y: float, colour: str, shape: str, stopped: bool = False) -> str:
    paint = f'fill="none" stroke="{colour}" stroke-width="1.5"' if stopped else f'fill="{colour}"'
    arrow = "M8 0h12m-4-3 4 3-4 3" * stopped
    return f'<path transform="translate({x:.1f} {y:.1f})" d="{shape}{arrow}" {paint}/>'


def _legend(systems: Sequence[str]) -> Iterator[str]:
    for number, system in enumerate(systems):
        yield _mark(LEFT + 100 * number, 22, *MARKS[system])
        yield _text(LEFT + 100 * number + 12, 22, system)
    x = LEFT + 100 * len(systems)
    yield _mark(x, 22, "#848d97", MARKS["Soufflé"][1], stopped=True)
    yield _text(x + 27, 22, "stopped at the time limit")


def chart(results: Sequence[Result], systems: Sequence[str]) -> str:
    times = [seconds(runs) for result in results for runs in result.runs.values() if runs]
    low, high = math.log10(min(times) / 1.5), math.log10(max(times) * 1.5)
    bottom = TOP + ROW * len(results)

    def across(time: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(time) - low) / (high - low)

    parts = [f'<rect class="page" width="{WIDTH}" height="{bottom + 56}"/>', *_legend(systems)]
    for y in range(TOP, bottom, 2 * ROW):
        parts.append(f'<rect class="band" y="{y}" width="{WIDTH}" height="{ROW}"/>')
    for tick in (first * 10.0**power for power in range(-3, 5) for first in (1, 3)):
        if LEFT <= (x := across(tick)) <= RIGHT:
            parts.append(f'<path class="grid" d="M{x:.1f} {TOP}V{bottom}"/>')
            parts.append(_text(x, bottom + 14, f"{tick:g} s", "middle"))
    caption = "time of the whole process, on a logarithmic scale; further left is faster"
    parts.append(_text((LEFT + RIGHT) / 2, bottom + 38, caption, "middle"))
    parts.append(_text(RIGHT + 20, TOP - 14, "against the fastest peer"))

    lanes = [system for system in systems if system != OURS]  # so that equal times stay apart
    for number, result in enumerate(results):
        y = TOP + ROW * (number + 0.5)
        parts.append(_text(14, y, result.program))
        for system, runs in reversed(list(result.runs.items())):
            lane = 0 if system == OURS else lanes.index(system) - (len(lanes) - 1) / 2
            if runs:
                x = across(seconds(runs))
                parts.append(_mark(x, y + 8 * lane, *MARKS[system], runs[0].stopped))
        if against := result.against_fastest():
            speedup, peer = against
            parts.append(
                _text(RIGHT + 20, y, f"{speedup}{peer}", kind="loss" * (speedup.ratio < 1))
            )

    size = f'width="{WIDTH}" height="{bottom + 56}" viewBox="0 0 {WIDTH} {bottom + 56}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} role="img">'
    title = "<title>The time that each system takes on each benchmark</title>"
    return "\n".join([head, title, f"<style>{STYLE}</style>", *parts, "</svg>\n"])
