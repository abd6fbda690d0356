"""Runs all the checks on a module."""

from collections.abc import Iterable

from hornbeam.check.directives import channel_of
from hornbeam.check.domains import is_member, range_over_domains
from hornbeam.check.inference import infer_types, typed_constant
from hornbeam.check.names import Relations
from hornbeam.check.numbering import check_numbering
from hornbeam.check.safety import check_safety
from hornbeam.check.strata import check_stratified
from hornbeam.check.subtypes import check_subtypes
from hornbeam.check.types import Types
from hornbeam.errors import Diagnostic, ProgramError
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel, CheckedProgram, PathCount


def check_program(
    module: ast.Module, rules: Iterable[ast.Rule], faults: list[Diagnostic]
) -> CheckedProgram:
    """Raise a ProgramError with the `faults` found so far and all further ones, if any."""
    statements = module.statements
    declared_types = (s for s in statements if isinstance(s, ast.TypeDeclaration))
    types = Types(declared_types, module.unreadable, faults)
    declarations = (s for s in statements if isinstance(s, ast.Declaration))
    relations = Relations(declarations, types, module.unreadable, faults)

    typed_rules: list[ast.Rule] = []
    facts: dict[str, list[ast.Row]] = {}
    for rule in rules:
        if (row := _as_row(rule, relations, faults)) is not None:
            facts.setdefault(rule.head.relation, []).append(row)
            continue
        faults_before = len(faults)
        rule = range_over_domains(rule, relations, faults)
        typed_rules.append(infer_types(rule, types, relations, faults))
        if len(faults) == faults_before:
            check_subtypes(rule, types, relations, faults)
        faults += check_safety(typed_rules[-1])
    schemas, path_counts = relations.schemas(), list[PathCount]()
    for statement in statements:
        if isinstance(statement, ast.Numbering):
            name = f"{statement.head.relation}@paths{len(path_counts) + 1}"
            if parts := check_numbering(statement, name, types, relations, faults):
                schemas[name] = parts.schema
                path_counts.append(parts.path_count)
                typed_rules.append(parts.rule)
    faults += check_stratified([*typed_rules, *path_counts])

    channels: dict[str, list[Channel]] = {"input": [], "output": [], "printsize": []}
    for directive in (s for s in statements if isinstance(s, ast.Directive)):
        relations.require(directive.relation.text, directive.relation.span)
        channels[directive.kind].append(
            channel_of(directive, schemas.get(directive.relation.text), faults)
        )

    print_sizes: dict[str, None] = {}
    for channel in channels["printsize"]:
        if channel.relation in print_sizes:
            message = f"the size of `{channel.relation}` is printed twice"
            faults.append(Diagnostic(channel.span, message, "remove one `.printsize`"))
        print_sizes[channel.relation] = None

    if faults:
        raise ProgramError(faults)
    orders = [statement for statement in statements if isinstance(statement, ast.VariableOrder)]
    return CheckedProgram(
        schemas,
        typed_rules,
        facts,
        channels["input"],
        channels["output"],
        list(print_sizes),
        path_counts,
        orders[-1] if orders else None,
        ast.Module(
            tuple(s for s in statements if isinstance(s, ast.TypeDeclaration | ast.Declaration))
        ),
        module.folder,
    )


def _as_row(rule: ast.Rule, relations: Relations, faults: list[Diagnostic]) -> ast.Row | None:
    """Return the values of a plain fact. Programs may have very many, so they skip inference."""
    if rule.body or (columns := relations.columns_of(rule.head)) is None:
        return None
    row = []
    for term, column in zip(rule.head.arguments, columns, strict=True):
        if not isinstance(term, ast.Constant) or not column.type:
            return None
        if column.domain and not is_member(term.value, column.domain):
            return None
        primitive = column.type.primitive
        if term.type != primitive and (term.type or primitive == ast.Primitive.SYMBOL):
            return None
        row.append(typed_constant(term, primitive, faults).value)
    return tuple(row)
