"""A rule is safe when each variable gets its values from a positive atom or from an equation."""

from collections.abc import Iterable, Iterator

from hornbeam.errors import Diagnostic, did_you_mean
from hornbeam.syntax import ast


def check_safety(rule: ast.Rule) -> Iterator[Diagnostic]:
    return iter(()) if _is_plainly_safe(rule) else _check_scope(rule.head.arguments, rule.body, ())


def _is_plainly_safe(rule: ast.Rule) -> bool:
    """Most rules have no aggregate, and no `_` but as a whole argument of an atom in the body."""
    bound, others = set(), list(rule.head.arguments)
    for literal in rule.body:
        if type(literal) is ast.Comparison:
            others += literal.left, literal.right
            continue
        for term in literal.arguments:
            if type(term) is ast.Variable and not literal.negated:
                bound.add(term.name)
            elif type(term) is not ast.Wildcard:
                others.append(term)
    is_complete = False
    for term in ast.subterms(*others):
        if type(term) is ast.Variable:
            if term.name not in bound and not is_complete:
                bound, is_complete = bound_variables(rule.body), True
            if term.name not in bound:
                return False
        elif type(term) is ast.Wildcard or type(term) is ast.Aggregate:
            return False
    return True


def _check_scope(
    results: tuple[ast.Term, ...], body: tuple[ast.Literal, ...], given: Iterable[str]
) -> Iterator[Diagnostic]:
    terms = list(ast.subterms(*results, *body))
    bound, reported = bound_variables(body, given), set()
    for term in terms:
        if type(term) is ast.Aggregate:
            yield from _check_scope((term.target,), term.body, ast.names(*term.outer))
        elif type(term) is ast.Variable and term.name not in bound and term.name not in reported:
            reported.add(term.name)
            reason, help = _explain(term.name, results, body)
            if sum(other == term for other in terms) == 1:
                help = did_you_mean(term.name, bound, help)
            name = term.name.partition("'")[0]  # as it was written, before it was made unique
            yield Diagnostic(term.span, f"the variable `{name}` is unsafe: {reason}", help)
    if any(type(term) is ast.Wildcard for term in terms):
        yield from _misplaced_wildcards(results, body, bound)


def bound_variables(
    body: tuple[ast.Literal, ...], given: Iterable[str] = (), without: ast.Term | None = None
) -> set[str]:
    """Return the variables to which the body gives values, whatever the order of its literals.

    The very term `without` is taken to have no value.
    """
    bound, equations = set(given), list[tuple[ast.Term, ast.Term]]()
    for literal in body:
        if type(literal) is ast.Comparison:
            if literal.operator == "=":
                equations += (literal.left, literal.right), (literal.right, literal.left)
        elif not literal.negated:
            for term in literal.arguments:
                if type(term) is ast.Variable:
                    bound.add(term.name)
                elif type(term) not in ast.LEAVES:
                    bound.update(variable.name for variable in ast.pattern_variables(term))
    waiting = []
    for pattern, value in equations:
        if type(pattern) is ast.Variable and pattern.name in bound:
            continue
        gives = {variable.name for variable in ast.pattern_variables(pattern)}
        if gives and not any(type(t) is ast.Wildcard or t is without for t in ast.subterms(value)):
            waiting.append((gives, ast.names(value)))
    while ready := [gives for gives, needs in waiting if needs <= bound]:
        bound.update(*ready)
        waiting = [(gives, needs) for gives, needs in waiting if not gives <= bound]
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
                is_known = not any(type(term) is ast.Wildcard for term in ast.subterms(value))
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
            if type(term) is ast.Wildcard and id(term) not in allowed:
                message = f"`_` cannot stand in {place}, since it has no value"
                yield Diagnostic(term.span, message, "use a variable that the body binds")
