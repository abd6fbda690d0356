"""A CodeMirror editor with its problems underlined, and the list of them beneath it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from nicegui import ui

from hornbeam.playground.messages import EditorName, Place, Problem
from hornbeam.playground.views.controls import Button, Tag, prose
from hornbeam.playground.views.wording import sentence
from hornbeam.playground.work import MAX_TEXT


class Editor:
    """editor.js adds the highlighting, and saves the text as it is typed."""

    def __init__(self, name: EditorName, title: str, on_edit: Callable[[], object]) -> None:
        self.name, self._on_edit, self._is_loading = name, on_edit, False
        self._underlines: list[dict[str, Any]] = []
        self._cited: list[dict[str, Any]] = []
        self._has_marks = False
        with Tag("section", f"panel editor {name}", aria_label=f"{title} panel") as self.panel:
            with Tag("div", "bar") as self.bar:
                Tag("h2", text=title)
            self._code = ui.codemirror(line_wrapping=True, on_change=self._changed)
            self._code.props.update({"data-editor": name, "data-label": title})
            self._problems = Tag("div", "problems", role="status", aria_label=f"{title} problems")

    @property
    def text(self) -> str:
        return str(self._code.value)

    def load(self, text: str) -> None:
        self._is_loading = True
        self._code.value = text
        self._is_loading = False
        self._cited = []
        self.show_problems([])
        self._script("reveal", 0)

    def _changed(self) -> object:
        if len(self.text) > MAX_TEXT:  # the page refuses it first, so this is not the page
            self.load("")
        self._cited, self._underlines = [], []  # the browser moves them with the text
        return None if self._is_loading else self._on_edit()

    def show_problems(self, problems: Sequence[Problem]) -> None:
        self._underlines = []
        if not problems and not self._problems.default_slot.children:
            return self._decorate()
        with self._problems.clear():
            for problem in problems:
                severity = "warning" if problem.is_warning else "error"
                self._list(problem, severity)
                if problem.place:
                    self._underlines += self._underline(problem, problem.place, severity)
        self._decorate()

    def _list(self, problem: Problem, severity: str) -> None:
        place = problem.place
        action = partial(self._go_to, place) if place else None
        with Button("", action, f"problem {severity}", data_icon=severity):
            if place:
                Tag("span", "where", f"Line {place.line}")
            with Tag("span"):
                prose("span", "message", sentence(problem.message))
                if problem.help:
                    prose("span", "help", sentence(problem.help))

    def _underline(self, problem: Problem, place: Place, severity: str) -> list[dict[str, Any]]:
        start, end = place.start, min(place.end, len(self.text))
        if not self.text[start:end].strip():  # something is missing, so mark what it should follow
            end = len(self.text[:end].rstrip())
            start = max(0, end - 1)
        title = "; ".join(filter(None, [problem.message, problem.help]))
        mark = {"kind": "mark", "from": start, "to": end, "class": f"underline {severity}"}
        return [{**mark, "attributes": {"title": title}}] * (start < end)

    def cite(self, places: Sequence[Place], in_text: str) -> None:
        """Highlight rules. They are places in `in_text`, which may have been edited since."""
        self._cited, text = [], self.text
        for place in places:
            rule = in_text[place.start : place.end]
            start = place.start if text.startswith(rule, place.start) else text.find(rule)
            if rule and start >= 0:
                mark = {"kind": "mark", "from": start, "to": start + len(rule), "class": "cited"}
                self._cited.append(mark)
        self._decorate()
        if self._cited:
            self._script("reveal", self._cited[0]["from"])

    def _go_to(self, place: Place) -> None:
        self._script("moveCursor", place.start)

    def _script(self, function: str, offset: int) -> None:
        units = len(self.text[:offset].encode("utf-16-le", "replace")) // 2
        self._code.client.run_javascript(f"playground.{function}('{self.name}', {units})")

    def _decorate(self) -> None:
        # Setting `decorations` would also send the text, and undo the keys pressed meanwhile.
        if (marks := [*self._underlines, *self._cited]) or self._has_marks:
            self._has_marks = bool(marks)
            self._code.run_method("setDecorations", marks)
