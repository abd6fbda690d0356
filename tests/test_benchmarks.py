"""The benchmarks' programs, inputs and harness, at a tiny scale. Nothing here judges speed."""

import argparse
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import ROOT, hornbeam_command

import hornbeam

sys.path.insert(0, str(ROOT / "benchmarks"))

import run as benchmark
from chart import chart
from generate import GENERATORS, generate
from measure import Failed, Measurement, measure
from results import Result
from systems import SYSTEMS, Job, sizes_in
from variants import VARIANTS, write_variant
from workloads import PROGRAMS, inputs_of, program_for, rows_of

SCALES = dict.fromkeys(GENERATORS, 0.01) | {"reach": 0.001, "islands": 0.001, "eqrel": 0.005}
SCALES |= {"triangles": 0.002, "aggregates": 0.005}


@pytest.fixture(scope="module", params=GENERATORS)
def case(request, tmp_path_factory):
    name, facts = request.param, tmp_path_factory.mktemp(request.param)
    generate(name, facts, SCALES[name])
    return name, facts, sizes(program_for(name), facts)


def sizes(program, facts):
    done = hornbeam_command("run", program, "-F", facts)
    assert done.returncode == 0, done.stderr
    return sizes_in(done.stdout.splitlines())


def contents(folder):
    return {path.name: path.read_text() for path in folder.glob("*.facts")}


def python(code):
    return [sys.executable, "-c", code]


def test_every_program_is_valid():
    assert len([hornbeam.load(program_for(name)) for name in PROGRAMS]) == 13


def test_facts_depend_on_the_seed_alone_and_give_results(case, tmp_path):
    name, facts, expected = case
    for seed in (1, 2):
        generate(name, tmp_path / str(seed), SCALES[name], seed)
    assert contents(facts) == contents(tmp_path / "1") != contents(tmp_path / "2")
    assert expected and all(expected.values())


def test_the_input_grows_with_the_scale(case, tmp_path):
    name, facts, _ = case
    generate(name, tmp_path, 10 * SCALES[name])
    small, large = (
        sum(1 for relation in inputs_of(name) for _ in rows_of(folder, relation))
        for folder in (facts, tmp_path)
    )
    assert 8 < large / small < 12


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_differs_and_keeps_the_sizes(case, variant, tmp_path):
    name, facts, expected = case
    write_variant(variant, name, facts, tmp_path, seed=1)
    assert sizes(tmp_path / "program.dl", tmp_path) == expected
    if variant == "atoms":
        written = hornbeam_command("convert", program_for(name)).stdout
        assert (tmp_path / "program.dl").read_text().split() != written.split()
    else:
        assert contents(tmp_path) != contents(facts)


@pytest.mark.parametrize("peer", ["DuckDB", "clingo"])
def test_a_peer_finds_the_same_sizes(case, peer, tmp_path):
    name, facts, expected = case
    if not SYSTEMS[peer].is_installed:
        pytest.skip(f"{peer} is not installed")
    options = argparse.Namespace(work=tmp_path, threads="1", scale=SCALES[name], seed=1)
    if not (command := SYSTEMS[peer].command(Job(name, facts, options))):
        pytest.skip(f"{peer} has no version of {name}")
    assert sizes_in(measure(command, tmp_path, limit=60).output) == expected


@pytest.mark.parametrize("cpu", [False, True])
def test_a_process_is_stopped_at_the_limit(cpu):
    run = measure(python("while True: pass"), limit=0.1, cpu=cpu)
    assert (run.stopped, run.seconds) == (True, 0.1)


def test_a_failure_is_not_a_measurement():
    with pytest.raises(Failed, match="no room\nfailed with status 1"):
        measure(python("exit('no room')"), limit=60)


def test_a_race_checks_sizes_and_outlasts_a_failing_peer(tmp_path, capsys):
    options = argparse.Namespace(runs=2, limit=60, work=tmp_path)
    ours = {"Hornbeam": python("print('r\\t1')")}
    result = benchmark.race("p", ours | {"DuckDB": python("exit(1)")}, options)
    assert (result.cell("DuckDB"), result.cell("clingo")) == ("failed", "n/a")
    assert len(result.runs["Hornbeam"]) == 2
    for size, runs in ((1, 2), (2, 0)):
        peer = {"bddbddb": python(f"print('Saving results: SIZE OF r: {size}.')")}
        assert len(benchmark.race("p", ours | peer, options).runs["bddbddb"]) == runs
        assert ("the sizes differ" in capsys.readouterr().err) == (size == 2)


def test_losses_and_limits_show():
    def runs(seconds, stopped=False):
        return [Measurement(seconds, 1, (), stopped)]

    loss = Result("a<b", {"Hornbeam": runs(2), "Soufflé": runs(8), "DuckDB": runs(1)})
    bound = Result("c", {"Hornbeam": runs(1), "Soufflé": runs(40), "DuckDB": runs(15, True)})
    assert benchmark.comparison(*loss.against_fastest()) == "**2.00x slower** (DuckDB)"
    assert benchmark.comparison(*bound.against_fastest()) == "over 15.0x"
    assert bound.cell("DuckDB") == "stopped at 15 s"
    picture = ElementTree.fromstring(chart([loss, bound], list(loss.runs)))
    kinds = {text.text: text.get("class") for text in picture.iterfind("{*}text")}
    assert (kinds["2.00x slower (DuckDB)"], kinds["over 15.0x"], kinds["a<b"]) == ("loss", "", "")


@pytest.mark.parametrize(
    ("script", "options", "rows"),
    [
        ("run", ["--no-souffle", "--no-bddbddb", "--no-duckdb", "--no-clingo"], 1),
        ("robustness", ["--cpu"], 1),
        ("scaling", ["--cpu"], 3),
    ],
)
def test_a_script_prints_its_tables(script, options, rows, tmp_path):
    command = [sys.executable, ROOT / "benchmarks" / f"{script}.py", "closure", *options]
    command += ["--runs", "1", "--scale", "0.01", "--work", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stderr == ""
    assert done.stdout.count("\n| closure | ") == rows
    assert done.returncode == ("a miss" in done.stdout)
