"""A `.functor` is a Python function."""

import pytest
from support import hornbeam_command

import hornbeam

PROGRAM = """
.type Span = [first: number, last: number]
.functor initials(name: symbol): symbol
.functor width(span: Span): number
.decl person(name: symbol, span: Span)
person("Ada King", [1815, 1852]).
.decl summary(initials: symbol, years: number)
summary(@initials(name), @width(span)) :- person(name, span).
.output summary
"""
FUNCTORS = {
    "initials": lambda name: "".join(word[0] for word in name.split()),
    "width": lambda span: span[1] - span[0],
}


@pytest.mark.parametrize("engine", ["explicit", "bdd", "reference"])
def test_functors_take_and_give_python_values(engine):
    db = hornbeam.compile(PROGRAM, functors=FUNCTORS).run(engine=engine)
    assert db["summary"] == {("AK", 37)}
    assert set(db.query('x = @initials("a b c")')) == {("abc",)}


def test_many_threads_may_call_a_functor():
    text = """.functor name(n: number): symbol
        .decl n(x: number) .decl named(x: number, s: symbol)
        named(x, @name(x)) :- n(x)."""
    program = hornbeam.compile(text, functors={"name": hex})
    db = program.run({"n": [(x,) for x in range(20_000)]}, threads=2)
    assert db["named"] == {(x, hex(x)) for x in range(20_000)}


def test_a_missing_functor_is_refused():
    with pytest.raises(hornbeam.ProgramError, match=r"(?s):8:26.*`width` has no function"):
        hornbeam.compile(PROGRAM, functors={"initials": str})


@pytest.mark.parametrize(
    ("source", "status", "expected"),
    [
        ("def width(span): return 1", 0, "X\t1"),
        ("def width(span): return 1 / 0", 1, "ZeroDivisionError"),
        ("def width(span): return 'wide'", 1, "@width"),
        ("def width(:", 1, "f.py"),
    ],
)
def test_functors_from_a_file(tmp_path, source, status, expected):
    (tmp_path / "p.dl").write_text(PROGRAM)
    (tmp_path / "f.py").write_text(f"def initials(name): return 'X'\n{source}\n")
    done = hornbeam_command("run", "p.dl", "--functors", "f.py", "-D-", cwd=tmp_path)
    assert done.returncode == status
    assert expected in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
