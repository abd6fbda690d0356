"""The BDD library against truth tables, which are integers with a bit for each assignment."""

import gc
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from itertools import product
from operator import and_, or_

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hornbeam import _kernel, bdd


def manager_with(names, threads=1, memory_limit=1 << 30):
    """Its table starts tiny and grows only when it must, and threads share the smallest task."""
    manager = bdd.Manager()
    manager._kernel = _kernel.Manager(_kernel.Workers(threads, eager=True), memory_limit)
    manager.variables(*names)
    return manager


class Tables:
    def __init__(self, names):
        self.names, self.rows = names, range(2 ** len(names))
        self.full = 2 ** len(self.rows) - 1
        self.of = {name: self.where(lambda row, i=i: row >> i & 1) for i, name in enumerate(names)}

    def where(self, holds):
        return sum(1 << row for row in self.rows if holds(row))

    def build(self, manager, table, depth=0, row=0):
        if depth == len(self.names):
            return manager.true if table >> row & 1 else manager.false
        high, low = (self.build(manager, table, depth + 1, row | bit << depth) for bit in (1, 0))
        return manager.variable(self.names[depth]).ite(high, low)

    def read(self, function):
        rows = (
            sum(each[name] << i for i, name in enumerate(self.names))
            for each in function.assignments()
        )
        return sum(1 << row for row in rows)

    def compose(self, table, functions):
        parts = [functions.get(name, self.of[name]) for name in self.names]
        return self.where(
            lambda row: table >> sum((p >> row & 1) << i for i, p in enumerate(parts)) & 1
        )

    def exists(self, table, names):
        for name in names:
            table = self.compose(table, {name: 0}) | self.compose(table, {name: self.full})
        return table


def test_all_sixteen_operators_on_all_functions_of_two_variables():
    tables, manager = Tables("ab"), manager_with("ab")
    functions = [tables.build(manager, table) for table in range(16)]
    assert len(set(functions)) == 16
    for operator, f, g in product(range(16), repeat=3):
        expected = tables.where(
            lambda r, o=operator, f=f, g=g: o >> 2 * (f >> r & 1) + (g >> r & 1) & 1
        )
        assert functions[f].apply(operator, functions[g]) == functions[expected]
    for f, g, h in product(range(16), repeat=3):
        assert functions[f].ite(functions[g], functions[h]) == functions[f & g | ~f & h]


def test_python_operators():
    a, b = bdd.Manager().variables("a", "b")
    assert (a & b, a | b, a ^ b, a - b) == tuple(
        a.apply(n, b) for n in ("and", "or", "xor", "diff")
    )
    assert (a.apply("nand", b), a.apply("nor", b)) == (~a | ~b, ~a & ~b)
    assert (a.implies(b), a.iff(b), True & a, a | False) == (~a | b, ~(a ^ b), a, a)
    assert (a & b <= a, a <= b, (a | ~a).is_true, (a & ~a).is_false) == (True, False, True, True)
    with pytest.raises(TypeError, match="not a bool"):
        _ = a and b


@given(st.randoms(use_true_random=True), st.sampled_from([1, 3]))
def test_operations_with_collection_and_reordering_in_mid_work(random, threads):
    names = list("abcdefgh")
    tables, manager = Tables(names), manager_with(names, threads, memory_limit=1 << 17)
    pool = [(tables.build(manager, t), t) for t in (random.getrandbits(256) for _ in range(3))]
    for _ in range(25):
        (f, x), (g, y), (h, z) = random.choices(pool, k=3)
        some, other = random.sample(names, random.randrange(4)), random.choice(names)
        match random.randrange(11):
            case 0:
                made = random.choice(
                    [(f & g, x & y), (f | g, x | y), (f ^ g, x ^ y), (f - g, x & ~y)]
                )
            case 1:
                made = f.ite(g, h), x & y | ~x & z
            case 2:
                made = f.relprod(g, some), tables.exists(x & y, some)
            case 3:
                made = f.forall(some), tables.full ^ tables.exists(tables.full ^ x, some)
            case 4:
                made = f.compose({"c": h, other: g}), tables.compose(x, {"c": z, other: y})
            case 5:
                moves = {name: random.choice(names) for name in some}
                made = (
                    f.rename(moves),
                    tables.compose(x, {a: tables.of[b] for a, b in moves.items()}),
                )
            case 6:
                values = {name: random.random() < 0.5 for name in some}
                made = (
                    f.restrict(values),
                    tables.compose(x, {n: tables.full * v for n, v in values.items()}),
                )
            case 7:
                assert f.simplify(g).node_count <= f.node_count
                made = f.simplify(g) & g, x & y
            case 8:
                manager.reorder(order := random.sample(names, len(names)))
                assert manager.order == tuple(order)
                continue
            case 9:
                before = manager.collect()
                manager.sift()
                assert manager.collect() <= before
                continue
            case _:
                made = tables.build(manager, table := random.getrandbits(256)), table
        pool[random.randrange(len(pool)) :] += [made]
        pool = random.sample(pool, min(6, len(pool)))
    for function, table in pool:
        assert (tables.read(function), function.count()) == (table, table.bit_count())
        assert function == tables.build(manager, table)


def queens(manager, n):
    square = {(r, c): manager.variable(f"{r},{c}") for r, c in product(range(n), repeat=2)}

    def alone(r, c):
        attacked = ((i, j) for i, j in square if i == r or j == c or abs(i - r) == abs(j - c))
        return reduce(and_, (~square[each] for each in attacked if each != (r, c)), square[r, c])

    return reduce(and_, (reduce(or_, (alone(r, c) for c in range(n))) for r in range(n)))


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_eight_queens_in_a_table_that_keeps_filling_up(threads):
    board = queens(manager_with([], threads), 8)
    assert board.count() == len(list(board.cubes())) == 92
    assert all(sum(cube.values()) == 8 and board.evaluate(cube) for cube in board.cubes())


def test_one_manager_serves_several_python_threads():
    manager = bdd.Manager()
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: queens(manager, 7), range(6)))) == 1


def equal_words(manager, bits):
    xs, ys = (manager.variables(*(f"{word}{i}" for i in range(bits))) for word in "xy")
    return reduce(and_, map(bdd.Function.iff, xs, ys))


def test_sifting_finds_the_interleaved_order():
    manager = bdd.Manager()
    equal = equal_words(manager, 8)
    assert equal.node_count == 765
    manager.sift()
    assert (equal.node_count, equal.count()) == (24, 256)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_manager_outlives_running_out_of_memory(threads):
    manager = bdd.Manager(memory_limit=1 << 20, threads=threads)
    board = queens(manager, 5)
    with pytest.raises(MemoryError, match="memory limit"):
        equal_words(manager, 30)
    assert board == queens(manager, 5)
    assert board.count(board.support) == 10


def test_memory_is_freed_with_the_functions():
    manager = bdd.Manager()
    board = queens(manager, 6)
    gc.collect()
    assert manager.collect() == board.node_count
    del board
    assert manager.collect() == 0


def test_counts_are_exact_past_any_machine_number():
    variables = bdd.Manager().variables(*map(str, range(2000)))
    assert reduce(or_, reversed(variables)).count() == 2**2000 - 1
    assert variables[70].count(variables[:200]) == 2**199


def test_misuse_is_explained():
    (a, b), stranger = bdd.Manager().variables("alpha", "beta"), bdd.Manager().variable("alpha")
    for action, message in [
        (lambda: a & stranger, "another manager"),
        (lambda: a.exists(["alfa"]), "did you mean `alpha`"),
        (lambda: a.exists([a & b]), "expected a variable"),
        (lambda: (a & b).count(["alpha"]), "also depends on beta"),
        (lambda: a.manager.reorder(["beta"]), "each variable once"),
        (lambda: a.apply("xnor", b), "one of and"),
    ]:
        with pytest.raises(ValueError, match=message):
            action()
    with pytest.raises(OverflowError, match="8,192"):
        a.manager.variables(*map(str, range(9000)))


def test_names_stay_text_in_a_picture():
    a, b = bdd.Manager().variables('"]; x [label="', "<b>\\N&amp;</b>")
    picture = (a & ~b).to_graphviz()
    assert picture.source.count("->") == 4
    if shutil.which("dot"):
        drawn = picture.pipe(format="svg", encoding="utf-8")
        assert drawn.count("<text") == 4
        assert "&lt;b&gt;\\N&amp;amp;&lt;/b&gt;" in drawn


def test_the_deepest_diagram():
    variables = bdd.Manager().variables(*map(str, range(8192)))
    parity = reduce(bdd.Function.__xor__, reversed(variables))
    sample = random.Random(1).sample(variables, 9)
    assert (~parity).exists(sample).is_true
    assert parity.rename({variables[0]: variables[-1], variables[-1]: variables[0]}) == parity
