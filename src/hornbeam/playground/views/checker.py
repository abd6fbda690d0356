"""Keeps the editors' problems up to date as the user types."""

import asyncio
from collections.abc import Callable, Sequence

from hornbeam.playground.messages import Checked, Problem, Request
from hornbeam.playground.pool import Cancelled, Failed, Lane, Pool
from hornbeam.playground.views.editor import Editor

_PAUSE = 0.4  # seconds without a key


class Checker:
    """It has a worker to itself, so that errors show even while a run goes on."""

    def __init__(
        self, pool: Pool, editors: Sequence[Editor], request: Callable[[], Request[Checked]]
    ) -> None:
        self._lane, self._editors, self._request = Lane(pool), editors, request
        self.version = 0  # of the texts

    async def edited(self) -> None:
        version = self.version = self.version + 1
        await asyncio.sleep(_PAUSE)
        if version != self.version:
            return
        if self._lane.is_busy:
            self._lane.cancel()
        try:
            self.show((await self._lane.ask(self._request())).warnings, version)
        except Failed as failure:
            self.show([] if failure.is_stopped else failure.problems, version)
        except Cancelled:
            pass

    def settle(self) -> int:
        """A run will report on the texts as they are, so no check should. Return their version."""
        self.version += 1
        return self.version

    def show(self, problems: Sequence[Problem], version: int) -> None:
        """Those of an older version would be underlined in the wrong places."""
        if version != self.version:
            return
        first = self._editors[0].name
        for editor in self._editors:
            own = [p for p in problems if (p.place.editor if p.place else first) == editor.name]
            editor.show_problems(own)

    def release(self) -> None:
        self.settle()
        self._lane.cancel()
