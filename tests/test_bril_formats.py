"""Bril's text and JSON forms, and the check of a program's structure."""

import json
import math

import pytest
from random_bril import random_program
from support import hornbeam_command

from hornbeam.frontends.bril import formats
from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.formats import parse, read_program, to_json, to_text
from hornbeam.frontends.bril.ir import INT, BrilError, Function, Instruction, Program

EXTENDED = """\
from "lib.json" import @one, @two as @second;
struct pair = {
  left: int;
  rest: ptr<pair>;
}
@f(p: ptr<ptr<any>>, const: bool): vector<float> {
.top.1:
  speculate;
  guard const .top.1;
  x: int = phi a b .top.1 .else;
  %y = frobnicate @one @second x .else;
  struct: char = const '#';
  true: any = const '\\n';
  quote: char = const ''';
  slash: char = const '\\';
.else:
}
"""


def with_lines(*lines, **keys):
    return json.dumps({"functions": [{"name": "main", "instrs": lines}], **keys})


def constant(value, declared="int"):
    return {"op": "const", "dest": "x", "type": declared, "value": value}


def first_value(program):
    return program.functions[0].body[0].value


def refusal(action, *arguments):
    with pytest.raises(BrilError) as caught:
        action(*arguments)
    return str(caught.value)


def test_text_becomes_the_documented_json():
    text = "@f(p: ptr<int>): int { .a: x: int = call @f p; br x .a .a; }"
    call = {"op": "call", "dest": "x", "type": "int", "funcs": ["f"], "args": ["p"]}
    lines = [{"label": "a"}, call, {"op": "br", "args": ["x"], "labels": ["a", "a"]}]
    parameters = [{"name": "p", "type": {"ptr": "int"}}]
    whole = {"functions": [{"name": "f", "args": parameters, "type": "int", "instrs": lines}]}
    assert to_json(parse(text)) == json.dumps(whole, indent=2, sort_keys=True) + "\n"


def test_other_extensions_pass_through_both_forms():
    assert to_text(parse(to_json(parse(EXTENDED)))) == EXTENDED
    [imported] = json.loads(to_json(parse(EXTENDED)))["imports"]
    assert imported["functions"] == [{"name": "one"}, {"name": "two", "alias": "second"}]


@pytest.mark.parametrize("seed", range(10))
def test_random_programs_pass_through_both_forms(seed):
    program, _ = random_program(seed)
    assert parse(to_json(program)) == program
    assert to_text(parse(to_json(parse(to_text(program))))) == to_text(program)


def test_json_keeps_unknown_keys_everywhere():
    place = {"pos": {"row": 2, "col": 3}, "pos_end": {"row": 2, "col": 9}, "src": "/a.ts"}
    lines = [{"label": "a b", "hot": True}, {"op": "vec", "value": [1, 2.5], **place}]
    parameters = [{"name": "n", "type": "int", "range": [0, None]}]
    function = {"name": "f", "args": parameters, "instrs": lines, "inline": {}, "pos": "odd"}
    whole = {"functions": [function], "version": 2}
    assert json.loads(to_json(parse(json.dumps(whole)), positions=True)) == whole
    assert '"pos' not in to_json(parse(json.dumps(whole)))


def test_positions_count_from_one():
    [function] = json.loads(to_json(parse("# é\n@f {\r\n .a: nop;\n}"), True))["functions"]
    places = [tuple(each["pos"].values()) for each in (function, *function["instrs"])]
    assert places == [(1, 2), (2, 3), (6, 3)]


@pytest.mark.parametrize(
    ("literal", "value"),
    [
        ("9223372036854775807", 2**63 - 1),
        ("+007", 7),
        ("nullptr", 0),
        ("false", False),
        ("-0.0", -0.0),
        ("1.", 1.0),
        ("-.5E+1", -5.0),
        ("5e-324", 5e-324),
        ("-1e999", -math.inf),
        ("'\\0'", "\0"),
        ("'🐱'", "🐱"),
        ("'\u2028'", "\u2028"),
    ],
)
def test_literals_are_exact(literal, value):
    program = parse(f"@main {{ x: any = const {literal}; }}")
    for copy in (program, parse(to_text(program)), parse(to_json(program))):
        assert repr(first_value(copy)) == repr(value)
    assert "Infinity" not in to_json(program)


def test_minus_zero_in_json_is_signed_only_as_a_float():
    for declared, value in (("float", "-0.0"), ("int", "0")):
        text = with_lines(constant(7, declared)).replace("7", "-0")
        assert repr(first_value(parse(text))) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "@f {\n  print x\n}",
            "x.bril:3:1: error: expected a variable, a label, a function or `;`",
        ),
        ("@f {", "1:5: error: expected an instruction, a label or `}`, found the end of the file"),
        ("main {}", "1:1: error: expected a function, such as `@main`, found `main`"),
        ("@f(a: int b: int) {}", "1:11: error: expected `,` or `)`"),
        ("@f { x: char = const 'ab'; }", "1:22: error: expected a number"),
        ("@f { const 1; }", "1:6: error: `const` needs a destination"),
        ("@f { \x1b }", "found `\\x1b`"),
        ("@f { \udcff }", "found `\\xff`"),
        ("@f: " + "ptr<" * 9999, "nested deeper than the limit of 100"),
        ("@f { x: int = const " + "9" * 9999, "1:21: error: the number is longer than the limit"),
        ('{"functions": [\n}', "x.bril:2:1: error: bad JSON: expecting value"),
        ('{"a": "NaN", "b": NaN}', "1:19: error: bad JSON: NaN is not a number"),
        ('{"a": ' + "9" * 9999 + "}", "1:7: error: the number is longer than the limit"),
        ('{"a": "\udcff"}', "1:8: error: bad JSON: this byte is not UTF-8"),
        ("[" * 99999, "nested deeper than the limit of 100"),
        ('{"functions": [], "a": ' + "[" * 101 + "]" * 101 + "}", "at $.a: the value is nested"),
        ("[]", "at $: expected an object, found a list"),
        ("{}", "at functions: expected a list, found nothing"),
        (with_lines({}), "at functions[0].instrs[0]: expected the key `op` or `label`"),
        (with_lines({"op": "id", "args": ["a", 1]}), "instrs[0].args[1]: expected a string"),
        (with_lines(constant(1, {"a": "b", "c": "d"})), "instrs[0].type: expected a type"),
    ],
    ids=lambda each: ascii(each[:30]),
)
def test_bad_input_is_refused_with_its_place(text, message):
    assert message in refusal(parse, text, "x.bril")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_lines({"op": "print", "args": ["a; ret"]}), "instrs[0]: the text form cannot hold"),
        (with_lines({"label": "1"}), "the name `1`"),
        (with_lines({"op": "nop", "hot": 1}), "the key `hot`"),
        (with_lines({"op": "nop", "type": "int"}), "a type without a destination"),
        (with_lines({"op": "id", "dest": "x", "value": 1}), "a value on `id`"),
        (with_lines({"op": "const", "dest": "x"}), "a `const` that is not just"),
        (with_lines(constant("ab", "char")), "the constant 'ab'"),
        (with_lines(constant("\ud800", "char")), "the constant '\\ud800'"),
        (with_lines(version=2), "this program's `version`"),
        (with_lines(structs=[{"name": "s", "mbrs": [], "packed": True}]), "program's `structs`"),
        (with_lines(imports=[{"path": '"', "functions": []}]), "this program's `imports`"),
    ],
)
def test_what_text_cannot_hold_is_refused(text, message):
    assert message in refusal(to_text, parse(text))
    assert json.loads(to_json(parse(text))) == json.loads(text)


def test_neither_form_holds_nan():
    line = Instruction("const", dest="x", type=INT, value=math.nan)
    program = Program((Function("main", (), None, (line,)),))
    assert "the constant nan" in refusal(to_text, program)
    assert "the constant NaN" in refusal(to_json, program)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("write", [to_text, to_json])
def test_files_from_other_systems_are_read(tmp_path, encoding, write):
    program, path = parse("@main { c: char = const 'é'; }"), tmp_path / "program"
    path.write_text(write(program), encoding, newline="\r\n")
    assert read_program(str(path)) == program


def test_unreadable_and_oversized_files_are_refused(tmp_path, monkeypatch):
    assert "cannot read the program: Is a directory" in refusal(read_program, str(tmp_path))
    monkeypatch.setattr(formats, "MAX_BYTES", 1 << 20)
    (tmp_path / "big").write_text(" " * (2 << 20))
    assert "larger than the limit of 1 MB" in refusal(read_program, str(tmp_path / "big"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('from "a" import @b;', "a program with imports"),
        ("@f {}\n@f {}", "2:1: error: in @f: another function has this name"),
        ("@f(a: int, a: int) {}", "two parameters are called `a`"),
        ("@f(a: ptr<any>) {}", "the type `ptr<any>` is not supported"),
        ("@f { .a: .a: }", "1:10: error: in @f: the label `.a` is defined twice"),
        ("@f { jmp .a; }", "there is no label `.a`"),
        ("@f { speculate; }", "belongs to the speculation extension"),
        ("@f { halt; }", "the operation `halt` is not supported"),
        ("@f { x: int = add x; }", "`add` takes 2 arguments, not 1"),
        ("@f { .a: br x .a; }", "`br` takes 2 labels, not 1"),
        ("@f { call; }", "`call` takes 1 function, not 0"),
        ("@f { ret a b; }", "at most 1 argument"),
        ("@f { id x; }", "`id` needs a destination"),
        ("@f { x = id x; }", "`x` needs a type"),
        ("@f { x: int = nop; }", "`nop` gives no value"),
        ("@f { x: int = alloc x; }", "`alloc` gives a pointer"),
        ("@f { x: int = const 1e999; }", "inf is not an integer"),
        ("@f { call @g; }", "there is no function `@g`"),
        ("@f { call @f x; }", "`@f` takes 0 arguments, not 1"),
        (with_lines(constant("ab", "char")), "in @main, instrs[0]: char must have one character"),
    ],
)
def test_a_program_unfit_for_analysis_is_refused(text, message):
    assert message in refusal(check_structure, parse(text))


def test_sloppy_types_are_fit_for_analysis():
    text = "@main { x: int = const 1; x: bool = add x x; y: float = id x; z: bool = const 0; }"
    assert check_structure(parse(text)) is None


def test_convert_prints_the_other_form():
    as_json = hornbeam_command("bril", "convert", input=EXTENDED).stdout
    assert as_json == to_json(parse(EXTENDED))
    assert hornbeam_command("bril", "convert", "-", input=as_json).stdout == EXTENDED
    assert '"row": 1' in hornbeam_command("bril", "convert", "--json", "-p", input="@f {}").stdout
    refused = hornbeam_command("bril", "convert", input=with_lines({"op": "nop"}, {"label": ""}))
    assert (refused.returncode, refused.stdout) == (1, "")
