"""Lower subsumption, choice domains and lattices, which all keep only some of what is derived.

Nothing is ever deleted. For a relation `r`,

    r@new   gets all that its rules derive,
    r@kept  what was let in at some time, and
    r@dead  what has since been beaten, or can no longer be let in.

Rules of the same stratum read `r@kept(x), !r@dead(x)`, and later strata get that as `r`. The rules
that decide run in phases (see `ast.Rule`), so every engine keeps the same tuples.
"""

from collections.abc import Iterator, Sequence
from itertools import count

from hornbeam.check.features import selective_relations
from hornbeam.check.strata import components, dependency_graph
from hornbeam.frozen import replace
from hornbeam.rewrite.building import (
    Additions,
    aggregate,
    atom,
    columns_of,
    equal,
    map_atoms,
    no,
    quiet,
    without_wildcards,
)
from hornbeam.rewrite.join_lattices import join_lattices
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Criterion, Ranking

_NUMERIC = (ast.Primitive.NUMBER, ast.Primitive.UNSIGNED, ast.Primitive.FLOAT)


def select_tuples(program: CheckedProgram) -> CheckedProgram:
    if not (selective := selective_relations(program)):
        return program
    groups = components(dependency_graph(program.schemas, program.rules))
    group_of = {name: index for index, group in enumerate(groups) for name in group}
    selective_groups = {group_of[name] for name in selective}
    changed, numbers = Additions(program), count(1)

    def reading_live(rule: ast.Rule) -> ast.Rule:
        if (group := group_of[rule.head.relation]) not in selective_groups:
            return rule

        def live(each: ast.Atom) -> Iterator[ast.Literal]:
            if each.relation not in selective or group_of[each.relation] != group:
                yield each
                return
            terms = without_wildcards(each, f"'live{next(numbers)}'").arguments
            yield from (atom(f"{each.relation}@kept", terms), no(f"{each.relation}@dead", terms))

        return map_atoms(rule, live)

    rivalry: dict[str, int] = {}  # a column in which the tuples that compete differ
    changed.rules = [reading_live(rule) for rule in program.rules if not rule.subsumes]
    changed.divert(sorted(selective), "new")
    subsumptions: dict[str, list[ast.Rule]] = {}
    for rule in (rule for rule in program.rules if rule.subsumes):
        subsumptions.setdefault(rule.head.relation, []).append(rule)
    for name in sorted(selective):
        new, kept, dead = f"{name}@new", changed.like(name, "kept"), changed.like(name, "dead")
        x = columns_of(program.schemas[name])
        changed.add(atom(name, x), atom(kept, x), no(dead, x))
        # These derive nothing that matters. They tie the three relations into one stratum.
        changed.add(atom(new, x), quiet(kept, x))
        changed.add(atom(new, x), quiet(dead, x))
        if name in program.lattices:
            join_lattices(name, changed)
            rivalry[name] = max(program.lattices[name])
        elif domains := program.declared[name].choice_domains:
            columns = program.schemas[name].columns
            _choose(
                name, [[columns.index(key.text) for key in domain] for domain in domains], changed
            )
        else:
            for rule in subsumptions[name]:
                condition = reading_live(replace(rule, body=rule.body[2:])).body
                a, b = (each.arguments for each in rule.atoms[:2])
                varying = [c for c, pair in enumerate(zip(a, b, strict=True)) if len(set(pair)) > 1]
                rivalry[name] = max(varying, default=0)
                _subsume(name, a, b, condition, changed)
            changed.add(atom(kept, x), atom(new, x), no(dead, x), phase=3)
    parts = {f"{n}@{part}": c for n, c in rivalry.items() for part in ("new", "kept", "dead")}
    rankings = {
        name: ranking
        for name in selective
        if (ranking := _ranking(name, subsumptions.get(name, ()), program))
    }
    return replace(changed.done(), set_columns=parts, rankings=rankings)


def _ranking(
    name: str, subsumptions: Sequence[ast.Rule], program: CheckedProgram
) -> Ranking | None:
    """Recognise a `min` or `max` lattice, or a subsumption that only compares columns."""
    types = program.schemas[name].types
    if lattices := program.lattices.get(name):
        (column, lattice), *others = lattices.items()
        if others or lattice.kind not in ("min", "max") or types[column] not in _NUMERIC:
            return None
        key = tuple(c for c in range(len(types)) if c != column)
        return Ranking(key, (Criterion(column, lattice.kind == "min", is_strict=False),))
    if len(subsumptions) != 1:
        return None
    worse, better, *tests = subsumptions[0].body
    pairs = list(zip(ast.terms_of(worse), ast.terms_of(better), strict=True))
    key = tuple(c for c, (one, other) in enumerate(pairs) if one == other)
    variables = {term for pair in pairs for term in pair if isinstance(term, ast.Variable)}
    criteria = [
        Criterion(
            column, (test.left == pair[1]) == (test.operator[0] == "<"), "=" not in test.operator
        )
        for test in tests
        if isinstance(test, ast.Comparison) and test.operator[0] in "<>"
        for column, pair in enumerate(pairs)
        if column not in key and {test.left, test.right} == set(pair) and types[column] in _NUMERIC
    ]
    are_all_apart = len(variables) + len(key) == 2 * len(types)
    if not (are_all_apart and 0 < len(tests) == len({each.column for each in criteria})):
        return None
    # Of rows that differ only in what they carry along, `<=` would keep the one that came first.
    has_ties = len(key) + len(criteria) < len(types) and not any(c.is_strict for c in criteria)
    return None if has_ties else Ranking(key, tuple(criteria))


def _subsume(
    name: str,
    a: Sequence[ast.Term],
    b: Sequence[ast.Term],
    condition: Sequence[ast.Literal],
    changed: Additions,
) -> None:
    """New tuples first face the kept ones, so of two that dominate each other the older stays."""
    new, kept, dead = f"{name}@new", f"{name}@kept", f"{name}@dead"
    # Each round decides all that is new, so only a new tuple can start anything.
    beaten = atom(new, a), no(kept, a), quiet(kept, b), no(dead, b)
    changed.add(atom(dead, a), *beaten, *condition, phase=1)
    agreeing: list[ast.Literal] = []
    for one, other in zip(a, b, strict=True):
        if one != other:
            rivals = quiet(new, a), no(dead, a), atom(new, b), no(dead, b)
            differ = ast.Comparison("!=", one, other)
            changed.add(atom(dead, a), *rivals, *agreeing, differ, *condition, phase=2)
            agreeing.append(equal(one, other))


def _choose(name: str, domains: list[list[int]], changed: Additions) -> None:
    """Let in each tuple that is the least of those still open in every one of its domains."""
    new, kept, dead = f"{name}@new", f"{name}@kept", f"{name}@dead"
    schema = changed.schemas[name]
    x = columns_of(schema)

    def sharing(columns: Sequence[int], mark: str) -> list[ast.Term]:
        return [x[c] if c in columns else other for c, other in enumerate(columns_of(schema, mark))]

    least: list[ast.Literal] = []
    for index, domain in enumerate(domains):
        rival = sharing(domain, "'rival")
        for column in (c for c in range(len(x)) if c not in domain):
            differ = ast.Comparison("!=", x[column], rival[column])
            changed.add(atom(dead, x), atom(new, x), atom(kept, rival), differ, phase=1)
        settled = list(domain)
        for column in (c for c in range(len(x)) if c not in domain):
            other = sharing(settled, f"'least{index}'{column}")
            open_ones = (atom(new, other), no(dead, other))
            smallest = aggregate("min", _orderable(other[column]), open_ones, x)
            least.append(equal(_orderable(x[column]), smallest))
            settled.append(column)
    changed.add(atom(kept, x), atom(new, x), no(dead, x), *least, phase=2)
    # A tuple can also become the least by the death of one that lost in another domain.
    for domain in domains if len(domains) > 1 else ():
        changed.add(
            atom(kept, x),
            atom(dead, sharing(domain, "'lost")),
            atom(new, x),
            no(dead, x),
            *least,
            phase=2,
        )


def _orderable(term: ast.Term) -> ast.Term:
    return (
        ast.Call("ord", (term,), ast.Primitive.NUMBER)
        if term.type == ast.Primitive.RECORD
        else term
    )
