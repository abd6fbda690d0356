"""Random programs in which the features of the whole language meet.

Every relation has two columns. Values stay between 0 and 6, so all recursion ends.
"""

from hypothesis import strategies as st
from random_programs import Case

PRELUDE = """\
.type Pair = [a: number, b: number]
.type Tree = Leaf { n: number } | Fork { p: Pair } | Empty {}
.type Small <: number
.lattice Small { 0 < 1, 0 < 2, 1 < 3, 2 < 3, 3 < 4, 0 < 5, 5 < 4, 4 < 6 }"""
KINDS = [
    *["plain", "plain", "plain", "eqrel", "subsumed", "least", "greatest", "boxed", "inline"],
    *["magic", "min", "max", "flat 6", "interval", "finite"],
]


class Generator:
    def __init__(self, random):
        self.random, self.choice = random, random.choice
        self.lower = ["in0", "in1"]  # complete, so any rule may negate or aggregate them
        self.lines = [PRELUDE, ".decl in0, in1(k: number, v: number)"]
        self.kinds, self.fresh = {}, 0

    def case(self):
        for number in range(self.random.randint(2, 4)):
            self.kinds[f"r{number}"] = self.choice(KINDS)
            self.relation(f"r{number}", self.kinds[f"r{number}"])
            self.lower += [f"r{number}"] * 2
        facts = {
            name: [self.row() for _ in range(self.choice([0, 4, 8, 12, 20]))]
            for name in ("in0", "in1")
        }
        return Case("\n".join(self.lines), facts)

    def row(self):
        return self.random.randrange(6), self.random.randrange(6)

    def relation(self, name, kind):
        """Where a relation's columns are not plain numbers, `name` is a plain view of it."""
        add, declare = self.lines.append, f".decl {name}(k: number, v: number)"
        add(f"{declare} {kind}" if kind in ("eqrel", "magic") else declare)
        if kind == "inline":
            add(f".decl {name}_(k: number, v: number) inline")
            add(f"{name}_(x, y) :- x <= y; {self.choice(self.lower)}(y, x).")  # unsafe on its own
            use = f"{self.choice(['', '!'])}{name}_(x, y)"
            add(f".decl {name}_all(k: number, v: number) {name}_all(x, y) :- {self.body(name)}.")
            add(f"{name}(x, y) :- {name}_all(x, y), {use}; in0(x, y), {name}_(y, x).")
        elif kind == "boxed":
            add(f".decl {name}_(t: Tree) {name}_($Empty()).")
            add(f"{name}_($Fork([x, y])) :- {self.body(name)}.")
            add(f"{name}_($Leaf(x)) :- {self.body()}.")
            add(f"{name}(x, y) :- {name}_($Fork([x, y])); {name}_($Leaf(x)), y = x, !{name}_no(x).")
            add(f".decl {name}_no(x: number) {name}_no(x) :- in0(x, x).")
        elif kind in ("min", "max", "flat 6", "finite", "interval"):
            self.lattice(name, kind)
        else:
            add(f"{name}(x, y) :- {self.body()}.")
            for _ in range(self.random.randrange(3) if kind != "subsumed" else 0):
                add(f"{name}(x, y) :- {self.body(name)}.")
        if kind == "subsumed":
            add(f"{name}(x, min(y + 1, 6)) :- {name}(z, y), {self.choice(self.lower)}(z, x).")
            add(f"{name}(x, a) <= {name}(x, b) :- b < a.")
        if kind in ("least", "greatest"):
            guard = f"{self.choice(self.lower)}(p, x)"
            add(f".fixpoint {kind} {name}")
            add(f"{name}(x, y) :- {self.body()}, forall p : ({guard} -> {name}(p, y)).")

    def lattice(self, name, kind):
        """Recursion through a lattice is monotone, so its result does not depend on the order."""
        add, edge = self.lines.append, self.choice(self.lower)
        column = {"finite": "Small<>", "interval": "Pair<interval 40>"}.get(kind, f"number<{kind}>")
        start = {"finite": "as(y, Small)", "interval": "[y, y]"}.get(kind, "y")
        step = "min(y + 1, 6)" if kind in ("min", "max") else "y"
        add(f".decl {name}_(k: number, v: {column})")
        add(f"{name}_(x, {start}) :- {self.body()}.")
        add(f"{name}_(x, {step}) :- {name}_(z, y), {edge}(z, x).")
        views = (
            f"{name}_(x, [y, _]); {name}_(x, [_, y])" if kind == "interval" else f"{name}_(x, y)"
        )
        add(f"{name}(x, y) :- {views}.")

    def local(self):
        self.fresh += 1
        return f"v{self.fresh}"

    def body(self, own=None):
        """Bind `x` and `y`."""
        a, b = self.choice([*self.lower, own or "in0"]), self.choice([*self.lower, own or "in1"])
        lower, n = self.choice(self.lower), self.local()
        parts = self.choice(
            [
                [f"{a}(x, y)"],
                [f"{a}(y, x)"],
                [f"{a}(x, z)", f"{b}(z, y)"],
                [f"{a}({self.random.randrange(6)}, x)", f"{b}(x, y)"],
                [f"{a}(x, z)", "pair = [z, [x]]", "pair = [y, _]"],
                [f"{a}(x, _)", f"y = ({self.aggregate(['x'])}) % 7"],
                [f"{a}(x, _)", f"_ = {self.choice(['min', 'max'])} {n} : {{ {lower}({n}, y) }}"],
            ]
        )
        if self.random.random() < 0.5:
            parts.append(self.condition())
        self.random.shuffle(parts)
        return ", ".join(parts)

    def condition(self):
        a, b, p = self.choice(self.lower), self.choice(self.lower), self.local()
        return self.choice(
            [
                f"!{a}(y, x)",
                f"!{a}(y, _)",
                "[x, y] != [y, x]",
                f"y {self.choice(['<', '>=', '!='])} {self.aggregate(['x'])}",
                f"forall {p} : ({a}(x, {p}) -> {self.choice([f'{b}({p}, _)', f'{p} != y'])})",
            ]
        )

    def aggregate(self, outer):
        a, b, v = self.choice(self.lower), self.choice(self.lower), self.local()
        key = self.choice([*outer, "_", "2", self.local()])
        body = [f"{a}({key}, {v})" if self.random.random() < 0.6 else f"{a}({v}, {key})"]
        more = [f"{b}({v}, _)", f"{b}(_, {v})", f"!{b}({v}, {v})", f"{v} > 1"]
        if self.random.random() < 0.2:
            more = [f"{v} <= {self.aggregate([v])}"]
        body += self.random.sample(more, self.random.randrange(2))
        head = self.choice(["count", f"sum {v}", f"min {v}", f"max {v} + 1"])
        return f"{head} : {{ {', '.join(body)} }}"


def cases():
    return st.randoms(use_true_random=True).map(lambda random: Generator(random).case())
