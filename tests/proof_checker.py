"""Checks the JSON of a proof against a program's text and its facts, and nothing else.

It shares the reader with Hornbeam, but no check, rewrite or search: it interprets the clauses as
they were written. What a proof cannot show, that something is absent or that an aggregate has
missed no row, it looks up in the results of the reference engine.
"""

import json
from graphlib import CycleError, TopologicalSorter
from itertools import chain

import hornbeam
from hornbeam.engines.reference import functions
from hornbeam.errors import Source
from hornbeam.syntax import ast, native

NUMBER = ast.Primitive.NUMBER


class Rejected(Exception):
    pass


class Unbound(Exception):
    """A term needs a variable that has no value yet."""


def require(condition, reason):
    if not condition:
        raise Rejected(reason)


class Checker:
    def __init__(self, text, facts):
        self.text, self.facts = text, facts
        statements = native.read_module(Source("", text), []).statements

        def each(kind):
            return [statement for statement in statements if isinstance(statement, kind)]

        self.clauses = {(c.span.start, c.span.end): c for c in each(ast.Clause) if not c.dominant}
        self.declared = {each.name.text: each for each in each(ast.Declaration)}
        self.chains = {each.type.text: each.chains for each in each(ast.Lattice)}
        self.greatest = {d.relation.text for d in each(ast.Directive) if d.kind == "greatest"}
        database = hornbeam.compile(text).run(facts, engine="reference")
        self.model = {name: set(rows) for name, rows in database.items()}
        self.not_false = {
            name: rows | self.model.get(f"{name}.undefined", set())
            for name, rows in self.model.items()
        }

    def check(self, document, relation, row):
        proof = json.loads(document)
        self.steps, self.rules, self.records = proof["steps"], proof["rules"], proof["records"]
        require(self.fact(self.steps[0]) == (relation, row), "it proves something else")
        try:
            TopologicalSorter(dict(enumerate(s["premises"] for s in self.steps))).prepare()
        except CycleError:
            raise Rejected("it goes round in a circle") from None
        for step in self.steps:
            require("@" not in step["text"] and "'" not in step["text"], "it has a made-up name")
            if step["row"] is not None:
                getattr(self, f"check_{step['kind']}")(step, *self.fact(step))

    def decoded(self, value):
        if not isinstance(value, dict):
            return value
        record = self.records[value["record"]]
        fields = tuple(map(self.decoded, record["fields"]))
        name = record["constructor"]
        return fields if name == "[]" else hornbeam.Branch(name[1:], fields)

    def fact(self, step):
        return step["relation"], tuple(map(self.decoded, step["row"]))

    def shown(self, step):
        """Return the facts that a step rests on, directly or for a `forall`."""
        premises = [self.steps[number] for number in step["premises"]]
        cases = [self.steps[n] for p in premises if p["kind"] == "forall" for n in p["premises"]]
        facts = {name: set() for name in self.declared}
        for name, row in (self.fact(p) for p in premises + cases if p["row"] is not None):
            facts[name].add(row)
        return facts

    def check_given(self, step, name, row):
        stated = (c for c in self.clauses.values() if c.body == ast.Conjunction(()))
        require(
            row in self.facts.get(name, ())
            or any(self.gives(c, name, row, {}, {}) for c in stated),
            "it was not given",
        )

    def check_rule(self, step, name, row):
        rule, lines = self.rules[step["rule"]], self.text.split("\n")
        start, end = (
            sum(len(line) + 1 for line in lines[: rule[f"{side}line"] - 1]) + rule[f"{side}column"]
            for side in ("", "end_")
        )
        clause = self.clauses.get((start - 1, end - 1))
        require(clause and self.text[start - 1 : end - 1] == rule["text"], "no such rule")
        values = {variable: self.decoded(value) for variable, value in step["bindings"].items()}
        require(self.gives(clause, name, row, values, self.shown(step)), "the rule does not apply")

    def check_assumed(self, step, name, row):
        others = (s for s in self.steps if s["row"] is not None and s["kind"] != "assumed")
        require(name in self.greatest, "only a greatest fixed point may assume itself")
        require((name, row) in map(self.fact, others), "an assumption is never justified")

    def check_equivalence(self, step, name, row):
        links, linked = self.shown(step)[name], {row[0]}
        for _ in links:
            linked.update(*(link for link in links if linked.intersection(link)))
        require(self.declared[name].has("eqrel"), "it is no equivalence")
        require(row[1] in linked and any(row[0] in link for link in links), "nothing links them")

    def check_join(self, step, name, row):
        rows = self.shown(step)[name]
        require(rows and any(a.lattice for a in self.declared[name].attributes), "no lattice")
        for column, attribute in enumerate(self.declared[name].attributes):
            values = {each[column] for each in rows}
            require(self.joined(attribute, values) == row[column], "that is not their join")

    def joined(self, attribute, values):
        kind = attribute.lattice and attribute.lattice.kind
        if len(values) == 1 or kind in ("min", "max"):
            return (max if kind == "max" else min)(values)
        if kind == "interval":
            return min(low for low, _ in values), max(high for _, high in values)
        if kind == "flat":
            return attribute.lattice.argument.value
        require(kind is not None, "the keys differ")
        chains = [[term.value for term in each] for each in self.chains[attribute.type.text]]

        def above(member):
            higher = (each[each.index(member) + 1 :] for each in chains if member in each)
            return {member}.union(*map(above, chain(*higher)))

        bounds = set.intersection(*map(above, values))
        return next(bound for bound in bounds if above(bound) == bounds)

    # The meaning of clauses. Positive atoms read `facts`, and all others the model.

    def gives(self, clause, name, row, values, facts):
        heads = (head for head in clause.heads if head.relation == name)
        bodies = ([*equations(head.arguments, row), clause.body] for head in heads)
        return any(any(True for _ in self.solve(body, values, facts)) for body in bodies)

    def solve(self, parts, values, facts):
        if not parts:
            yield values
            return
        for place, part in enumerate(parts):
            rest = parts[:place] + parts[place + 1 :]
            try:
                ways = list(self.ways(part, values, facts))
            except Unbound:
                continue
            except functions.Undefined:
                return
            for more, extended in ways:
                yield from self.solve([*more, *rest], extended, facts)
            return

    def ways(self, part, values, facts):
        """Yield further parts to satisfy, each time with the values known by then."""
        match part:
            case ast.Conjunction(parts):
                yield list(parts), values
            case ast.Disjunction(parts):
                yield from (([each], values) for each in parts)
            case ast.Forall(_, guard, conclusion, False):
                # Only a recursive conclusion has to be among the premises.
                lower = {n: rows for n, rows in self.model.items() if n != self.recursive(part)}
                cases = self.solve([guard], values, self.model)
                if all(list(self.solve([conclusion], case, facts | lower)) for case in cases):
                    yield [], values
            case ast.Atom(name, terms, True):
                for term in terms:
                    if not isinstance(term, ast.Wildcard):
                        self.values_of(term, values)
                yield from self.failing(name, terms, values)
            case ast.Atom(name, terms) if self.is_inline(name):
                row = [self.values_of(term, values)[0] for term in terms]
                if any(self.gives(c, name, row, {}, facts) for c in self.clauses.values()):
                    yield [], values
            case ast.Atom(name, terms):
                yield from ((equations(terms, row), values) for row in facts.get(name, ()))
            case ast.Comparison("=", ast.Wildcard(), ast.Aggregate(_, target, body) as extreme):
                # The generators write this to get `y`, which is a witness if the rule has it.
                best = self.fold(extreme, {n: v for n, v in values.items() if n != "y"})
                rows = facts if "y" in values else self.model
                if list(self.solve([*body, *equations([target], [best])], values, rows)):
                    yield [], values
            case ast.Comparison("=", left, right):
                yield from self.equating(left, right, values)
            case ast.Comparison(operator, left, right):
                lefts, rights = self.values_of(left, values), self.values_of(right, values)
                if any(functions.compare(operator, a, b) for a in lefts for b in rights):
                    yield [], values

    def recursive(self, forall):
        clause = next(
            c for (start, end), c in self.clauses.items() if start <= forall.span.start < end
        )
        return clause.heads[0].relation

    def is_inline(self, name):
        return self.declared[name].has("inline")

    def failing(self, name, terms, values):
        """A range under a negation stands for some one of its values."""
        for place, term in enumerate(terms):
            if not isinstance(term, ast.Wildcard | ast.Constant):
                for value in self.values_of(term, values):
                    fixed = (*terms[:place], ast.Constant(value), *terms[place + 1 :])
                    yield from self.failing(name, fixed, values)
                return
        if not list(self.solve([ast.Atom(name, terms)], values, self.not_false)):
            yield [], values

    def equating(self, left, right, values):
        try:
            pattern, known = left, self.values_of(right, values)
        except Unbound:
            pattern, known = right, self.values_of(left, values)
        for value in known:
            if isinstance(pattern, ast.Wildcard):
                yield [], values
            elif isinstance(pattern, ast.Variable) and pattern.name not in values:
                yield [], values | {pattern.name: value}
            elif ast.is_constructor(pattern):
                constructor, fields = functions.taken_apart(value)
                if constructor == pattern.function:
                    yield equations(pattern.arguments, fields), values
            elif value in self.values_of(pattern, values):
                yield [], values

    def values_of(self, term, values):
        """Return a list, since a range has several."""
        match term:
            case ast.Constant(value):
                return [value]
            case ast.Variable(name) if name in values:
                return [values[name]]
            case ast.Cast(inner):
                return self.values_of(inner, values)
            case ast.Aggregate():
                return [self.fold(term, values)]
            case ast.Call(function, arguments):
                operands = [[]]
                for choices in [self.values_of(each, values) for each in arguments]:
                    operands = [[*some, choice] for some in operands for choice in choices]
                return [value for each in operands for value in applied(function, each)]
        raise Unbound

    def fold(self, aggregate, values):
        body, atoms = list(aggregate.body), [a for a in aggregate.body if is_positive(a)]
        names = [each.name for each in ast.variables(*atoms)]
        if len(atoms) == 1 and len(names) == len(set(names)) and not ast.aggregates(*body):
            terms = (  # here tuples that differ only under `_` count apart
                ast.Variable(f"_{id(aggregate)}_{n}") if isinstance(term, ast.Wildcard) else term
                for n, term in enumerate(atoms[0].arguments)
            )
            body[body.index(atoms[0])] = ast.Atom(atoms[0].relation, tuple(terms))
        cases = {tuple(sorted(each.items())) for each in self.solve(body, values, self.model)}
        targets = [self.values_of(aggregate.target, dict(case))[0] for case in cases]
        return functions.fold(aggregate.function, targets, NUMBER)


def is_positive(literal):
    return isinstance(literal, ast.Atom) and not literal.negated


def equations(terms, row):
    return [
        ast.Comparison("=", t, ast.Constant(value)) for t, value in zip(terms, row, strict=True)
    ]


def applied(function, operands):
    if function == "range":
        return functions.range_values(*operands)
    if function == "[]":
        return [tuple(operands)]
    if function[0] == "$":
        return [hornbeam.Branch(function[1:], tuple(operands))]
    return [functions.apply(function, operands, NUMBER)]
