"""What the Spark engine decides without Spark: routes, refusals, and the errors that come first."""

import random
import re
import subprocess
import sys
from collections import defaultdict

import pytest
import random_features
import random_programs
from support import CLOSURE, ROOT, checked, hornbeam_command, solve

import hornbeam
from hornbeam import pipeline
from hornbeam.engines.solver import Solver
from hornbeam.plan.algebra import to_algebra
from hornbeam.plan.distributed.ordering import chain_of, operands_of
from hornbeam.plan.distributed.routes import KernelPass
from hornbeam.syntax.checked import CheckedProgram

WITHOUT_PYSPARK = "import sys; sys.modules['pyspark'] = None; from hornbeam.cli import main; main()"


def routes(text, **options):
    return "\n".join(map(str, pipeline.distribute(checked(text)).routes(**options)))


def without_pyspark(*arguments):
    command = [sys.executable, "-c", WITHOUT_PYSPARK, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_the_plan_says_which_way_and_why_and_needs_no_pyspark():
    plan = without_pyspark("plan", ROOT / "benchmarks/programs/pointsto.dl", "--engine", "spark")
    assert "vP, hP: DataFrame joins in rounds, since no column passes through hP(" in plan.stdout
    assert "assign: DataFrame joins, since it has no recursion" in plan.stdout
    assert routes(CLOSURE).splitlines() == [
        "path: kernel in each partition, since its recursion keeps path.x",
        "  partitioned with it: edge.x",
        "  read whole by each task: edge; above 128 MB in all, DataFrame joins take over",
    ]
    assert "joins in rounds, since `edge` is too large" in routes(CLOSURE, too_large=["edge"])


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("a(x, y) :- e(x, y). a(x, z) :- e(x, y), a(y, z).", "keeps a.y"),
        ("a(x, y) :- e(x, y). a(x, z) :- a(x, y), a(y, z).", "no column passes through a(x, z)"),
        ("a(x, y) :- e(x, y); b(y, x). b(z, x) :- a(x, y), e(y, z).", "keeps a.x, b.y"),
        ("a(x, y) :- e(x, y). a(x, z) :- a(x, y), e(y, z); a(y, z), e(x, y).", "no one column"),
        ("a(1, y) :- e(y, _). a(x, z) :- a(x, y), e(y, z).", "joined first, then partitioned: a(1"),
        ("a(x, y + 1) :- a(x, y). .limitsize a(n=5)", "its size limit"),
        (
            "a(x, z) :- a(x, y), e(y, z). b(y, x) :- e(x, y), !a(x, y).",
            "b: kernel in the same pass",
        ),
        ("a(x, z) :- a(x, y), e(y, z). b(x, y) :- a(x, y), a(y, x).", "b: DataFrame joins"),
        ("a(x, z) :- a(x, y), e(y, z). b(x, n) :- a(x, _), n = count : a(_, _).", "b: DataFrame"),
        ('.pragma "spark-route" "joins" a(x, z) :- a(x, y), e(y, z).', "the pragma `spark-route`"),
    ],
)
def test_route(rules, expected):
    assert expected in routes(f".decl a, b, e(x: number, y: number)\n{rules}")


def test_a_dataflow_analysis_is_partitioned_by_function_and_shares_nothing():
    text = """
    .decl edge(p: number, q: number, f: symbol)
    .decl use, live(v: number, p: number, f: symbol)
    live(v, p, f) :- use(v, p, f); live(v, q, f), edge(p, q, f).
    """
    assert "keeps live.f" in routes(text) and "whole" not in routes(text)


def solved_key_by_key(route, program, facts, whole):
    """Give each key a run of its own, with only the rows that its partition would get."""
    seeds = [rule for member in route.members for rule in member.seeds]
    lower = {name: rows for name, rows in whole.items() if name not in route.keys}
    lower |= {name: facts.get(name, ()) for name in route.keys}
    start = solve(
        Solver(CheckedProgram(program.schemas, seeds, {}), "explicit"), lower, wanted=whole
    )
    feeds = [(name, name, column) for name, column in route.keys.items()]
    feeds += [(share.name, *share) for share in route.shares]
    partitions = defaultdict(lambda: {name: whole[name] for name in route.shared})
    for name, source, column in feeds:
        for row in start[source]:
            partitions[row[column]].setdefault(name, []).append(row)
    schemas = {**program.schemas, **{n: program.schemas[s]._replace(name=n) for n, s, _ in feeds}}
    rules = [rule for member in route.members for rule in member.rules]
    solver = Solver(CheckedProgram(schemas, rules, {}), "explicit")
    found = [solve(solver, rows, wanted=route.keys) for rows in partitions.values()]
    return {name: sorted(row for each in found for row in each[name]) for name in route.keys}


@pytest.mark.parametrize(("module", "seeds"), [(random_programs, 200), (random_features, 300)])
def test_partitions_together_give_each_tuple_once(module, seeds):
    passes = followers = 0
    for seed in range(seeds):
        case = module.Generator(random.Random(seed)).case()
        try:
            plan = pipeline.distribute(checked(case.text))
        except hornbeam.ProgramError:  # it has records
            continue
        program = plan.program
        whole = solve(Solver(program, "explicit"), case.facts, wanted=program.schemas)
        facts = {program.entry(n): rows for n, rows in {**program.facts, **case.facts}.items()}
        for route in (each for each in plan.routes() if isinstance(each, KernelPass)):
            expected = {name: sorted(whole[name]) for name in route.keys}
            assert solved_key_by_key(route, program, facts, whole) == expected, case
            passes, followers = passes + 1, followers + len(route.members) - 1
    assert passes > 20 and followers > 2


class Sizes:
    def rows(self, operand):
        return {"load": 3000, "points": 4_000_000, "heap": 1_000_000}[operand.atom.relation]

    def spread(self, relation):
        return {"load": (3000, 3, 3000), "points": (20_000, 500), "heap": (500, 3, 500)}[relation]


def steps_for(rule):
    declared = (
        ".decl load, heap(a: number, b: number, c: number) .decl points(v: number, h: number)"
    )
    query = to_algebra(checked(f"{declared} {rule}").rules[0])
    return str(chain_of(query, operands_of(query, ()), Sizes())).split("; ")


def test_joins_avoid_a_skewed_column():
    steps = steps_for("points(d, h) :- heap(b, f, h), load(v, f, d), points(v, b).")
    assert steps[-1] == "match heap(b, f, h)"


def test_a_call_is_computed_even_where_its_value_is_known_first():
    steps = steps_for("points(d, h) :- load(v, _, d), points(v, h), d = min(v, h).")
    assert steps[-2:] == ["compute #1 = min(v, h)", "test d = #1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".type P = [x: number]\n.decl b(p: P) b([x]) :- a(x). .output b", "3:9: .* records"),
        ("a(x) :- a(x), [x] != [1 + x].", "2:15: .* records"),
        (".decl b(x: number) b(1).\na(autoinc()) :- b(_).", "3:3: .* `autoinc"),
        (".input a(IO=stdin)", "2:8: .* standard input"),
        (".output a(IO=sqlite)", "2:9: .* outputs in the format `sqlite`"),
        ('.pragma "spark-route" "fast"', "the pragma `spark-route` takes auto or joins"),
    ],
)
def test_what_is_unsupported_is_refused_before_spark_is_needed(text, message, tmp_path):
    (path := tmp_path / "p.dl").write_text(f".decl a(x: number) .printsize a\n{text}")
    for verb in ("run", "plan"):
        done = without_pyspark(verb, path, "--engine", "spark")
        assert done.returncode == 1 and re.search(message, done.stderr), done.stderr


def test_functors_and_contexts_are_refused():
    text = ".functor f(x: number): number .decl a(x: number) a(@f(1))."
    with pytest.raises(hornbeam.ProgramError, match="functors, such as `@f`"):
        hornbeam.compile(text, functors={"f": abs}).run(engine="spark")
    with pytest.raises(hornbeam.ProgramError, match=r"does not support `\.contexts`"):
        hornbeam.load(ROOT / "tests/golden/answers/calling_contexts.dl").run(engine="spark")


def test_missing_pyspark_and_options_that_do_not_apply(tmp_path):
    (path := tmp_path / "p.dl").write_text(CLOSURE)
    done = without_pyspark("run", path, "--engine", "spark")
    assert done.returncode == 1 and "pip install 'hornbeam[spark]'" in done.stderr
    for options in (("--master", "local"), ("--engine", "spark", "--profile")):
        done = hornbeam_command("run", path, *options)
        assert done.returncode == 2 and "--engine spark" in done.stderr
    with pytest.raises(ValueError, match='need `engine="spark"`'):
        hornbeam.compile(CLOSURE).run(master="local")
