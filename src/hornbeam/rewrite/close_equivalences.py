"""Give each `eqrel` the rules that close it.

What is given or derived for `same` goes to `same@link`, and

    same@link(y, x) :- same@link(x, y).
    same(x, x) :- same@link(x, _).
    same(y, z) :- same@link(x, y), same(x, z).

The last carries a whole class along each link, so the work is linear in the links.
"""

from hornbeam.rewrite.building import Additions, atom
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram


def close_equivalences(program: CheckedProgram) -> CheckedProgram:
    changed = Additions(program)
    for name in (
        name for name, declaration in program.declared.items() if declaration.has("eqrel")
    ):
        link = changed.divert(name, "link")
        x, y, z = (ast.Variable(letter, program.schemas[name].types[0]) for letter in "xyz")
        changed.add(atom(link, (y, x)), atom(link, (x, y)))
        changed.add(atom(name, (x, x)), atom(link, (x, y)))
        changed.add(atom(name, (y, z)), atom(link, (x, y)), atom(name, (x, z)))
    return changed.done()
