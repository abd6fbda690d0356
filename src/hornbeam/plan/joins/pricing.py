"""Estimates the rows, the held sets and the cost that each move leads to."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import LEAST_SELECTIVITY, LOOKUP, MOST_ROWS, ROW, Estimates
from hornbeam.plan.joins.logical import CONSTANT, Body, Constraint, LogicalForm, Read, bits_of
from hornbeam.plan.joins.order import Move
from hornbeam.syntax import ast

# By a part and those of its variables that are known: how many times too low its estimate was.
Corrections: TypeAlias = Mapping[tuple[int, int], float]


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
        prefix = self._expand(prefix, expanded := self._to_expand(prefix, self._bound_results, 0))
        cost = float(ROW)
        if self.body is self.form.body:
            cost = costs.EMIT + self._set_cost(self.carried, prefix)
        moves = (*prefix.moves, Move(-1, "finish", expanded=expanded))
        return prefix._replace(cost=prefix.cost + prefix.rows * cost, moves=moves)

    def after(self, prefix: Prefix, move: Move, is_replay: bool = False) -> Prefix:
        number, manner, layout, positions, way, expanded, inner = move
        part, effects, consumed = self.form.parts[number], prefix.effects, 0
        if isinstance(part, Read):
            part = part.mirrored() if way else part
            keys = [part.columns[column] for column in layout.keys]
            consumed = keys.pop(positions[0]) if manner == "image" else 0
            operands = part.columns[layout.value] if len(layout.keys) in positions else 0
            for bit in keys:
                operands |= bit
            expanded = expanded if is_replay else self._to_expand(prefix, operands, consumed)
            prefix = self._expand(prefix, expanded)
            outcome = self._read(part, move, prefix)
        else:
            # A held variable that is given one value need not be expanded to test that.
            is_value = manner == "define" and not part.ways[way].unpacks
            consumed = part.ways[way].gives if is_value else 0
            kept = way if manner == "exclude" else consumed
            expanded = expanded if is_replay else self._to_expand(prefix, part.uses & ~kept, kept)
            prefix = self._expand(prefix, expanded)
            outcome = self._constraint(part, move, prefix)
            if part.inner:
                folded, cost = self._fold(part.inner, move, prefix)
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
        left = prefix.left if manner == "seek" else prefix.left & ~(1 << number)
        needed = self.needed(left) & ~consumed
        held = {bit: each for bit, each in prefix.held.items() if bit & needed}
        if variable & needed:
            held[variable] = size
        return Prefix(
            left,
            prefix.known | (variable if manner == "seek" else part.uses),
            held,
            {**prefix.domains, **domains} if domains else prefix.domains,
            min(prefix.rows * rate, MOST_ROWS),
            prefix.cost + prefix.rows * (cost + ROW * rate * (rate > 1)) + fixed_cost,
            (*prefix.moves, Move(number, manner, layout, positions, way, expanded, inner)),
            effects,
        )

    def _to_expand(self, prefix: Prefix, operands: int, kept: int) -> tuple[int, ...]:
        held = prefix.held
        if not (sets := [bit for bit in held if bit & operands]):
            return ()
        # A bound can skip members only if its own variables are bound first.
        for variable in sets if self.form.bounds else ():
            for bound in self.form.bounds.get(variable, ()):
                if not bound.needs & ~prefix.known:
                    smaller = (b for b in held if b & bound.needs and held[b] <= held[variable])
                    sets += [bit for bit in smaller if bit != kept and bit not in sets]
        return tuple(sorted(sets, key=held.__getitem__))

    def _expand(self, prefix: Prefix, variables: tuple[int, ...]) -> Prefix:
        if not variables:
            return prefix
        left, known, sizes, domains, rows, cost, moves, effects = prefix
        held = dict(sizes)
        for variable in variables:
            bound_variables = known & ~sum(held)
            rows *= self._expansion(variable, held.pop(variable), bound_variables)
            cost += ROW * (rows := min(rows, MOST_ROWS))
        return Prefix(left, known, held, domains, rows, cost, moves, effects)

    def _expansion(self, variable: int, size: float, given: int) -> float:
        if not (bounds := self.form.bounds.get(variable)):
            return size
        ends = {bound.is_lower for bound in bounds if not bound.needs & ~given}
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
            rows = (
                prefix.rows * prefix.held.get(read.columns[keys[move.positions[0]]], 1)
                if manner == "image"
                else prefix.rows
            )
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

    def _fold(self, body: Body, move: Move, prefix: Prefix) -> tuple[Prefix, float]:
        """Return the order of an aggregate's body, and its cost for each row."""
        rows = max(1, prefix.rows)
        if (key := (move.part, int(rows).bit_length() // 4)) not in self._folds or move.inner:
            inner = Pricing(
                self.form, self.estimates, self._demand, self._corrections, self._complete, body
            )
            given = CONSTANT | self.form.parts[move.part].uses & prefix.known
            start = Prefix(body.parts, given, {}, prefix.domains, rows, 0)
            done = inner.replayed(start, move.inner) if move.inner else self._complete(start, inner)
            if move.inner:
                return done, done.cost / rows
            self._folds[key] = done, done.cost / rows
        return self._folds[key]

    def _set_cost(self, variable: int, prefix: Prefix) -> float:
        return costs.set_operation(prefix.held.get(variable, 1), prefix.domains.get(variable, 1))


_INTERNED = (ast.Primitive.SYMBOL, ast.Primitive.RECORD)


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
