from itertools import product

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hornbeam.bdd import Database, concatenate, domain, interleave


@pytest.mark.parametrize(("bits", "apart", "together"), [(4, 44, 17), (8, 764, 37)])
def test_the_size_of_a_successor_relation_depends_on_the_order(bits, apart, together):
    rows = [(b + 1, b) for b in range(2**bits - 1)]
    for arrange, nodes in ((concatenate, apart), (interleave, together)):
        database = Database(arrange(domain("a", 2**bits), domain("b", 2**bits)))
        successor = database.relation(["a", "b"], rows)
        assert successor.function.node_count == nodes
        assert successor == database.equal("a", "b", offset=1)


def test_layouts():
    def order(layout):
        return " ".join(Database(layout).manager.order)

    assert order(concatenate(domain("a", 4), domain("b", 3, endian="little"))) == "a.1 a.0 b.0 b.1"
    assert order(interleave(domain("a", 8), domain("b", 4))) == "a.2 a.1 b.1 a.0 b.0"
    little = domain("a", 8, endian="little"), domain("b", 4, endian="little")
    assert order(interleave(*little)) == "a.0 b.0 a.1 b.1 a.2"


def test_a_family():
    """0 is the parent of 1 and 2; 1 of 3 and 4; 2 of 5; and 3 of 6."""
    database = Database(interleave(*(domain(name, 7) for name in "abc")))
    parent = database.relation(["a", "b"], [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5), (3, 6)])

    def then_child(pairs):
        return pairs.replace({"b": "c"}).join(parent.replace({"a": "c"}), drop="c")

    assert set(then_child(parent).select(a=0).project("b")) == {(3,), (4,), (5,)}
    ancestor = parent
    while not then_child(ancestor) <= ancestor:
        ancestor |= then_child(ancestor)
    assert set(ancestor.select(a=1).project("b")) == {(3,), (4,), (6,)}
    siblings = parent & parent.replace({"b": "c"}) & ~database.equal("b", "c")
    assert set(parent.project("b") - siblings.project("b")) == {(5,), (6,)}


SIZES = {"a": 5, "b": 5, "c": 3}
PAIRS = st.sets(st.tuples(st.integers(0, 4), st.integers(0, 4)))


@given(PAIRS, PAIRS, st.permutations("abc"), st.randoms(), st.integers(-6, 6))
def test_operations_against_sets(r, s, names, random, k):
    parts = [domain(n, SIZES[n], endian=random.choice(["big", "little"])) for n in names]
    first, second = random.choices([concatenate, interleave], k=2)
    database = Database(first(second(*parts[:2]), parts[2]))
    x, y = database.relation(["a", "b"], r), database.relation(["b", "a"], s)
    flipped, everything = {(a, b) for b, a in s}, set(product(range(5), repeat=2))
    assert (set(x | y), set(x & y), set(x - y)) == (r | flipped, r & flipped, r - flipped)
    assert (set(~x), len(~x), x == y) == (everything - r, 25 - len(r), r == flipped)
    assert set(x.replace({"a": "b", "b": "a"}).project("a", "b")) == {(b, a) for a, b in r}
    assert set(x.select(b=range(k, k + 3))) == {(a, b) for a, b in r if k <= b < k + 3}
    assert set(x.join(database.less("b", "c"), drop=["b"])) == {
        (a, c) for a, b in r for c in range(b + 1, 3)
    }
    assert set(database.equal("a", "c", k)) == {(c + k, c) for c in range(3) if 0 <= c + k < 5}
    assert {pair for pair in product(range(-1, 9), repeat=2) if pair in x} == r
    assert set(x.sample(20, seed=1)) <= r


def test_a_huge_relation():
    database = Database(interleave(*(domain(name, 10**18) for name in "xyz")))
    chain = database.equal("y", "x", 10**17) & database.less("y", "z")
    assert chain.size == (9 * 10**17 - 1) * 9 * 10**17 // 2
    assert all(y == x + 10**17 and y < z < 10**18 for y, x, z in chain.sample(50))
    assert (10**17, 0, 10**17 + 1) in chain


def test_samples_are_even():
    database = Database(domain("x", 64))
    drawn = database.relation(["x"], [(0,), (1,), (2,), (63,)]).sample(4000, seed=1)
    assert all(900 < drawn.count((value,)) < 1100 for value in (0, 1, 2, 63))


def test_bulk_loads_of_wide_and_many_rows():
    database = Database(interleave(*(domain(name, 2**40) for name in "xyz")))
    rows = numpy.random.default_rng(1).integers(0, 2**40, (6000, 3))
    assert sorted(database.relation(["x"], rows[:, :1])) == sorted((x,) for x in rows[:, 0])
    assert sorted(database.relation(["z", "x", "y"], rows)) == sorted(map(tuple, rows.tolist()))


def test_misuse_is_explained():
    database = Database(concatenate(domain("a", 5), domain("b", 6)))
    pairs = database.full("a", "b")
    for action, message in [
        (lambda: database.relation(["a"], [(5,)]), "5 is not in 'a', which has 5 members"),
        (lambda: database.relation(["a"], [(-1,)]), "-1 is not in"),
        (lambda: database.relation(["a"], [(1, 2)]), "does not match the columns"),
        (lambda: database.relation(["a", "a"]), "given twice"),
        (lambda: database.full("c"), "no domain 'c'"),
        (lambda: pairs.project("a").replace({"a": "b"}), "differ in size"),
        (lambda: pairs | pairs.project("a"), "differ"),
        (lambda: pairs.select(c=1), "no column 'c'"),
        (lambda: interleave(domain("a", 2), domain("a", 2)), "given twice"),
        (lambda: domain("a", 0), "from 1 to"),
    ]:
        with pytest.raises(ValueError, match=message):
            action()
