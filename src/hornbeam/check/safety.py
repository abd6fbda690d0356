"""A rule is safe when each variable gets its values from a positive atom or from an equation."""

from collections.abc import Iterable, Iterator

from hornbeam.errors import Diagnostic, did_you_mean
from hornbeam.syntax import ast


def check_safety(rule: ast.Rule) -> Iterator[Diagnostic]:
    return _check_scope(rule.head.arguments, rule.body, ())


def _check_scope(
    results: tuple[ast.Term, ...], body: tuple[ast.Literal, ...], given: Iterable[str]
) -> Iterator[Diagnostic]:
    terms = list(ast.subterms(*results, *body))
    bound, reported = bound_variables(body, given), set()
    for term in terms:
        if isinstance(term, ast.Aggregate):
            yield from _check_scope((term.target,), term.body, ast.names(*term.outer))
        elif (
            isinstance(term, ast.Variable) and term.name not in bound and term.name not in reported
        ):
            reported.add(term.name)
            reason, help = _explain(term.name, results, body)
            if sum(other == term for other in terms) == 1:
                help = did_you_mean(term.name, bound, help)
            name = term.name.partition("'")[0]  # as it was written, before it was made unique
            yield Diagnostic(term.span, f"the variable `{name}` is unsafe: {reason}", help)
    if any(isinstance(term, ast.Wildcard) for term in terms):
        yield from _misplaced_wildcards(results, body, bound)


def bound_variables(
    body: tuple[ast.Literal, ...], given: Iterable[str] = (), without: ast.Term | None = None
) -> set[str]:
    """Return the variables to which the body gives values, whatever the order of its literals.

    The very term `without` is taken to have no value.
    """
    bound, equations = set(given), []
    for literal in body:
        if isinstance(literal, ast.Atom) and not literal.negated:
            bound.update(v.name for term in literal.arguments for v in ast.pattern_variables(term))
        elif isinstance(literal, ast.Comparison) and literal.operator == "=":
            for pattern, value in ((literal.left, literal.right), (literal.right, literal.left)):
                if not any(
                    isinstance(t, ast.Wildcard) or t is without for t in ast.subterms(value)
                ):
                    equations.append(
                        ({v.name for v in ast.pattern_variables(pattern)}, ast.names(value))
                    )
    while found := {name for names, needs in equations if needs <= bound for name in names} - bound:
        bound |= found
    return bound


def _explain(
    name: str, results: tuple[ast.Term, ...], body: tuple[ast.Literal, ...]
) -> tuple[str, str]:
    uses, written = (
        [literal for literal in body if name in ast.names(literal)],
        name.partition("'")[0],
    )
    bind = f"add a positive atom that holds `{written}`, or define it: `{written} = ...`"
    if not body:
        return "a fact can hold only values", f'if it is a symbol, write `"{written}"`'
    if not uses:
        return "it is in the head but not in the body", bind
    if all(isinstance(use, ast.Atom) and use.negated for use in uses):
        is_local = len(uses) == 1 and name not in ast.names(*results)
        return (
            "the body has it only under negation",
            "write `_` for any value" if is_local else bind,
        )
    return "the body only tests it or computes with it, and gives it no value", bind


def _misplaced_wildcards(
    results: tuple[ast.Term, ...], body: tuple[ast.Literal, ...], bound: set[str]
) -> Iterator[Diagnostic]:
    patterns = [
        term for literal in body if isinstance(literal, ast.Atom) for term in literal.arguments
    ]
    for literal in body:
        if isinstance(literal, ast.Comparison) and literal.operator == "=":
            for pattern, value in ((literal.left, literal.right), (literal.right, literal.left)):
                is_known = not any(isinstance(term, ast.Wildcard) for term in ast.subterms(value))
                is_idle = isinstance(pattern, ast.Wildcard) and not ast.is_constructor(value)
                patterns += [pattern] * (is_known and ast.names(value) <= bound and not is_idle)
    allowed = set()
    while patterns:
        allowed.add(id(term := patterns.pop()))
        patterns += (
            term.arguments if isinstance(term, ast.Call) and ast.is_constructor(term) else ()
        )
    for place, roots in (("a head", results), ("an expression or a comparison", body)):
        for term in ast.subterms(*roots):
            if isinstance(term, ast.Wildcard) and id(term) not in allowed:
                message = f"`_` cannot stand in {place}, since it has no value"
                yield Diagnostic(term.span, message, "use a variable that the body binds")
