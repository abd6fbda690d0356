"""`frozen` against the dataclasses that it stands for."""

import copy
import pickle
from dataclasses import FrozenInstanceError, dataclass, field, fields, replace

import pytest

from hornbeam import frozen as frozen_module
from hornbeam.frozen import frozen
from hornbeam.syntax import ast


def classes(decorator):
    @decorator
    class Base:
        note: str = field(default="", compare=False, repr=False, kw_only=True)

    @decorator
    class Pair(Base):
        left: object
        right: object = 7

    @decorator
    class Twin(Pair):
        pass

    return Base, Pair, Twin


def observations(base, pair, twin):
    values = [base(), base(note="a"), pair(1), pair(1, 7, note="a"), pair(right=2, left=1), twin(1)]
    values.append(replace(values[3], right=2))
    return (
        [(repr(a), hash(a), a.note, a.__match_args__, hasattr(a, "__dict__")) for a in values],
        [[a == b for b in [*values, (1, 7)]] for a in values],
        [[each.name for each in fields(a)] for a in values],
    )


def test_it_behaves_as_a_frozen_dataclass():
    usual = dataclass(frozen=True, slots=True)
    assert observations(*classes(frozen)) == observations(*classes(usual))


def test_it_refuses_changes_and_wrong_arguments():
    _, pair, _ = classes(frozen)
    with pytest.raises(TypeError, match=r"Pair.__init__\(\) missing 1 required"):
        pair()
    with pytest.raises(TypeError, match="positional"):
        pair(1, 2, "note")
    with pytest.raises(FrozenInstanceError):
        pair(1).left = 2
    with pytest.raises(FrozenInstanceError):
        del pair(1).left


def test_the_quick_ways_make_the_same_values():
    _, pair, twin = classes(frozen)
    for made in (pair.make(1, 2, "a"), frozen_module.replace(pair(1, note="a"), right=2)):
        assert (type(made), made, made.note) == (pair, pair(1, 2), "a")
        with pytest.raises(FrozenInstanceError):
            made.left = 2
    assert type(twin.make(1, 2, "")) is twin
    with pytest.raises(TypeError, match="middle"):
        frozen_module.replace(pair(1), middle=2)


def test_copies_keep_the_fields_that_equality_ignores():
    atom = ast.Atom("r", (ast.Variable("x"),), is_quiet=True)
    for other in (copy.deepcopy(atom), pickle.loads(pickle.dumps(atom))):
        assert other == atom
        assert other.is_quiet
