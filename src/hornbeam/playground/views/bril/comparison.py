"""The program before and after its passes, side by side, and what each executed and printed."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from hornbeam.playground.messages import Change, Version
from hornbeam.playground.views.controls import Tag
from hornbeam.playground.views.view import View
from hornbeam.playground.views.wording import number, sentence

if TYPE_CHECKING:
    from hornbeam.playground.views.bril.bench import BrilBench


class ComparisonView(View):
    title = "Before and after"

    def __init__(self, bench: "BrilBench") -> None:
        super().__init__()
        self._bench = bench
        self.body.classes("comparison")

    async def refresh(self) -> None:
        comparison = self._bench.comparison
        assert comparison
        before, after = comparison.before, comparison.after
        self.show_body()
        with self.body.clear():
            with Tag("div", "halves heads"):
                _figures("Before", before, None)
                _figures("After", after, before)
            with Tag("div", "halves listing", tabindex=0, role="group", aria_label="Listings"):
                sides = [(each.before, each.after) for each in comparison.changes]
                _listing("removed", before.lines, [old for old, _ in sides], comparison.changes)
                _listing("added", after.lines, [new for _, new in sides], comparison.changes)
            with Tag("div", "halves outputs"):
                _output("Output", before)
                verdict = "the same" if comparison.prints_the_same else "different"
                _output(f"Output: {verdict}", after)


def _figures(title: str, version: Version, original: Version | None) -> None:
    with Tag("div", role="group", aria_label=title):
        Tag("h3", text=title)
        with Tag("div", "figures"):
            Tag("strong", text="Failed" if version.executed is None else number(version.executed))
            if original and original.executed and version.executed is not None:
                change = version.executed / original.executed - 1
                if change:
                    Tag("span", f"badge {'worse' if change > 0 else 'better'}", f"{change:+.0%}")
        size = f"{number(version.size)} in the program"
        caption = "see its output" if version.error else f"instructions executed; {size}"
        Tag("span", "caption", caption)


def _listing(
    mark: str, lines: Sequence[str], indexes: Sequence[int | None], changes: Sequence[Change]
) -> None:
    """Lines of one kind share an element, so that a long program needs few."""
    rows = [
        ("gap", "") if index is None else ("same" if change.is_same else mark, lines[index])
        for index, change in zip(indexes, changes, strict=True)
    ]
    with Tag("div"), Tag("div", "code"):
        for kind, run in groupby(rows, lambda row: row[0]):
            name = {"removed": "del", "added": "ins"}.get(kind, "div")
            Tag(name, kind, "".join(f"{text}\n" for _, text in run))


def _output(title: str, version: Version) -> None:
    with Tag("div"):
        Tag("h3", text=title)
        Tag("pre", text=version.output)
        if version.error:
            Tag("p", "failure", sentence(version.error))
        elif not version.output:
            Tag("span", "caption", "It printed nothing.")
