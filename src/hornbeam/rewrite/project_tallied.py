"""Take the columns under `_` out of what `count`, `sum` and `mean` range over.

    n = count : { team(t), score(t, _, p) }

becomes

    n = count : { team(t), score@only_0_2(t, p) }
    score@only_0_2(t, p) :- score(t, _, p).

Where `_` is meant to count, `name_tallied` has already made it a variable.
"""

from hornbeam.frozen import replace
from hornbeam.rewrite.building import Additions, atom, columns_of, projected
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.operators import TALLIES


def project_tallied(program: CheckedProgram) -> CheckedProgram:
    changed = Additions(program)

    def narrowed(literal: ast.Literal) -> ast.Literal:
        if not isinstance(literal, ast.Atom) or literal.negated:
            return literal
        terms = literal.arguments
        kept = tuple(c for c, term in enumerate(terms) if not isinstance(term, ast.Wildcard))
        if len(kept) == len(terms):
            return literal
        name = "_".join([f"{literal.relation}@only", *map(str, kept)])
        if name not in changed.schemas:
            schema = changed.schemas[literal.relation]
            changed.schemas[name], x = projected(schema, name, kept), columns_of(schema)
            changed.add(atom(name, (x[c] for c in kept)), atom(literal.relation, x))
        return replace(literal, relation=name, arguments=tuple(terms[c] for c in kept))

    def visit(term: ast.Term) -> ast.Term:
        term = ast.with_parts(term, visit)
        if isinstance(term, ast.Aggregate) and term.function in TALLIES:
            return replace(term, body=tuple(map(narrowed, term.body)))
        return term

    for index, rule in enumerate(program.rules):
        if ast.aggregates(rule.head, *rule.body):
            changed.rules[index] = ast.map_terms(rule, visit)
    return changed.done()
