"""The whole page of one tab: its header, its two benches, and the saving and sharing of work."""

import json
from dataclasses import asdict, replace

from nicegui import ui
from nicegui.events import GenericEventArguments

from hornbeam.playground import gallery
from hornbeam.playground.pool import Pool
from hornbeam.playground.views.bench import Bench
from hornbeam.playground.views.bril.bench import BrilBench
from hornbeam.playground.views.controls import Button, Tabs, Tag, icon_button
from hornbeam.playground.views.datalog.bench import DatalogBench
from hornbeam.playground.views.examples import examples_button
from hornbeam.playground.work import (
    MAX_JSON,
    MAX_LINK,
    MAX_TEXT,
    TEXTS,
    Unreadable,
    Work,
    from_json,
    from_link,
    to_link,
)

STATIC_URL = "/static"
_STYLES = ("controls", "page", "editor", "views", "bril", "pictures")
_HEAD = "".join(f'<link rel="stylesheet" href="{STATIC_URL}/{name}.css">' for name in _STYLES)
_HEAD += f'<script type="module" src="{STATIC_URL}/page.js"></script>'


class Page:
    """page.js sends the saved work and then `open` with the link, which only the browser has."""

    def __init__(self, pool: Pool) -> None:
        self._client = ui.context.client
        self._work, self._saved, self._arriving = Work(), "", ""
        ui.add_head_html(_HEAD)
        self._root = Tag("div", "playground", data_max_text=MAX_TEXT, data_max_link=MAX_LINK)
        with self._root:
            self._header()
            with Tag("div", "benches"):
                self._benches: dict[str, Bench] = {
                    "datalog": DatalogBench(pool, self._changed),
                    "bril": BrilBench(pool, self._changed),
                }
            Tag("div", "toast", role="alert")
        self._show_page()
        ui.on("saved", self._receive_saved)
        ui.on("open", self._open)
        self._client.on_disconnect(self._release)

    def _header(self) -> None:
        with Tag("header", "top"):
            Tag("h1", text="Hornbeam")
            self._pages = Tabs("Language", {"datalog": "Datalog", "bril": "Bril"}, self._switch)
            examples_button(self._open_example)
            with Tag("div", "actions"):
                run = Button("Run", lambda: self._bench.run(), "button run", data_icon="play_arrow")
                run.set(aria_keyshortcuts="Control+Enter", title="Run (Ctrl+Enter)")
                self._cancel = Button("Cancel", lambda: self._bench.cancel(), "button cancel")
                self._cancel.set(aria_keyshortcuts="Control+.", title="Cancel (Ctrl+.)")
            with Tag("div", "extras"):
                Button("Share", self._share, "button", data_icon="link")
                icon_button("contrast", "Switch between light and dark", None).classes("theme")

    @property
    def _bench(self) -> Bench:
        return self._benches[self._work.page]

    def _whole_work(self) -> Work:
        editors = (editor for bench in self._benches.values() for editor in bench.editors)
        return replace(self._work, **{str(editor.name): editor.text for editor in editors})

    def _receive_saved(self, event: GenericEventArguments) -> None:
        """Saved work may be larger than one message on the socket, so it comes in pieces."""
        if len(self._arriving) <= MAX_JSON:
            self._arriving += event.args

    async def _open(self, event: GenericEventArguments) -> None:
        """A link replaces only the page that it was made on."""
        work, saved, self._arriving = gallery.first_work(), self._arriving, ""
        if saved:
            try:
                work = from_json(saved)
            except Unreadable as error:
                self._tell(f"The saved work {error}, so here is an example.")
        if link := event.args:
            try:
                work = work.with_page_of(from_link(link))
            except Unreadable as error:
                self._tell(f"The link {error}, so it was not opened.")
        await self._load(work, *self._benches.values())

    async def _open_example(self, example: gallery.Example) -> None:
        work = self._whole_work().with_page_of(example.work())
        if not all(gallery.has_text(each.text) for each in self._benches[work.page].editors):
            self._tell("Ctrl+Z in an editor brings back what it held.")
        await self._load(work, self._benches[work.page])

    async def _load(self, work: Work, *benches: Bench) -> None:
        vars(self._work).update(vars(work))  # the benches share this one object
        for bench in benches:
            bench.load(self._work)
        self._root.set(data_ready=True)
        await self._switch(work.page)

    async def _switch(self, page: str) -> None:
        self._work.page = page
        self._show_page()
        self._changed()
        if not self._bench.has_run:
            await self._bench.run()

    def _show_page(self) -> None:
        self._pages.select(self._work.page)
        for bench in self._benches.values():
            bench.root.set_visibility(bench is self._bench)

    def _changed(self) -> None:
        self._cancel.enable(self._bench.looks_busy)
        settings = {name: value for name, value in asdict(self._work).items() if name not in TEXTS}
        if self._saved != (saved := json.dumps(settings)):
            self._saved = saved
            self._client.run_javascript(f"playground.save({saved})")

    def _share(self) -> None:
        if len(link := to_link(Work().with_page_of(self._whole_work()))) > MAX_LINK:
            self._tell("This is too much for a link.")
        else:
            self._client.run_javascript(f"playground.share({json.dumps(link)})")

    def _tell(self, message: str) -> None:
        self._client.run_javascript(f"playground.tell({json.dumps(message)})")

    def _release(self) -> None:
        for bench in self._benches.values():
            bench.release()
