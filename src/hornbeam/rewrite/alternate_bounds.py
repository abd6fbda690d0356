"""Prepare the well-founded semantics: give each relation that may be undefined an upper bound.

    win(x) :- move(x, y), !win(y).

becomes

    win(x) :- move(x, y), !win@maybe(y).
    win@maybe(x) :- move(x, y), !win(y).
    win@maybe(x) :- win(x).
    win.undefined(x) :- win@maybe(x), !win(x).

The solver computes the two kinds in turn until the true ones stop growing (Van Gelder).
"""

from hornbeam.check.features import three_valued_relations
from hornbeam.frozen import replace
from hornbeam.rewrite.building import Additions, atom, columns_of, map_atoms, no
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel, CheckedProgram

MAYBE, UNDEFINED = "@maybe", ".undefined"


def alternate_bounds(program: CheckedProgram) -> CheckedProgram:
    if "well-founded" not in program.pragmas:
        return program
    changed, uncertain = Additions(program), three_valued_relations(program)

    def bound(rule: ast.Rule, is_upper: bool) -> ast.Rule:
        def read(each: ast.Atom) -> list[ast.Literal]:
            wants_upper = each.relation in uncertain and each.negated != is_upper
            return [replace(each, relation=each.relation + MAYBE * wants_upper)]

        return replace(
            map_atoms(rule, read),
            head=replace(rule.head, relation=rule.head.relation + MAYBE * is_upper),
        )

    changed.rules = [bound(rule, False) for rule in program.rules]
    changed.rules += (
        bound(rule, True) for rule in program.rules if rule.head.relation in uncertain
    )
    declarations = []
    for name in (name for name in program.schemas if name in uncertain):
        x, maybe = columns_of(program.schemas[name]), changed.like(name, MAYBE[1:])
        changed.add(atom(maybe, x), atom(name, x))
        if declaration := program.declared.get(name):
            changed.schemas[name + UNDEFINED] = program.schemas[name]._replace(
                name=name + UNDEFINED
            )
            changed.add(atom(name + UNDEFINED, x), atom(maybe, x), no(name, x))
            declarations.append(ast.Declaration(ast.Name(name + UNDEFINED), declaration.attributes))
    return replace(
        changed.done(),
        declarations=ast.Module((*program.declarations.statements, *declarations)),
        outputs=[
            *program.outputs,
            *(_for_undefined(c) for c in program.outputs if c.relation in uncertain),
        ],
        print_sizes=[
            n + end for n in program.print_sizes for end in ("", UNDEFINED)[: 1 + (n in uncertain)]
        ],
    )


def _for_undefined(channel: Channel) -> Channel:
    stem, dot, extension = (channel.filename or "").rpartition(".")
    filename = f"{stem}{UNDEFINED}.{extension}" if dot else extension + UNDEFINED
    return channel._replace(
        relation=channel.relation + UNDEFINED, filename=channel.filename and filename
    )
