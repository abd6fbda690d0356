"""The benchmark programs and their facts, and the options that the scripts share."""

import argparse
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from generate import GENERATORS

HERE = Path(__file__).resolve().parent
PROGRAMS = sorted(path.stem for path in (HERE / "programs").glob("*.dl"))
REAL_INPUTS = {"pointsto": "joeq", "moves": "clap"}


def argument_parser(description: str | None, names: Sequence[str]) -> argparse.ArgumentParser:
    def known(name: str) -> str:
        if name not in names:
            raise argparse.ArgumentTypeError(f"{name} is not one of {', '.join(names)}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", type=known, default=names)
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    parser.add_argument("--threads", default="2")
    parser.add_argument("--scale", type=float, default=1, help="of the generated inputs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--work",
        type=lambda text: Path(text).resolve(),
        default=HERE.parent / "build/benchmarks",
        help="where inputs and executables are kept for the next run",
    )
    parser.add_argument(
        "--real",
        type=lambda text: Path(text).resolve(),
        default=HERE.parent.parent / "shared/bench",
        help="the folder that holds joeq/ and clap/",
    )
    return parser


def program_for(name: str) -> Path:
    return HERE / "programs" / f"{'closure' if name == 'islands' else name}.dl"


def available(arguments: argparse.Namespace) -> Iterator[str]:
    for name in arguments.names:
        if name in REAL_INPUTS and not (folder := facts_for(name, arguments)).exists():
            print(f"skipping {name}: there is no {folder}", file=sys.stderr)
        else:
            yield name


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Give a folder its name only once it is full, since later runs trust what they find."""
    draft = folder.with_name(f"{folder.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    yield draft
    draft.rename(folder)


def facts_for(name: str, arguments: argparse.Namespace, times: float = 1) -> Path:
    if name in REAL_INPUTS:
        return Path(arguments.real / REAL_INPUTS[name])
    scale, seed = f"{arguments.scale * times:g}", str(arguments.seed)
    folder: Path = arguments.work / "facts" / f"{name}-{scale}-{seed}"
    if not folder.exists():
        with drafting(folder) as draft:
            if name in GENERATORS:
                generate = [sys.executable, HERE / "generate.py", draft, scale, seed, name]
                subprocess.run(generate, check=True)
            else:
                (draft / name).mkdir()
    return folder / name


def inputs_of(name: str) -> dict[str, dict[str, str]]:
    """Return each input relation's columns, with their types."""
    text, columns = program_for(name).read_text(), {}
    for relations, attributes in re.findall(r"(?m)^\.decl (.*)\((.*)\)", text):
        for relation in relations.split(", "):
            columns[relation] = dict(re.findall(r"(\w+): (\w+)", attributes))
    listed = re.findall(r"(?m)^\.input (.*)", text)
    return {relation: columns[relation] for line in listed for relation in line.split(", ")}


def rows_of(facts: Path, relation: str) -> Iterator[list[str]]:
    with (facts / f"{relation}.facts").open() as file:
        yield from (line.rstrip("\n").split("\t") for line in file)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
