"""One half of the playground: editors on the left, views on the right, and a worker for them."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Self, TypeVar

from hornbeam.playground.messages import Checked, Problem, Request
from hornbeam.playground.pool import Cancelled, Failed, Lane, Pool
from hornbeam.playground.views.checker import Checker
from hornbeam.playground.views.controls import Tabs, Tag
from hornbeam.playground.views.editor import Editor
from hornbeam.playground.views.view import View
from hornbeam.playground.views.wording import counted
from hornbeam.playground.work import Work

_PAUSE_BEFORE_BUSY = 0.2  # seconds
_CANCELLED = [Problem("press Run to start again")]

R = TypeVar("R")


class Bench(ABC):
    """`on_change` is called whenever the work's settings, or `looks_busy`, may have changed."""

    def __init__(self, pool: Pool, on_change: Callable[[], None]) -> None:
        self.work, self.on_change = Work(), on_change
        self.has_run = self.looks_busy = False
        self.editors: list[Editor] = []
        self.checker = Checker(pool, self.editors, self.check_request)
        self._lane = Lane(pool)
        self._runs, self._summary = 0, ""
        self._version = 0  # of the texts that the last run took
        self._has_ended = False  # the last run, so that views may ask about it
        with Tag("div", "bench") as self.root:
            self.sources = Tag("div", "sources")
            with Tag("div", "answers") as self.answers, Tag("section", "panel") as self._output:
                self._bar = Tag("div", "bar")

    def add_views(self, make: Mapping[str, Callable[[Self], View]]) -> None:
        with self._output:
            self._views = {key: each(self) for key, each in make.items()}
        with self._bar:
            titles = {key: view.title for key, view in self._views.items()}
            self._tabs = Tabs("Views", titles, self._open)
            self._status = Tag("span", "status", role="status", aria_label="Status")
        self.select("")

    @abstractmethod
    def load(self, work: Work) -> None: ...

    @abstractmethod
    def check_request(self) -> Request[Checked]: ...

    @abstractmethod
    async def evaluate(self) -> tuple[str, Sequence[Problem]]:
        """Run what the editors hold. Return a word on how it went, and the warnings."""

    @abstractmethod
    def on_view(self, key: str) -> None: ...

    # Running

    async def ask(self, request: Request[R]) -> R:
        """Most answers come at once, and for those the page shows no sign of waiting."""
        timer = asyncio.get_running_loop().call_later(_PAUSE_BEFORE_BUSY, self._look_busy, True)
        try:
            return await self._lane.ask(request)
        finally:
            timer.cancel()
            if not self._lane.is_busy:
                self._look_busy(False)

    def _look_busy(self, is_busy: bool) -> None:
        if is_busy != self.looks_busy and not self.root.is_deleted:
            self.looks_busy = is_busy
            self.root.set(aria_busy=is_busy)
            self._say(self._summary)
            if is_busy and not self._view.is_current:
                self._view.show_waiting()
            if is_busy and not self._has_ended:  # errors would have come by now
                self.checker.show([], self._version)
            self.on_change()

    def _say(self, summary: str) -> None:
        self._summary = summary
        self._status.say("Running…" if self.looks_busy else summary)

    async def run(self) -> None:
        if self._lane.is_busy:
            self._lane.cancel()
        run = self._runs = self._runs + 1
        self.has_run, self._has_ended, self._version = True, False, self.checker.settle()
        for view in self._views.values():
            view.is_current = False
        try:
            summary, problems = await self.evaluate()
        except Cancelled:
            return
        except Failed as failure:
            problems = failure.problems
            summary = "Stopped" if failure.is_stopped else counted(len(problems), "error")
            self._show_failure(summary, problems, failure.is_stopped)
        self._has_ended = True
        self.checker.show(problems, self._version)
        await self._refresh()
        if run == self._runs:
            self._say(summary)
            self._status.set(data_run=run)

    def cancel(self) -> None:
        if not self._lane.is_busy:
            return
        self._lane.cancel()
        if not self._has_ended:
            self._has_ended = True
            self._show_failure("Cancelled", _CANCELLED, is_stopped=True)
        if not self._view.is_current:
            self._view.show_problems("block", "Cancelled", _CANCELLED)
        self._say("Cancelled")

    def release(self) -> None:
        """The page has gone. If it comes back, so do the workers."""
        self.cancel()
        self._lane.cancel()
        self.checker.release()

    def _show_failure(self, summary: str, problems: Sequence[Problem], is_stopped: bool) -> None:
        for view in self._views.values():
            view.is_current = view.needs_results or not is_stopped
            view.show_problems("block" if is_stopped else "error_outline", summary, problems)

    # Views

    def select(self, key: str) -> None:
        key = key if key in self._views else next(iter(self._views))
        self._view = self._views[key]
        self._tabs.select(key)
        for view in self._views.values():
            view.root.set_visibility(view is self._view)
        self.on_view(key)

    async def _open(self, key: str) -> None:
        self.select(key)
        if not self._view.is_current:
            self._view.show_waiting()
        await self.renew()

    async def renew(self, *kinds: type[View]) -> None:
        """Something that these views show has changed."""
        for view in self._views.values():
            view.is_current &= not isinstance(view, kinds)
        self.on_change()
        await self._refresh()

    async def _refresh(self) -> None:
        if not self._has_ended or (view := self._view).is_current:
            return
        try:
            await view.refresh()
            view.is_current = True
        except Failed as failure:
            view.show_problems("error_outline", "This cannot be shown", failure.problems)
        except Cancelled:
            pass
