"""Checks a `.contexts` statement, and turns it into a count of paths and an ordinary rule.

    .contexts cloned(site, callee, c, d) :- main(callee), in(callee, site), calls(site, callee).

becomes a PathCount that defines `cloned@paths1`, and

    cloned(site, callee, c, d) :-
        cloned@paths1(site, callee, count, first), c = range(0, count), d = c + first.
"""

from typing import NamedTuple

from hornbeam.check.inference import infer_types
from hornbeam.check.names import Relations
from hornbeam.check.subtypes import check_subtypes
from hornbeam.check.types import Types
from hornbeam.errors import Diagnostic
from hornbeam.syntax import ast
from hornbeam.syntax.checked import PathCount, Schema

_FORM = "write `.contexts result(a, b, context_of_a, context_of_b) :- roots(a), edges(a, b).`"
_NUMBER = ast.Primitive.NUMBER


class Parts(NamedTuple):
    schema: Schema
    path_count: PathCount
    rule: ast.Rule


def check_numbering(
    numbering: ast.Numbering,
    name: str,
    types: Types,
    relations: Relations,
    faults: list[Diagnostic],
) -> Parts | None:
    as_rule, faults_before = ast.Rule(numbering.head, numbering.atoms), len(faults)
    typed = infer_types(as_rule, types, relations, faults)
    if not all(relations.columns_of(atom) is not None for atom in (as_rule.head, *as_rule.atoms)):
        return None
    if len(faults) == faults_before:
        check_subtypes(as_rule, types, relations, faults)
    if len(faults) == faults_before and (fault := _misshapen(typed, relations)):
        faults.append(fault)
    if faults:  # also earlier ones, which may have left a column without its type
        return None

    head, (roots, *edges) = typed.head, typed.atoms
    source, target, before, after = head.arguments
    count, first = ast.Variable("@count", _NUMBER), ast.Variable("@first", _NUMBER)
    counted = ast.Atom(name, (source, target, count, first), span=head.span)
    contexts = ast.Call("range", (ast.Constant(0, _NUMBER), count), _NUMBER)
    shifted = ast.Call("+", (before, first), _NUMBER)
    body = (counted, ast.Comparison("=", before, contexts), ast.Comparison("=", after, shifted))

    declared = relations.schemas()[head.relation]
    domains = {column: domain for column, domain in declared.domains.items() if column < 2}
    schema = Schema(name, (*declared.columns[:2], "count", "first"), declared.types, domains)
    most_paths = min(declared.domains[2].size, declared.domains[3].size)
    path_count = PathCount(counted, roots, tuple(edges), most_paths)
    return Parts(schema, path_count, ast.Rule(head, body, span=numbering.span))


def _misshapen(rule: ast.Rule, relations: Relations) -> Diagnostic | None:
    head, (roots, *edges) = rule.head, rule.atoms
    if (
        len(head.arguments) != 4
        or len({t for t in head.arguments if isinstance(t, ast.Variable)}) != 4
    ):
        return Diagnostic(head.span, "numbered contexts need a head of four variables", _FORM)
    for term, column in zip(
        head.arguments[2:], (relations.columns_of(head) or ())[2:], strict=False
    ):
        if not column.domain or ast.names(term) & ast.names(*rule.body):
            help = "give its column a `.domain` type, and do not use it in the body"
            return Diagnostic(term.span, f"`{term}` cannot hold a context", help)
    for edge in edges:
        kinds = [type(term) for term in edge.arguments]
        if kinds[:2] != [ast.Variable] * 2 or set(kinds[2:]) - {ast.Wildcard}:
            return Diagnostic(edge.span, "an edge is two variables, and then only `_`", _FORM)
    if len([term for term in roots.arguments if ast.names(term) & ast.names(*edges)]) != 1 or any(
        not isinstance(term, ast.Variable | ast.Wildcard) for term in roots.arguments
    ):
        return Diagnostic(
            roots.span, "the roots must share just one variable with the edges", _FORM
        )
    if all(edge.arguments[:2] != head.arguments[:2] for edge in edges):
        return Diagnostic(head.span, "the head must start with the two ends of an edge", _FORM)
    return None
