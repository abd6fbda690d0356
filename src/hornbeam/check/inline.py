"""Inlines the relations that are safe only where they are used.

    .decl small(x: number) inline
    small(x) :- x < 10.

Such a relation is infinite, so its rules are put in the place of its atoms before the safety check.
For any other, `inline` is a hint that `rewrite/inline_relations.py` weighs.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, count, product
from math import prod

from hornbeam.check.safety import check_safety
from hornbeam.check.stages import STAGE, Body, Choice, in_stages
from hornbeam.check.strata import stratify
from hornbeam.errors import Diagnostic, ProgramError
from hornbeam.frozen import replace
from hornbeam.limits import MAX_ALTERNATIVES, MAX_BODY_LITERALS, MAX_NESTING
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema
from hornbeam.syntax.growth import Growth

_ZERO = ast.Constant(0, ast.Primitive.NUMBER)
_MOST_COPIES = 64  # of one rule; past this, it is computed in stages


def marked_inline(
    declarations: Iterable[ast.Declaration], pragmas: Mapping[str, str]
) -> dict[str, ast.Name]:
    excluded = set(pragmas.get("inline-exclude", "").split(","))
    names = (each.name for each in declarations if each.has("inline"))
    return {name.text: name for name in names if name.text not in excluded}


def inline_unsafe_relations(
    rules: list[ast.Rule],
    marked: Mapping[str, ast.Name],
    directives: Sequence[ast.Directive],
    schemas: dict[str, Schema],
    faults: list[Diagnostic],
) -> list[ast.Rule]:
    """Any relations that it adds go into `schemas`."""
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
    order = stratify((), own)
    for stratum in (each for each in order if each.is_recursive):
        message = f"inline relations cannot be recursive: {', '.join(stratum.relations)}"
        faults.append(
            Diagnostic(marked[stratum.relations[0]].span, message, "remove `inline` from one")
        )
        return rules
    faults += _check_negations(rules, own)

    inliner, kept = _Inliner(schemas, faults), []
    for stratum in order:
        defining = [new for rule in stratum.rules for new in inliner.rule(rule, may_stage=False)]
        if any(next(check_safety(rule), None) for rule in defining):
            inliner.unsafe[stratum.relations[0]] = defining
        else:
            kept += defining
    others = (rule for rule in rules if rule.head.relation not in marked)
    return kept + [new for rule in others for new in inliner.rule(rule, may_stage=True)]


def instance_of(rule: ast.Rule, use: ast.Atom, suffix: str, in_core: bool = False) -> Body:
    """Return what stands for an atom by one of its rules, whose variables get the `suffix`.

    Rules `in_core` have constants only where the core language allows them.
    """
    values: dict[str, ast.Term] = {}
    pairs = []
    for formal, actual in zip(rule.head.arguments, use.arguments, strict=False):
        fits = type(actual) is ast.Variable or not (in_core or _has_wildcard(actual))
        if type(formal) is ast.Variable and formal.name not in values and fits:
            values[formal.name] = actual
        elif type(actual) is not ast.Wildcard:
            pairs.append((formal, actual))

    def put(term: ast.Term) -> ast.Term:
        if type(term) is not ast.Variable:
            return ast.with_parts(term, put)
        if term.name not in values:
            values[term.name] = ast.Variable.make(term.name + suffix, term.type, term.span)
        return values[term.name]

    equations = [
        ast.Comparison("=", put(formal), actual, span=use.span) for formal, actual in pairs
    ]
    return (*equations, *[ast.with_terms(part, put) for part in rule.body])


def _check_negations(rules: Sequence[ast.Rule], own: Sequence[ast.Rule]) -> Iterator[Diagnostic]:
    """Soufflé refuses these, and so a program cannot come to depend on them here."""
    with_locals = {
        rule.head.relation for rule in own if ast.names(*rule.body) - ast.names(rule.head)
    }
    inline = {rule.head.relation for rule in own}
    atoms = (each for rule in rules for each in rule.body if type(each) is ast.Atom)
    for atom in (each for each in atoms if each.negated and each.relation in inline):
        if atom.relation in with_locals or any(
            isinstance(term, ast.Wildcard) for term in atom.arguments
        ):
            message = (
                f"`{atom.relation}` is inline, so it cannot be negated "
                "with `_` or with variables of its own"
            )
            yield Diagnostic(atom.span, message, "remove `inline`")


class _Inliner:
    def __init__(self, schemas: dict[str, Schema], faults: list[Diagnostic]) -> None:
        self.unsafe: dict[str, list[ast.Rule]] = {}
        self._schemas, self._faults, self._numbers = schemas, faults, count(1)
        self._growth = Growth("inlining", "remove an `inline`", faults)

    def rule(self, rule: ast.Rule, may_stage: bool) -> list[ast.Rule]:
        if not self.unsafe or self.unsafe.keys().isdisjoint(
            [a.relation for a in rule.dependencies]
        ):
            return [rule]
        choices = self._choices(rule.body)
        if may_stage and prod(map(len, choices)) > _MOST_COPIES:
            name = f"{rule.head.relation}{STAGE}"
            if staged := in_stages(rule, choices, lambda: f"{name}{next(self._numbers)}"):
                self._schemas |= {each.head.relation: _schema(each.head) for each in staged[:-1]}
                return staged
        return [replace(rule, body=body) for body in self._product(choices, rule)]

    def _choices(self, body: Body) -> list[Choice]:
        """The body holds where one way of each choice does."""
        choices: list[Choice] = []
        for literal in body:
            literal = ast.with_terms(literal, self._in_aggregates)
            if type(literal) is ast.Comparison or literal.relation not in self.unsafe:
                choices.append([(literal,)])
                continue
            equations: list[ast.Literal] = []
            use = ast.with_terms(literal, partial(self._without_range, equations=equations))
            ways = [self._instance(rule, use) for rule in self.unsafe[use.relation]]
            # One way stays in any case, so that the rule is still checked.
            ways = [way for way in ways if not any(map(_never_holds, way))] or ways[:1]
            choices.append([tuple(equations)])
            choices += [[(_negated(p),) for p in way] for way in ways] if use.negated else [ways]
        return choices

    def _without_range(self, term: ast.Term, equations: list[ast.Literal]) -> ast.Term:
        """Each copy of a range would take its values apart from the others."""
        if not ast.is_range(term):
            return (
                ast.with_parts(term, partial(self._without_range, equations=equations))
                if type(term) is ast.Call
                else term
            )
        variable = ast.Variable(f"range'i{next(self._numbers)}", term.type, span=term.span)
        equations.append(ast.Comparison("=", variable, term, span=term.span))
        return variable

    def _product(self, choices: list[Choice], where: ast.Node) -> list[Body]:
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

    def _in_aggregates(self, term: ast.Term) -> ast.Term:
        if type(term) is ast.Aggregate:
            never: Body = (ast.Comparison("!=", _ZERO, _ZERO),)
            first, *others = self._product(self._choices(term.body), term) or [never]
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
        body = instance_of(rule, use, f"'i{next(self._numbers)}")
        if self._growth.add(body, use.span)[1] > MAX_NESTING + 2:  # with the literal and the leaf
            self._growth.refuse(use.span, f"nest terms more than {MAX_NESTING} levels deep")
        return body


def _schema(head: ast.Atom) -> Schema:
    types = tuple(term.type for term in head.arguments if term.type)
    return Schema(head.relation, tuple(map(str, head.arguments)), types)


def _never_holds(literal: ast.Literal) -> bool:
    match literal:
        case ast.Comparison("=" | "!=" as operator, ast.Constant(left), ast.Constant(right)):
            return (left == right) != (operator == "=")
    return False


def _has_wildcard(term: ast.Term) -> bool:
    return any(isinstance(part, ast.Wildcard) for part in ast.subterms(term))


def _negated(literal: ast.Literal) -> ast.Literal:
    opposite = ast.negate(literal)
    assert isinstance(opposite, ast.Literal)
    return opposite
