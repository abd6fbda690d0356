"""What every tab on the right has: a body, or in its place a notice that says why not."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from nicegui import ui

from hornbeam.playground.messages import Problem
from hornbeam.playground.pictures.mermaid import MOST_EDGES
from hornbeam.playground.views.controls import Tag, icon_button, prose
from hornbeam.playground.views.wording import sentence

_MERMAID: dict[str, Any] = {
    "securityLevel": "strict",
    "theme": "base",
    "maxEdges": MOST_EDGES,
    "maxTextSize": 4_000_000,
    "themeVariables": {"fontFamily": "var(--mono)", "fontSize": "13px"},
    "flowchart": {
        "useMaxWidth": False,
        "wrappingWidth": 1200,
        "padding": 9,
        "nodeSpacing": 32,
        "rankSpacing": 42,
    },
}


class Notice(Tag):
    """Stands in the middle of a panel that has nothing else to show."""

    def __init__(self) -> None:
        super().__init__("div", "notice")
        self._words: tuple[str, ...] = ()

    def tell(self, icon: str, heading: str, *lines: str) -> None:
        self.set_visibility(True)
        self.set(data_icon=icon)
        if self._words != (words := (heading, *lines)):
            self._words = words
            with self.clear():
                Tag("h3", text=heading)
                for line in filter(None, lines):
                    prose("p", "", line)


class View(ABC):
    title: str
    needs_results = True  # or else it has something to show even of a runaway

    def __init__(self) -> None:
        with Tag("div", "view", role="tabpanel", aria_label=self.title) as self.root:
            self._notice = Notice()
            self.body = Tag("div", "view-body")
        self.body.set_visibility(False)
        self.is_current = False  # it shows the last run

    @abstractmethod
    async def refresh(self) -> None:
        """Ask for what the view shows, and show it. This may raise Failed or Cancelled."""

    def show_body(self) -> None:
        self._notice.set_visibility(False)
        self.body.set_visibility(True)

    def show_notice(self, icon: str, heading: str, *lines: str) -> None:
        self.body.set_visibility(False)
        self._notice.tell(icon, heading, *lines)

    def show_waiting(self) -> None:
        """Old results stay until the new ones come, but an old complaint does not."""
        if not self.body.visible:
            self.show_notice("hourglass_empty", "Running…")

    def show_problems(self, icon: str, heading: str, problems: Sequence[Problem]) -> None:
        first = problems[0]
        where = f"{first.place.editor}, line {first.place.line}: " if first.place else ""
        message = sentence(where + first.message)
        self.show_notice(icon, heading, message, sentence(first.help))


class Chart(Tag):
    """A Mermaid picture that starts fitted to its panel. page.js does the zooming."""

    def __init__(self, label: str) -> None:
        super().__init__("div", "chart")
        with self:
            self._canvas = Tag("div", "canvas", role="group", aria_label=label, tabindex=0)
            with Tag("div", "zoom"):
                icon_button("remove", "Zoom out", None).set(data_zoom=0.8)
                icon_button("add", "Zoom in", None).set(data_zoom=1.25)
        self._text = ""

    def draw(self, text: str) -> None:
        """Mermaid is large, so the browser loads it only when this first makes one."""
        if text != self._text:
            self._text = text
            with self._canvas.clear():
                ui.mermaid(text, _MERMAID)

    def refuse(self, heading: str, advice: str) -> None:
        self._text = ""
        with self._canvas.clear():
            Notice().tell("zoom_out_map", heading, advice)
