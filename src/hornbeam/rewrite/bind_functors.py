"""Give each call of a `.functor` its Python function, and each `autoinc()` its row."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from hornbeam.check.safety import bound_variables
from hornbeam.errors import Diagnostic, ProgramError, Span
from hornbeam.frozen import replace
from hornbeam.rewrite.building import map_atoms, without_wildcards
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Kind


class Host(NamedTuple):
    name: str
    function: Callable[..., Any]
    parameters: Sequence[Kind]
    result: Kind
    span: Span


def bind_functors(
    program: CheckedProgram, functions: Mapping[str, Callable[..., Any]]
) -> CheckedProgram:
    faults: list[Diagnostic] = []

    def bind(term: ast.Term) -> ast.Term:
        term = ast.with_parts(term, bind)
        if not isinstance(term, ast.Call) or term.function[0] != "@":
            return term
        if not callable(function := functions.get(name := term.function[1:])):
            help = (
                f"define `{name}` in a Python file and name it with --functors, or pass `functors=`"
            )
            faults.append(Diagnostic(term.span, f"the functor `{name}` has no function", help))
            return term
        return replace(term, host=Host(name, function, *program.functors[term.function], term.span))

    if not program.functors:
        return program
    rules = [
        ast.map_terms(rule, bind) if calls_function(rule, "@") else rule for rule in program.rules
    ]
    if faults:
        raise ProgramError(faults)
    return replace(program, rules=rules)


def calls_function(rule: ast.Rule, prefix: str) -> bool:
    """Say whether the name of some function in the rule starts so. Few rules have any."""
    terms = [term for literal in (rule.head, *rule.body) for term in ast.terms_of(literal)]
    for term in terms:
        if isinstance(term, ast.Call):
            if term.function.startswith(prefix):
                return True
            terms += term.arguments
        elif isinstance(term, ast.Aggregate):
            terms += [term.target, *(each for part in term.body for each in ast.terms_of(part))]
    return False


def give_counters_rows(rule: ast.Rule) -> ast.Rule:
    """`autoinc()` becomes a function of the body's atoms, so a row gets one number in any plan."""

    def is_counter(term: ast.Term) -> bool:
        return isinstance(term, ast.Call) and term.function == "autoinc"

    if not calls_function(rule, "autoinc") or not any(
        map(is_counter, ast.subterms(rule.head, *rule.body))
    ):
        return rule
    marks = (f"'row{number}'" for number in count())
    rule = map_atoms(rule, lambda a: [a if a.negated else without_wildcards(a, next(marks))])
    row = tuple(dict.fromkeys(ast.variables(*rule.positive_atoms)))
    before = bound_variables(
        tuple(p for p in rule.body if not any(map(is_counter, ast.subterms(p))))
    )
    ranging = (t for part in rule.body for t, value in ast.definitions(part) if ast.is_range(value))
    row = tuple(each for each in (*row, *ranging) if each.name in before)

    def number(term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Call) and is_counter(term):
            return replace(
                term,
                arguments=(ast.Constant(f"{term.span} {rule.body}", ast.Primitive.SYMBOL), *row),
            )
        return ast.with_parts(term, number)

    return ast.map_terms(rule, number)
