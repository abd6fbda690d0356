"""The kernel's sets against Python's, in every pair of forms and on every vector path."""

from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import VECTOR_PATHS, vector_path

from hornbeam import _kernel

# Each is (first code, span, count), chosen to land in one form or on a border between two.
SHAPES = [
    *[(0, 1, 0), (0, 70, 1), (0, 70, 2), (0, 64, 60), (100, 900, 300), (0, 60_000, 20)],
    *[(0, 65_536, 520), (0, 65_536, 3_000), (65_000, 1_000, 700), (65_000, 1_500, 1_400)],
    *[(65_536, 3_000, 2_000), (0, 300_000, 1_024), (0, 300_000, 6_000), (0, 2**32 - 1, 1_100)],
    (2**32 - 200, 199, 150),
]


def make(shape, random):
    first, span, count = shape
    members = random.sample(range(first, first + span), count)
    made = _kernel.Set()
    for code in members:
        made.insert(code)
    return made, set(members)


def assert_same(made, model):
    assert made.members() == sorted(model)
    assert len(made) == len(model)
    probes = [code + offset for code in sorted(model)[::97] for offset in (0, 1)]
    assert [code in made for code in probes] == [code in model for code in probes]


@pytest.mark.parametrize("path", VECTOR_PATHS)
def test_every_pair_of_forms(path):
    random = Random(1)
    lefts, rights = ([make(shape, random) for shape in SHAPES] for _ in range(2))
    assert {made.form() for made, _ in lefts} == set(range(5))
    with vector_path(path):
        for (a, a_model), (b, b_model) in product(lefts, lefts[::3] + rights):
            united = a.copy()
            united.unite(b)
            assert_same(united, a_model | b_model)
            assert_same(a.intersect(b), a_model & b_model)
            assert_same(a.subtract(b), a_model - b_model)
    for made, model in lefts + rights:
        assert_same(made, model)


@given(st.randoms(use_true_random=True), st.sampled_from(VECTOR_PATHS))
def test_changing_a_set_never_changes_one_that_shares_with_it(random, path):
    pool = [make(random.choice(SHAPES), random) for _ in range(3)]
    with vector_path(path):
        for _ in range(12):
            (a, a_model), (b, b_model) = random.choice(pool), random.choice(pool)
            match random.randrange(5):
                case 0:
                    pool.append((a.copy(), set(a_model)))
                case 1:
                    pool.append((a.intersect(b), a_model & b_model))
                case 2:
                    pool.append((a.subtract(b), a_model - b_model))
                case 3:
                    a.unite(b)
                    a_model |= b_model
                case 4:
                    a.insert(code := random.randrange(140_000))
                    a_model.add(code)
    for made, model in pool:
        assert_same(made, model)
