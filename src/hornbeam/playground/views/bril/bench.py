"""A Bril program, the passes chosen for it, and the last run of both versions."""

from collections.abc import Callable, Sequence
from functools import partial

from hornbeam.playground.messages import CheckBril, Comparison, Optimise, Problem
from hornbeam.playground.pool import Pool
from hornbeam.playground.views.bench import Bench
from hornbeam.playground.views.bril.comparison import ComparisonView
from hornbeam.playground.views.bril.flow import FlowView
from hornbeam.playground.views.controls import Action, Button, Field, Tag, captioned
from hornbeam.playground.views.editor import Editor
from hornbeam.playground.work import PASS_NAMES, Work

_MOST_PASSES = 100


class BrilBench(Bench):
    def __init__(self, pool: Pool, on_change: Callable[[], None]) -> None:
        super().__init__(pool, on_change)
        self.request = Optimise("", [])
        self.comparison: Comparison | None = None
        with self.sources:
            self._program = Editor("bril", "Program", self.checker.edited)
            with Tag("section", "panel passes", aria_label="Passes"):
                with Tag("div", "bar"):
                    Tag("h2", text="Passes")
                    self._pipeline = Tag("div", "pipeline", tabindex=-1)
                with Tag("div", "offer"):
                    for name in PASS_NAMES:
                        _pass_button(name, "add", "Add", partial(self._add_pass, name))
        self.editors += [self._program]
        with self._program.bar, captioned("Arguments"):
            self._arguments = Field("Arguments", "arguments")
            self._arguments.on_input(self._set_arguments)
            self._arguments.on("keydown.enter.exact", self.run, args=[])
        self.add_views({"comparison": ComparisonView, "flow": FlowView})

    def load(self, work: Work) -> None:
        self.work, self.has_run = work, False
        self._program.load(work.bril)
        self._arguments.show(work.arguments)
        self._show_passes()
        self.select(work.bril_view)

    def check_request(self) -> CheckBril:
        return CheckBril(self._program.text)

    async def evaluate(self) -> tuple[str, Sequence[Problem]]:
        self.request = Optimise(self._program.text, self.work.passes.split(), self.work.arguments)
        self.comparison = await self.ask(self.request)
        return "Failed as it ran" if self.comparison.before.error else "Optimised and run", []

    def on_view(self, key: str) -> None:
        self.work.bril_view = key

    def _set_arguments(self, text: str) -> None:
        self.work.arguments = text
        self.on_change()

    def _show_passes(self) -> None:
        with self._pipeline.clear():
            for index, name in enumerate(self.work.passes.split()):
                _pass_button(name, "close", "Remove", partial(self._remove_pass, index))
            if not self.work.passes:
                Tag("span", "caption", "None yet. They run in the order that you add them.")

    async def _add_pass(self, name: str) -> None:
        await self._set_passes([*self.work.passes.split(), name][:_MOST_PASSES])

    async def _remove_pass(self, index: int) -> None:
        passes = self.work.passes.split()
        self._pipeline.focus()  # since the button that has it will go
        await self._set_passes(passes[:index] + passes[index + 1 :])

    async def _set_passes(self, passes: Sequence[str]) -> None:
        self.work.passes = " ".join(passes)
        self._show_passes()
        await self.run()


def _pass_button(name: str, icon: str, verb: str, action: Action) -> None:
    Button(name, action, "pass", data_icon=icon, aria_label=f"{verb} the pass {name}")
