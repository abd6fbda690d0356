"""Put the rules of an `inline` relation in the place of its atoms, where that is a clear gain.

    .decl label(a: number, b: number, text: symbol) inline
    label(a, b, t) :- left(a, x), right(b, y), t = cat(x, y).
    shown(t) :- wanted(a, b), label(a, b, t).

becomes

    shown(t) :- wanted(a, b), left(a, x), right(b, y), t = cat(x, y).

A relation with one rule is always inlined, which adds no rule. One with several rules multiplies
those that read it, so it is inlined only if it is a cross product, which could be too large to
compute. A relation that is negated or aggregated over has to be computed anyway, and stays.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count

from hornbeam.frozen import replace
from hornbeam.rewrite.building import Additions, atom, columns_of
from hornbeam.rewrite.hoist_conditions import connected_groups
from hornbeam.rewrite.magic_sets import plain_strata
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram

_MOST_ALTERNATIVES = 16  # rules that one rule may become
_MOST_LITERALS = 64  # in one of those


def marked_inline(program: CheckedProgram) -> set[str]:
    excluded = program.pragmas.get("inline-exclude", "").split(",")
    marked = (name for name, each in program.declared.items() if each.has("inline"))
    return {n for n in marked if n in program.schemas and n not in program.entries} - {*excluded}


def inline_relations(program: CheckedProgram, may_be_given: bool) -> CheckedProgram:
    """If rows `may_be_given` for any relation, an inlined one keeps a table for those."""
    if not (marked := marked_inline(program)):
        return program
    # In any other stratum the rounds matter, and inlining would save one.
    marked &= {name for stratum in plain_strata(program) for name in stratum.relations}
    rules_of: dict[str, list[ast.Rule]] = defaultdict(list)
    for rule in program.rules:
        rules_of[rule.head.relation].append(rule)
        joined = set(map(id, rule.positive_atoms))
        marked -= {each.relation for each in rule.dependencies if id(each) not in joined}
    chosen = {
        name: rules
        for name in sorted(marked)
        if len(rules := rules_of[name]) == 1 or any(map(_is_product, rules))
    }
    changed = Additions(program)
    for name, rules in chosen.items():
        if may_be_given or name in program.facts:
            given = changed.divert(name, "given", with_rules=False)
            x = columns_of(program.schemas[name])
            changed.add(atom(name, x), atom(given, x))
            rules.append(changed.rules[-1])
    marks = count(1)
    changed.rules = [each for rule in changed.rules for each in _expanded(rule, chosen, marks)]
    return changed.done()


def _is_product(rule: ast.Rule) -> bool:
    in_head = ast.names(rule.head)
    defined = (part for part in rule.body for t, _ in ast.definitions(part) if t.name in in_head)
    reaching = in_head | ast.names(*defined)
    return sum(bool(used & reaching) for used, _ in connected_groups(rule.positive_atoms)) > 1


def _expanded(
    rule: ast.Rule, rules_of: Mapping[str, Sequence[ast.Rule]], marks: Iterator[int]
) -> list[ast.Rule]:
    """An atom stays if its rules would make too many rules, or too long a one."""
    if not any(each.relation in rules_of for each in rule.positive_atoms):
        return [rule]
    done, pending = list[ast.Rule](), [(list[ast.Literal](), list(reversed(rule.body)))]
    while pending:
        body, rest = pending.pop()
        while rest and not _fits(rest[-1], rules_of, len(body + rest), len(done) + len(pending)):
            body.append(rest.pop())
        if not rest:
            done.append(replace(rule, body=tuple(body)))
            continue
        use = rest.pop()
        assert isinstance(use, ast.Atom)
        for definition in reversed(rules_of[use.relation]):
            pending.append((body[:], [*rest, *reversed(_body_for(use, definition, next(marks)))]))
    return done


def _fits(
    literal: ast.Literal, rules_of: Mapping[str, Sequence[ast.Rule]], length: int, others: int
) -> bool:
    if not isinstance(literal, ast.Atom) or not (rules := rules_of.get(literal.relation)):
        return False
    longest = max(len(rule.body) for rule in rules)
    return others + len(rules) <= _MOST_ALTERNATIVES and length + longest <= _MOST_LITERALS


def _body_for(use: ast.Atom, rule: ast.Rule, mark: int) -> list[ast.Literal]:
    rule = ast.map_terms(rule, partial(ast.rename, new_name=lambda name: f"{name}'inlined{mark}"))
    values: dict[str, ast.Term] = {}
    equations: list[ast.Literal] = []
    for formal, actual in zip(rule.head.arguments, use.arguments, strict=True):
        if isinstance(actual, ast.Wildcard):
            continue
        is_new = isinstance(formal, ast.Variable) and formal.name not in values
        if is_new and isinstance(formal, ast.Variable) and isinstance(actual, ast.Variable):
            values[formal.name] = actual
        else:
            equations.append(ast.Comparison("=", formal, actual))
    substitute = partial(ast.substitute, values=values)
    return [ast.with_terms(literal, substitute) for literal in (*rule.body, *equations)]
