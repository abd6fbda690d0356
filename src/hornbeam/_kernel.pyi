"""The C++ kernel. Internal: it trusts its caller, and may change in any release."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum

OPS: str
FUNCTIONS: str

def vector_paths() -> list[str]: ...
def use_vector_path(number: int, /) -> None: ...

class Workers:
    def __init__(
        self, count: int, eager: bool = False, on_beat: Callable[[], None] | None = None
    ) -> None: ...
    def dismiss(self) -> None: ...

class Type(Enum):
    NUMBER = 0
    UNSIGNED = 1
    FLOAT = 2
    SYMBOL = 3

class Layout:
    keys: list[int]
    value: int
    def __init__(self, keys: Sequence[int], value: int, /) -> None: ...

class Relation:
    def __len__(self) -> int: ...
    def layouts(self) -> list[Layout]: ...
    def keep_only(self, layouts: Sequence[Layout], /) -> None: ...
    def clear(self) -> None: ...
    def commit_pending(self, workers: Workers, /) -> None: ...
    def count_distinct(self, column: int, workers: Workers, /) -> int: ...

class Store:
    def add_relation(self, types: Sequence[Type], set_column: int, /) -> Relation: ...
    def interned_numbers(self) -> int: ...
    def pending_numbers(self) -> tuple[int, int]: ...
    def renumber_pending(self, inline_limit: int, workers: Workers, /) -> None: ...

def join_size(columns: Sequence[tuple[Relation, int]], workers: Workers, /) -> float: ...

class Step:
    def __init__(
        self,
        op: int,
        inputs: Sequence[int],
        outputs: Sequence[int],
        keep: Sequence[int],
        relation: int,
        layout: Layout,
        bound: Sequence[int],
        function: int,
        type: Type,
        word: int,
        text: bytes,
        test: Callable[[bytes, bytes], bool] | None,
    ) -> None: ...

class Pipeline:
    def __init__(self, steps: Sequence[Step], registers: int, /) -> None: ...

class Edges:
    def __init__(self, relation: int, source: Sequence[int], target: Sequence[int], /) -> None: ...

def run_once(pipelines: Sequence[Pipeline], store: Store, workers: Workers, /) -> None: ...

class Fixpoint:
    steps: int
    def __init__(
        self,
        store: Store,
        relations: Sequence[int],
        places: Mapping[int, Sequence[int]],
        edges: Sequence[Edges],
        workers: Workers,
        /,
    ) -> None: ...
    def run(
        self,
        ordered: Sequence[Pipeline],
        unordered: Sequence[Pipeline],
        size_limits: Mapping[int, int],
        workers: Workers,
        /,
    ) -> bool: ...

def add_rows(store: Store, relation: Relation, rows: list[object], first: int, /) -> int: ...
def has_row(store: Store, relation: Relation, row: object, /) -> bool: ...
def is_number(type: Type, text: bytes, /) -> bool: ...
def parse_facts(
    store: Store,
    relation: Relation,
    text: bytearray,
    size: int,
    delimiter: bytes,
    fields: int,
    workers: Workers,
    /,
) -> tuple[int, int | None]: ...

class SortedRows:
    def __init__(self, store: Store, relation: Relation, workers: Workers, /) -> None: ...
    def next_rows(self, count: int, /) -> list[tuple[int | float | str, ...]]: ...
    def next_lines(self, delimiter: bytes, size: int, /) -> bytes: ...
