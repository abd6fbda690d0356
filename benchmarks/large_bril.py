"""Makes one large, realistic Bril function: `python large_bril.py INSTRUCTIONS [SEED]`."""

import sys
from random import Random

from hornbeam.frontends.bril.formats import parse, to_text

VARIABLES = [f"x{index}" for index in range(36)]
ARRAYS = ["a0", "a1", "a2"]
CELLS = 8
DEEPEST = 4


class _Writer:
    def __init__(self, seed):
        self.random, self.lines, self.instructions, self.names = Random(seed), [], 0, 0

    def emit(self, *texts):
        for text in texts:
            self.instructions += not text.startswith(".")
            self.lines.append(f"{text}:" if text.startswith(".") else f"{text};")

    def fresh(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    def temporary(self, kind, right):
        self.emit(f"{(name := self.fresh('t'))}: {kind} = {right}")
        return name

    def variable(self):
        return self.random.choice(VARIABLES)

    def arithmetic(self, left, right):
        return f"{self.random.choice(['add', 'add', 'sub', 'mul'])} {left} {right}"

    def statement(self):
        kind, target, source = self.random.random(), self.variable(), self.variable()
        if kind < 0.35:
            self.emit(f"{target}: int = {self.arithmetic(source, self.variable())}")
        elif kind < 0.55:
            inner = self.temporary("int", self.arithmetic(source, self.variable()))
            self.emit(f"{target}: int = {self.arithmetic(inner, self.variable())}")
        elif kind < 0.7:
            constant = self.temporary("int", f"const {self.random.randint(0, 20)}")
            self.emit(f"{target}: int = {self.arithmetic(source, constant)}")
        elif kind < 0.8:
            self.emit(f"{target}: int = id {source}")
        elif kind < 0.87:
            self.emit(f"{target}: int = const {self.random.randint(0, 20)}")
        elif kind < 0.97:
            index = self.temporary("int", f"const {self.random.randrange(CELLS)}")
            cell = self.temporary("ptr<int>", f"ptradd {self.random.choice(ARRAYS)} {index}")
            self.emit(f"{target}: int = load {cell}" if kind < 0.93 else f"store {cell} {source}")
        else:
            self.emit(f"print {source}")

    def block(self):
        for _ in range(self.random.randint(2, 4)):
            self.statement()

    def region(self, depth):
        self.block()
        if self.random.random() < 1 - depth / DEEPEST:
            (self.loop if self.random.random() < 0.3 else self.choice)(depth + 1)
            self.block()

    def choice(self, depth):
        then, otherwise, after = (self.fresh(".b") for _ in range(3))
        test = self.temporary("bool", f"lt {self.variable()} {self.variable()}")
        has_else = self.random.random() < 0.5
        self.emit(f"br {test} {then} {otherwise if has_else else after}", then)
        self.region(depth)
        if has_else:
            self.emit(f"jmp {after}", otherwise)
            self.region(depth)
        self.emit(after)

    def loop(self, depth):
        head, body, after = (self.fresh(".b") for _ in range(3))
        self.emit(f"i{depth}: int = const 0", head)
        self.emit(f"br {self.temporary('bool', f'lt i{depth} n')} {body} {after}", body)
        self.region(depth)
        self.emit(f"i{depth}: int = add i{depth} one", f"jmp {head}", after)


def large_function(instructions, seed=0):
    """Return a program whose only function, `main(n)`, takes each of its loops n times."""
    writer = _Writer(seed)
    writer.emit("one: int = const 1", f"size: int = const {CELLS}")
    for previous, name in zip(["n", *VARIABLES], VARIABLES, strict=False):
        writer.emit(f"{name}: int = add {previous} one")
    writer.emit(*(f"{array}: ptr<int> = alloc size" for array in ARRAYS))
    writer.emit(".fill", "size: int = sub size one")
    for array in ARRAYS:
        writer.emit(f"store {writer.temporary('ptr<int>', f'ptradd {array} size')} n")
    writer.emit("more: bool = ge size one", "br more .fill .full", ".full")
    while writer.instructions < instructions:
        writer.region(0)
    writer.emit(f"print {' '.join(VARIABLES)}", *(f"free {array}" for array in ARRAYS))
    return parse("\n".join(("@main(n: int) {", *writer.lines, "}")), f"large-{instructions}.bril")


if __name__ == "__main__":
    sys.stdout.write(to_text(large_function(*map(int, sys.argv[1:]))))
