"""Applies the steps of one rule to DataFrames. A row binds the rule's variables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from hornbeam.engines.spark import expressions
from hornbeam.engines.spark.cluster import spark_type
from hornbeam.engines.spark.joins import Joiner, Rows
from hornbeam.engines.spark.shipping import shipped
from hornbeam.engines.spark.tasks.exact import spread_range
from hornbeam.plan.distributed.steps import Compute, Fold, Match, Narrow, Operand, Step, Test
from hornbeam.syntax import ast

_UNIT = "unit"  # a column for rows that bind nothing
_HEAVIEST = 100
# These use an argument several times, and Spark's optimiser copies its whole expression each time.
_COPYING = ("/", "substr")


@dataclass(frozen=True)
class _Bindings:
    rows: Rows
    columns: frozenset[str] = frozenset()
    weight: int = 0  # of its plan, which Spark analyses by recursion


class Lowering:
    """Columns have numbers for names, so nothing that the user wrote is ever parsed by Spark."""

    def __init__(self, joiner: Joiner, read: Callable[[Operand], Rows]) -> None:
        self._joiner, self._read = joiner, read
        self._columns: dict[str, str] = {}

    def heads(self, head: ast.Atom, steps: Sequence[Step]) -> DataFrame:
        values = [self._value(term) for term in head.arguments] or [sql.lit(0).cast("long")]
        frame = self._after(steps, None).rows.frame
        return frame.select(*(value.alias(f"c{n}") for n, value in enumerate(values)))

    def _column(self, variable: str) -> str:
        return self._columns.setdefault(variable, f"v{len(self._columns)}")

    def _value(self, term: ast.Term) -> Column:
        if isinstance(term, ast.Variable):
            return sql.col(self._column(term.name))
        if isinstance(term, ast.Constant):
            return expressions.constant(term.value, term.type)
        assert isinstance(term, ast.Call)
        return expressions.call(term, [self._value(each) for each in term.arguments])

    def _after(self, steps: Sequence[Step], start: _Bindings | None) -> _Bindings:
        first = steps[0] if steps else None
        if start is None and isinstance(first, Match) and not first.operand.atom.negated:
            start, steps = self._operand(first.operand, is_filter=False), steps[1:]
        found = start or _Bindings(self._joiner.one_row(_UNIT))
        for step in steps:
            if found.weight > _HEAVIEST:
                found = replace(found, rows=self._joiner.settled(found.rows), weight=0)
            found = self._step(step, replace(found, weight=found.weight + 3))
        return found

    def _step(self, step: Step, found: _Bindings) -> _Bindings:
        match step:
            case Match():
                return self._match(step, found)
            case Compute(variable, ast.Call("range", bounds)):
                return self._spread(variable, bounds, found)
            case Compute(variable, value):
                weight = found.weight * (2 if getattr(value, "function", "") in _COPYING else 1)
                return self._with(variable, self._value(value), replace(found, weight=weight))
            case Test(comparison):
                return replace(found, rows=found.rows.where(self._condition(comparison)))
            case Narrow(names):
                return self._distinct(names, found)
            case Fold():
                return self._fold(step, found)

    def _operand(self, operand: Operand, is_filter: bool) -> _Bindings:
        rows, places, conditions = self._read(operand), dict[str, Column](), []
        for number, term in enumerate(operand.atom.arguments):
            cell = sql.col(f"c{number}")
            if isinstance(term, ast.Constant):
                conditions.append(cell == self._value(term))
            elif isinstance(term, ast.Variable) and self._column(term.name) in places:
                conditions.append(cell == places[self._column(term.name)])
            elif isinstance(term, ast.Variable):
                places[self._column(term.name)] = cell
        frame = rows.frame.where(reduce(and_, conditions)) if conditions else rows.frame
        frame = frame.select([cell.alias(n) for n, cell in places.items()] or [_unit()])
        # Rows that differ only under `_` would multiply. `project_tallied` keeps those that count.
        if any(isinstance(term, ast.Wildcard) for term in operand.atom.arguments) and not is_filter:
            frame = frame.distinct()
        return _Bindings(replace(rows, frame=frame), frozenset(places))

    def _match(self, step: Match, found: _Bindings) -> _Bindings:
        atom = step.operand.atom
        is_filter = {self._column(name) for name in ast.names(atom)} <= found.columns
        other = self._operand(step.operand, is_filter)
        how = "anti" if atom.negated else "semi" if is_filter else "inner"
        on = sorted(found.columns & other.columns)
        rows = self._joiner.join(found.rows, other.rows, on, how, step.expected_rows)
        return replace(found, rows=rows, columns=found.columns | other.columns)

    def _with(self, variable: ast.Variable, value: Column, found: _Bindings) -> _Bindings:
        name = self._column(variable.name)
        frame = found.rows.frame.withColumn(name, value).where(sql.col(name).isNotNull())
        return replace(found, rows=Rows(frame), columns=found.columns | {name})

    def _spread(
        self, variable: ast.Variable, bounds: Sequence[ast.Term], found: _Bindings
    ) -> _Bindings:
        name = self._column(variable.name)
        ends = {f"end{number}": self._value(term) for number, term in enumerate(bounds)}
        frame = found.rows.frame.withColumns(ends)
        layout = frame.withColumn(name, sql.lit(None).cast(spark_type(variable.type))).schema
        frame = frame.mapInArrow(shipped(spread_range, variable.type, list(ends), name), layout)
        rows = self._joiner.gathered(frame.drop(*ends))
        return replace(found, rows=rows, columns=found.columns | {name})

    def _condition(self, comparison: ast.Comparison) -> Column:
        name, terms = comparison.operator, (comparison.left, comparison.right)
        operands: Sequence[ast.Term] = terms
        if isinstance(comparison.right, ast.Call):
            name, operands = "range", (comparison.left, *comparison.right.arguments)
        types = [term.type for term in operands]
        return expressions.test(name, types, [self._value(term) for term in operands])

    def _distinct(self, variables: Iterable[str], found: _Bindings) -> _Bindings:
        names = list(map(self._column, variables))
        frame = found.rows.frame.select([*map(sql.col, names)] or [_unit()]).distinct()
        return replace(found, rows=replace(found.rows, frame=frame), columns=frozenset(names))

    def _fold(self, step: Fold, found: _Bindings) -> _Bindings:
        aggregate, name = step.aggregate, self._column(step.variable.name)
        outer = sorted(ast.names(*aggregate.outer))
        inner = self._after(step.steps, self._distinct(outer, found) if step.is_driven else None)
        on = list(map(self._column, outer))
        result = expressions.fold(aggregate, self._value(aggregate.target))
        groups = inner.rows.frame.groupBy(*on).agg(result.alias(name))
        is_total = aggregate.function in ("count", "forall", "sum")
        rows = self._joiner.join(
            found.rows, Rows(groups, is_one_row=not on), on, "left" if is_total and on else "inner"
        )
        value = sql.col(name)
        value = sql.coalesce(value, expressions.constant(0, aggregate.type)) if is_total else value
        found = replace(found, rows=rows, weight=found.weight + inner.weight)
        return self._with(step.variable, value, found)


def _unit() -> Column:
    return sql.lit(0).alias(_UNIT)
