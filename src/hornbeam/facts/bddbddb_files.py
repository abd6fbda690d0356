"""bddbddb's two kinds of fact file: `.bdd`, which is BuDDy's format, and `.tuples`.

Either may start with `# V0:16 H0:14`, the physical domain and the bits of each column. In a `.bdd`
file a line for each of them follows, with the numbers of its variables from the low bit up.
"""

import re
from collections.abc import Iterator, Sequence
from functools import reduce

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.bdd.primitives import AND, NO_VARIABLE, OR, Bits, between, unite_all
from hornbeam.errors import Diagnostic, FactError, Source, Span, plural
from hornbeam.facts.symbolic import SymbolicTable
from hornbeam.facts.tables import Table, Tables
from hornbeam.facts.values import symbol_text
from hornbeam.syntax.checked import Channel

_HEADER_LINE = re.compile(rb"#[^\n]*\n")
_FIELD = re.compile(rb"(\d{1,30})(?:-(\d{1,30}))?|\*")


class _File:
    def __init__(self, path: str, data: bytes) -> None:
        self.path, self.data = path, data

    def fault(self, offset: int, message: str, help: str = "") -> FactError:
        start = self.data.rfind(b"\n", 0, offset) + 1
        line = symbol_text(self.data[start : offset + 200].partition(b"\n")[0])
        source = Source(self.path, line, self.data.count(b"\n", 0, start) + 1)
        column = len(symbol_text(self.data[start:offset]))
        return FactError(str(Diagnostic(Span(source, column, column), message, help)))


def read_bdd(path: str, data: bytes, channel: Channel, tables: Tables) -> None:
    file, table = _File(path, data), tables[channel.relation]
    fields, start = _fields_in(file, channel, table)
    try:
        graph = _kernel.Graph.parse(data, start)
    except ValueError as error:
        offset, message = str(error).split(" ", 1)
        raise file.fault(start + int(offset), message, "this is not a whole BuDDy file") from None
    if strays := set(graph.support()) - {bit for bits in fields for bit in bits}:
        message = (
            f"the diagram uses variable {min(strays)}, which "
            f"is in no column of `{channel.relation}`"
        )
        raise file.fault(start, message, "check the declaration's physical domains, and `bddinfo`")

    domains = table.schema.domains.values()
    is_exact = all(
        len(bits) == d.bits and d.size == 1 << d.bits
        for bits, d in zip(fields, domains, strict=True)
    )
    if is_exact and max(map(max, fields)) < len(graph.order):
        _add(tables, SymbolicTable(table, graph, fields))
        return
    # bddbddb rounds each domain up to a power of two, and its files may hold the padding.
    manager, own_fields = _workspace(table, fields, graph.order)
    variable_for = dict.fromkeys(range(len(graph.order)), NO_VARIABLE)
    for theirs, ours in zip(fields, own_fields, strict=True):
        variable_for.update(zip(theirs, ours, strict=False))
    handle = manager.from_graph(graph, [variable_for[v] for v in range(len(graph.order))])
    for theirs, ours, domain in zip(fields, own_fields, domains, strict=True):
        last = min(domain.size, 1 << len(theirs)) - 1
        handle = manager.apply(AND, handle, between(manager, ours, 0, last))
    _add(tables, SymbolicTable(table, manager.to_graph(handle), own_fields))


def _fields_in(file: _File, channel: Channel, table: Table) -> tuple[list[Bits], int]:
    """Return the file's variables for each column, and where its diagram starts."""
    expected = zip(channel.file_domains, table.schema.domains.values(), strict=True)
    fields: list[Bits] = [range(first, first + domain.bits) for (_, first), domain in expected]
    own, start = [name for name, _ in channel.file_domains], 0
    if header := _HEADER_LINE.match(file.data):
        names, start = _domain_names(header[0]), header.end()
        if sorted(names) != sorted(own):
            message = (
                f"the file has the domains {' '.join(names)}, but "
                f"`{channel.relation}` has {' '.join(own)}"
            )
            raise file.fault(0, message, "declare the relation as it was when it was saved")
        unread = dict(enumerate(own))  # a name may repeat: `A10` is both `A1`'s 0 and `A`'s 10
        for name in names:
            del unread[column := next(c for c in unread if unread[c] == name)]
            if line := _HEADER_LINE.match(file.data, start):
                if not re.fullmatch(rb"#(\s+\d{1,6}){1,64}\s*", line[0]):
                    raise file.fault(start, f"expected the numbers of the variables of {name}")
                fields[column], start = [int(word) for word in line[0].split()[1:]], line.end()
    if len({bit for bits in fields for bit in bits}) < sum(map(len, fields)):
        giver = "the header" if header else "the option `domains`"
        raise file.fault(0, f"{giver} gives one variable to two bits")
    return fields, start


def _domain_names(header: bytes) -> list[str]:
    return [symbol_text(word.partition(b":")[0]) for word in header[1:].split()]


def read_tuples(path: str, data: bytes, channel: Channel, tables: Tables) -> None:
    """A field is a number, a range `3-7` with both ends, or `*` for the whole domain."""
    file, table = _File(path, data), tables[channel.relation]
    domains = list(table.schema.domains.values())
    rows: list[object] = []
    boxes: list[list[range]] = []
    for line in re.finditer(rb"(?m)^[ \t]*[^#\s].*", data):
        words = list(re.finditer(rb"\S+", line[0]))
        if len(words) < len(domains):
            message = (
                f"this row has {plural(len(words), 'field')}, but "
                f"`{channel.relation}` needs {len(domains)}"
            )
            raise file.fault(line.end(), message, "put spaces between the fields")
        box = []
        for word, domain in zip(words, domains, strict=False):
            field = _FIELD.fullmatch(word[0])
            first, last = (
                (int(field[1]), int(field[2] or field[1]))
                if field and field[1]
                else (0, domain.size - 1)
            )
            if not field or max(first, last) >= domain.size:
                message = f"`{symbol_text(word[0][:60])}` is not in the domain `{domain.name}`"
                raise file.fault(
                    line.start() + word.start(),
                    message,
                    f"use 0 to {domain.size - 1}, `a-b` or `*`",
                )
            box.append(range(first, last + 1))
        if all(span.stop - span.start == 1 for span in box):
            rows.append([span.start for span in box])
        else:
            boxes.append(box)
    table.add(rows)
    if boxes:
        manager, fields = _workspace(table)

        def diagram(box: list[range]) -> _kernel.Handle:
            sides = (
                between(manager, bits, s.start, s.stop - 1)
                for bits, s in zip(fields, box, strict=True)
            )
            return reduce(lambda a, b: manager.apply(AND, a, b), sides)

        _add(
            tables,
            SymbolicTable(table, manager.to_graph(unite_all(manager, map(diagram, boxes))), fields),
        )


def _add(tables: Tables, loaded: SymbolicTable) -> None:
    name = loaded.schema.name
    if earlier := tables.symbolic.get(name):
        manager, fields = _workspace(tables[name], loaded.fields, loaded.graph.order)
        both = manager.apply(OR, loaded.rebuilt(manager, fields), earlier.rebuilt(manager, fields))
        loaded = SymbolicTable(tables[name], manager.to_graph(both), fields)
    tables.symbolic[name] = loaded


def merge_explicit_rows(name: str, tables: Tables) -> None:
    """Where a relation got both a diagram and rows, make one diagram of them."""
    loaded = tables.symbolic[name]
    manager, fields = _workspace(tables[name], loaded.fields, loaded.graph.order)
    parts = [
        loaded.rebuilt(manager, fields),
        *(manager.from_tuples(t, fields) for t in tables[name].tuples()),
    ]
    tables.hold_symbolically(
        SymbolicTable(tables[name], manager.to_graph(unite_all(manager, parts)), fields)
    )


def _workspace(
    table: Table,
    like: Sequence[Bits] = (),
    order: Sequence[int] = (),
    workers: _kernel.Workers | None = None,
) -> tuple[_kernel.Manager, list[Bits]]:
    """Return a manager with variables for the table's columns, in the order of another's."""
    level_of = {variable: level for level, variable in enumerate(order)}
    places = {
        (c, i): level_of.get(bit, -1) for c, bits in enumerate(like) for i, bit in enumerate(bits)
    }
    # The set column goes last, so that keys share their sets as they do in the table.
    domains = table.schema.domains
    wanted = [(c, i) for c, domain in domains.items() for i in range(domain.bits)]
    wanted.sort(key=lambda bit: (places.get(bit, -1), bit[0] == table.set_column, bit[0], -bit[1]))
    manager = _kernel.Manager(workers or _kernel.Workers(1), primitives.default_memory_limit())
    manager.add_variables(range(len(wanted)))
    return manager, [[wanted.index((c, i)) for i in range(d.bits)] for c, d in domains.items()]


def bdd_content(channel: Channel, tables: Tables, workers: _kernel.Workers) -> Iterator[bytes]:
    table = tables.symbolic.get(channel.relation)
    if table is None:
        explicit = tables[channel.relation]
        manager, fields = _workspace(explicit, workers=workers)
        whole = unite_all(
            manager, (manager.from_tuples(each, fields) for each in explicit.tuples())
        )
        table = SymbolicTable(explicit, manager.to_graph(whole), fields)
    elif any(
        len(b) != d.bits for b, d in zip(table.fields, table.schema.domains.values(), strict=True)
    ):
        manager, fields = _workspace(tables[channel.relation], table.fields, table.graph.order)
        table = SymbolicTable(
            tables[channel.relation], manager.to_graph(table.rebuilt(manager, fields)), fields
        )
    yield _header(channel, tables)
    numbers: dict[int, int] = {}
    for bits, (_, first) in zip(table.fields, channel.file_domains, strict=True):
        numbers |= {bit: first + place for place, bit in enumerate(bits)}
        yield b"# %b\n" % b" ".join(b"%d" % numbers[bit] for bit in bits)
    yield from table.graph.format(numbers, max(numbers.values()) + 1, workers)


def tuples_content(channel: Channel, tables: Tables, workers: _kernel.Workers) -> Iterator[bytes]:
    yield _header(channel, tables)
    yield from tables.view(channel.relation).lines(b" ", workers)


def _header(channel: Channel, tables: Tables) -> bytes:
    pairs = zip(channel.file_domains, tables[channel.relation].schema.domains.values(), strict=True)
    return f"# {' '.join(f'{name}:{domain.bits}' for (name, _), domain in pairs)}\n".encode()
