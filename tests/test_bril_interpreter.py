"""The Bril interpreter. The expected texts are those of the reference interpreter."""

import json
import os
import pty
import subprocess
import sys

import pytest
from random_bril import random_program
from support import COMMAND, hornbeam_command

from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.formats import parse, to_json
from hornbeam.frontends.bril.interpreter import Pointer, RunError, heap, run, runtime
from hornbeam.frontends.bril.ir import BrilError

LEAST, GREATEST = -(2**63), 2**63 - 1
START = "one: int = const 1; zero: int = const 0; yes: bool = const true; no: bool = const false;"
CALLEES = "@void {} @gives: int { x: int = const 1; ret x; } @forgets: int {} @takes(b: bool) {}"
ECHO = "@main(n: int, x: float, b: bool, c: char) { print n x b c; }"
DESCEND = """@main(n: int) {
  one: int = const 1; more: bool = gt n one; br more .again .done;
.again: n: int = sub n one; call @main n;
.done: }"""


def outcome(text, *arguments, **options):
    """Return what is printed, and then the error or the count."""
    printed = []
    try:
        ending = run(parse(text), [str(each) for each in arguments], printed.append, **options)
    except RunError as error:
        ending = str(error).removeprefix("error: ")
    return "".join(printed), ending


def in_main(body):
    return outcome(f"@main {{ {START} {body} }} {CALLEES}")


@pytest.mark.parametrize(
    ("kind", "op", "operands", "result"),
    [
        ("int", "add", (GREATEST, 1), LEAST),
        ("int", "sub", (LEAST, 1), GREATEST),
        ("int", "mul", (GREATEST, 3), GREATEST - 2),
        ("int", "add", (2**53, 1), 2**53 + 1),
        ("int", "div", (-7, 2), -3),
        ("int", "div", (7, -2), -3),
        ("int", "div", (-7, -2), 3),
        ("int", "div", (LEAST, -1), LEAST),
        ("int", "id", (2**64 + 5,), 5),
        ("int", "id", (-1.5,), -2),
        ("int", "le", (2, 2), "true"),
        ("int", "int2char", (233,), "é"),
        ("int", "bits2float", (LEAST,), "-0.00000000000000000"),
        ("float", "float2bits", (-2,), -(2**62)),
        ("float", "fdiv", (1, -0.0), "-Infinity"),
        ("float", "fdiv", (0, 0), "NaN"),
        ("float", "fmul", (1e308, 10), "Infinity"),
        ("float", "feq", (0.0, -0.0), "true"),
        ("float", "id", (10**400,), "Infinity"),
        ("float", "id", (2**-18,), "0.00000381469726563"),
        ("float", "id", (-(2**-18),), "-0.00000381469726563"),
        ("float", "id", (1e10 + 2**-8,), "1.00000000000039063e+10"),
        ("float", "id", (9999999999,), "9999999999.00000000000000000"),
        ("float", "id", (1e-10,), "1.00000000000000004e-10"),
        ("float", "id", (5e-324,), "4.94065645841246544e-324"),
        ("char", "clt", ("'🐱'", "'\uffee'"), "true"),
        ("char", "char2int", ("'🐱'",), 0x1F431),
    ],
    ids=lambda each: ascii(each)[:30],
)
def test_operations(kind, op, operands, result):
    constants = "".join(f"v{n}: {kind} = const {each};" for n, each in enumerate(operands))
    names = " ".join(f"v{n}" for n in range(len(operands)))
    text = f"@main {{ {constants} r: any = {op} {names}; print r; }}"
    assert outcome(text) == (f"{result}\n", len(operands) + 2)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("x: int = div one zero;", "division by zero"),
        ("x: int = add ghost yes;", "undefined variable ghost"),
        ("x: int = add yes ghost;", "add argument 0 must be a int"),
        ("br no .a .b; .a: x: int = id one; .b: print x;", "undefined variable x"),
        ("x: int = id yes; x: int = mul one x;", "mul argument 1 must be a int"),
        ("br one .a .a; .a:", "br argument 0 must be a bool"),
        ("x: int = add one;", "add takes 2 argument(s); got 1"),
        ("ret one one;", "ret takes 0 or 1 argument(s); got 2"),
        ("halt;", "unknown opcode halt"),
        ("jmp;", "missing labels; expected at least 1"),
        ("br yes .gone .a; .a:", "label gone not found"),
        ("br no .a; .a:", "expecting 2 labels; found 1"),
        ("x: int = const -1; c: char = int2char x;", "value -1 cannot be converted to char"),
        ("call @ghost;", "no function of name ghost found"),
        ("call @void one;", "function expected 0 arguments, got 1"),
        ("call @takes one;", "function argument type mismatch"),
        ("call @gives;", "unexpected value returned without destination"),
        ("call @forgets;", "non-void function (type: int) doesn't return anything"),
        ("x: int = call @void;", "non-void function (type: undefined) doesn't return anything"),
        ("x: bool = call @gives;", "type of value returned by function does not match destination"),
        ("p: ptr<int> = alloc zero;", "must allocate a positive amount of memory: 0 <= 0"),
        ("p: int = alloc one;", "cannot allocate non-pointer type int"),
        ("p: ptr<int> = alloc one;", "Some memory locations have not been freed by end"),
        ("p: ptr<int> = alloc one; x: int = load p;", "Pointer p points to uninitialized data"),
        ("p: ptr<int> = alloc one; store p yes;", "store argument 1 must be a int"),
        ("p: ptr<int> = alloc one; free p; store p one;", "Uninitialized heap location 0 and/or"),
        ("p: ptr<int> = alloc one; free p; free p;", "Tried to free illegal memory location base"),
        (
            "p: ptr<int> = alloc one; n: int = const -1; p: ptr<int> = ptradd p n; store p n;",
            "Uninitialized heap location 0 and/or illegal offset -1",
        ),
        ("x: int = load one;", "load argument 0 must be a Pointer"),
        ("one: int = get;", "get without corresponding set for one"),
        ("x: int = undef; set y x; y: int = get; print y;", "print of undefined value"),
        ("commit;", "commit in non-speculative state"),
        ("guard no .a; .a:", "abort in non-speculative state"),
        ("speculate; call @void;", "call not allowed during speculation"),
        ("speculate; ret;", "ret not allowed during speculation"),
        ("speculate;", "implicit return in speculative state"),
        ("speculate; x: int = id one; guard no .a; .a: print x;", "undefined variable x"),
    ],
)
def test_a_fault_is_an_error_only_when_it_runs(body, message):
    printed, ending = in_main(f"print one; {body}")
    assert (printed, ending[: len(message)]) == ("1\n", message)
    assert in_main(f"ret; {body}") == ("", 5)


@pytest.mark.parametrize(
    ("body", "printed", "count"),
    [
        ("print; .a: .b: nop; jmp .c; print one; .c:", "\n", 3),
        (".a: zero: int = add zero one; b: bool = le zero one; br b .a .b; .b:", "", 6),
        ("x: bool = and no ghost; y: bool = or yes one; print x y;", "false true\n", 3),
        ("x: bool = add one one; x: float = mul x x; print x;", "4\n", 3),
        ("set a one; set b zero; a: int = get; set b a; b: int = get; print a b;", "1 1\n", 6),
        ("p: ptr<any> = alloc one; store p yes; x: any = load p; free p; print x;", "true\n", 5),
        ("speculate; one: int = id zero; guard no .a; .a: print one;", "1\n", 4),
        (
            "speculate; speculate; one: int = id zero; guard yes .a; commit; .a: print one;",
            "0\n",
            6,
        ),
    ],
)
def test_output_and_count(body, printed, count):
    assert in_main(body) == (printed, 4 + count)


def test_arguments_of_main():
    assert outcome(ECHO, LEAST, "-.5", "true", "🐱")[0] == f"{LEAST} -0.50000000000000000 true 🐱\n"
    assert outcome(ECHO, "1e3", "-Infinity", "false", 7)[0] == "1000 -Infinity false 7\n"
    assert outcome(ECHO)[1] == "mismatched main argument arity: expected 4; got 0"
    for bad in ("1.5", "1_0", 2**63, "1e" + "9" * 30, "1e999999999"):
        assert "must be an integer of 64 bits" in outcome(ECHO, bad, 1, "true", "c")[1]
    assert "must not be 'NaN'; got inf" in outcome(ECHO, 1, "inf", "true", "c")[1]
    assert "must be 'true'/'false'; got 1" in outcome(ECHO, 1, 1, 1, "c")[1]
    assert "must have one character; got cd" in outcome(ECHO, 1, 1, "true", "cd")[1]


def test_a_program_needs_one_main_and_no_imports():
    assert outcome("")[1] == "no function of name main found"
    assert outcome("@main {} @main {}")[1] == "multiple functions of name main found"
    with pytest.raises(BrilError, match="imports"):
        outcome('from "a" import @b; @main {}')


def test_names_and_characters_stay_text():
    name = "'\")\nraise SystemExit # 'v0'"
    lines = [
        {"op": "const", "dest": "steps", "type": "char", "value": "'"},
        {"op": "print", "args": ["steps"]},
        {"op": "print", "args": [name]},
    ]
    main = {"name": "main", "instrs": [{"op": "call", "funcs": [name]}]}
    text = json.dumps({"functions": [main, {"name": name, "instrs": lines}]})
    assert outcome(text) == ("'\n", "undefined variable " + name.replace("\n", "\\n"))


def test_an_observer_sees_each_assignment():
    text = """@new(n: int): ptr<int> { .a: p: ptr<int> = alloc n; ret p; }
    @main { n: int = const 2; p: ptr<int> = call @new n; q: ptr<int> = ptradd p n; free p; }"""
    seen, start = [], Pointer("new", 1, 0, 0)
    outcome(text, observe=lambda *each: seen.append(each))
    moved = start._replace(offset=2)
    assert seen == [("main", 0, 2), ("new", 1, start), ("main", 1, start), ("main", 2, moved)]


def test_steps_can_be_limited():
    for text in ("@main { .a: jmp .a; }", "@main { call @main; }", "@main { nop; nop; nop; }"):
        assert outcome(text, most_steps=2)[1] == "more than 2 instructions were executed"
    assert outcome("@main { nop; nop; }", most_steps=2)[1] == 2


def test_recursion_goes_a_million_deep():
    limit = sys.getrecursionlimit()
    assert outcome(DESCEND, 10**6) == ("", 5 * 10**6 - 2)
    assert sys.getrecursionlimit() == limit


def test_the_stack_and_the_heap_have_limits(monkeypatch):
    monkeypatch.setattr(runtime, "STACK_SLOTS", 100 * runtime.LEAST_FRAME)
    monkeypatch.setattr(heap, "MAX_LIVE_REGIONS", 100)
    assert outcome(DESCEND, 100)[1] == 498
    assert "the stack has passed its limit" in outcome(DESCEND, 101)[1]
    assert "the stack has passed its limit" in in_main(".a: speculate; jmp .a;")[1]
    assert "limit is 100 regions" in in_main(".a: p: ptr<int> = alloc one; jmp .a;")[1]
    assert "the heap's limit" in in_main(f"n: int = const {GREATEST}; p: ptr<int> = alloc n;")[1]


@pytest.mark.parametrize("otherwise", [".end", ".b{}"])
def test_thousands_of_nested_or_joining_blocks(otherwise):
    blocks = (
        f".b{n}: zero: int = add zero one; br yes .b{n + 1} {otherwise.format(n)};"
        for n in range(2000)
    )
    assert in_main(f"{''.join(blocks)} .b2000: .end: print zero;") == ("2000\n", 4005)


def test_random_programs_are_well_formed_and_mostly_end_well():
    faults = []
    for seed in range(120):
        program, arguments = random_program(seed)
        check_structure(program)
        try:
            run(program, arguments, len, most_steps=10**6)
        except RunError as error:
            faults.append(str(error))
    traps = ("division by zero", "converted to char", "illegal offset", "uninitialized data")
    assert 0 < len(faults) < 30
    assert all(any(trap in fault for trap in traps) for fault in faults)


def test_the_command_takes_a_file_or_standard_input(tmp_path):
    (tmp_path / "echo.bril").write_text(ECHO)
    for words in (
        ["-p", "-3", "-1e1", "true", "-"],
        ["-", "-3", "-1e1", "-p", "true", "-"],
        ["echo.bril", "-3", "-1e1", "true", "-", "-p"],
    ):
        given = "" if "echo.bril" in words else to_json(parse(ECHO))
        done = hornbeam_command("bril", "run", *words, cwd=tmp_path, input=given)
        assert (done.returncode, done.stderr) == (0, "total_dyn_inst: 1\n")
        assert done.stdout == "-3 -10.00000000000000000 true -\n"


def test_the_command_tells_its_failures_apart(tmp_path):
    done = hornbeam_command("bril", "run", "-p", input="@main { print; print x; }")
    assert (done.returncode, done.stdout, done.stderr) == (2, "\n", "error: undefined variable x\n")
    done = hornbeam_command("bril", "run", "gone.bril", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("gone.bril: error: cannot read the program")
    assert "No such option" in hornbeam_command("bril", "run", "--fast", input="").stderr


def test_a_terminal_also_gets_the_place():
    ours, theirs = pty.openpty()
    text = b"@f {\n  print x;\n}\n@main { call @f; }"
    subprocess.run([*COMMAND, "bril", "run"], input=text, stderr=theirs, timeout=60)
    shown = os.read(ours, 1000).decode().splitlines()
    os.close(ours)
    os.close(theirs)
    assert shown == ["error: undefined variable x", "  at <stdin>:2:3, in @f"]
