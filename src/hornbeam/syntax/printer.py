"""Syntax trees as text in the native dialect. Reading the text gives the tree back."""

import math
from collections.abc import Iterable

from hornbeam.syntax import ast
from hornbeam.syntax.native.lexicon import ESCAPES
from hornbeam.syntax.operators import (
    COMPARISONS,
    INFIX_PRECEDENCE,
    PREFIX_OPERATORS,
    PREFIX_PRECEDENCE,
)

_ESCAPED = str.maketrans({raw: f"\\{letter}" for letter, raw in ESCAPES.items() if raw != "'"})
_PREFIXES = {function: text for text, function in PREFIX_OPERATORS.items()}


def to_text(node: ast.Node) -> str:
    if isinstance(node, ast.Term):
        return _term(node)
    if isinstance(node, ast.Formula):
        return _formula(node)
    return _statement(node)


def value_text(value: ast.Value) -> str:
    if value is None:
        return "nil"
    if isinstance(value, ast.Branch):
        return f"${value.name}({', '.join(map(value_text, value.fields))})"
    if isinstance(value, tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, str):
        return f'"{value.translate(_ESCAPED)}"'
    if isinstance(value, int):
        return str(value)
    if not math.isfinite(value):
        return f'to_float("{value}")'
    digits, e, exponent = repr(value).partition("e")
    return f"{digits}{'' if '.' in digits else '.0'}{e}{exponent}"


def _list(nodes: Iterable[ast.Node]) -> str:
    return ", ".join(map(to_text, nodes))


def _term(term: ast.Term, loosest: int = 0) -> str:
    precedence = PREFIX_PRECEDENCE + 2
    match term:
        case ast.Variable(name):
            text = name
        case ast.Wildcard():
            text = "_"
        case ast.Constant(value):
            text = value_text(value) + "u" * (term.type == ast.Primitive.UNSIGNED)
            precedence = PREFIX_PRECEDENCE if text.startswith("-") else precedence
        case ast.Cast(inner, target):
            text = f"as({_term(inner)}, {target.text})"
        case ast.Aggregate(function, target, body):
            what = "count" if function in ("count", "forall") else f"{function} {_term(target)}"
            text, precedence = f"{what} : {{ {_list(body) or 'true'} }}", 0
        case ast.Call("[]", fields):
            text = f"[{_list(fields)}]"
        case ast.Call("nil"):
            text = "nil"
        case ast.Call(operator, (left, right)) if operator in INFIX_PRECEDENCE:
            precedence, to_right = INFIX_PRECEDENCE[operator], operator == "^"
            left_text = _term(left, precedence + to_right)
            text = f"{left_text} {operator} {_term(right, precedence + 1 - to_right)}"
        case ast.Call(function, (operand,)) if function in _PREFIXES:
            precedence, space = PREFIX_PRECEDENCE, " " * (function != "negate")
            text = f"{_PREFIXES[function]}{space}{_term(operand, precedence + 1)}"
        case ast.Call(function, arguments):
            text = f"{function}({_list(arguments)})"
    return f"({text})" if precedence < loosest else text


def _formula(formula: ast.Formula, bracket: bool = False) -> str:
    match formula:
        case ast.Atom(relation, arguments, negated):
            return f"{'!' * negated}{relation}({_list(arguments)})"
        case ast.Comparison(operator, left, right) if operator in COMPARISONS:
            return f"{_term(left)} {operator} {_term(right)}"
        case ast.Comparison(operator, left, right):
            return f"{operator}({_list((left, right))})"
        case ast.Forall(variables, guard, conclusion, negated):
            return f"{'!' * negated}forall {_list(variables)} : ({guard} -> {conclusion})"
        case ast.Conjunction(parts):
            text = ", ".join(_formula(part, bracket=True) for part in parts) or "true"
        case ast.Disjunction(parts):
            text = "; ".join(_formula(p, isinstance(p, ast.Disjunction)) for p in parts) or "false"
    return f"({text})" if bracket and parts else text


def _statement(node: ast.Node) -> str:
    match node:
        case ast.Name(text):
            return text
        case ast.Attribute(name, type_name, physical, lattice):
            return (
                f"{name}: {type_name}{'' if physical is None else f'[{physical}]'}{lattice or ''}"
            )
        case ast.LatticeUse(kind, argument):
            return f"<{kind} {argument}>" if argument else f"<{kind}>"
        case ast.Lattice(name, chains, ()):
            return (
                f".lattice {name} {{ {', '.join(' < '.join(map(str, each)) for each in chains)} }}"
            )
        case ast.Lattice(name, _, operators):
            return (
                f".lattice {name}<> "
                f"{{ {', '.join(f'{key} -> {term}' for key, term in operators)} }}"
            )
        case ast.Structure(name, ((ast.Name("[]"), fields),)):
            return f".type {name} = [{_list(fields)}]"
        case ast.Structure(name, branches):
            return (
                f".type {name} = {' | '.join(f'{b} {{{_list(fields)}}}' for b, fields in branches)}"
            )
        case ast.Functor(name, parameters, result):
            return f".functor {name}({_list(parameters)}): {result}"
        case ast.Pragma(key, value):
            return f".pragma {value_text(key)} {value_text(value)}"
        case ast.ComponentUse(name, arguments):
            return f"{name}<{_list(arguments)}>" if arguments else str(name)
        case ast.Instance(name, component):
            return f".init {name} = {component}"
        case ast.Component(head, bases, statements):
            inside = "".join(
                f"    {line}\n" for each in statements for line in str(each).split("\n")
            )
            return f".comp {head}{f' : {_list(bases)}' * bool(bases)} {{\n{inside}}}"
        case ast.Facts(relation, rows):
            return "\n".join(f"{relation}({', '.join(map(value_text, row))})." for row in rows)
        case ast.Directive("least" | "greatest" as kind, relation):
            return f".fixpoint {kind} {relation}"
        case ast.Domain(name, size):
            return f".domain {name} {size}"
        case ast.Numbering(head, atoms):
            return f".contexts {head} :- {_list(atoms)}."
        case ast.VariableOrder(text):
            return f".bddvarorder {text if text.isidentifier() else value_text(text)}"
        case ast.Subtype(name, base):
            return f".type {name} <: {base}"
        case ast.Union(name, members):
            return f".type {name} = {' | '.join(map(str, members))}"
        case ast.Declaration(name, attributes, qualifiers, domains):
            choice = [f"choice-domain {', '.join(f'({_list(each)})' for each in domains)}"] * bool(
                domains
            )
            return " ".join([f".decl {name}({_list(attributes)})", *map(str, qualifiers), *choice])
        case ast.Directive(kind, relation, options):
            settings = ", ".join(f"{name}={value_text(value)}" for name, value in options)
            return f".{kind} {relation}" + (f"({settings})" if options else "")
        case ast.Clause((head,), ast.Conjunction(()), None) | ast.Rule(head, ()):
            return f"{head}."
        case ast.Clause(heads, formula, dominant, plans):
            orders = ", ".join(f"{n}: ({', '.join(map(str, order))})" for n, order in plans)
            return (
                f"{_list(heads)}{f' <= {dominant}' * bool(dominant)} :- "
                f"{formula}.{f' .plan {orders}' * bool(plans)}"
            )
        case ast.Rule(head, body, _, phase):
            return f"{head} :- {_list(body)}.{f'  // phase {phase}' * bool(phase)}"
        case ast.Module(statements):
            return "".join(f"{statement}\n" for statement in statements)
    raise TypeError(f"cannot print a {type(node).__name__}")
