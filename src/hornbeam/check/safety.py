"""A rule is safe when each variable gets its values from a positive atom or from an equation."""

from collections.abc import Iterator

from hornbeam.errors import Diagnostic, did_you_mean
from hornbeam.syntax import ast


def check_safety(rule: ast.Rule) -> Iterator[Diagnostic]:
    yield from _misplaced_wildcards(rule)
    bound = bound_variables(rule.body)
    unbound: dict[str, ast.Variable] = {}
    for variable in ast.variables(rule.head, *rule.body):
        if variable.name not in bound:
            unbound.setdefault(variable.name, variable)
    for name, variable in unbound.items():
        reason, help = _explain(name, rule)
        if sum(other.name == name for other in ast.variables(rule.head, *rule.body)) == 1:
            help = did_you_mean(name, bound, help)
        yield Diagnostic(variable.span, f"the variable `{name}` is unsafe: {reason}", help)


def bound_variables(body: tuple[ast.Literal, ...]) -> set[str]:
    """Return the variables to which the body gives values, whatever the order of its literals."""
    bound = {
        term.name
        for atom in body
        if isinstance(atom, ast.Atom) and not atom.negated
        for term in atom.arguments
        if isinstance(term, ast.Variable)
    }
    equations = [
        (target.name, ast.names(value)) for part in body for target, value in ast.definitions(part)
    ]
    while found := {name for name, needs in equations if needs <= bound} - bound:
        bound |= found
    return bound


def _explain(name: str, rule: ast.Rule) -> tuple[str, str]:
    uses = [literal for literal in rule.body if name in ast.names(literal)]
    bind = f"add a positive atom that holds `{name}`, or define it: `{name} = ...`"
    if not rule.body:
        return "a fact can hold only values", f'if it is a symbol, write `"{name}"`'
    if not uses:
        return "it is in the head but not in the body", bind
    if all(isinstance(use, ast.Atom) and use.negated for use in uses):
        is_local = len(uses) == 1 and name not in ast.names(rule.head)
        return (
            "the body has it only under negation",
            "write `_` for any value" if is_local else bind,
        )
    return "the body only tests it or computes with it, and gives it no value", bind


def _misplaced_wildcards(rule: ast.Rule) -> Iterator[Diagnostic]:
    allowed = {id(term) for atom in rule.atoms for term in atom.arguments}
    for literal in (rule.head, *rule.body):
        for term in ast.subterms(literal):
            if isinstance(term, ast.Wildcard) and id(term) not in allowed:
                place = "a head" if literal is rule.head else "an expression or a comparison"
                message = f"`_` cannot stand in {place}, since it has no value"
                yield Diagnostic(term.span, message, "use a variable that the body binds")
