"""Makes a small program of a query.

    path($start, y)

becomes the declarations of `query@answer` and `query@given`, and

    query@answer(y) :- query@given($start), path($start, y).

The values of the parameters are a row of `query@given`, so they never pass through text.
"""

from collections.abc import Iterable, Sequence

from hornbeam.check.inference import Inference
from hornbeam.check.names import Relations
from hornbeam.check.types import Types
from hornbeam.syntax import ast

ANSWER, GIVEN = "query@answer", "query@given"


def query_module(
    declarations: ast.Module, body: ast.Formula, alternatives: Sequence[ast.Rule]
) -> ast.Module:
    used = {atom.relation for rule in alternatives for atom in rule.dependencies}
    statements = declarations.statements
    types = [each for each in statements if isinstance(each, ast.TypeDeclaration)]
    declared = [each for each in statements if isinstance(each, ast.Declaration)]
    if used <= {each.name.text for each in declared}:  # or else the rest serve as suggestions
        declared = [each for each in declared if each.name.text in used]

    functors = [each for each in statements if isinstance(each, ast.Functor)]
    type_names = _type_names(alternatives, types, declared, functors)
    variables = {v.name: v for rule in alternatives for v in ast.variables(*rule.body)}
    parameters = tuple(v for name, v in variables.items() if name.startswith("$"))
    answer = ast.Atom(
        ANSWER, tuple(v for name, v in variables.items() if v not in parameters and "'" not in name)
    )
    given = ast.Atom(GIVEN, parameters)

    def declaration(atom: ast.Atom) -> ast.Declaration:
        columns = (
            ast.Attribute(ast.Name(str(v)), ast.Name(type_names[str(v)])) for v in atom.arguments
        )
        return ast.Declaration(ast.Name(atom.relation), tuple(columns))

    clause = ast.Clause((answer,), ast.Conjunction((given, body)), span=body.span)
    return ast.Module(
        (*types, *declared, *functors, declaration(answer), declaration(given), clause)
    )


def _type_names(
    rules: Iterable[ast.Rule],
    declared_types: list[ast.TypeDeclaration],
    declared: list[ast.Declaration],
    functors: list[ast.Functor],
) -> dict[str, str]:
    """A variable keeps a finite domain, which a BDD needs. Otherwise its primitive type will do."""
    types = Types(declared_types, (), [])
    for functor in functors:
        types.declare_functor(functor)
    relations = Relations(declared, types, frozenset(), [])
    names: dict[str, str] = {}
    finite: dict[str, str] = {}
    for rule in rules:
        inference = Inference(types, relations, [])
        inference.visit_body(rule.body)
        inference.finish()
        names |= {
            variable.name: inference.type_name(variable) for variable in ast.variables(*rule.body)
        }
        for atom in rule.atoms:
            for term, column in zip(atom.arguments, relations.columns_of(atom) or (), strict=False):
                if column.domain:
                    finite.setdefault(str(term), column.domain.name.text)
    return names | finite
