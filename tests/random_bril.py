"""Random Bril programs that end, never read an undefined variable, and stress an optimiser.

A minority may trap. None shows the bits of a NaN, which IEEE 754 leaves open.
"""

from contextlib import contextmanager
from functools import partial
from random import Random
from typing import NamedTuple

from random_bril_lines import LITERALS, REACH, ROW, SLACK, TABLE, Lines

from hornbeam.frontends.bril.formats import parse

MOST_WORK = 2000  # roughly bounds the instructions that one call executes, over all its loops
STATEMENTS = {
    "compute": 22,
    "constant": 5,
    "copy": 6,
    "compute_and_copy": 3,
    "swap": 2,
    "show": 11,
    "special_float": 1,
    "divide": 3,
    "make_character": 1,
    "nothing": 0.5,
    "access": 9,
    "move_pointer": 3,
    "call": 7,
}
STRUCTURES = {
    "choose": 8,
    "loop": 7,
    "tangle": 2,
    "early_return": 1.5,
    "unreachable": 1,
    "idle_branch": 1,
    "correlated": 2,
    "flag": 2,
    "guarded": 2,
    "scratch": 1.5,
    "shadows": 1,
}
MAKE_REGION = f"""@make(value: int): {ROW} {{
  size: int = const {SLACK + REACH + 1}; one: int = const 1; zero: int = const 0;
  region: {ROW} = alloc size;
.fill:
  size: int = sub size one; cell: {ROW} = ptradd region size; store cell value;
  value: int = add value one; more: bool = gt size zero; br more .fill .full;
.full:
  ret region;
}}"""


class Callee(NamedTuple):
    name: str
    parameters: dict  # one that is called `depth` bounds the recursion
    result: str | None
    work: int


class Body(Lines):
    def __init__(self, random, is_risky, callees, parameters, result):
        super().__init__(random, is_risky)
        self.callees, self.result = callees, result
        self.defined.update(parameters)
        self.fixed.add("depth")
        self.owned = []  # to free before returning
        self.exits = []  # labels that leave a loop
        self.nesting, self.repeats, self.work = 0, 1, 0

    def labels(self, count):
        return [self.fresh(".l") for _ in range(count)]

    def statements(self, most=4):
        for _ in range(self.random.randint(min(1, most), most)):
            weights = STATEMENTS | STRUCTURES if self.nesting < 3 else STATEMENTS
            self.work += 4 * self.repeats
            getattr(self, self.random.choices(list(weights), weights.values())[0])()

    @contextmanager
    def nested(self, repeats=1):
        self.nesting += 1
        self.repeats *= repeats
        with self.scope():
            yield
        self.repeats //= repeats
        self.nesting -= 1

    @contextmanager
    def when(self, condition):
        then, after = self.labels(2)
        self.emit(f"br {condition} {then} {after}")
        self.emit(f"{then}:")
        with self.nested():
            yield
        self.emit(f"{after}:")

    def either(self, condition, *endings):
        *arms, after = self.labels(3)
        self.emit(f"br {condition} {' '.join(arms)}")
        for arm, ending in zip(arms, endings or (None, None), strict=True):
            self.emit(f"{arm}:")
            with self.nested():
                self.statements(self.random.choice([0, 2, 3]))
                if ending:
                    self.emit(ending())
            if arm == arms[0] or self.chance(0.5):
                self.emit(f"jmp {after}")
        self.emit(f"{after}:")

    def choose(self):
        if self.chance(0.6):
            self.either(self.condition())
            return
        with self.when(self.condition()):
            self.statements(3)
            if self.exits and self.chance(0.4):
                self.emit(f"jmp {self.random.choice(self.exits)}")

    def loop(self):
        """Tests at the top or at the bottom. The latter may be a single block."""
        head, body, after = self.labels(3)
        trips = self.random.randint(0, REACH)
        counter, limit, one = self.number(0), self.number(trips), self.number(1)
        if self.chance(0.4):  # so that the number of trips is not a constant
            with self.when(self.condition()):
                self.emit(f"{limit}: int = const {self.random.randint(0, REACH)}")
        tests_first, exits = self.chance(0.6), self.exits
        self.emit(f"{head}:")
        if tests_first:
            self.emit(f"br {self.private('bool', f'lt {counter} {limit}')} {body} {after}")
            self.emit(f"{body}:")
        with self.nested(REACH):
            self.defined[counter], self.exits = "int", [*exits, after]
            self.fixed.add(counter)
            self.indexes.append(counter)
            self.statements()
        self.exits = exits
        self.emit(f"{counter}: int = add {counter} {one}")
        if tests_first:
            self.emit(f"jmp {head}")
        else:
            self.emit(f"br {self.private('bool', f'ge {counter} {limit}')} {after} {head}")
        self.emit(f"{after}:")

    def tangle(self):
        """Blocks that jump to each other until the fuel is spent: mostly irreducible."""
        *blocks, after = self.labels(self.random.randint(3, 5))
        fuel, one = self.number(self.random.randint(2, 6)), self.number(1)
        self.emit(f"br {self.condition()} {' '.join(self.random.sample(blocks, 2))}")
        for block in blocks:
            self.emit(f"{block}:")
            with self.nested(2):
                self.statements(2)
                self.emit(f"{fuel}: int = sub {fuel} {one}")
                spent, (first, second) = f"lt {fuel} {one}", self.random.choices(blocks, k=2)
                onward = self.fresh(".l") if self.chance(0.5) else first
                self.emit(f"br {self.private('bool', spent)} {after} {onward}")
                if onward != first:
                    self.emit(f"{onward}:")
                    self.emit(f"br {self.condition()} {first} {second}")
        self.emit(f"{after}:")

    def leave(self, may_fall=False):
        value = self.pick(self.result) if self.result else ""
        for region in self.owned:
            self.emit(f"free {region}")
        if value or not may_fall:
            self.emit(f"ret {value}")

    def early_return(self):
        with self.when(self.private("bool", f"eq {self.pick('int')} {self.pick('int')}")):
            self.show()
            self.leave()

    def unreachable(self):
        dead, after = self.labels(2)
        self.emit(f"jmp {after}")
        if is_labelled := self.chance(0.6):
            self.emit(f"{dead}:")
        with self.nested():
            self.statements(2)
            if is_labelled and self.chance(0.4):
                self.emit(f"br {self.condition()} {dead} {after}")
        self.emit(f"{after}:")

    def idle_branch(self):
        [after] = self.labels(1)
        self.emit(f"br {self.condition()} {after} {after}")
        self.emit(f"{after}:")

    def correlated(self):
        """A variable that is initialised only on the paths that use it."""
        condition, kind = self.private("bool", self.expression("bool")), self.scalar()
        with self.when(condition):
            sometimes = self.private(kind, self.expression(kind))
        with self.nested():
            self.statements(2)
        with self.when(condition):
            self.defined[sometimes] = kind
            self.statements(2)
            self.emit(f"print {sometimes}")

    def flag(self):
        flag = self.fresh("flag")
        values = self.random.sample(["const true", "const false", f"id {self.pick('bool')}"], 2)
        self.either(self.condition(), *(partial(str, f"{flag}: bool = {each}") for each in values))
        self.either(flag)

    def guarded(self):
        """An operation that is only safe, or only defined, behind its test."""
        if self.chance(0.7):
            divisor = self.pick("int")
            is_zero = self.private("bool", f"eq {divisor} {self.number(0)}")
            with self.when(self.private("bool", f"not {is_zero}")):
                quotient = self.assign("int", f"div {self.pick('int')} {divisor}")
                self.emit(f"print {quotient}")
        else:
            number = self.pick("float")
            with self.when(self.private("bool", f"feq {number} {number}")):
                self.emit(f"print {self.assign('int', f'float2bits {number}')}")

    def scratch(self):
        """A short-lived region that does not escape."""
        kind, exits = self.scalar(), self.exits
        region = self.private(f"ptr<{kind}>", f"alloc {self.number(1)}")
        self.owned.append(region)
        self.exits = []
        if not (self.is_risky and self.chance(0.3)):
            self.emit(f"store {region} {self.pick(kind)}")
        with self.when(self.condition()):
            self.statements(2)
            self.emit(f"store {region} {self.pick(kind)}")
        self.assign(kind, f"load {region}")
        self.emit(f"free {self.owned.pop()}")
        self.exits = exits

    def shadows(self):
        kind, name = self.scalar(), self.fresh("phi")
        self.emit(f"set {name} {self.private(kind, 'undef')}")
        self.either(self.condition(), *[lambda: f"set {name} {self.pick(kind)}"] * 2)
        self.emit(f"{name}: {kind} = get")
        self.defined[name] = kind

    def call_text(self, callee, depth):
        parameters = callee.parameters.items()
        arguments = [depth if name == "depth" else self.pick(kind) for name, kind in parameters]
        return " ".join(("call", f"@{callee.name}", *arguments))

    def call(self):
        callees = [
            each
            for each in self.callees
            if each.work * self.repeats < MOST_WORK
            and all(kind in LITERALS or self.variables(kind) for kind in each.parameters.values())
        ]
        if callees:
            callee = self.random.choice(callees)
            self.work += callee.work * self.repeats
            depth = "depth" in callee.parameters and self.number(self.random.randint(0, REACH))
            self.use(callee, self.call_text(callee, depth))

    def use(self, callee, call):
        return self.assign(callee.result, call) if callee.result else self.emit(call)

    def recurse(self, itself):
        with self.when(self.private("bool", f"gt depth {self.number(0)}")):
            self.statements(2)
            depth = self.private("int", f"sub depth {self.number(1)}")
            value = self.use(itself, self.call_text(itself, depth))
            if self.chance(0.6):
                self.emit(f"ret {value or ''}")

    def make_memory(self):
        for _ in range(self.random.randint(1, 3)):
            if self.chance(0.4):
                region = self.private(ROW, f"call @make {self.pick('int')}")
            else:
                region = self.private(ROW, f"alloc {self.number(SLACK + REACH + 1)}")
                for index in range(SLACK + REACH + 1):
                    cell = self.private(ROW, f"ptradd {region} {self.number(index)}")
                    self.emit(f"store {cell} {self.pick('int')}")
            self.owned.append(region)
            for offset in self.random.sample(range(SLACK + 1), self.random.randint(1, 2)):
                self.defined[self.private(ROW, f"ptradd {region} {self.number(offset)}")] = ROW
        if self.chance(0.6):
            self.owned.append(table := self.private(TABLE, f"alloc {self.number(1)}"))
            self.defined[table] = TABLE
            self.emit(f"store {table} {self.pick(ROW)}")

    def function_text(self, name, parameters):
        listed = ", ".join(f"{parameter}: {kind}" for parameter, kind in parameters.items())
        result = f": {self.result}" if self.result else ""
        return "\n".join((f"@{name}({listed}){result} {{", *self.text, "}"))


def _helper(random, is_risky, has_memory, callees):
    """Add a callee, and return its text."""
    kinds = random.choices(["int", "int", "int", "bool", "float"], k=random.randint(0, 3))
    if has_memory and random.random() < 0.7:
        kinds += random.choice([[ROW], [ROW, ROW], [ROW, TABLE]])
    result = random.choice([None, "int", "int", "bool", "float", *[ROW] * (ROW in kinds)])
    parameters = {f"p{index}": kind for index, kind in enumerate(kinds)}
    if is_recursive := random.random() < 0.35:
        parameters["depth"] = "int"
    itself = Callee(f"f{len(callees)}", parameters, result, 0)
    body = Body(random, is_risky, list(callees), parameters, result)
    body.statements(random.choice([0, 2, 5]))
    if is_recursive:
        body.recurse(itself)
    body.statements(3)
    body.leave(may_fall=body.chance(0.6))
    callees.append(itself._replace(work=body.work * (REACH + 1 if is_recursive else 1)))
    return body.function_text(itself.name, parameters)


def random_program(seed):
    """Return a program and the arguments for its `main`."""
    random = Random(seed)
    is_risky, has_memory, callees = random.random() < 0.45, random.random() < 0.6, []
    texts = [_helper(random, is_risky, has_memory, callees) for _ in range(random.randint(0, 3))]
    kinds = ["int", *random.choices(["int", "int", *LITERALS], k=random.randint(0, 3))]
    parameters = {f"a{index}": kind for index, kind in enumerate(kinds)}
    main = Body(random, is_risky, callees, parameters, None)
    if has_memory:
        main.make_memory()
    for _ in range(3):
        main.statements(6)
        main.show()
    for name in list(main.defined):
        if main.defined[name] in LITERALS and main.chance(0.25):
            main.emit(f"print {name}")
    for row in main.variables(ROW):
        main.emit(f"print {main.private('int', f'load {row}')}")
    main.leave(may_fall=main.chance(0.7))
    texts.append(main.function_text("main", parameters))
    texts += [MAKE_REGION] * ("@make" in texts[-1])
    arguments = [str(random.choice(LITERALS[kind])).strip("'") for kind in kinds]
    return parse("\n".join(texts), f"random-{seed}.bril"), arguments
