"""Put the rules of an `inline` relation in the place of its atoms, where that clearly pays.

    .decl label(s: symbol, v: symbol, text: symbol) inline
    label(s, v, text) :- step(s), name(v), text = cat(s, v).
    shown(text) :- uses(s, v), label(s, v, text).

becomes

    shown(text) :- uses(s, v), step(s), name(v), text = cat(s, v).

It pays for a relation that could be far larger than those it is made from, and for one that only
copies or filters another. Any other is at most as large as its sources, and is better computed once
than again at each use. A relation is inlined at all its uses or at none, and only while the program
stays within its allowance.

The rules are those of the core language. An inlined relation's own rules stay, for `drop_unused` to
remove.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, count, product
from math import prod

from hornbeam.check.inline import instance_of, marked_inline
from hornbeam.check.safety import bound_variables
from hornbeam.check.strata import stratify
from hornbeam.frozen import replace
from hornbeam.rewrite.building import Additions, atom, columns_of, equal, number
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram

_MOST_COPIES = 8  # of one rule, for one relation
_LONGEST_BODY = 64  # literals
_SPARE_LITERALS, _SPARE_SHARE = 200, 0.25  # what the whole program may grow by


def inline_relations(program: CheckedProgram, may_be_given: bool = False) -> CheckedProgram:
    """If rows `may_be_given` for any relation, an inlined one keeps a table for those."""
    marked = (
        marked_inline(program.declared.values(), program.pragmas).keys() - program.entries.keys()
    )
    if not marked or program.fixpoints or "well-founded" in program.pragmas:
        return program
    groups = [[rule] for rule in program.rules]  # what each rule has become
    defining: dict[str, list[int]] = {}
    using: dict[str, list[int]] = {}
    for index, rule in enumerate(program.rules):
        if rule.head.relation in marked:
            defining.setdefault(rule.head.relation, []).append(index)
        for name in marked.intersection(each.relation for each in rule.dependencies):
            using.setdefault(name, []).append(index)
    allowance, numbers = _SPARE_LITERALS + _SPARE_SHARE * _size(program.rules), count(1)
    untimed, readers_of_given = _untimed_relations(program), dict[str, ast.Rule]()
    # A relation comes after those that it reads, so its rules are final when its turn comes.
    among = [program.rules[index] for indexes in defining.values() for index in indexes]
    for name in (each.relations[0] for each in stratify((), among)):
        own = [rule for index in defining[name] for rule in groups[index]]
        users = [rule for index in using.get(name, ()) for rule in groups[index]]
        if name not in untimed or not _pays(own) or any(map(_counts_rows, (*own, *users))):
            continue
        if has_table := may_be_given or name in program.facts:
            x = columns_of(program.schemas[name])
            own.append(ast.Rule(atom(name, x), (atom(f"{name}@given", x),)))
        sizes = [_size_inlined(rule, name, own) for rule in users]
        if None in sizes or (growth := sum(filter(None, sizes)) - _size(users)) > allowance:
            continue
        allowance -= growth
        if has_table:
            readers_of_given[name] = own[-1]
        for index in using.get(name, ()):
            groups[index] = [
                replace(rule, body=tuple(chain(*parts)))
                for rule in groups[index]
                for parts in product(*(_ways(each, name, own, numbers) for each in rule.body))
            ]
    changed = Additions(replace(program, rules=[*chain(*groups), *readers_of_given.values()]))
    changed.divert(readers_of_given, "given", with_rules=False)
    return changed.done()


def _size(rules: Sequence[ast.Rule]) -> int:
    return sum(len(rule.body) + 1 for rule in rules)


def _untimed_relations(program: CheckedProgram) -> set[str]:
    """Inlining saves a round, which would show in a stratum with phases or a size limit."""
    if not program.size_limits and not any(rule.phase for rule in program.rules):
        return set(program.schemas)
    return {
        name
        for stratum in stratify((), program.definitions)
        if stratum.phases == 1 and stratum.members.isdisjoint(program.size_limits)
        for name in stratum.relations
    }


def _pays(rules: Sequence[ast.Rule]) -> bool:
    return (len(rules) == 1 and _is_filter(rules[0])) or not all(map(_is_bounded, rules))


def _is_filter(rule: ast.Rule) -> bool:
    """It keeps whole tuples of one relation."""
    atoms = rule.positive_atoms
    if len(atoms) != 1 or ast.Wildcard in map(type, atoms[0].arguments):
        return False
    return ast.names(*rule.body) == ast.names(rule.head) == ast.names(*atoms)


def _is_bounded(rule: ast.Rule) -> bool:
    """One tuple of one atom fixes the head, so the rule derives no more than that atom has."""
    equations = tuple(
        each for each in rule.body if type(each) is ast.Comparison and not ast.is_range(each.right)
    )
    head, sources = ast.names(rule.head), [set[str](), *map(ast.names, rule.positive_atoms)]
    return any(head <= bound_variables(equations, given) for given in sources)


def _counts_rows(rule: ast.Rule) -> bool:
    terms = ast.subterms(*rule.body)
    return any(type(term) is ast.Call and term.function == "autoinc" for term in terms)


def _size_inlined(rule: ast.Rule, name: str, own: Sequence[ast.Rule]) -> int | None:
    """Return a bound on the size of what the rule would become, or None if it must stay."""
    uses = [atom for atom in rule.atoms if atom.relation == name]
    if len(uses) < sum(atom.relation == name for atom in rule.dependencies):
        return None  # an aggregate would also tally the variables of the relation's own rules
    copies = prod(len(own) for atom in uses if not atom.negated)
    longest = max(len(each.body) for each in own)
    length = len(rule.body) + sum(_size(own) if atom.negated else longest - 1 for atom in uses)
    return copies * (length + 1) if copies <= _MOST_COPIES and length <= _LONGEST_BODY else None


def _ways(
    literal: ast.Literal, name: str, own: Sequence[ast.Rule], numbers: Iterator[int]
) -> list[tuple[ast.Literal, ...]]:
    if type(literal) is ast.Comparison or literal.relation != name:
        return [(literal,)]
    bodies = [instance_of(rule, literal, f"'j{next(numbers)}", in_core=True) for rule in own]
    if not literal.negated:
        return bodies
    tests: list[ast.Literal] = []
    for body in bodies:
        used = ast.names(*body)
        outer = tuple({v.name: v for v in ast.variables(literal) if v.name in used}.values())
        ways = ast.Variable(f"ways'j{next(numbers)}", ast.Primitive.NUMBER)
        tests += (
            equal(ways, ast.Aggregate("count", number(1), body, outer, ways.type)),
            equal(ways, number(0)),
        )
    return [tuple(tests)]
