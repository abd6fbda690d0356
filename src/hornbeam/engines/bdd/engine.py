"""Runs the routines of the symbolic planner."""

from collections.abc import Iterable
from itertools import count
from time import perf_counter

from hornbeam import _kernel
from hornbeam.bdd.primitives import AND, DIFF, FALSE, OR, between, unite_all
from hornbeam.engines.base import Applied, Run, Steps
from hornbeam.engines.bdd.space import Space
from hornbeam.facts.tables import Tables
from hornbeam.plan.symbolic.operations import EMPTY, FULL, Block, Linear, Operation, Routine
from hornbeam.plan.symbolic.planner import SymbolicPlanner
from hornbeam.plan.symbolic.sorts import Physical, Sort
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Stratum


class BddRun:
    def __init__(self, planner: SymbolicPlanner, tables: Tables, run: Run) -> None:
        self._planner, self._tables, self._run = planner, tables, run
        self._space = Space(planner.storage, planner.order, run.workers)
        self._manager = self._space.manager
        self._values: dict[str, _kernel.Handle] = {}

    def solve(self, stratum: Stratum) -> None:
        routine = self._planner.routine(stratum)
        numbering = [rule for rule in stratum.rules if self._planner.numbers_contexts(rule)]
        counted = {rule.atoms[0].relation for rule in numbering}
        names = [name for name in (*stratum.reads, *stratum.relations) if name not in counted]
        self._bring_in(dict.fromkeys(names), routine, numbering)
        for rule in numbering:
            self._number_contexts(rule)

        constants = {EMPTY: self._manager.constant(False), FULL: self._manager.constant(True)}
        self._values = constants | {
            f"[{name}]": self._space.relations.pop(name) for name in stratum.relations
        }
        self._execute(routine.start)
        self._iterate(routine.loop)
        for name in stratum.relations:
            self._space.relations[name] = self._values[f"[{name}]"]
            self._tables.hold_symbolically(self._space.snapshot(self._tables[name]))
        self._values = {}

    def release(self, relations: Iterable[str]) -> None:
        for name in relations:
            self._space.relations.pop(name, None)

    def _bring_in(self, names: Iterable[str], routine: Routine, numbering: list[ast.Rule]) -> None:
        tables, storage = self._tables, self._planner.storage
        missing = [name for name in names if name not in self._space.relations]
        physicals = [physical for name in names for physical in storage[name]]
        largest: dict[Sort, int] = {}

        def note(sort: Sort, code: int) -> None:
            largest[sort] = max(code, largest.get(sort, 0))

        sources = [(name, storage[name]) for name in missing]
        sources += [(rule.atoms[0].relation, storage[rule.head.relation][:2]) for rule in numbering]
        for name, columns in sources:
            for column, (sort, _) in enumerate(columns):
                if sort.size is None:
                    note(sort, tables.view(name).largest_code(column, self._run.workers))
        for operation in routine.operations():
            physicals += [*operation.over, *(p for pair in operation.renames for p in pair)]
            if linear := operation.linear:
                physicals += [physical for physical, _ in linear.factors]
                if isinstance(linear.constant, ast.Constant):
                    note(linear.factors[0][0].sort, self._constant(linear))
        self._space.provide(physicals, largest)
        for name in missing:
            # Rebuilding node by node is slow in another order, so list a diagram that is sparse.
            if (table := tables.symbolic.get(name)) and table.size <= 4 * len(table.graph):
                tables.make_explicit(name, self._run.workers)
            if table and name not in tables.also_explicit:
                self._space.adopt(table)
            else:
                self._space.load(tables[name])

    def _number_contexts(self, rule: ast.Rule) -> None:
        """Build `d = c + first, c < count` once for all the edges that share the two numbers."""
        manager, head = self._manager, rule.head.relation
        *ends, before, after = self._space.fields(head)
        kinds = list(zip(self._planner.storage[head], self._tables[head].schema.types, strict=True))
        edges: dict[tuple[ast.Value, ...], list[object]] = {}
        for row in self._tables[rule.atoms[0].relation]:
            edge = [
                self._held_as(value, *kind) for value, kind in zip(row[:2], kinds, strict=False)
            ]
            edges.setdefault(row[2:], []).append(edge)

        def cloned(count: int, first: int, rows: list[object]) -> _kernel.Handle:
            shifted = manager.linear([(after, 1), (before, -1)], first, True)
            contexts = manager.apply(AND, shifted, between(manager, before, 0, count - 1))
            tuples = _kernel.Tuples.of(rows, 2)
            assert tuples is not None
            return manager.apply(AND, manager.from_tuples(tuples, ends), contexts)

        parts = (cloned(int(count), int(first), rows) for (count, first), rows in edges.items())
        self._space.relations[head] = manager.apply(
            OR, self._space.relations[head], unite_all(manager, parts)
        )

    def _iterate(self, loop: tuple[Block, ...]) -> None:
        """Run the rules that have something new to read, in turn.

        A linear rule that feeds itself goes first, until it is done. The others are costlier, and
        do better with one large change than with many small ones.
        """
        heads = {block.rule.head.relation for block in loop}
        reads = [[a.relation for a in block.rule.atoms if a.relation in heads] for block in loop]
        can_wait = [
            read != [block.rule.head.relation] for read, block in zip(reads, loop, strict=True)
        ]
        last_run, due = [0] * len(loop), set(range(len(loop)))
        for clock in count(1):
            if not due:
                return
            number = min(due, key=lambda each: (can_wait[each], last_run[each], each))
            due.remove(number)
            last_run[number], head = clock, loop[number].rule.head.relation
            before = self._values[f"[{head}]"]
            started = perf_counter()
            try:
                self._execute(loop[number].code)
            finally:
                self._run.on_progress(Applied(loop[number].rule, perf_counter() - started))
            if self._values[f"[{head}]"].id != before.id:
                due.update(reader for reader, read in enumerate(reads) if head in read)

    def _execute(self, code: Iterable[Operation]) -> None:
        values = self._values
        for operation in code:
            if operation.kind == "free":
                for name in operation.operands:
                    del values[name]
            elif operation.kind == "store":
                values[f"[{operation.target}]"] = values[operation.operands[0]]
            else:
                values[operation.target] = self._result(operation)
        self._run.on_task(Steps(self._manager.steps()))

    def _result(self, operation: Operation) -> _kernel.Handle:
        manager, space, values = self._manager, self._space, self._values
        operands = [values[name] for name in operation.operands]
        if operation.kind == "load":
            return values.get(f"[{operation.state}]") or space.relations.get(
                operation.state, values[EMPTY]
            )
        if operation.kind == "copy":
            return operands[0]
        if linear := operation.linear:
            terms = [(space.bits(physical), factor) for physical, factor in linear.factors]
            return manager.linear(terms, self._constant(linear), linear.operator == "=")
        if operation.kind in ("or", "diff"):
            return manager.apply(OR if operation.kind == "or" else DIFF, *operands)
        if any(operand.id == FALSE for operand in operands):
            return values[EMPTY]
        if operation.kind == "relprod":
            return manager.relprod(operands[0], operands[1], space.bits(*operation.over))
        old, new = ([pair[side] for pair in operation.renames] for side in (0, 1))
        return manager.rename(operands[0], space.bits(*old), space.bits(*new))

    def _constant(self, linear: Linear) -> int:
        if isinstance(linear.constant, int):
            return linear.constant
        assert linear.constant.type
        return self._held_as(linear.constant.value, linear.factors[0][0], linear.constant.type)

    def _held_as(self, value: ast.Value, physical: Physical, primitive: ast.Primitive) -> int:
        return int(value) if physical.sort.size else self._tables.code_of(value, primitive)
