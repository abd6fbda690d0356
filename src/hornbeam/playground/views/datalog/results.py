"""The relations, and one page of the chosen one."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from hornbeam.playground.messages import Column, Fact, GetPage, Relation
from hornbeam.playground.pool import Failed
from hornbeam.playground.views.controls import Button, Field, Tag
from hornbeam.playground.views.pager import Pager
from hornbeam.playground.views.view import Notice, View
from hornbeam.playground.views.wording import sentence, short_number

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench

_ROLES = {"output": "Outputs", "derived": "Derived", "given": "Given"}
_GRID_MODULES = [
    f"{name}Module"
    for name in (
        "ClientSideRowModel",
        "RowSelection",
        "CellStyle",
        "Tooltip",
        "ScrollApi",
        "EventApi",
    )
]
_GRID: dict[str, Any] = {
    "columnDefs": [],
    "rowData": [],
    "defaultColDef": {"flex": 1, "minWidth": 110, "sortable": False, "suppressMovable": True},
    "rowSelection": {"mode": "singleRow", "checkboxes": False, "enableClickSelection": True},
    ":getRowId": "({data}) => data.id",  # its place on the page, so the elements are reused
    "rowHeight": 28,
    "headerHeight": 32,
    "rowBuffer": 3,
    "animateRows": False,
    "suppressNoRowsOverlay": True,
    "enableCellTextSelection": True,
    "ensureDomOrder": True,
    # Tab leaves the table, and the arrows move within it. Enter is a click.
    ":tabToNextCell": "() => false",
    ":tabToNextHeader": "() => false",
    ":onCellKeyDown": "({event}) => event.key === 'Enter' && event.target.click()",
}
NO_RELATIONS = (
    "edit_note",
    "No relations yet",
    "Write some rules and press Run, or open one of the examples.",
)


class ResultsView(View):
    title = "Results"

    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__()
        self._bench, self._filter_text, self._number = bench, "", 0
        self._listed: Sequence[Relation] = []
        self._buttons: dict[str, Button] = {}
        self._shown: tuple[str, Sequence[Column]] | None = None
        self._rows: Sequence[Fact] = []
        with self.body.classes("results"):
            self._relations = Tag("nav", "relations", aria_label="Relations")
            with Tag("div", "table"):
                with Tag("div", "toolbar"):
                    self._filter = Field("Filter", "filter", type="search")
                    self._filter.on_input(self._set_filter, throttle=0.1)
                with Tag("div", "rows"):
                    self._grid = ui.aggrid(_GRID, modules=_GRID_MODULES)
                    self._grid.on("cellClicked", self._explain, ["rowIndex"])
                    self._empty = Notice()
                self._pager = Pager("row", self._turn_to)

    async def refresh(self) -> None:
        if not self._bench.relations:
            return self.show_notice(*NO_RELATIONS)
        relation = self._bench.relation
        if is_other := self._shown != (relation.name, relation.columns):
            self._filter_text, self._number = "", 0
        request = GetPage(self._bench.job, relation.name, self._filter_text, self._number)
        try:
            page = await self._bench.ask(request)
        except Failed as failure:  # the controls stay, so that the user can try something else
            self._show(relation, is_other, [])
            self._pager.set_visibility(False)
            return self._empty.tell(
                "error_outline", "No rows", sentence(failure.problems[0].message)
            )
        self._show(relation, is_other, page.rows)
        self._pager.set_visibility(True)
        self._pager.show(page)
        if page.rows:
            self._empty.set_visibility(False)
        elif relation.size:
            self._empty.tell("search_off", "No row matches", "Try a word, or `column=value`.")
        else:
            self._empty.tell(
                "inbox", "This relation is empty", "Ask below why a fact is not in it."
            )

    def _show(self, relation: Relation, is_other: bool, rows: Sequence[Fact]) -> None:
        self.show_body()
        self._list_relations(relation)
        options: dict[str, Any] = {}
        if is_other:
            self._shown = relation.name, relation.columns
            self._filter.show("")
            example = "".join(f", or {each.name}=…" for each in relation.columns[:1])
            self._filter.set(placeholder=f"Filter by a word{example}")
            options["columnDefs"] = _column_definitions(relation.columns)
        self._rows = rows
        options["rowData"] = [
            {"id": str(place), **{f"c{c}": cell for c, cell in enumerate(row.cells or ["true"])}}
            for place, row in enumerate(rows)
        ]
        self._grid.run_grid_method("deselectAll")
        self._grid.run_grid_method("updateGridOptions", options)
        if rows:
            self._grid.run_grid_method("ensureIndexVisible", 0)

    def _list_relations(self, chosen: Relation) -> None:
        if self._listed != self._bench.relations:
            self._listed, self._buttons, role = self._bench.relations, {}, ""
            with self._relations.clear():
                for relation in self._listed:
                    if role != (role := relation.role):
                        Tag("h3", text=_ROLES[role])
                    self._buttons[relation.name] = self._button(relation)
        for name, button in self._buttons.items():
            button.set(aria_current=name == chosen.name)

    def _button(self, relation: Relation) -> Button:
        with Button("", partial(self._bench.choose_relation, relation.name), "relation") as button:
            Tag("span", "name", relation.name, title=relation.name)
            Tag("span", "count", short_number(relation.size))
        return button

    async def _set_filter(self, text: str) -> None:
        self._filter_text = text
        await self._turn_to(0)

    async def _turn_to(self, number: int) -> None:
        self._number = number
        await self._bench.renew(ResultsView)

    async def _explain(self, event: GenericEventArguments) -> None:
        if (index := event.args["rowIndex"]) in range(len(self._rows)):
            await self._bench.proof.explain(self._rows[index].text)


def _column_definitions(columns: Sequence[Column]) -> list[dict[str, Any]]:
    """Fields go by number, and hold text: JavaScript would round a 64-bit number."""
    return [
        {
            "field": f"c{index}",
            "headerName": column.name,
            "headerTooltip": f"{column.name}: {column.type}",
            "cellDataType": False,
            "cellClass": "numeric" if column.is_numeric else "",
        }
        for index, column in enumerate(columns or [Column("holds", "no columns", False)])
    ]
