"""Inputs that once crashed or hung a reader, and a run of the harnesses in fuzz/ on their seeds."""

import struct
from importlib import import_module

import pytest
from support import ROOT

import hornbeam
from hornbeam.frontends.java.bytecode import decode
from hornbeam.frontends.java.classfile import Handler
from hornbeam.frontends.java.frames import Frames
from hornbeam.frontends.java.names import TooIntricate

R = ".decl r(x: number)\n.output r\n"


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"fuzz.{name}")


@pytest.mark.parametrize("name", ["rules", "facts", "diagrams", "classes"])
def test_a_harness_takes_its_seeds(harness, tmp_path, name):
    accepted = 0
    for seed in harness(name).seeds():
        try:
            harness(name).read(seed, tmp_path)
            accepted += 1
        except hornbeam.HornbeamError as error:
            assert "error: " in str(error)
    assert accepted >= 30


@pytest.mark.parametrize("line", ['#include "{}"', '.include "{}"', 'N 5\n.include "{}"'])
def test_the_harness_includes_only_its_own_files(harness, tmp_path, line):
    (tmp_path / "outside.dl").touch()
    (folder := tmp_path / "own").mkdir()
    harness("rules").read(b"\0" + line.format("part.dl").encode(), folder)
    for name in ("../outside.dl", tmp_path / "outside.dl"):
        with pytest.raises(hornbeam.ProgramError, match="there is no file"):
            harness("rules").read(b"\0" + line.format(name).encode(), folder)


# Rules


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("1 << 99999999999", False),
        ("1u << 99999999999u", False),
        ("1 << 62 >> 60 == 4", True),
        ("4u << -1 == 2", True),
    ],
)
def test_the_preprocessor_shifts_within_64_bits(condition, holds):
    assert bool(hornbeam.compile(f"{R}#if {condition}\nr(1).\n#endif").run()["r"]) == holds


def inlined(levels, body):
    rules = "".join(
        f".decl a{n + 1}(x: number) inline\na{n + 1}(x) :- {body.replace('A', f'a{n}')}.\n"
        for n in range(levels)
    )
    return f"{R}.decl a0(x: number) inline\na0(x) :- x < 1.\n{rules}r(x) :- r(x), a{levels}(x)."


def instantiated(levels):
    pairs = "".join(f".comp C{n + 1} {{ .init a = C{n} .init b = C{n} }}\n" for n in range(levels))
    return f".comp C0 {{ {R} {'r(x) :- r(x). ' * 200} }}\n{pairs}.init c = C{levels}"


def with_witnesses(levels):
    opened = "".join(f"z{n} = min y{n} : {{ s(y{n}, w{n}), w{n + 1} > 0, " for n in range(levels))
    return f"{R}.decl s(x: number, y: number)\nr(w0) :- {opened}s(1, w{levels}){'}' * levels}."


def quantified(levels):
    opened = "".join(f"forall y{n} : ((r(y{n}); r(y{n} + 1)) -> " for n in range(levels))
    return f"{R}r(1) :- {opened}y0 > 0{' + 1' * 450}{')' * levels}."


def negated(relations, columns):
    return "".join(f"r(x) :- !s{n}({'x, ' * (columns - 1)}_).\n" for n in range(relations))


GROWING = {
    "tclbdd's domains": (negated(8, 256), "listing the domains would copy"),
    "tclbdd's domains, too wide": (negated(1, 600), "256"),
    "inlined terms": (inlined(40, "A(x + x)"), "inlining would copy more than 2"),
    "inlined bodies": (inlined(40, "A(x), A(x)"), "inlining would make a body of over 500"),
    "inlined depth": (inlined(30, f"A(x{' - 1' * 200})"), "inlining would nest terms more than"),
    "components": (instantiated(12), "components would copy"),
    "long alternatives": (f"{R}r(x) :- {'(r(x); r(1)), ' * 12}{'r(x), ' * 400}r(x).", "would copy"),
    "witnesses": (with_witnesses(30), "witnesses would copy"),
    "foralls": (quantified(8), "would copy"),
}


@pytest.mark.parametrize("shape", GROWING)
def test_copies_of_copies_are_refused(shape):
    text, message = GROWING[shape]
    with pytest.raises(hornbeam.ProgramError, match=message):
        hornbeam.compile(text)


def test_bddbddbs_includes_are_counted(tmp_path):
    for number in range(40):
        (tmp_path / f"{number}.datalog").write_text(f'.include "{number + 1}.datalog"\n' * 2)
    (tmp_path / "40.datalog").touch()
    with pytest.raises(hornbeam.ProgramError, match="included more than 10,000 times"):
        hornbeam.load(tmp_path / "0.datalog", dialect="bddbddb")


def test_rules_that_permute_columns_are_not_specialised_for_every_pattern():
    """The two rules move a row's single 1 to each of its 20 columns."""
    x = [f"x{n}" for n in range(20)]
    row, turned, swapped = (", ".join(each) for each in (x, x[1:] + x[:1], [x[1], x[0], *x[2:]]))
    program = hornbeam.compile(
        f'.pragma "magic-transform" "*"\n{R}.decl e({", ".join(f"{v}: number" for v in x)})\n'
        f"e({'0, ' * 19}1).\ne({row}) :- e({turned}).\ne({row}) :- e({swapped}).\n"
        f"r(x) :- e({'0, ' * 10}x{', _' * 9})."
    )
    assert list(program.run()["r"]) == [(0,), (1,)]
    assert len(program.run(lazy=True).query(f"e({'0, ' * 10}{', '.join(x[10:])})")) == 10


# `.bdd` and `.tuples`


def test_both_ends_of_a_range_are_in_the_domain(tmp_path):
    (tmp_path / "r.tuples").write_text("9-1\n")
    program = hornbeam.compile(".domain A 4\n.decl r(a: A)\n.input r(IO=tuples)")
    with pytest.raises(hornbeam.FactError, match="`9-1` is not in the domain"):
        program.run(fact_dir=tmp_path)


def test_a_fault_is_placed_by_characters(tmp_path):
    (tmp_path / "r.tuples").write_text("ééé", encoding="utf-8")
    program = hornbeam.compile(".domain A 4\n.decl r(a: A, b: A)\n.input r(IO=tuples)")
    with pytest.raises(hornbeam.FactError, match=":1:4: error: this row has 1 field"):
        program.run(fact_dir=tmp_path)


@pytest.mark.parametrize("header", ["", "# A0:2 A0:2\n# 0 1\n# 2 3\n"])
def test_two_columns_with_one_name_in_the_file(tmp_path, header):
    (tmp_path / "r.bdd").write_text(f"{header}2 4\n0 1 2 3\n2 3 0 1\n3 0 0 2\n")
    text = '.domain A 4\n.decl r(a: A, b: A)\n.input r(IO=bdd, domains="A0:0 A0:2")'
    assert hornbeam.compile(text).run(fact_dir=tmp_path)["r"] == {(1, 2), (1, 3), (3, 2), (3, 3)}


def test_two_columns_cannot_share_a_variable(tmp_path):
    (tmp_path / "r.bdd").write_text("0 0 1\n")
    text = '.domain A 4\n.decl r(a: A, b: A)\n.input r(IO=bdd, domains="A0:0 A1:1")'
    with pytest.raises(hornbeam.FactError, match="`domains` gives one variable to two bits"):
        hornbeam.compile(text).run(fact_dir=tmp_path)


# Class files


def class_file(name="A", parent="java/lang/Object", code=b"\xb1", handlers=(), other="B"):
    """It has a static `main()`, and constant 6 is the class `other`."""

    def text(value):
        return struct.pack(">BH", 1, len(value)) + value.encode()

    pool = b"".join(
        text(each) + struct.pack(">BH", 7, 2 * number + 1)
        for number, each in enumerate((name, parent, other))
    )
    pool += text("main") + text("()V") + text("Code")
    table = b"".join(struct.pack(">4H", *each, 0) for each in handlers)
    body = struct.pack(">HHI", 9, 9, len(code)) + code + len(handlers).to_bytes(2) + table + b"\0\0"
    method = struct.pack(">5HI", 9, 7, 8, 1, 9, len(body)) + body
    members = struct.pack(">6H", 1, 2, 4, 0, 0, 1) + method + b"\0\0"
    return struct.pack(">IHHH", 0xCAFEBABE, 0, 52, 10) + pool + members


NEW = b"\xbb\0\6\x57\xb1"  # new, pop, return
CLASSES = {
    "handler within an instruction": (
        class_file(code=b"\x10\0" + NEW, handlers=[(1, 6, 6)]),
        "a handler",
    ),
    "brackets in a name": (class_file(code=NEW, other="B" + "[]" * 20_000), "name a class"),
    "Object with a missing parent": (class_file("java/lang/Object", "B"), "inherits from itself"),
}


@pytest.mark.parametrize("fault", CLASSES)
def test_malformed_class_files(harness, tmp_path, fault):
    data, message = CLASSES[fault]
    with pytest.raises(hornbeam.HornbeamError, match=message):
        harness("classes").read(b"\0" + data, tmp_path)


def test_the_limit_on_inheritance_comes_before_pythons(harness, tmp_path):
    def read(depth):
        chain = {f"C{n}.class": class_file(f"C{n}", f"C{n + 1}") for n in range(depth)}
        harness("classes").read(b"\1" + harness("classes").archive(chain), tmp_path)

    read(499)
    with pytest.raises(hornbeam.HornbeamError, match="deeper than the limit of 500"):
        read(600)


def shifting(count, handlers_apart):
    """Each turn of the loop moves the parameter down one local. Each handler returns local 0."""
    loop = b"".join(bytes([25, slot + 1, 58, slot]) for slot in range(count))
    loop += struct.pack(">Bh", 167, -len(loop))
    end = len(loop)
    handlers = [Handler(handlers_apart * n, end, end + 2 * n, None) for n in range(count)]
    frames = Frames(decode(loop + b"\x2a\xb0" * count, None), handlers, [count])
    return [frames.operands[each.target + 1] for each in handlers]


def test_a_value_reaches_many_handlers_through_many_locals():
    assert shifting(100, handlers_apart=0) == [[1]] * 100


def test_the_work_on_one_method_is_limited():
    with pytest.raises(TooIntricate, match="limit of 10,000,000 steps"):
        shifting(250, handlers_apart=4)
