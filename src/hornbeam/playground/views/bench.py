"""One half of the playground: editors on the left, views on the right, and a worker for them."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Self, TypeVar

from hornbeam.playground.messages import Checked, Problem, Request
from hornbeam.playground.pool import Cancelled, Failed, Lane, Pool
from hornbeam.playground.views.controls import Tabs, Tag
from hornbeam.playground.views.editor import Editor
from hornbeam.playground.views.view import View
from hornbeam.playground.views.wording import counted
from hornbeam.playground.work import Work

_PAUSE_BEFORE_CHECK = 0.4  # seconds

R = TypeVar("R")


class Bench:
    """`on_change` is called whenever the work's settings, or `is_busy`, may have changed."""

    def __init__(self, pool: Pool, on_change: Callable[[], None]) -> None:
        self.work, self.on_change = Work(), on_change
        self.has_run = False
        self.editors: list[Editor] = []
        # Checks have a worker to themselves, so that errors show even while a run goes on.
        self._lane, self._checker = Lane(pool), Lane(pool)
        self._waiting = self._edits = self._runs = 0
        self._views: Mapping[str, View] = {}
        self._chosen, self._is_ready = "", False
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

    # What the two benches define

    def load(self, work: Work) -> None:
        raise NotImplementedError

    def check_request(self) -> Request[Checked]:
        raise NotImplementedError

    async def evaluate(self) -> tuple[str, Sequence[Problem]]:
        """Run what the editors hold. Return a word on how it went, and the warnings."""
        raise NotImplementedError

    def on_view(self, key: str) -> None:
        raise NotImplementedError

    def survives_a_stop(self, view: View) -> bool:
        """Say whether the view has something to show of a run that did not end."""
        raise NotImplementedError

    # Running

    @property
    def is_busy(self) -> bool:
        return self._waiting > 0

    async def ask(self, request: Request[R]) -> R:
        self._count_waiting(1)
        try:
            return await self._lane.ask(request)
        finally:
            self._count_waiting(-1)

    def _count_waiting(self, change: int) -> None:
        self._waiting += change
        if not self.root.is_deleted:
            self.root.set(aria_busy=self.is_busy)
            self.on_change()

    async def run(self) -> None:
        if self.is_busy:
            self._lane.cancel()
        self._runs += 1
        self.has_run, self._is_ready, run, edits = True, False, self._runs, self._edits
        self._status.say("")
        for view in self._views.values():
            view.show_waiting()
        try:
            summary, problems = await self.evaluate()
        except Cancelled:
            return
        except Failed as failure:
            problems = failure.problems
            summary = "Stopped" if failure.is_stopped else counted(len(problems), "error")
            self._end_without_results(summary, problems, failure.is_stopped)
        else:
            self._is_ready = True
            for view in self._views.values():
                view.is_current = False
        if edits == self._edits:
            self._show_problems(problems)
        await self._refresh()
        if run == self._runs:
            self._status.say(summary)
            self._status.set(data_run=run)

    def cancel(self) -> None:
        if not self.is_busy:
            return
        self._lane.cancel()
        self._runs += 1
        advice = [Problem("nothing is running now; press Run to start again")]
        if not self._is_ready:
            self._end_without_results("Cancelled", advice, is_stopped=True)
        if not (view := self._views[self._chosen]).is_current:
            view.show_problems("block", "Cancelled", advice)
        self._status.say("Cancelled")

    def release(self) -> None:
        """The page has gone. If it comes back, so do the workers."""
        self.cancel()
        self._edits += 1
        self._lane.cancel()
        self._checker.cancel()

    def _end_without_results(
        self, summary: str, problems: Sequence[Problem], is_stopped: bool
    ) -> None:
        self._is_ready = True
        for view in self._views.values():
            view.is_current = not (is_stopped and self.survives_a_stop(view))
            view.show_problems("block" if is_stopped else "error_outline", summary, problems)

    # Views

    def select(self, key: str) -> None:
        self._chosen = key if key in self._views else next(iter(self._views))
        self._tabs.select(self._chosen)
        for each, view in self._views.items():
            view.root.set_visibility(each == self._chosen)
        self.on_view(self._chosen)

    async def _open(self, key: str) -> None:
        self.select(key)
        self.on_change()
        await self._refresh()

    async def renew(self, *kinds: type[View]) -> None:
        """Something that these views show has changed."""
        for view in self._views.values():
            view.is_current &= not isinstance(view, kinds)
        self.on_change()
        await self._refresh()

    async def _refresh(self) -> None:
        if not self._is_ready or (view := self._views[self._chosen]).is_current:
            return
        view.show_waiting()
        try:
            await view.refresh()
            view.is_current = True
        except Failed as failure:
            view.show_problems("error_outline", "This cannot be shown", failure.problems)
        except Cancelled:
            pass

    # Checking as the user types

    async def edited(self) -> None:
        edits = self._edits = self._edits + 1
        await asyncio.sleep(_PAUSE_BEFORE_CHECK)
        if edits != self._edits:
            return
        if self._checker.is_busy:
            self._checker.cancel()
        with suppress(Cancelled):
            try:
                problems = (await self._checker.ask(self.check_request())).warnings
            except Failed as failure:
                problems = [] if failure.is_stopped else failure.problems
            if edits == self._edits:
                self._show_problems(problems)

    def _show_problems(self, problems: Sequence[Problem]) -> None:
        default = self.editors[0].name
        for editor in self.editors:
            own = (p for p in problems if (p.place.editor if p.place else default) == editor.name)
            editor.show_problems(list(own))
