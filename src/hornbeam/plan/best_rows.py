"""Finds the strata that only look for the best value of each key, as shortest paths do.

Such a relation keeps the rows with the least or the greatest value in one column. By
the language, it keeps them round by round, and rules see the values that it passes through. But if
a better value can only ever lead to better ones, those passing values leave no trace. Any order
then gives the same result, and a table with one value for each key is enough. So

    dist@new(b, e) :- dist@kept(a, d), !dist@dead(a, d), road(a, b, w), e = d + w.

and the rules that decide what is kept or dead (see `select_tuples`) become

    dist@best(b, e) :- dist@best(a, d), road(a, b, w), e = d + w.
    dist@kept(b, e) :- dist@best(b, e).

where the kernel lets a better value take the place of a worse one in `dist@best`.
"""

from collections.abc import Callable, Iterator, Mapping
from math import inf, prod
from typing import NamedTuple

from hornbeam.frozen import replace
from hornbeam.rewrite.bind_functors import calls_function
from hornbeam.rewrite.building import atom, columns_of, projected
from hornbeam.rewrite.simplify_variables import simplify_variables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Ranking, Schema, Stratum

Column = tuple[str, int]


class Addend(NamedTuple):
    """A term that a value may grow by in one step. Sums that wrap would not be monotone."""

    term: ast.Term
    sources: Mapping[str, ast.Term | Column]  # of its variables

    def magnitude(self, largest_in: Callable[[Column], float]) -> float:
        def of(term: ast.Term) -> float:
            match term:
                case ast.Constant(int(value) | float(value)):
                    return abs(value)
                case ast.Variable(name) if name in self.sources:
                    source = self.sources[name]
                    return largest_in(source) if isinstance(source, tuple) else of(source)
                case ast.Call("+" | "-" | "negate" | "min" | "max", arguments):
                    return sum(map(of, arguments))
                case ast.Call("*", arguments):
                    return prod(map(of, arguments))
            return inf

        return of(self.term)


class BestRows(NamedTuple):
    schemas: list[Schema]  # of the tables of best values, which are in their last columns
    least: list[bool]  # for each of them
    search: Stratum
    selection: Stratum  # fills each `@kept` from those tables
    addends: list[Addend]


def best_rows(
    stratum: Stratum, rankings: Mapping[str, Ranking], schemas: Mapping[str, Schema]
) -> BestRows | None:
    names = list(dict.fromkeys(relation.rpartition("@")[0] for relation in stratum.relations))
    if not all(name in rankings and len(rankings[name].criteria) == 1 for name in names):
        return None
    rewriter = _Rewriter({name: rankings[name] for name in names})
    search, selection, tables = [], [], []
    for name in names:
        ranking, x = rankings[name], columns_of(schemas[name])
        tables.append(
            projected(schemas[name], f"{name}@best", (*ranking.key, ranking.criteria[0].column))
        )
        # Columns outside the key, such as a predecessor, are found again for the best values.
        has_more = len(x) > len(ranking.key) + 1
        for rule in (ast.Rule(atom(f"{name}@new", x), (atom(f"{name}@new", x),)), *stratum.rules):
            if rule.head.relation != f"{name}@new" or any(each.is_quiet for each in rule.atoms):
                continue
            if not (derivation := rewriter.reading_best(rule)):
                return None
            best = rewriter.best(rule.head)
            search.append(simplify_variables(replace(derivation, head=best)))
            if has_more:
                head = replace(rule.head, relation=f"{name}@kept")
                selection.append(replace(rule, head=head, body=(*derivation.body, best)))
        if not has_more:
            selection.append(ast.Rule(kept := atom(f"{name}@kept", x), (rewriter.best(kept),)))
    return BestRows(
        tables,
        [rankings[name].criteria[0].prefers_less for name in names],
        Stratum(tuple(each.name for each in tables), tuple(search)),
        Stratum(tuple(f"{name}@kept" for name in names), tuple(map(simplify_variables, selection))),
        rewriter.addends,
    )


class _Rewriter:
    def __init__(self, rankings: Mapping[str, Ranking]) -> None:
        self._rankings, self.addends = rankings, list[Addend]()

    def _ranking(self, each: ast.Atom) -> tuple[tuple[int, ...], int, bool]:
        key, [(column, prefers_less, _)] = self._rankings[each.relation.rpartition("@")[0]]
        return key, column, prefers_less

    def _is_part(self, each: ast.Literal, suffix: str) -> bool:
        name, _, own = each.relation.rpartition("@") if isinstance(each, ast.Atom) else ("", "", "")
        return own == suffix and name in self._rankings

    def best(self, each: ast.Atom) -> ast.Atom:
        key, column, _ = self._ranking(each)
        name = each.relation.rpartition("@")[0]
        return atom(f"{name}@best", (each.arguments[c] for c in (*key, column)))

    def reading_best(self, rule: ast.Rule) -> ast.Rule | None:
        """Return None if the rule could tell the order in which values improve."""
        rule = replace(rule, body=tuple(e for e in rule.body if not self._is_part(e, "dead")))
        reads = [each for each in rule.positive_atoms if self._is_part(each, "kept")]
        own = sum(each.relation.partition("@")[0] in self._rankings for each in rule.dependencies)
        if not reads:
            return rule if own == sum(self._is_part(e, "new") for e in rule.body) else None
        if own > len(reads) or calls_function(rule, "autoinc"):
            return None
        uses = [variable.name for variable in ast.variables(rule.head, *rule.body)]
        carried: dict[str, int] = {}
        for each in reads:
            key, column, is_least = self._ranking(each)
            for place, term in enumerate(each.arguments):
                is_variable = isinstance(term, ast.Variable)
                if place in key or (is_variable and uses.count(str(term)) == 1):
                    continue
                if place != column or not is_variable:
                    return None
                carried[str(term)] = -1 if is_least else 1
        if len(carried) > 1 or not self._is_monotone(rule, carried):
            return None
        body = (self.best(each) if each in reads else each for each in rule.body)
        return replace(rule, body=tuple(body))

    def _is_monotone(self, rule: ast.Rule, trends: dict[str, int]) -> bool:
        """`trends` has 1 for each variable that rises as the value improves, and -1 if it falls."""
        in_atoms = [term.name for each in rule.atoms for term in ast.variables(each)]
        sources: dict[str, ast.Term | Column] = dict.fromkeys(trends, ast.Constant(0))
        for each in rule.positive_atoms:
            for column, term in enumerate(each.arguments):
                if isinstance(term, ast.Variable) and not self._is_part(each, "kept"):
                    sources.setdefault(term.name, (each.relation, column))
        if any(in_atoms.count(name) > 1 for name in trends):
            return False
        known = ast.names(*rule.positive_atoms)
        tests = [each for each in rule.body if isinstance(each, ast.Comparison)]
        while found := next(_definitions(tests, known), None):
            equation, name, value = found
            tests.remove(equation)
            known.add(name)
            sources[name] = value
            if (trend := _trend(value, trends)) is None or (trend and name in in_atoms):
                return False
            trends |= {name: trend} if trend else {}

        _, column, is_least = self._ranking(rule.head)
        value, others = rule.head.arguments[column], list(rule.head.arguments)
        del others[column]
        self.addends.append(Addend(value, sources))
        for test in (each for each in tests if ast.names(each) & trends.keys()):
            rising = {"<": -1, "<=": -1, ">": 1, ">=": 1}.get(test.operator)
            for side, wanted in ((test.left, rising), (test.right, rising and -rising)):
                if not wanted or (trend := _trend(side, trends)) not in (0, wanted):
                    return False
                self.addends += [Addend(side, sources)] * bool(trend)
        improves = _trend(value, trends) in (0, -1 if is_least else 1)
        return improves and not ast.names(*others) & trends.keys()


def _definitions(
    tests: list[ast.Comparison], known: set[str]
) -> Iterator[tuple[ast.Comparison, str, ast.Term]]:
    for test in tests:
        for target, value in ast.definitions(test):
            if target.name not in known and ast.names(value) <= known:
                yield test, target.name, value


def _trend(term: ast.Term, trends: Mapping[str, int]) -> int | None:
    """Return 0 for a term that does not depend on the value, and None if it may go either way."""
    if not ast.names(term) & trends.keys():
        return 0
    if isinstance(term, ast.Variable):
        return trends[term.name]
    if not isinstance(term, ast.Call):
        return None
    inner = [_trend(each, trends) for each in term.arguments]
    if term.function in ("-", "negate") and term.type != ast.Primitive.UNSIGNED:
        inner[-1] = inner[-1] and -inner[-1]
    elif term.function not in ("+", "min", "max"):
        return None
    moving = [each for each in inner if each != 0]
    return moving[0] if len(moving) == 1 else None
