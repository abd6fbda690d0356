"""The C preprocessor, and `.include`."""

from hashlib import blake2b

import pytest
from support import checked, hornbeam_command

import hornbeam
from hornbeam import pipeline
from hornbeam.errors import Source
from hornbeam.syntax.dialects import Options
from hornbeam.syntax.files import CLOCK
from hornbeam.syntax.native import statements
from hornbeam.syntax.native.preprocessor import directives, macros

NUMBERS = ".decl r(x: number)\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text, files=None, **options):
        for name, content in {"main.dl": text, **(files or {})}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content.encode())
        return hornbeam.load("main.dl", **options)

    monkeypatch.chdir(tmp_path)
    return load


def values(program):
    return [x for (x,) in program.run()["r"]]


def faults(load, *arguments, **options):
    with pytest.raises(hornbeam.ProgramError) as caught:
        load(*arguments, **options)
    return [(fault.file, fault.line, fault.message) for fault in caught.value.diagnostics]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#define N 4\nr(N).\n#undef N\n#define N 5\nr(N).", [4, 5]),
        ("#define AREA(w, h) ((w) * (h))\nr(AREA(1 + 2, AREA(2, 2))).", [12]),
        ("#define ADD(a, b) a + b\nr(ADD\n(1,\n2\n)).\nr(9).", [3, 9]),
        ("#define BOTH(a, b) r(a). \\\n  r(b).\nBOTH(1, 2)", [1, 2]),
        ("#define GLUE(a, b) a ## b\nr(GLUE(1, 2)).", [12]),
        ("#define TEXT(a) #a\nr(strlen(TEXT(four))).", [4]),
        ("#define MOST(...) max(__VA_ARGS__)\nr(MOST(1, 7, 3)).", [7]),
        ("#define x x\nr(x) :- x = 3.", [3]),
        (
            "#define N 2\n#if N > 2\nr(1).\n"
            "#elif N == 2 && !defined(M)\nr(2).\n#else\nr(3).\n#endif",
            [2],
        ),
        ('#if 0\n#error no\n#include "none"\n#endif\nr(1).', [1]),
        ("#ifdef __SOUFFLE__\nr(RAM_DOMAIN_SIZE).\n#endif", [64]),
        ("\nr(__LINE__).", [3]),
        ("#define N 1\r\n#define M \\\r\n 2\r\nr(N).\r\nr(M).\r\n", [1, 2]),
        ("#define N 1\n/*\n#error no\n*/ r(N). // it's N", [1]),
        ("#define N 1\nr(x??) :- x?? = N.", [1]),
        ("r(RAM_DOMAIN_SIZE). r(__STDC__).", [1, 64]),
        ("r(1\\\n2). // and \\\n r(3).", [12]),
        ("#define x1F 7\n#define u 8\nr(0x1F). r(as(2u, number)). r(0xE+u).", [2, 22, 31]),
        ("/* a */ # /* b */ define N 1\n#\nr(N).", [1]),
        ("#define I(a) a\nr(I(6)I(band)I(3)).", [2]),
        (
            "#define N 1\n#define S(a) #a\n#define T(a) S(a)\nr(strlen(S(N N))). r(strlen(T(N))).",
            [1, 3],
        ),
        (
            "#define G(a, b) a ## b\n#define N1 5\n#define N 9\nr(G(N, 1)). r(G(, 2)). r(G(3, )).",
            [2, 3, 5],
        ),
        ("#define V(a) ?##a\nr(V(x)) :- ?x = 4.", [4]),
        ("#define F(a) a + 1\n#define G F\nr(G(G(1))). r(F) :- F = 7.", [3, 7]),
        ("#define M(a, ...) max(a, 0, ## __VA_ARGS__)\nr(M(1)). r(M(1, 2, 3)).", [1, 3]),
        ("#define M(a, ...) a __VA_OPT__(+ (__VA_ARGS__))\nr(M(1)). r(M(1, 2)).", [1, 3]),
        ("#define M(all...) min(all)\nr(M(4, 5)).", [4]),
        ("#define I(a) a\nr(I(\n#ifdef I\n1\n#else\n2\n#endif\n)).", [1]),
        ("#if 0\ndon't\n#what\n#if 1\n#else\n#endif\n#elif 1\nr(1).\n#elif 1 / 0\n#endif", [1]),
        ("#line 50\nr(__LINE__). r(__COUNTER__). r(__COUNTER__).", [0, 1, 50]),
    ],
)
def test_macros_and_conditions(load, text, expected):
    assert values(load(NUMBERS + text)) == expected


@pytest.mark.parametrize(
    "condition",
    [
        "-9 / 2 == -4 && -9 % 2 == -1 && 9 % -2 == 1",
        "-1 > 0u && ~0u >> 63 == 1 && -1 >> 63 == -1",
        "010 == 8 && 0x10L == 16 && 'a' == 97 && '\\n' == 10",
        "(1 || 1 / 0) && !(0 && 1 % 0) && (1 ? 2 : 1 / 0) == 2",
        "(0 ? 1 : 0 ? 2 : 3) == 3 && (1 ? -1 : 0u) > 0",
        "1 + 2 * 3 == 7 && (1 | 2 ^ 3 & 4) == 3 && 3 > 2 > 1 == 0",
        "UNKNOWN == 0 && true == 0 && defined N && defined(N) && !defined UNKNOWN && HAS",
    ],
)
def test_conditions_follow_c(load, condition):
    text = f"#define N 0\n#define HAS defined(N)\n#if {condition}\nr(1).\n#endif"
    assert values(load(NUMBERS + text)) == [1]


@pytest.mark.parametrize("symbol", ["N", "what??!", "a\fb\u2028c", "// é /* */", "it's"])
def test_strings_are_left_alone(load, symbol):
    assert values(load(f'#define N 1\n.decl r(x: symbol)\nr("{symbol}").')) == [symbol]


@pytest.mark.parametrize("include", ["#include", ".include"])
def test_includes_are_found_beside_their_file_and_in_given_folders(load, include):
    files = {"a/one.dl": f'r(1).\n{include} "two.dl"', "a/two.dl": "r(2).", "b/three.dl": "r(3)."}
    text = f'{NUMBERS}{include} "a/one.dl"\n{include} "three.dl"\nr(4).'
    assert values(load(text, files, include_dirs=["b"])) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("include", "guarded"),
    [
        ("#include", "#pragma once\n{}"),
        ("#include", "#ifndef SEEN\n#define SEEN\n{}\n#endif"),
        ("#include", ".once // as `.include` has it\n{}"),
        (".include", ".once\n{}"),
    ],
)
def test_a_guarded_file_is_read_once(load, include, guarded):
    line = f'{include} "lib.dl"\n'
    assert values(load(f"{line}{line}r(1).", {"lib.dl": guarded.format(NUMBERS + line)})) == [1]


def test_a_guard_covers_only_what_it_encloses(load):
    lib = f"#ifndef SEEN\n#define SEEN\n{NUMBERS}#endif\nr(N)."
    text = "".join(f'#undef N\n#define N {n}\n#include "lib.dl"\n' for n in (1, 2))
    assert values(load(text, {"lib.dl": lib})) == [1, 2]


def test_a_guarded_file_does_not_count_again(load, monkeypatch):
    monkeypatch.setattr(directives, "MAX_INCLUDES", 5)
    files = {"lib.dl": f"// a guard\n#ifndef SEEN\n#define SEEN\n{NUMBERS}#endif // of it\n"}
    assert values(load('#include "lib.dl"\n' * 9, files)) == []


def test_a_macro_can_name_the_file(load):
    text = "#define TEXT(a) #a\n#define IN(folder) TEXT(folder/lib.dl)\n#include IN(a)\nr(1)."
    assert values(load(text, {"a/lib.dl": NUMBERS})) == [1]


def test_a_file_that_is_not_preprocessed_knows_its_place(load):
    files = {"lib.dl": "\nr(__LINE__). r(strlen(__FILE__))."}
    assert values(load(f'{NUMBERS}.include "lib.dl"', files)) == [2, len("lib.dl")]


@pytest.mark.parametrize("include", ["#include", ".include"])
def test_the_files_consulted_are_noted(load, tmp_path, include):
    text = f'{include} "lib.dl"'
    load(text, {"b/lib.dl": NUMBERS}, include_dirs=["b"])
    files = pipeline.check(Source("main.dl", text), Options(include_dirs=("a", "b"))).files
    assert files == {
        str(tmp_path / "lib.dl"): None,
        str(tmp_path / "a/lib.dl"): None,
        str(tmp_path / "b/lib.dl"): blake2b(NUMBERS.encode(), digest_size=20).digest(),
    }


def test_a_use_of_the_clock_is_noted():
    assert checked(f"#define N 1\n{NUMBERS}r(N). // __DATE__").files == {}
    assert CLOCK in checked(f"{NUMBERS}r(strlen(__DATE__)).").files


@pytest.mark.parametrize("option", ['S="ab"', r"S=\"ab\"", "S='\"ab\"'"])
def test_a_string_may_be_quoted_for_a_shell(option):
    program = pipeline.check(
        Source("main.dl", ".decl s(x: symbol)\ns(S)."), Options(macros=(option,))
    )
    assert program.facts == {"s": [("ab",)]}


def test_the_command_takes_folders_and_macros(load, tmp_path):
    text = "#include <lib.dl>\n.output r\n#if ON\nr(N). r(TWICE(N)).\n#endif"
    load(text, {"lib/lib.dl": NUMBERS}, include_dirs=["lib"])
    arguments = ("-I", "lib", "-M", "ON N=4", "-M", "TWICE(x)=2*x")
    assert hornbeam_command("run", "main.dl", *arguments, cwd=tmp_path).stderr == ""
    assert (tmp_path / "r.csv").read_text() == "4\n8\n"


def test_macros_from_python(load):
    assert values(load(NUMBERS + "r(N).", macros={"N": 6})) == [6]
    assert "cannot define the macro `1x=2`" in faults(load, NUMBERS, macros={"1x": 2})[0][2]


@pytest.mark.parametrize("include", ["#include", ".include"])
def test_faults_name_the_file_that_they_are_in(load, include):
    text = f'{NUMBERS}{include} "lib/a.dl"\n\nr(z).'
    found = faults(load, text, {"lib/a.dl": "// one\n/* two\n*/\nr(y)."})
    assert sorted(fault[:2] for fault in found) == [("lib/a.dl", 4), ("main.dl", 4)]


@pytest.mark.parametrize(
    "before",
    [
        "#define F(a) \\\n r(a). \\\n r(2).\nF(1)\n",
        "#define F(a, b) r(a).\nF(1,\n\n2) ",
        "#if 0\nr(1).\n#endif\n",
        "#define N 1\nr(N). /* a\nb\n*/ ",
        "#define N 1\n// a\n// b\nr(N). \\\n ",
        "#define BAD r(x).\n\n",
    ],
)
def test_faults_after_a_macro_keep_their_line(load, before):
    text = NUMBERS + before + ("BAD" if "BAD" in before else "r(x).")
    assert [fault[:2] for fault in faults(load, text)] == [("main.dl", text.count("\n") + 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('#include "none.dl"', "there is no file `none.dl`"),
        ('.include "none.dl"', "there is no file `none.dl`"),
        ('#include "lib.dl"', "include itself"),
        ("#include none", "expected the name of a file"),
        ("#include", "expected the name of a file"),
        ("#error needs a width", "#error needs a width"),
        ("#defin N 1", "unknown directive `#defin`"),
        ("#define", "expected the name of a macro"),
        ("#if 1\nr(1).", "never closed"),
        ("#endif", "has no `#if`"),
        ("#if 1 / 0\n#endif", "this condition"),
        ("#if 1 +\n#endif", "this condition"),
        ("#if\n#endif", "this condition ends"),
        ("r(F(1, 2)).", "takes 1 argument, not 2"),
        ("r(F(1.", "never end"),
        ("#define G(a, a) a", "distinct names"),
        ("#define G(a a", "never closed"),
        ("#define G(a) a ##", "a token on each side"),
        ("#ifdef\n#endif", "expected the name of a macro"),
        ("#if 1.5\n#endif", "a whole number"),
        ("#if " + "(" * 9000 + "\n#endif", "nest too deeply"),
        ("r(1). /* open", "never closed"),
        ("#define N /* open", "never closed"),
    ],
)
def test_faulty_directives(load, text, message):
    files = {"lib.dl": f"#define F(x) x\n{text}\n"}
    ((file, line, found),) = faults(load, NUMBERS + '\n\n#include "lib.dl"', files)
    assert (file, line) == ("lib.dl", 2)
    assert message in found


def test_a_cycle_of_native_includes(load):
    files = {"a.dl": '.include "b.dl"', "b.dl": '.include "a.dl"'}
    assert "may include itself" in faults(load, '.include "a.dl"', files)[0][2]


@pytest.mark.parametrize("include", ["#include", ".include"])
def test_includes_that_double_at_each_level(load, monkeypatch, include):
    for reader in (directives, statements):
        monkeypatch.setattr(reader, "MAX_INCLUDES", 200)
    files = {f"{n}.dl": f'{include} "{n + 1}.dl"\n' * 2 for n in range(40)} | {"40.dl": ""}
    assert "included more than 200 times" in faults(load, f'{include} "0.dl"', files)[0][2]


@pytest.mark.parametrize(
    ("definitions", "use"),
    [
        ("".join(f"#define M{n} M{n + 1} M{n + 1}\n" for n in range(60)), "M0"),
        ("#define D(x) x x\n", "D(" * 60 + "1" + ")" * 60),
        ("#define G(x) x ## x\n#define D(x) G(x)\n", "D(" * 60 + "a" + ")" * 60),
        ("#define S(x) #x\n#define D(x) S(x)\n", "D(" * 60 + "a" + ")" * 60),
    ],
    ids=["names", "arguments", "pasting", "quoting"],
)
def test_macro_bombs(load, monkeypatch, definitions, use):
    monkeypatch.setattr(macros, "MAX_MACRO_TOKENS", 5000)
    monkeypatch.setattr(macros, "MACRO_TOKENS_PER_CHARACTER", 0)
    line = definitions.count("\n") + 3
    assert faults(load, f"{definitions}{NUMBERS}\nr({use}).\nr(1).\n#define LAST") == [
        ("main.dl", line, "macros expand to more than 5,000 tokens")
    ]
