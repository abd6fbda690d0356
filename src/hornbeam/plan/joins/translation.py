"""Spells an order out as steps."""

from collections.abc import Iterable
from itertools import count

from hornbeam.plan.joins import steps
from hornbeam.plan.joins.logical import CONSTANT, Body, Constraint, LogicalForm, Read
from hornbeam.plan.joins.order import Move, Order
from hornbeam.plan.joins.shortcuts import Event, with_shortcuts
from hornbeam.plan.layouts import Access, Layout
from hornbeam.syntax import ast


def steps_of(order: Order, head: Layout) -> steps.Join:
    form = order.form
    translation = _Translation(form, form.body, order.moves, CONSTANT)
    joined = tuple(with_shortcuts(translation.events, form.body.results, form))
    access = Access(form.query.head, head)
    members = translation.sets.get(form.head[head.value]) or translation.single(access.value)
    return steps.Join(form.query, (*joined, *translation.steps, steps.Emit(access, members)))


class _Translation:
    """`extreme` says in which order an aggregate wants the members of `body.extreme`."""

    def __init__(
        self,
        form: LogicalForm,
        body: Body,
        moves: tuple[Move, ...],
        known: int,
        extreme: steps.Until = "end",
        prefix: str = "",
    ) -> None:
        self.events: list[Event] = []
        self.steps: list[steps.Step] = []  # since the last event
        self.sets: dict[int, str] = {}  # of the held variables
        self._form, self._body, self._known, self._extreme = form, body, known, extreme
        self._set_names = (f"#{prefix}{number}" for number in count())
        for move in moves:
            for variable in move.expanded:
                sets = dict(self.sets)
                self._expand(variable)
                self._end_event(variable, self._known, sets)
            if move.part < 0:
                return
            part, known, sets = form.parts[move.part], self._known, dict(self.sets)
            if isinstance(part, Read):
                self._read(part.mirrored() if move.way else part, move)
            else:
                self._constraint(part, move)
                self._known |= part.uses
            self._end_event(part.uses, known, sets)

    def _end_event(self, uses: int, known: int, sets: dict[int, str]) -> None:
        changes = self._known & ~known
        for variable, members in sets.items():
            changes |= variable * (self.sets.get(variable) != members)
        self.events.append(Event(self.steps, uses, changes, known, sets))
        self.steps = []

    def single(self, term: ast.Term) -> str:
        self.steps.append(steps.Single(members := self._set_name(term), term))
        return members

    def _expand(self, variable: int) -> None:
        members, given = self.sets.pop(variable), self._known & ~sum(self.sets)
        bounds = (each for each in self._body.bounds.get(variable, ()) if not each.needs & ~given)
        until = self._extreme if variable == self._body.extreme else "end"
        intervals = tuple([each.interval() for each in bounds])
        self.steps.append(steps.Each(self._form.variables[variable], members, intervals, until))

    def _read(self, read: Read, move: Move) -> None:
        access, manner, (keys, value) = Access(read.atom, move.layout), move.manner, move.layout
        term, variable, number = access.value, read.columns[value], move.part
        found, is_negated = self._set_name(term), manner == "antijoin"
        if manner in ("scan", "delta"):
            is_delta = manner == "delta" and not self._form.query.delta_is_whole
            self.steps.append(steps.Scan(found, access, move.positions, is_delta, part=number))
        elif manner == "image":
            members = self.sets.pop(read.columns[keys[move.positions[0]]])
            self.steps.append(steps.Image(found, access, move.positions[0], members))
        else:
            number = steps.NO_PART if manner == "seek" else number
            self.steps.append(steps.Lookup(found, access, is_negated, part=number))
        for column in keys:
            self._known |= read.columns[column]
        if len(keys) in move.positions or not (variable or is_negated):
            return
        if variable in self.sets:
            self._combine(variable, found, is_negated, number)
        elif variable & self._known or is_negated:
            self.steps.append(steps.Member(term, found, is_negated, part=number))
        else:
            self.sets[variable] = found
            self._known |= variable

    def _combine(self, variable: int, other: str, subtracts: bool, number: int) -> None:
        into = self._set_name(self._form.variables[variable])
        self.steps.append(steps.Combine(into, self.sets[variable], other, subtracts, part=number))
        self.sets[variable] = into

    def _constraint(self, part: Constraint, move: Move) -> None:
        comparison, number = part.comparison, move.part
        if move.manner == "exclude":
            is_left = comparison.left == self._form.variables[move.way]
            other = self.single(comparison.right if is_left else comparison.left)
            self._combine(move.way, other, True, number)
            return
        if move.manner == "test":
            if part.inner:
                result = ast.Variable(f"folded#{number}", comparison.right.type)
                self._fold(result, part, part.inner, move)
                comparison = ast.Comparison(comparison.operator, comparison.left, result)
            self.steps.append(steps.Test(comparison, part=number))
            return
        _, gives, variable, value, unpacks = part.ways[move.way]
        if unpacks:
            assert isinstance(value, ast.Call)
            self.steps.append(steps.Unpack(variable, value, part=number))
            return
        if part.inner:
            self._fold(variable, part, part.inner, move)
        else:
            is_probe = self._is_only_sought(gives, part)
            self.steps.append(steps.Compute(variable.name, value, is_probe, part=number))
        if members := self.sets.pop(gives, None):
            self.steps.append(steps.Member(variable, members, part=number))

    def _is_only_sought(self, variable: int, definition: Constraint) -> bool:
        """Say whether the variable's value is only ever compared with those in relations."""
        others = (p for p in self._form.parts if isinstance(p, Constraint) and p is not definition)
        return not variable & self._form.body.results and not any(
            variable & (part.uses | (part.inner.bound_results if part.inner else 0))
            for part in others
        )

    def _fold(self, result: ast.Variable, part: Constraint, body: Body, move: Move) -> None:
        aggregate = part.comparison.right
        assert isinstance(aggregate, ast.Aggregate)
        table = part.tabulation if move.inner[-1].manner == "tabulate" else None
        body, group = (
            (table.body, table.group)
            if table
            else (body, part.uses & self._known & ~sum(self.sets))
        )
        extreme: steps.Until = "least" if aggregate.function == "min" else "greatest"
        inner = _Translation(
            self._form, body, move.inner, CONSTANT | group, extreme, f"{move.part}."
        )
        joined: Iterable[steps.Step] = (step for event in inner.events for step in event.steps)
        if aggregate.function in ("min", "max"):
            joined = with_shortcuts(inner.events, body.results, self._form)
        fold = steps.Fold(
            result.name,
            aggregate,
            tuple(joined),
            tuple(members for bit, members in inner.sets.items() if bit & body.results),
            self._form.named(group),
            self._form.variables[table.position] if table else None,
            tuple(each.interval() for each in table.bounds) if table else (),
            part=move.part,
        )
        self.steps.append(fold)

    def _set_name(self, term: ast.Term) -> str:
        return (term.name if isinstance(term, ast.Variable) else "") + next(self._set_names)
