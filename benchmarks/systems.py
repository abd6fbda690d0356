"""How each system runs a benchmark. What is done here, such as converting facts, is not timed."""

import argparse
import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from measure import HORNBEAM, Command, measure
from workloads import HERE, drafting, inputs_of, program_for, rows_of

PEERS = HERE / "peers"

DUCKDB = """\
import duckdb, pathlib, sys
database = duckdb.connect(config={"threads": sys.argv[2]})
database.execute("SET enable_progress_bar = false")
for row in database.execute(pathlib.Path(sys.argv[1]).read_text()).fetchall():
    print(*row, sep="\\t")
"""

# The programs are stratified, so grounding alone finds the answer.
CLINGO = """\
import clingo, os, sys
control = clingo.Control(["--warn=none"])
for path in sys.argv[1:]:
    control.load(path)
control.ground()
for atom in control.symbolic_atoms.by_signature("size", 2):
    name, size = atom.symbol.arguments
    print(name.string, size, sep="\\t", flush=True)
os._exit(0)  # without freeing each atom
"""

# With its default sizes, bddbddb spends much of its time on collecting garbage.
BDD_TABLES = ".bddnodes 4000000\n.bddcache 1000000\n"


class Job(NamedTuple):
    name: str
    facts: Path
    options: argparse.Namespace

    @property
    def flags(self) -> Command:
        return [f"-j{self.options.threads}", "-F", self.facts]

    def folder(self, system: str) -> Path:
        instance = f"{self.name}-{self.options.scale:g}-{self.options.seed}"
        return Path(self.options.work / "peers" / system / instance)


def hornbeam(job: Job) -> Command:
    return [HORNBEAM, "run", program_for(job.name), *job.flags]


def compiled_souffle(program: Path, work: Path) -> Path:
    executable, source = work / program.stem, work / f"{program.stem}.compiled"
    if not (executable.exists() and source.exists() and source.read_text() == program.read_text()):
        subprocess.run(["souffle", "-w", "-j2", "-o", executable, program], check=True)
        source.write_text(program.read_text())
    return executable


def souffle(job: Job) -> Command:
    return [compiled_souffle(program_for(job.name), job.options.work), *job.flags]


def duckdb(job: Job) -> Command | None:
    if not (queries := PEERS / "duckdb" / f"{job.name}.sql").exists():
        return None
    loads = []
    for relation, types in inputs_of(job.name).items():
        columns = {name: "VARCHAR" if t == "symbol" else "INTEGER" for name, t in types.items()}
        path = str(job.facts / f"{relation}.facts").replace("'", "''")
        options = f"sep='\\t', quote='', header=false, auto_detect=false, columns={columns}"
        loads.append(f"CREATE TABLE \"{relation}\" AS FROM read_csv('{path}', {options});\n")
    (folder := job.folder("duckdb")).mkdir(parents=True, exist_ok=True)
    (folder / queries.name).write_text("".join(loads) + queries.read_text())
    return [sys.executable, "-c", DUCKDB, folder / queries.name, job.options.threads]


def clingo(job: Job) -> Command | None:
    if not (rules := PEERS / "clingo" / f"{job.name}.lp").exists():
        return None
    if not (folder := job.folder("clingo")).exists():
        with drafting(folder) as draft, (draft / "facts.lp").open("w") as file:
            for relation, types in inputs_of(job.name).items():
                spell = json.dumps if "symbol" in types.values() else str
                for row in rows_of(job.facts, relation):
                    file.write(f"{relation.lower()}({','.join(map(spell, row))}).\n")
    return [sys.executable, "-c", CLINGO, folder / "facts.lp", rules]


def bddbddb(job: Job) -> Command | None:
    """It cannot run `moves`: it ends every loop after 128 rounds, and so finds too few tuples."""
    if not (rules := PEERS / "bddbddb" / f"{job.name}.datalog").exists():
        return None
    if not (folder := job.folder("bddbddb")).exists():
        with drafting(folder) as draft:
            _convert_for_bddbddb(job.facts, rules.read_text(), draft)
    (folder / rules.name).write_text((folder / "preamble").read_text() + rules.read_text())
    return ["bddbddb", folder / rules.name]


def _convert_for_bddbddb(facts: Path, rules: str, folder: Path) -> None:
    """It reads tuples very slowly, so each relation marked `input` is given to it as a BDD."""
    sizes, copying = Counter[str](), []
    for relation, columns, kind in re.findall(r"(?m)^(\w+) \((.*)\) (input\w*)", rules):
        source, domains = relation, re.findall(r":([A-Z]+)", columns)
        if kind == "input":
            source, variables = f"{relation}_rows", re.sub(r":\w+", "", columns)
            copying.append(f"{source} ({columns}) inputtuples\n{relation} ({columns}) output\n")
            copying.append(f"{relation}({variables}) :- {source}({variables}).\n")
        with (folder / f"{source}.tuples").open("w") as file:
            for row in rows_of(facts, relation):
                file.write(" ".join(row) + "\n")
                for domain, value in zip(domains, row, strict=True):
                    sizes[domain] = max(sizes[domain], int(value) + 1)
    preamble = BDD_TABLES + "".join(f"{domain} {size}\n" for domain, size in sizes.items())
    (folder / "preamble").write_text(preamble)
    if copying:
        order = re.findall(r"(?m)^\.bddvarorder.*\n", rules)
        (folder / "convert.datalog").write_text("".join([preamble, *order, *copying]))
        measure([HORNBEAM, "run", "convert.datalog"], cwd=folder)


def sizes_in(output: Iterable[str]) -> dict[str, int]:
    """Read what any of the systems prints."""
    lines = (re.search(r"(?:^|SIZE OF )(\w+)(?:\t|: )(\d+)\.?$", line) for line in output)
    return {line[1]: int(line[2]) for line in lines if line}


class System(NamedTuple):
    command: Callable[[Job], Command | None]  # None where it cannot express the program
    is_installed: bool
    has_limit: bool


SYSTEMS = {
    "Hornbeam": System(hornbeam, True, has_limit=False),
    "Soufflé": System(souffle, bool(shutil.which("souffle")), has_limit=False),
    "bddbddb": System(bddbddb, bool(shutil.which("bddbddb")), has_limit=True),
    "DuckDB": System(duckdb, bool(find_spec("duckdb")), has_limit=True),
    "clingo": System(clingo, bool(find_spec("clingo")), has_limit=True),
}
