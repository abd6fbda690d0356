"""Runs all the checks on a module."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from hornbeam.check.directives import channels_of, plainly, size_limit_of
from hornbeam.check.domains import is_member, range_over_domains
from hornbeam.check.features import check_features
from hornbeam.check.inference import infer_types, typed_constant
from hornbeam.check.inline import inline_unsafe_relations, marked_inline
from hornbeam.check.lattices import check_lattices
from hornbeam.check.names import Column, Relations
from hornbeam.check.numbering import check_numbering
from hornbeam.check.plans import check_plans
from hornbeam.check.safety import check_safety
from hornbeam.check.strata import check_stratified, dependency_graph, strata_of
from hornbeam.check.subtypes import check_subtypes
from hornbeam.check.types import Types
from hornbeam.errors import Diagnostic, ProgramError
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import CheckedProgram, PathCount
from hornbeam.syntax.files import doubts_about_encoding

T = TypeVar("T")
_WRITTEN_AS = {str: Primitive.SYMBOL, float: Primitive.FLOAT}


def check_program(
    module: ast.Module,
    rules: Iterable[ast.Rule],
    faults: list[Diagnostic],
    pragmas: Mapping[str, str],
) -> CheckedProgram:
    """Raise a ProgramError with the `faults` found so far and all further ones, if any."""

    by_kind: dict[type, list[Any]] = {}
    for statement in module.statements:
        by_kind.setdefault(type(statement), []).append(statement)

    def each(kind: type[T]) -> list[T]:
        return by_kind.get(kind, [])

    pragmas = {pragma.key: pragma.value for pragma in each(ast.Pragma)} | dict(pragmas)
    type_declarations = [s for s in module.statements if isinstance(s, ast.TypeDeclaration)]
    types = Types(type_declarations, module.unreadable, faults)
    for functor in each(ast.Functor):
        types.declare_functor(functor)
    relations = Relations(each(ast.Declaration), types, module.unreadable, faults)
    schemas, directives = relations.schemas(), list(map(plainly, each(ast.Directive)))
    for directive in directives:
        relations.require(directive.relation.text, directive.relation.span)

    facts: dict[str, list[ast.Row]] = {}
    inline = {d.name.text for d in each(ast.Declaration) if d.has("inline")}
    rules = list(rules)
    for run in each(ast.Facts):  # those of an inline relation are pasted in with its rules
        rules += _as_rules(run) if run.relation in inline else _take_facts(run, relations, facts)
    typed_rules: list[ast.Rule] = []
    for rule in rules:
        row = (
            None if rule.body or rule.head.relation in inline else _as_row(rule, relations, faults)
        )
        if row is not None:
            facts.setdefault(rule.head.relation, []).append(row)
            continue
        faults_before = len(faults)
        if ast.Domain in by_kind:
            rule = range_over_domains(rule, relations, faults)
        typed_rules.append(infer_types(rule, types, relations, faults))
        if len(faults) == faults_before and "legacy" not in pragmas:
            check_subtypes(rule, types, relations, faults)
    marked = marked_inline(each(ast.Declaration), pragmas)
    typed_rules = inline_unsafe_relations(typed_rules, marked, directives, schemas, faults)
    faults += (fault for rule in typed_rules for fault in check_safety(rule))

    path_counts: list[PathCount] = []
    for numbering in each(ast.Numbering):
        name = f"{numbering.head.relation}@paths{len(path_counts) + 1}"
        if parts := check_numbering(numbering, name, types, relations, faults):
            schemas[name] = parts.schema
            path_counts.append(parts.path_count)
            typed_rules.append(parts.rule)
    definitions: list[ast.Rule | PathCount] = [*typed_rules, *path_counts]
    graph = dependency_graph((), definitions)
    strata = strata_of(graph, definitions)
    faults += check_stratified(graph, strata, "well-founded" in pragmas)

    def of_kind(*kinds: str) -> list[ast.Directive]:
        return [directive for directive in directives if directive.kind in kinds]

    warnings = doubts_about_encoding(module.statements, pragmas)
    inputs, outputs = channels_of(directives, schemas, pragmas, faults, warnings)
    program = CheckedProgram(
        schemas,
        typed_rules,
        facts,
        inputs,
        outputs,
        [directive.relation.text for directive in of_kind("printsize")],
        path_counts,
        next(reversed(each(ast.VariableOrder)), None),
        ast.Module((*type_declarations, *each(ast.Declaration), *each(ast.Functor))),
        module.folder,
        size_limits={d.relation.text: size_limit_of(d, faults) for d in of_kind("limitsize")},
        pragmas=pragmas,
        lattices=check_lattices(each(ast.Declaration), each(ast.Lattice), types, relations, faults),
        fixpoints={d.relation.text: d.kind for d in of_kind("least", "greatest")},
        functors={
            name: (
                [p.shape or p.primitive for p in parameters if p],
                result.shape or result.primitive,
            )
            for name, (parameters, result) in types.functors.items()
            if result
        },
        warnings=warnings,
    )
    faults += check_features(program, directives, graph, strata)
    faults += check_plans(each(ast.Clause), program)
    if faults:
        raise ProgramError(faults)
    return program


def _as_rules(run: ast.Facts) -> Iterator[ast.Rule]:
    for row in run.rows:
        terms = (ast.Constant(value, _WRITTEN_AS.get(type(value)), span=run.span) for value in row)
        yield ast.Rule(ast.Atom(run.relation, tuple(terms), span=run.span), (), span=run.span)


def _take_facts(
    run: ast.Facts, relations: Relations, facts: dict[str, list[ast.Row]]
) -> Iterable[ast.Rule]:
    """Add a run of facts whose columns fit as they are. Return the others as rules."""

    def fits(value: ast.Value, column: Column) -> bool:
        written = _WRITTEN_AS.get(type(value), Primitive.NUMBER)
        return bool(column.type and column.type.primitive == written and not column.domain)

    if (columns := relations.columns_of(next(_as_rules(run)).head)) is None:
        return []
    if not all(map(fits, run.rows[0], columns)):
        return _as_rules(run)
    facts.setdefault(run.relation, []).extend(run.rows)
    return []


def _as_row(rule: ast.Rule, relations: Relations, faults: list[Diagnostic]) -> ast.Row | None:
    """Return the values of a plain fact. Programs may have very many, so they skip inference."""
    if (columns := relations.columns_of(rule.head)) is None:
        return None
    row = []
    for term, column in zip(rule.head.arguments, columns, strict=True):
        if not isinstance(term, ast.Constant) or not column.type:
            return None
        if column.domain and not is_member(term.value, column.domain):
            return None
        primitive = column.type.primitive
        if term.type != primitive and (
            term.type or primitive in (Primitive.SYMBOL, Primitive.RECORD)
        ):
            return None
        row.append(typed_constant(term, primitive, faults).value)
    return tuple(row)
