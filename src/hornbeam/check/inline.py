"""`inline` is a hint, except on a relation that is safe only where it is used.

    .decl small(x: number) inline
    small(x) :- x < 10.

Such a relation is infinite, so its rules are put in the place of its atoms before the safety check.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, count, product
from math import prod

from hornbeam.check.safety import check_safety
from hornbeam.check.strata import stratify
from hornbeam.errors import Diagnostic, ProgramError
from hornbeam.frozen import replace
from hornbeam.limits import MAX_ALTERNATIVES, MAX_BODY_LITERALS, MAX_NESTING
from hornbeam.syntax import ast
from hornbeam.syntax.growth import Growth

Body = tuple[ast.Literal, ...]


def inline_unsafe_relations(
    rules: list[ast.Rule],
    declarations: Sequence[ast.Declaration],
    directives: Sequence[ast.Directive],
    pragmas: Mapping[str, str],
    faults: list[Diagnostic],
) -> list[ast.Rule]:
    excluded = pragmas.get("inline-exclude", "").split(",")
    marked = {
        d.name.text: d.name for d in declarations if d.has("inline") and d.name.text not in excluded
    }
    if not marked:
        return rules
    for directive in (each for each in directives if each.relation.text in marked):
        faults.append(
            Diagnostic(
                directive.relation.span,
                f"`{directive.relation}` is inline, so it has no tuples for `.{directive.kind}`",
                "remove `inline`",
            )
        )
    own = [rule for rule in rules if rule.head.relation in marked]
    among = [
        replace(rule, body=tuple(a for a in rule.dependencies if a.relation in marked))
        for rule in own
    ]
    order = stratify((), among)
    for stratum in (each for each in order if each.is_recursive):
        message = f"inline relations cannot be recursive: {', '.join(stratum.relations)}"
        faults.append(
            Diagnostic(marked[stratum.relations[0]].span, message, "remove `inline` from one")
        )
        return rules
    faults += _check_negations(rules, own)

    inliner, kept = _Inliner(faults), []
    for name in (stratum.relations[0] for stratum in order):
        defining = [new for rule in own if rule.head.relation == name for new in inliner.rule(rule)]
        if any(next(check_safety(rule), None) for rule in defining):
            inliner.unsafe[name] = defining
        else:
            kept += defining
    return kept + [
        new for rule in rules if rule.head.relation not in marked for new in inliner.rule(rule)
    ]


def _check_negations(rules: Sequence[ast.Rule], own: Sequence[ast.Rule]) -> Iterator[Diagnostic]:
    """Soufflé refuses these, and so a program cannot come to depend on them here."""
    with_locals = {
        rule.head.relation for rule in own if ast.names(*rule.body) - ast.names(rule.head)
    }
    inline = {rule.head.relation for rule in own}
    for atom in (
        atom for rule in rules for atom in rule.atoms if atom.negated and atom.relation in inline
    ):
        if atom.relation in with_locals or any(
            isinstance(term, ast.Wildcard) for term in atom.arguments
        ):
            message = (
                f"`{atom.relation}` is inline, so it cannot be negated "
                "with `_` or with variables of its own"
            )
            yield Diagnostic(atom.span, message, "remove `inline`")


class _Inliner:
    def __init__(self, faults: list[Diagnostic]) -> None:
        self.unsafe: dict[str, list[ast.Rule]] = {}
        self._faults, self._numbers = faults, count(1)
        self._growth = Growth("inlining", "remove an `inline`", faults)

    def rule(self, rule: ast.Rule) -> list[ast.Rule]:
        if not any(atom.relation in self.unsafe for atom in rule.dependencies):
            return [rule]
        return [replace(rule, body=body) for body in self._body(rule.body, rule)]

    def _body(self, body: Body, where: ast.Node) -> list[Body]:
        return self._product([self._literal(literal) for literal in body], where)

    def _product(self, choices: list[list[Body]], where: ast.Node) -> list[Body]:
        if prod(map(len, choices)) > MAX_ALTERNATIVES:
            message = f"inlining turns this into more than {MAX_ALTERNATIVES} rules"
            raise ProgramError(
                [*self._faults, Diagnostic(where.span, message, "remove an `inline`")]
            )
        longest = sum(max(map(len, each), default=0) for each in choices)
        if longest > max(MAX_BODY_LITERALS, len(choices)):
            self._growth.refuse(where.span, f"make a body of over {MAX_BODY_LITERALS} literals")
        bodies = [tuple(chain(*choice)) for choice in product(*choices)]
        self._growth.add(chain(*bodies[1:]), where.span)
        return bodies

    def _literal(self, literal: ast.Literal) -> list[Body]:
        literal = ast.with_terms(literal, self._in_aggregates) if self.unsafe else literal
        if isinstance(literal, ast.Comparison) or literal.relation not in self.unsafe:
            return [(literal,)]
        bodies = [self._instance(rule, literal) for rule in self.unsafe[literal.relation]]
        if not literal.negated:
            return bodies
        failures: list[list[Body]] = [[(_negated(part),) for part in body] for body in bodies]
        return self._product(failures, literal)

    def _in_aggregates(self, term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Aggregate):
            first, *others = self._body(term.body, term)
            if others:
                self._faults.append(
                    Diagnostic(
                        term.span,
                        "inlining would put a disjunction in this aggregate",
                        "remove an `inline`",
                    )
                )
            return replace(term, body=first)
        return ast.with_parts(term, self._in_aggregates)

    def _instance(self, rule: ast.Rule, use: ast.Atom) -> Body:
        number = next(self._numbers)
        rule = ast.map_terms(rule, partial(ast.rename, new_name=lambda name: f"{name}'i{number}"))
        values: dict[str, ast.Term] = {}
        equations: list[ast.Literal] = []
        for formal, actual in zip(rule.head.arguments, use.arguments, strict=False):
            if (
                isinstance(formal, ast.Variable)
                and formal.name not in values
                and not _has_wildcard(actual)
            ):
                values[formal.name] = actual
            elif not isinstance(actual, ast.Wildcard):
                equations.append(ast.Comparison("=", formal, actual, span=use.span))
        body = tuple(
            ast.with_terms(part, partial(ast.substitute, values=values))
            for part in (*equations, *rule.body)
        )
        if self._growth.add(body, use.span)[1] > MAX_NESTING + 2:  # with the literal and the leaf
            self._growth.refuse(use.span, f"nest terms more than {MAX_NESTING} levels deep")
        return body


def _has_wildcard(term: ast.Term) -> bool:
    return any(isinstance(part, ast.Wildcard) for part in ast.subterms(term))


def _negated(literal: ast.Literal) -> ast.Literal:
    opposite = ast.negate(literal)
    assert isinstance(opposite, ast.Literal)
    return opposite
