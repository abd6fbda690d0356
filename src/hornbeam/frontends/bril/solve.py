"""Runs the rules of rules.dl on a program."""

import math
import os
from functools import cache

from hornbeam.api import Database, Program, load
from hornbeam.frontends.bril.facts import Facts, bits_of, value_of
from hornbeam.frontends.bril.ir import BOOL, INT
from hornbeam.frontends.bril.operations import OPERATIONS, SCALAR, Trap
from hornbeam.syntax.ast import Branch

_FOLDED_HERE = [
    (op,)
    for op in SCALAR
    if not {OPERATIONS[op].result, *(OPERATIONS[op].arguments or ())} <= {INT, BOOL}
]


def solve(facts: Facts, room: int = 0) -> Database:
    """Return a database that computes each relation when it is first read."""
    rows = {**facts.rows, "bril.folded_outside": _FOLDED_HERE, "bril.room": [(room,)]}
    if "main" in facts.entries:
        rows["calls.main"] = [(facts.entries["main"],)]
    return rules().run(rows, engine="explicit", lazy=True)


@cache
def rules() -> Program:
    return load(os.path.join(os.path.dirname(__file__), "rules.dl"), functors={"fold": _fold})


def _fold(op: str, *operands: int) -> Branch:
    try:
        result = SCALAR[op](*map(value_of, operands, OPERATIONS[op].arguments or ()))
    except Trap:
        return Branch("Varies")
    # The bits of a NaN depend on the machine.
    is_nan = isinstance(result, float) and math.isnan(result)
    return Branch("Varies") if is_nan else Branch("Known", (bits_of(result),))
