"""Turns pages, of which there may be far more than JavaScript can count."""

import re
from collections.abc import Callable

from hornbeam.playground.messages import PAGE_ROWS, Page
from hornbeam.playground.views.controls import Field, Tag, icon_button
from hornbeam.playground.views.wording import counted, number, short_number


class Pager(Tag):
    def __init__(self, noun: str, turn_to: Callable[[int], object]) -> None:
        super().__init__("nav", "pager", aria_label=f"Pages of {noun}s")
        self._noun, self._turn_to, self._number, self._last = noun, turn_to, 0, 0
        with self:
            self._range = Tag("span", "range")
            with Tag("span", "turns") as self._turns:
                self._back = [
                    icon_button("first_page", "First page", lambda: self._turn(0)),
                    icon_button("chevron_left", "Previous page", lambda: self._step(-1)),
                ]
                self._field = Field("Page", "page-number", inputmode="numeric")
                self._field.on_change(self._typed)
                self._total = Tag("span")
                self._forward = [
                    icon_button("chevron_right", "Next page", lambda: self._step(1)),
                    icon_button("last_page", "Last page", lambda: self._turn(self._last)),
                ]

    def show(self, page: Page) -> None:
        self._number, self._last = page.number, max(0, page.matches - 1) // PAGE_ROWS
        first = page.number * PAGE_ROWS
        part = f"{number(first + 1)} to {number(first + len(page.rows))} of "
        self._range.say(part * bool(self._last) + counted(page.matches, self._noun))
        self._turns.set_visibility(self._last > 0)
        self._field.show(page.number + 1)
        self._field.style(f"--digits: {min(20, len(str(page.number + 1)))}")
        self._total.say(f"of {short_number(self._last + 1)}")
        for button in self._back:
            button.enable(page.number > 0)
        for button in self._forward:
            button.enable(page.number < self._last)

    def _typed(self, text: str) -> object:
        digits = re.fullmatch(r"\s*(\d{1,1000})\s*", text.replace(",", ""))
        return self._turn(int(digits[1]) - 1 if digits else self._number)

    def _step(self, by: int) -> object:
        return self._turn(self._number + by)

    def _turn(self, to: int) -> object:
        self._number = max(0, min(to, self._last))
        return self._turn_to(self._number)
