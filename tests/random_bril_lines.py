"""The straight-line parts of random Bril programs. random_bril.py adds the flow of control."""

from contextlib import contextmanager

ROW, TABLE = "ptr<int>", "ptr<ptr<int>>"
# A row points at most SLACK cells into its region, so the indexes up to REACH are always valid.
SLACK, REACH = 2, 3

LITERALS = {
    "int": [0, 0, 1, 1, 1, -1, 2, 2, 3, 4, 5, 7, 8, 10, -3, 100, 255, 2**31, 2**63 - 1, -(2**63)],
    "bool": ["true", "false"],
    "float": [0.0, -0.0, 1.0, -1.0, 0.5, 2, 0.1, 3.25, 1e308, -1e308, 5e-324, 1e10],
    "char": ["'a'", "'b'", "'z'", "'0'", "'é'", "'🐱'"],
}
COMPARISONS = ("eq", "lt", "gt", "le", "ge")
# For each result type: operations, the type of their operands, and how many.
FORMS = {
    "int": [(("add", "add", "sub", "mul"), "int", 2)] * 12 + [(("char2int",), "char", 1)],
    "bool": [(COMPARISONS, "int", 2)] * 6
    + [(("and", "or"), "bool", 2), (("not",), "bool", 1)] * 2
    + [([f"f{each}" for each in COMPARISONS], "float", 2)] * 2
    + [([f"c{each}" for each in COMPARISONS], "char", 2)],
    "float": [(("fadd", "fsub", "fmul", "fdiv"), "float", 2)] * 8 + [(("bits2float",), "int", 1)],
    "char": [(("id",), "char", 1)],
}


class Lines:
    """Writes one function's body, and knows which variables are surely defined at its end."""

    def __init__(self, random, is_risky):
        self.random, self.is_risky = random, is_risky
        self.text = []
        self.defined = {}  # name → type
        self.fixed = set()  # never assigned at random: counters and the like
        self.indexes = []  # hold 0 to REACH
        self.computed = []  # (type, operation, operands), to compute again
        self.names = 0

    def emit(self, text):
        self.text.append(text if text.endswith(":") else f"  {text};")

    def chance(self, probability):
        return self.random.random() < probability

    def fresh(self, prefix):
        self.names += 1
        return f"{prefix}{self.names}"

    @contextmanager
    def scope(self):
        """For code that may not run."""
        defined, indexes = dict(self.defined), list(self.indexes)
        yield
        self.defined, self.indexes = defined, indexes

    def variables(self, kind):
        return [name for name, its in self.defined.items() if its == kind]

    def writable(self, kind):
        return [name for name in self.variables(kind) if name not in self.fixed]

    def private(self, kind, right):
        """Assign a new variable that no random code will use."""
        self.emit(f"{(name := self.fresh('t'))}: {kind} = {right}")
        return name

    def assign(self, kind, right):
        old = self.writable(kind)
        name = self.random.choice(old) if old and self.chance(0.55) else self.fresh("v")
        self.emit(f"{name}: {kind} = {right}")
        self.defined[name] = kind
        return name

    def number(self, value):
        return self.private("int", f"const {value}")

    def literal(self, kind):
        return f"const {self.random.choice(LITERALS[kind])}"

    def pick(self, kind):
        known = self.variables(kind)
        if kind in LITERALS and (not known or self.chance(0.12)):
            self.defined[name := self.private(kind, self.literal(kind))] = kind
            return name
        return self.random.choice(known[-3:] if self.chance(0.4) else known)

    def scalar(self):
        return self.random.choices(list(LITERALS), (10, 3, 3, 1))[0]

    def expression(self, kind):
        again = [
            (op, operands)
            for its, op, operands in self.computed
            if its == kind and all(name in self.defined for name in operands)
        ]
        if again and self.chance(0.35):
            op, operands = self.random.choice(again)
            operands = operands[::-1] if self.chance(0.2) else operands
        else:
            ops, taken, count = self.random.choice(FORMS[kind])
            op, operands = self.random.choice(ops), [self.pick(taken) for _ in range(count)]
            self.computed.append((kind, op, operands))
        return " ".join((op, *operands))

    def condition(self):
        if self.chance(0.35):
            return self.pick("bool")
        return self.assign("bool", self.expression("bool"))

    def compute(self):
        self.assign(kind := self.scalar(), self.expression(kind))

    def constant(self):
        self.assign(kind := self.scalar(), self.literal(kind))

    def copy(self):
        self.assign(kind := self.scalar(), f"id {self.pick(kind)}")

    def compute_and_copy(self):
        kind = self.scalar()
        self.assign(kind, f"id {self.private(kind, self.expression(kind))}")

    def swap(self):
        kind = self.random.choice(["int", "int", "float", ROW])
        if len(names := self.writable(kind)) > 1:
            left, right = self.random.sample(names, 2)
            kept = self.private(kind, f"id {left}")
            self.emit(f"{left}: {kind} = id {right}")
            self.emit(f"{right}: {kind} = id {kept}")

    def special_float(self):
        """NaN or an infinity."""
        zero = self.private("float", f"const {self.random.choice([0.0, -0.0])}")
        self.assign("float", f"fdiv {self.random.choice([zero, self.pick('float')])} {zero}")

    def divide(self):
        is_safe = not (self.is_risky and self.chance(0.5))
        divisor = (
            self.number(self.random.choice([1, -1, 2, 3, -7])) if is_safe else self.pick("int")
        )
        self.assign("int", f"div {self.pick('int')} {divisor}")

    def make_character(self):
        is_safe = not (self.is_risky and self.chance(0.3))
        code = self.number(self.random.randint(65, 90)) if is_safe else self.pick("int")
        self.assign("char", f"int2char {code}")

    def show(self):
        count = self.random.choice([1, 1, 2, 3])
        self.emit(f"print {' '.join([self.pick(self.scalar()) for _ in range(count)])}")

    def nothing(self):
        self.emit("nop")

    def cell(self):
        """Return a pointer to load or store through."""
        row = self.pick(ROW)
        if self.chance(0.5):
            return row
        if self.is_risky and self.chance(0.1):
            index = self.number(self.random.choice([-1, REACH + 1, 100]))
        elif self.indexes and self.chance(0.6):
            index = self.random.choice(self.indexes)
        else:
            index = self.number(self.random.randint(0, REACH))
        return self.private(ROW, f"ptradd {row} {index}")

    def access(self):
        if self.variables(ROW):
            cells = [self.cell() for _ in range(self.random.randint(1, 2))]
            for cell in self.random.choices(cells, k=self.random.randint(1, 4)):
                if self.chance(0.5):
                    self.emit(f"store {cell} {self.pick('int')}")
                else:
                    self.assign("int", f"load {cell}")

    def move_pointer(self):
        if self.variables(TABLE) and self.chance(0.7):
            if self.chance(0.5):
                self.emit(f"store {self.pick(TABLE)} {self.pick(ROW)}")
            else:
                self.assign(ROW, f"load {self.pick(TABLE)}")
        elif self.variables(ROW):
            self.assign(ROW, f"id {self.pick(ROW)}")
