"""Scopes, types and plans. Unless a test says otherwise, Soufflé gives the values expected here."""

import pytest

import hornbeam

BASE = """
.type Small <: number
.type Large <: number
.type Size = Small | Large
.type Label <: symbol
.type Item = [size: Small, label: Label]
.type Box = Full {size: Small} | Empty {}
.decl leg(a: number, b: number, c: number)
leg(1, 1, 7). leg(1, 1, 8). leg(1, 2, 7). leg(2, 2, 7). leg(3, 3, 3).
.decl n(x: number)
n(1). n(2). n(3).
.decl small(x: Small)
small(1). small(2).
.decl r(x: number)
.output r
"""


def values(text, relation="r"):
    return [x for (x,) in hornbeam.compile(BASE + text).run()[relation]]


def refusal(text):
    with pytest.raises(hornbeam.ProgramError) as caught:
        hornbeam.compile(BASE + text)
    return str(caught.value)


TALLIES = [
    ("c = count : { leg(a, b, _), a <= b }", 5),
    ("c = count : { leg(a, b, _), a = b }", 3),
    ("c = count : { leg(a, b, _), a = k, k = b }", 3),
    ("c = count : { leg(a, b, _), a = b + 0 }", 4),
    ("c = sum a : { leg(a, b, _), b = a }", 6),
    ("c = count : { leg(a, _, _), k = range(0, 2) }", 6),
    ("n(x), x < 2, c = count : { leg(x, b, _), b = x }", 2),
    ("n(x), n(y), x < 2, y = x, c = count : leg(x, y, _)", 1),
    ("n(x), x < 2, y = x + 0, c = count : leg(x, y, _)", 1),
    ("x = 1, c = count : leg(x, x, _)", 2),
]
RESULTS = [
    ("c = count : leg(c, _, _)", 5),
    ("c = count : { leg(a, _, _), a >= min b : leg(b, w, _) }, w > 0", 3),
    ("m = max k : leg(c, _, k), c = m + 1", 9),
    ("c = sum k : { leg(c, 2, _), k = c }", 3),
    ("c = count : { n(k), k = count : leg(c, k, _) }", 1),
    ("n(c), c = count : leg(c, _, _), c > 5; c = 0", 0),
]


@pytest.mark.parametrize(("body", "expected"), TALLIES + RESULTS)
def test_aggregates(body, expected):
    assert values(f"r(c) :- {body}.") == [expected]


def test_equations_that_double_a_term_are_quick_to_follow():
    doubling = ", ".join(f"x{k + 1} = x{k} + x{k}" for k in range(60))
    assert values(f"r(c) :- n(x0), {doubling}, c = count : leg(x60, _, _).") == [0]


ONE, TWO = (f"{{ .decl v(x: number) v({k}). }}" for k in (1, 2))
COMPONENTS = [
    # A parameter hides a name only in its own component.
    (f".comp A {ONE} .comp B {TWO} .comp Base : A {{}} .comp C<A> : Base {{}} .init i = C<B>", 1),
    (
        f".comp A {ONE} .comp B {TWO} .comp C<A> {{ .comp D : A {{}} .init d = D "
        ".decl v(x: number) v(x) :- d.v(x). } .init i = C<B>",
        1,
    ),
    (
        ".comp Base { .decl v(x: Small) v(1). } .comp C<Small> : Base {} .init i = C<symbol>",
        1,
    ),
    # A base is sought around its component.
    (f".comp A {ONE} .comp C : A {{ .comp A {TWO} }} .init i = C", 1),
    (f".comp A {ONE} .comp B {{}} .comp C : B : A {{}} .init i = C", 1),
    (
        f".comp A {ONE} .comp B {{ .init a = A a.v(2). .decl v(x: number) v(x) :- a.v(x). }} "
        ".comp C : B { .override a } .init i = C",
        1,
    ),
]


@pytest.mark.parametrize(("text", "expected"), COMPONENTS)
def test_components(text, expected):
    assert values(f"{text}\nr(x) :- i.v(x).") == [expected]


def test_a_name_that_means_nothing_else_may_be_an_outer_parameter():
    """Soufflé refuses these."""
    inner = ".comp In : P { .decl w(x: T) w(x) :- v(x). }"
    text = f".comp A {ONE} .comp Out<T, P> {{ {inner} .init j = In }} .init i = Out<number, A>"
    assert values(text, "i.j.w") == [1]


TYPES = [
    '.decl t(x: Item) t([x, y]) :- n(x), y = as("a", symbol). r(x) :- t([x, _]), x < 3.',
    ".decl t(x: Box) t($Full(x)) :- n(x), x < 3. r(x) :- t($Full(x)).",
    ".decl t(x: Box) t($Full(as(x, Size))) :- small(x). r(x) :- t($Full(x)).",
    ".decl t(x: Small) .decl b(x: Box) b($Full(3)). t(x) :- n(x), !b($Full(x)). r(x) :- t(x).",
    ".decl t(x: Small) t(x) :- n(x), (x = min y : small(y); x = max y : small(y)). r(x) :- t(x).",
    ".decl t(x: Small) t(x) :- n(x), n(count : small(x)). r(x) :- t(x).",
    ".type Same = Size .type Part <: Same .decl t(x: Part) t(1). t(2). r(as(x, number)) :- t(x).",
    ".type T = K {a: number, a: number} .decl t(x: T) t($K(1, 2)). r(x), r(y) :- t($K(x, y)).",
    "r(1). r(2 + strlen(cat())).",
]


@pytest.mark.parametrize("text", TYPES)
def test_types(text):
    assert values(text) == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        ".decl l(x: Large) .decl t(x: Box) t($Full(x)) :- l(x).",
        ".decl s(x: Size) small(x) :- s(x).",
        "small(as(x, number)) :- small(x).",
    ],
)
def test_types_that_cannot_fit(text):
    assert "holds only" in refusal(text)


PLANS = [
    ".decl t(x: number) t(1). t(x) :- t(x), n(x). .plan 5: (1, 1)",
    ".decl t(x: number) r(x) :- r(x), t(x). .plan 5: (1, 1)",
    "r(x) :- r(x), n(x), 1 = 2. .plan 5: (1, 1)",
    ".decl t(x: number) inline t(x) :- n(x), small(x). r(x) :- r(x), t(x). .plan 0: (3, 2, 1)",
]


@pytest.mark.parametrize("text", [*PLANS, "r(x) :- r(x), n(x). .plan 1: (3, 2, 1)"])
def test_a_plan_is_a_hint(text):
    """Soufflé refuses the last."""
    assert values(f"r(1).\n{text}") == [1]


@pytest.mark.parametrize("plan", ["0: (1, 1)", "2: (2, 1)"])
def test_a_plan_that_contradicts_itself(plan):
    assert "can fit no rule" in refusal(f"r(x) :- r(x), n(x). .plan {plan}")
