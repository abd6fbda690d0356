"""Estimates the rows, the held sets and the cost that each move leads to."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import NamedTuple, TypeAlias

from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import LEAST_SELECTIVITY, LOOKUP, MOST_ROWS, ROW, Estimates
from hornbeam.plan.joins.logical import CONSTANT, Body, Constraint, LogicalForm, Read, bits_of
from hornbeam.plan.joins.order import Move, outline
from hornbeam.syntax import ast

# How many times too low an estimate was. That of a part's rows is kept by the part and those of its
# variables that were known. That of a whole order's cost is kept by its `outline`.
Corrections: TypeAlias = Mapping[tuple[int, int] | str, float]


class Demand(NamedTuple):
    """How often the query is expected to run, and on how much in all."""

    visits: float = 1
    delta_rows: float = 1
    delta_set: float = 1  # members that each of those rows brings


class Effect(NamedTuple):
    """What a move is expected to do, in a form that the kernel's counts can be held against."""

    part: int
    known: int  # those of its variables that were known before
    selectivity: float  # combinations of values after it, for each one before
    held: int  # the variable whose set it made or narrowed, if any


class Search(NamedTuple):
    """The moves since a prefix, while they may yet prove to be a search for one witness."""

    rows: float  # of that prefix, as is the cost
    cost: float
    changes: int  # the variables that the moves have bound, held or narrowed


class Prefix(NamedTuple):
    """The start of an order. Its mappings are never changed."""

    left: int  # the parts still to do
    known: int
    held: Mapping[int, float]  # the size of each set
    domains: Mapping[int, float]  # the distinct values of each known variable
    rows: float
    cost: float
    moves: tuple[Move, ...] = ()
    effects: tuple[Effect, ...] = ()
    search: Search | None = None


class _Outcome(NamedTuple):
    """Of one move, for each row that comes in."""

    rate: float  # rows
    cost: float
    held: int = 0  # the variable that it gives a new set
    size: float = 1  # of that set
    domains: Mapping[int, float] = {}
    fixed_cost: float = 0


class Pricing:
    """For one body. `complete` finishes a prefix, and serves for the bodies of aggregates."""

    def __init__(
        self,
        form: LogicalForm,
        estimates: Estimates,
        demand: Demand,
        corrections: Corrections,
        complete: Callable[[Prefix, "Pricing"], Prefix],
        body: Body | None = None,
    ) -> None:
        self.form, self.estimates, self.body = form, estimates, body or form.body
        self._demand, self._corrections, self._complete = demand, corrections, complete
        # `carried` is the variable that may reach the head as a set.
        self.carried, self._bound_results = 0, self.body.bound_results
        if not body:
            keys, value = estimates.primary[form.query.head.relation]
            self.carried, self._bound_results = form.head[value], 0
            for column in keys:
                self._bound_results |= form.head[column]
        self.cheap_constraints = [
            (number, part)
            for number, part in enumerate(form.parts)
            if isinstance(part, Constraint) and not (part.inner or part.calls_host)
        ]
        self._banded = 0  # the variables that have bounds on both sides
        for variable, bounds in self.body.bounds.items():
            self._banded |= variable * (len({each.is_lower for each in bounds}) == 2)
        self._used_by: dict[int, int] = {}
        self._folds: dict[tuple[int, int], tuple[Prefix, float]] = {}

    def start(self) -> Prefix:
        return Prefix(self.body.parts, CONSTANT, {}, {}, self._demand.visits, 0)

    def used_by(self, parts: int) -> int:
        if (used := self._used_by.get(parts)) is None:
            used = 0
            for number, part in enumerate(self.form.parts):
                if parts >> number & 1:
                    used |= part.uses
            self._used_by[parts] = used
        return used

    def needed(self, left: int) -> int:
        return self.body.results | self.used_by(left)

    def breadth(self, prefix: Prefix) -> float:
        """Return the rows, once the sets that cannot stay whole are expanded."""
        rows = prefix.rows
        for variable, size in prefix.held.items():
            rows *= 1 if variable == self.carried else self._expansion(variable, size, prefix.known)
        return min(rows, MOST_ROWS)

    def outlook(self, prefix: Prefix) -> float:
        """Return the cost so far, and a guess at what the size of the result will add to it."""
        return prefix.cost + 2 * LOOKUP * self.breadth(prefix)

    def replayed(self, prefix: Prefix, moves: Sequence[Move]) -> Prefix:
        """Price an order that was made on other estimates."""
        for move in moves[:-1]:
            prefix = self.after(prefix, move, is_replay=True)
        return self.finished(prefix)

    def finished(self, prefix: Prefix) -> Prefix:
        expanded = self._to_expand(prefix, self._bound_results, 0, 0)
        prefix = _at_first_witness(self._expand(prefix, expanded))
        cost = float(ROW)
        if self.body is self.form.body:
            cost = costs.EMIT + self._set_cost(self.carried, prefix)
        moves = (*prefix.moves, Move(-1, "finish", expanded=expanded))
        cost = prefix.cost + prefix.rows * cost
        has_delta = self.body is self.form.body and self.form.query.delta is not None
        if has_delta and all(move.manner != "delta" for move in moves):
            cost *= costs.REREADING
        if self._corrections:
            cost *= self._corrections.get(outline(moves), 1)
        return prefix._replace(cost=cost, moves=moves)

    def after(self, prefix: Prefix, move: Move, is_replay: bool = False) -> Prefix:
        number, manner, layout, positions, way, expanded, inner = move
        part, effects, consumed = self.form.parts[number], prefix.effects, 0
        left = prefix.left if manner == "seek" else prefix.left & ~(1 << number)
        if isinstance(part, Read):
            part = part.mirrored() if way else part
            keys = [part.columns[column] for column in layout.keys]
            consumed = keys.pop(positions[0]) if manner == "image" else 0
            operands = part.columns[layout.value] if len(layout.keys) in positions else 0
            for bit in keys:
                operands |= bit
            expanded = expanded if is_replay else self._to_expand(prefix, operands, consumed, left)
            prefix = self._expand(prefix, expanded)
            outcome = self._read(part, move, prefix)
        else:
            # A held variable that is given one value need not be expanded to test that.
            is_value = manner == "define" and not part.ways[way].unpacks
            consumed = part.ways[way].gives if is_value else 0
            kept = way if manner == "exclude" else consumed
            expanded = (
                expanded
                if is_replay
                else self._to_expand(prefix, part.uses & ~kept, kept, left, manner == "test")
            )
            prefix = self._expand(prefix, expanded)
            outcome = self._constraint(part, move, prefix)
            if part.inner:
                folded, cost = self._fold(part, move, prefix)
                inner, effects = folded.moves, effects + folded.effects
                outcome = outcome._replace(cost=outcome.cost + cost)

        rate, cost, variable, size, domains, fixed_cost = outcome
        given = part.uses & prefix.known
        if manner not in ("image", "seek"):
            # The new tuples are counted apart from those of the whole relation.
            key = (number, ~given if manner == "delta" else given)
            effect = Effect(*key, rate * size / prefix.held.get(variable, 1), variable)
            effects = (*effects, effect)
            if factor := self._corrections.get(key):
                rate, size = _corrected(rate, size, factor, move, variable & ~prefix.known)
        needed = self.needed(left) & ~consumed
        held = {bit: each for bit, each in prefix.held.items() if bit & needed}
        if variable & needed:
            held[variable] = size
        known, search = prefix.known | (variable if manner == "seek" else part.uses), prefix.search
        if search or manner == "scan":
            rows, spent, changes = search or (prefix.rows, prefix.cost, 0)
            changed = known & ~prefix.known | variable | consumed
            is_over = changed & self.body.results or manner == "delta"
            search = None if is_over else Search(rows, spent + fixed_cost, changes | changed)
        prefix = Prefix(
            left,
            known,
            held,
            {**prefix.domains, **domains} if domains else prefix.domains,
            min(prefix.rows * rate, MOST_ROWS),
            prefix.cost + prefix.rows * (cost + ROW * rate * (rate > 1)) + fixed_cost,
            (*prefix.moves, Move(number, manner, layout, positions, way, expanded, inner)),
            effects,
            search,
        )
        return _at_first_witness(prefix) if search and not search.changes & needed else prefix

    def _to_expand(
        self, prefix: Prefix, operands: int, kept: int, left: int, is_test: bool = False
    ) -> tuple[int, ...]:
        held = prefix.held
        if not (sets := [bit for bit in held if bit & operands]):
            return ()
        # A bound can skip members only if its own variables are bound first.
        for variable in sets if self.body.bounds else ():
            for bound in self.body.bounds.get(variable, ()):
                if not bound.needs & ~prefix.known:
                    smaller = (b for b in held if b & bound.needs and held[b] <= held[variable])
                    sets += [bit for bit in smaller if bit != kept and bit not in sets]
        # Texts are fetched from memory, so there the larger set is passed over only once.
        are_texts = len(sets) > 1 and self.form.variables[sets[0]].type == ast.Primitive.SYMBOL
        sets.sort(key=held.__getitem__, reverse=are_texts and is_test)
        if len(sets) > 1 and not self._banded & sum(sets):
            needed = self.needed(left)  # the others come last, as one witness of them is enough
            sets.sort(key=lambda variable: not variable & needed)
        return tuple(sets)

    def _expand(self, prefix: Prefix, variables: tuple[int, ...]) -> Prefix:
        if not variables:
            return prefix
        left, known, sizes, domains, rows, cost, moves, effects, search = prefix
        held = dict(sizes)
        for variable in variables:
            if variable & self.body.results:
                search = Search(rows, cost, variable) if variable == self.body.extreme else None
            else:
                search = (
                    search._replace(changes=search.changes | variable)
                    if search
                    else Search(rows, cost, variable)
                )
            bound_variables = known & ~sum(held)
            rows *= self._expansion(variable, held.pop(variable), bound_variables)
            cost += ROW * (rows := min(rows, MOST_ROWS))
        return Prefix(left, known, held, domains, rows, cost, moves, effects, search)

    def _expansion(self, variable: int, size: float, given: int) -> float:
        if not variable & self._banded:
            return size
        ends = {bound.is_lower for bound in self.body.bounds[variable] if not bound.needs & ~given}
        return float(size**costs.BAND_EXPONENT) if len(ends) == 2 else size

    def _read(self, read: Read, move: Move, prefix: Prefix) -> _Outcome:
        relation, (keys, value), manner = read.atom.relation, move.layout, move.manner
        combinations, known, domains = self.estimates.combinations, prefix.known, prefix.domains
        variable, by_members = read.columns[value], len(keys) in move.positions
        given = [column for column in keys if read.columns[column] & known]
        if by_members:
            given = sorted([*given, value])
        key_count = combinations(relation, keys)
        tuples = combinations(relation, tuple(sorted([*keys, value])))
        hit_rate, new = 1.0, {}
        for column, bit in enumerate(read.columns):
            if bit & ~known:
                new[bit] = combinations(relation, (column,))
            elif bit > CONSTANT and column in given:
                hit_rate *= min(1, combinations(relation, (column,)) / domains[bit])
        hit_rate, size = max(hit_rate, LEAST_SELECTIVITY), max(1, tuples / key_count)
        rate, cost, fixed_cost = hit_rate, float(LOOKUP), 0.0
        if manner == "delta":
            visited = self._demand.delta_rows / self._demand.visits
            rate *= visited / combinations(relation, tuple(given))
            size, cost = self._demand.delta_set, LOOKUP * visited
        else:
            grouped_by = move.positions if manner == "scan" else ()
            rows = prefix.rows
            if manner == "image":
                rows *= prefix.held.get(read.columns[keys[move.positions[0]]], 1)
            elif manner == "scan" and not grouped_by:
                rows = MOST_ROWS  # it visits every key, so a pass cannot stand in for the index
            fixed_cost = self.estimates.index_cost(
                relation, move.layout, grouped_by, rows, self._demand.visits
            )
        if manner == "scan":
            rate *= max(
                1, (tuples if by_members else key_count) / combinations(relation, tuple(given))
            )
            cost += LOOKUP * rate
        if variable == self.carried and relation in self.estimates.growing:
            size = max(size, costs.LEAST_CARRIED_SET)
        offered = combinations(relation, (value,)) if variable else 1
        if manner == "image":
            members = prefix.held[read.columns[keys[move.positions[0]]]]
            hits = members * hit_rate
            cost = LOOKUP * members + hits * costs.set_operation(size, offered)
            rate, size = min(1, hits), min(offered, size * max(1, hits))

        if manner == "antijoin":
            cost += self._set_cost(variable, prefix) + LOOKUP if variable in prefix.held else ROW
            held = variable if variable in prefix.held else 0
            return _Outcome(
                costs.PASSING_NEGATION, cost, held, prefix.held.get(held, 1), {}, fixed_cost
            )
        if not variable or by_members:
            return _Outcome(rate, cost, 0, 1, new, fixed_cost)
        if not variable & known and all(read.columns[column] != variable for column in keys):
            return _Outcome(rate, cost, variable, size, new, fixed_cost)
        universe = max(offered, domains.get(variable, 1))
        share = min(1, max(size / universe, LEAST_SELECTIVITY))
        if not (before := prefix.held.get(variable)):
            return _Outcome(rate * share, cost + rate * LOOKUP, 0, 1, new, fixed_cost)
        cost += rate * (2 * LOOKUP + costs.set_operation(min(before, size), universe))
        size = before * share
        return _Outcome(rate * min(1, size), cost, variable, max(1, size), new, fixed_cost)

    def _constraint(self, part: Constraint, move: Move, prefix: Prefix) -> _Outcome:
        comparison, cost = part.comparison, float(costs.HOST_CALL if part.calls_host else ROW)
        if move.manner == "exclude":
            cost = 2 * LOOKUP + self._set_cost(move.way, prefix)
            return _Outcome(1, cost, move.way, prefix.held[move.way])
        if move.manner == "test":
            return _Outcome(costs.PASSING.get(comparison.operator, costs.PASSING_OTHER_TESTS), cost)
        way = part.ways[move.way]
        values = max([1, *(prefix.domains[bit] for bit in bits_of(way.needs))])
        if way.unpacks:
            rate = costs.PASSING["="] ** (way.gives & prefix.known).bit_count()
            return _Outcome(
                rate, LOOKUP, domains=dict.fromkeys(bits_of(way.gives & ~prefix.known), values)
            )
        if isinstance(way.value, ast.Call) and way.value.type in _INTERNED:
            cost += costs.INTERN
        rate = range_size(way.value)
        if size := prefix.held.get(way.gives):
            rate = min(1, max(size / prefix.domains[way.gives], LEAST_SELECTIVITY))
        return _Outcome(rate, cost, domains={way.gives: max(values, rate)})

    def _fold(self, part: Constraint, move: Move, prefix: Prefix) -> tuple[Prefix, float]:
        """Return the order of an aggregate's body, and its cost for each row."""
        if move.inner:
            return self._folded(part, move.inner[-1].manner == "tabulate", move.inner, prefix)
        if (key := (move.part, int(prefix.rows).bit_length() // 4)) not in self._folds:
            options = (False, True) if part.tabulation else (False,)
            priced = (self._folded(part, tabulates, (), prefix) for tabulates in options)
            self._folds[key] = min(priced, key=lambda each: each[1])
        return self._folds[key]

    def _folded(
        self, part: Constraint, tabulates: bool, moves: Sequence[Move], prefix: Prefix
    ) -> tuple[Prefix, float]:
        table, rows = part.tabulation if tabulates else None, max(1, prefix.rows)
        body, group = (table.body, table.group) if table else (part.inner, part.uses & prefix.known)
        assert body
        # The kernel keeps a group's result until a relation that it reads grows.
        groups = prod(prefix.domains[bit] for bit in bits_of(group))
        reads = ast.Rule(self.form.query.head, (part.comparison,)).dependencies
        if any(atom.relation in self.estimates.growing for atom in reads):
            groups *= self._demand.visits
        inner = Pricing(
            self.form, self.estimates, self._demand, self._corrections, self._complete, body
        )
        start = Prefix(body.parts, CONSTANT | group, {}, prefix.domains, min(rows, groups), 0)
        done = inner.replayed(start, moves) if moves else self._complete(start, inner)
        if not table:
            return done, done.cost / rows + 2 * LOOKUP
        moves = (*done.moves[:-1], done.moves[-1]._replace(manner="tabulate"))
        return done._replace(moves=moves), (
            done.cost + costs.TABULATE * done.rows
        ) / rows + costs.TABULATE

    def _set_cost(self, variable: int, prefix: Prefix) -> float:
        return costs.set_operation(prefix.held.get(variable, 1), prefix.domains.get(variable, 1))


_INTERNED = (ast.Primitive.SYMBOL, ast.Primitive.RECORD)


def _at_first_witness(prefix: Prefix) -> Prefix:
    """End the search. Where a row has many witnesses, it visits only the first few."""
    if not prefix.search:
        return prefix
    rows, cost, _ = prefix.search
    share = min(1, costs.TRIES_PER_WITNESS * rows / prefix.rows) if prefix.rows else 1
    return prefix._replace(
        rows=min(rows, prefix.rows), cost=cost + share * (prefix.cost - cost), search=None
    )


def _corrected(
    rate: float, size: float, factor: float, move: Move, is_new_set: int
) -> tuple[float, float]:
    if move.manner in ("scan", "delta", "define"):
        return rate * factor, size
    if rate * factor <= 1:
        return rate * factor, size
    return 1, size * (rate * factor if is_new_set else 1)


def range_size(term: ast.Term) -> float:
    """Return how many values the term has."""
    if not isinstance(term, ast.Call) or term.function != "range":
        return 1
    match term.arguments:
        case ast.Constant(int(first)), ast.Constant(int(last)), *rest:
            step = rest[0].value if rest and isinstance(rest[0], ast.Constant) else 1
            return max(1, abs((last - first) / (float(step) or 1)))
    return costs.USUAL_RANGE
