"""Random programs that are safe, stratified and finite by construction, with facts for them."""

from dataclasses import dataclass

from hypothesis import strategies as st

NUMBER_POOLS = {
    "tiny": [0, 1, 2],
    "dense": list(range(12)),
    "wide": list(range(0, 200, 9)),
    "negative": list(range(-4, 5)),
    "sparse": [-(2**63), -(10**12), -1, 0, 70_000, 2**31 - 1, 2**31, 2**40, 2**63 - 1],
    "chunk border": list(range(65_531, 65_541)),
}
SYMBOLS = ["", "a", "ab", "b", "ba", "é", "10"]
VARIABLES = {"number": ["x", "y", "z", "w"], "symbol": ["s", "t"]}


@dataclass
class Case:
    text: str
    facts: dict

    def __repr__(self):
        return f"\n{self.text}\n{self.facts}"


@dataclass
class Relation:
    name: str
    types: list
    level: int  # rules read relations of their own level or lower, and negate only lower ones


class Generator:
    def __init__(self, random):
        self.random = random
        self.pools = {"number": random.choice(list(NUMBER_POOLS.values())), "symbol": SYMBOLS}
        # Some programs use a finite domain for their numbers, and some only what BDDs can do.
        self.domain = random.choice([0, 0, 0, 5, 8])
        self.computes = self.chance(0.6)
        self.pools["number"] = list(range(self.domain)) or self.pools["number"]
        self.symbol_share = random.choice([0, 0, 0.3])
        inputs = [self.relation(f"in{i}", 0) for i in range(random.randint(1, 3))]
        derived = [
            self.relation(f"r{i}", random.randint(1, 2)) for i in range(random.randint(1, 4))
        ]
        self.relations = inputs + derived

    def chance(self, probability):
        return self.random.random() > 1 - probability

    def relation(self, name, level):
        arity = self.random.choice([2, 2, 2, 2, 1, 1, 3, 3, 0, 4])
        types = ["symbol" if self.chance(self.symbol_share) else "number" for _ in range(arity)]
        return Relation(name, types, level)

    def case(self):
        lines, facts = [f".domain D {self.domain}"] * bool(self.domain), {}
        for relation in self.relations:
            columns = ", ".join(f"c{i}: {type}" for i, type in enumerate(relation.types))
            columns = columns.replace("number", "D") if self.domain else columns
            lines.append(f".decl {relation.name}({columns})")
            if relation.level == 0 or self.chance(0.4):
                count = self.random.choice([12, 25, 5, 40, 1, 0] if relation.level == 0 else [1, 4])
                facts[relation.name] = [self.row(relation) for _ in range(count)]
            if relation.level > 0:
                lines += [self.rule(relation) for _ in range(self.random.randint(1, 3))]
        return Case("\n".join(lines), facts)

    def row(self, relation):
        return tuple(self.random.choice(self.pools[type]) for type in relation.types)

    def constant(self, type):
        value = self.random.choice(self.pools[type])
        return f'"{value}"' if type == "symbol" else str(value)

    def known(self, type, bound):
        names = [name for name in VARIABLES[type] if name in bound]
        return self.random.choice(names) if names and not self.chance(0.1) else self.constant(type)

    def expression(self, type, bound):
        """Its values are few, so that recursion through it ends."""
        a, b = self.known(type, bound), self.known(type, bound)
        if type == "symbol":
            return self.random.choice([f"substr(cat({a}, {b}), 1, 1)", f"max({a}, {b})"])
        if self.domain and not self.chance(0.1):
            return self.random.choice([f"({a} + 1) - 2", f"{a} + {b}", f"2 * {a}", f"3 - {a}"])
        operator = self.random.choice(["+", "-", "*", "/", "%", "band", "bxor"])
        return self.random.choice(
            [
                f"({a} {operator} {b}) % 7",
                f"min({a}, {b})",
                f"range({a} % 4, {b} % 5)",
                f"strlen({self.known('symbol', bound)})",
            ]
        )

    def argument(self, type, bound):
        computes = self.computes and self.chance(0.2)
        return self.expression(type, bound) if computes else self.known(type, bound)

    def in_head(self, type, bound):
        """In a finite domain, `_` and a variable that nothing binds range over all its members."""
        if type == "number" and self.domain and self.chance(0.15):
            name = self.random.choice(["_", *VARIABLES[type]])
            bound.add(name)
            return name
        return self.argument(type, bound)

    def positive_atom(self, relation, bound):
        arguments = []
        for type in relation.types:
            if self.chance(0.08):
                arguments.append("_")
            elif self.chance(0.1):
                arguments.append(self.argument(type, bound))
            else:
                unused = [name for name in VARIABLES[type] if name not in arguments]
                repeats = self.chance(0.1) or not unused
                arguments.append(self.random.choice(VARIABLES[type] if repeats else unused))
                bound.add(arguments[-1])
        return f"{relation.name}({', '.join(arguments)})"

    def condition(self, head, bound):
        if self.chance(0.45):
            lower = self.random.choice([r for r in self.relations if r.level < head.level])
            terms = ["_" if self.chance(0.2) else self.argument(t, bound) for t in lower.types]
            return f"!{lower.name}({', '.join(terms)})"
        type = "symbol" if self.chance(self.symbol_share) else "number"
        orders = ["<", "<=", ">", ">="] * (self.computes or bool(self.domain))
        operator = self.random.choice(["!=", "!=", "=", *orders])
        return f"{self.known(type, bound)} {operator} {self.argument(type, bound)}"

    def rule(self, head):
        readable = [relation for relation in self.relations if relation.level <= head.level]
        bound = set()
        if head.types and self.chance(0.25):
            body, terms = self.carrying_body(head, readable, bound)
        else:
            count = self.random.choice([1, 2, 2, 2, 3, 3, 4, 5, 0])
            body = [self.positive_atom(self.random.choice(readable), bound) for _ in range(count)]
            if self.chance(0.15):
                name = self.random.choice(VARIABLES["number"])
                body.append(f"{name} = {self.argument('number', bound)}")
                bound.add(name)
            terms = [self.in_head(type, bound) for type in head.types]
        for _ in range(self.random.choice([0, 0, 1, 1, 2])):
            first, second = self.condition(head, bound), self.condition(head, bound)
            body.append(f"({first}; {second})" if self.chance(0.15) else first)
        self.random.shuffle(body)
        return f"{head.name}({', '.join(terms)}) :- {', '.join(body) or 'true'}."

    def carrying_body(self, head, readable, bound):
        """The shape of a dataflow rule: one column moves along an edge, and the others stay."""
        alike = [r for r in readable if r.types == head.types]
        names = {type: iter(pool * 2) for type, pool in VARIABLES.items()}
        terms = [next(names[type]) for type in head.types]
        bound.update(terms)
        body = [f"{self.random.choice(alike).name}({', '.join(terms)})"]
        edges = [r for r in readable if r.types == ["number", "number"]]
        moving = self.random.randrange(len(terms))
        if edges and head.types[moving] == "number" and "w" not in terms and not self.chance(0.2):
            body.append(f"{self.random.choice(edges).name}({terms[moving]}, w)")
            terms[moving] = "w"
            bound.add("w")
        return body, terms


def cases(shrinkable):
    """Hypothesis shrinks its own choices well, but true randomness gives richer programs."""
    return st.randoms(use_true_random=not shrinkable).map(lambda random: Generator(random).case())
