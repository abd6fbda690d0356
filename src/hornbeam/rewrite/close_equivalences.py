"""Give each `eqrel` the rules that close it.

What is given or derived for `same` goes to `same@link`, and

    same(x, x), same(y, y) :- same@link(x, y).
    same(y, z) :- same@link(x, y), same(x, z).
    same(x, z) :- same@link(x, y), same(y, z).

The last two carry a whole class along each link. The explicit engine does still better: it puts
`with_classes_merged` in their place, and has the kernel close the relation as the links come in.
"""

from collections.abc import Collection

from hornbeam.rewrite.building import Additions, atom
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum


def close_equivalences(program: CheckedProgram) -> CheckedProgram:
    changed = Additions(program)
    changed.divert(names := equivalences(program), "link")
    for name in names:
        link = f"{name}@link"
        x, y, z = (ast.Variable(letter, program.schemas[name].types[0]) for letter in "xyz")
        for near, far in ((x, y), (y, x)):
            changed.add(atom(name, (near, near)), atom(link, (x, y)))
            changed.add(atom(name, (far, z)), atom(link, (x, y)), atom(name, (near, z)))
    return changed.done()


def equivalences(program: CheckedProgram) -> list[str]:
    return [name for name, each in program.declared.items() if each.has("eqrel")]


def with_classes_merged(stratum: Stratum, names: Collection[str]) -> Stratum:
    rules = [rule for rule in stratum.rules if rule.head.relation not in names]
    for name in names:
        head = next(rule.head for rule in stratum.rules if rule.head.relation == name)
        pair = [ast.Variable(letter, head.arguments[0].type) for letter in "xy"]
        rules.append(ast.Rule(atom(name, pair), (atom(f"{name}@link", pair),)))
    return Stratum(stratum.relations, tuple(rules))
