"""`hornbeam bril opt`, `analyze` and `export`, and the library as users reach it."""

import json
from xml.etree import ElementTree

import pytest
from random_bril import random_program
from support import ROOT, hornbeam_command

import hornbeam
from hornbeam import analyses
from hornbeam.frontends.bril.facts import Facts
from hornbeam.frontends.bril.formats import parse, read_program, to_json, to_text
from hornbeam.frontends.bril.optimise import PASSES, optimise
from hornbeam.frontends.bril.reports import listing
from hornbeam.frontends.bril.reports.annotations import ANALYSES, annotate
from hornbeam.frontends.bril.reports.export import pegasus_tables
from hornbeam.frontends.bril.solve import solve

GOLDEN, SUM = ROOT / "tests/golden/bril", ROOT / "examples/bril/sum.bril"
LAST_LINE_DEAD = """\
@main {
  a: int = const 8;
  b: int = const 9;
  b: int = add a b;
  print b;
  a: int = const 7;
}
"""


def bril(*arguments, **options):
    return hornbeam_command("bril", *arguments, **options)


@pytest.mark.parametrize("name", PASSES)
def test_what_each_pass_does(name):
    result = optimise(read_program(str(GOLDEN / f"{name}.bril")), [name])
    assert to_text(result) == (GOLDEN / f"{name}.out").read_text()


def test_four_live_facts_and_a_dead_last_line():
    [main] = json.loads(bril("analyze", "live", "--json", input=LAST_LINE_DEAD).stdout)["functions"]
    live = [line["facts"].get("live", []) for line in main["instrs"]]
    assert live == [["a"], ["a", "b"], ["b"], [], []]
    shorter = bril("opt", "--passes", "dce", input=LAST_LINE_DEAD).stdout
    assert shorter == LAST_LINE_DEAD.replace("  a: int = const 7;\n", "")


def test_opt_is_a_filter_that_keeps_the_form():
    first = bril("opt", "--passes", "ssa", input=to_json(read_program(str(SUM))))
    second = bril("opt", "--passes", "constants,dce", "--passes", "default", input=first.stdout)
    assert '"get"' in first.stdout and '"get"' not in second.stdout
    done = bril("run", "-p", "10", input=second.stdout)
    assert (done.stdout, done.stderr) == ("180\n", "total_dyn_inst: 57\n")


def test_an_endless_loop_stays_and_is_not_run():
    text = "@main { one: int = const 1; i: int = id one; .l: i: int = add i one; jmp .l; }"
    assert to_text(optimise(parse(text))) == "@main {\n.l:\n  jmp .l;\n}\n"


def test_calls_cannot_blow_a_program_up():
    calls = (f"@f{n} {{ call @f{n + 1}; call @f{n + 1}; call @f{n + 1}; }}" for n in range(40))
    text = f"@main {{ call @f0; }} {' '.join(calls)} @f40 {{ x: int = const 1; print x; }}"
    size = sum(len(function.instructions) for function in optimise(parse(text)).functions)
    assert size <= 2 * 123


def test_functions_of_a_library_stay_and_their_pointers_may_alias():
    text = "@f(p: ptr<int>, q: ptr<int>, a: int): int { store p a; b: int = add a a; store q b; "
    result = to_text(optimise(parse(text + "x: int = load p; ret x; }")))
    assert "x: int = load p;" in result


@pytest.mark.parametrize(
    ("arguments", "text", "status", "message"),
    [
        (["opt", "--passes", "dse"], "", 2, "did you mean `dce`?"),
        (["opt"], "@main { speculate; commit; }", 1, "<stdin>:1:9: error:"),
        (["opt"], "@main { jmp .nowhere; }", 1, "nowhere"),
        (["analyze", "live", "--graph", "flow.bmp"], "@main {}", 1, "must end in"),
        (["analyze", "life"], "", 2, "'life' is not one of"),
        (["export"], "@main {}", 2, "name a folder with -D"),
    ],
)
def test_refusals(arguments, text, status, message, tmp_path):
    done = bril(*arguments, input=text, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "") and message in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_is_shown_alike_as_text_and_json(name):
    shown = 0
    for program in (
        *(random_program(n)[0] for n in (1, 2)),
        *(read_program(f"{GOLDEN}/{stem}.bril") for stem in ("unssa", "memory")),
    ):
        notes = annotate(facts := Facts(program), solve(facts), name)
        functions = json.loads(listing.as_json(facts, notes))["functions"]
        places = [x["facts"] for f in functions for x in (*f["args"], *f["instrs"])]
        noted = sum(map(bool, [*places, *(f["entry"] for f in functions)]))
        assert noted == sum("  # " in line for line in listing.listing(facts, notes))
        shown += noted
    assert shown


def test_names_stay_text_in_pictures_and_exports(tmp_path):
    name = '<b>&"];\\N\t'
    instrs = [
        {"op": "const", "dest": name, "type": "int", "value": 1},
        {"op": "print", "args": [name]},
    ]
    text = json.dumps({"functions": [{"name": name, "instrs": instrs}]})
    for command in (["analyze", "live"], ["export", "-D", "facts"]):
        assert bril(*command, "--graph", "g.svg", input=text, cwd=tmp_path).returncode == 0
        assert '<b>&"];\\N' in "".join(ElementTree.parse(tmp_path / "g.svg").getroot().itertext())
    assert (tmp_path / "facts/code.writes.facts").read_text() == '1\t0:<b>&"];\\\\N\\t\n'


def test_a_pegasus_graph_keeps_the_widths_and_all_that_is_needed():
    wires = hornbeam.compile('.include "analyses/pegasus.dl"')
    kinds, dead = set(), 0
    for seed in range(8):
        db = solve(facts := Facts(random_program(seed)[0]))
        tables = pegasus_tables(facts, db)
        kinds |= {kind for _, kind, _ in tables.pop("node")}
        graph = wires.run(
            {
                name: [
                    tuple(c if name == "const" and not at else str(c) for at, c in enumerate(row))
                    for row in rows
                ]
                for name, rows in tables.items()
            }
        )
        numbers = {
            w.fields[0]: str(n) for n, (w,) in enumerate(db["graph.node"]) if w.name == "Operation"
        }
        assert {(numbers[node], bits) for node, bits in db["widths.result"]} <= graph["width"]
        needed = {(numbers[node],) for (node,) in db["dead_code.needed"] if node in numbers}
        assert needed.isdisjoint(graph["dead"])
        dead += len(graph["dead"])
    assert dead and kinds >= {"mu", "eta", "mux", "operation", "parameter"}


@pytest.mark.parametrize("name", analyses.names())
def test_a_printed_analysis_is_a_whole_program(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert analyses.summary_of(name).endswith(".")
    assert set(hornbeam.compile(analyses.text_of(name)).run()) == set(
        hornbeam.compile(f'#include <analyses/{name}.dl>\n.include "analyses/{name}.dl"').run()
    )


def test_a_folder_of_the_same_name_does_not_break_the_library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "analyses").mkdir()
    (tmp_path / "analyses/code.dl").write_text(".decl mine(x: number)")
    assert "mine" not in hornbeam.compile('.include "analyses/liveness.dl"').run()
    assert list(hornbeam.compile('.include "analyses/code.dl"').run()) == ["mine"]
