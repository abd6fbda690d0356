"""Joins the facts with the rules that ship here: runs them, or exports both."""

import os
import re
from collections.abc import Iterable, Iterator

from hornbeam.api import Database, load
from hornbeam.errors import HornbeamError
from hornbeam.facts.write import write_atomically
from hornbeam.frontends.java.facts import Facts
from hornbeam.syntax.files import PACKAGE, read_source

ANALYSIS, CONTEXTS = "frontends/java/analysis.dl", "frontends/java/contexts.dl"
_MOST_CLONED_VARIABLES, _MOST_CLONED_OBJECTS = 1 << 22, 1 << 18  # the domains of contexts.dl
_SUMMARY = ("points_to", "contains_pointer", "calls", "reachable", "failing_cast")


def _text_of(name: str) -> str:
    return read_source(os.path.join(PACKAGE, name)).text


def inputs(facts: Facts) -> dict[str, list[tuple[int | str, ...]]]:
    """Return the rows of every input of program.dl, also of those that have none."""
    lines = re.findall(r"^ *\.input (.*)", _text_of("frontends/java/program.dl"), re.MULTILINE)
    return {f"program.{name}": facts.rows[name] for line in lines for name in line.split(", ")}


def check_fits_contexts(facts: Facts) -> None:
    if (
        len(facts.rows["owner"]) >= _MOST_CLONED_VARIABLES
        or len(facts.objects) > _MOST_CLONED_OBJECTS
    ):
        raise HornbeamError(
            f"error: contexts are limited to {_MOST_CLONED_VARIABLES:,} variables and "
            f"{_MOST_CLONED_OBJECTS:,} allocations, and this program has more"
        )


def analyse(
    facts: Facts,
    contexts: bool,
    threads: int | None = None,
    compared: Iterable[tuple[int, int]] = (),
) -> Database:
    """`compared` has the pairs of variables that `Answers.alias` will be asked about."""
    if not contexts:
        return load(os.path.join(PACKAGE, ANALYSIS)).run(inputs(facts), threads=threads)
    check_fits_contexts(facts)
    rows = {**inputs(facts), "clones.compared": compared}
    return load(os.path.join(PACKAGE, CONTEXTS)).run(rows, threads=threads)


def export(facts: Facts, folder: str) -> None:
    """Write the fact files, and the analysis as one file that needs nothing else."""

    def lines(rows: list[tuple[int | str, ...]]) -> Iterator[bytes]:
        return (("\t".join(map(str, row)) + "\n").encode() for row in dict.fromkeys(rows))

    sizes = "".join(f".printsize java.{name}\n" for name in _SUMMARY)
    files = {f"{name}.facts": lines(rows) for name, rows in inputs(facts).items()}
    files["java.dl"] = iter([f"{_with_includes(ANALYSIS)}\n{sizes}".encode()])
    write_atomically({os.path.join(folder, name): blocks for name, blocks in files.items()})


def _with_includes(name: str) -> str:
    text = _text_of(name).replace(".once\n", "")
    return re.sub(r'(?m)^\.include "(.*)"$', lambda found: "\n" + _with_includes(found[1]), text)
