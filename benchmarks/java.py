#!/usr/bin/env python3
"""Time `hornbeam java` on the JDK's own compiler, and on examples/java/Shop.java with contexts.

The compiler's exported facts and rules are then run by Hornbeam, and by compiled Soufflé if
`souffle` is on PATH. Whole processes are timed; Soufflé's compile step is not. Prints Markdown.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

from measure import HORNBEAM, Measurement, measure
from results import cells
from systems import compiled_souffle

from hornbeam.frontends.java.classpath import installed_jdk

ROOT = Path(__file__).resolve().parent.parent
PARTS = ("javac", "contexts", "rules")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}")
    parser.add_argument("--jdk", type=Path, default=installed_jdk())
    parser.add_argument("--threads", default="2")
    parser.add_argument("--work", type=Path, default=ROOT / "build/benchmarks/java")
    parser.add_argument("--no-souffle", action="store_true")
    arguments = parser.parse_args()
    if not arguments.jdk or not set(arguments.parts) <= set(PARTS):
        parser.error(f"this needs a JDK, and its parts are {', '.join(PARTS)}")
    return arguments


def compiler_classes(jdk: Path, work: Path) -> Path:
    """A JDK without jmods has the module only in its runtime image."""
    if (module := jdk / "jmods/jdk.compiler.jmod").exists():
        return module
    only = ["--include", "regex:/jdk.compiler/.*", "--dir", work]
    subprocess.run([jdk / "bin/jimage", "extract", *only, jdk / "lib/modules"], check=True)
    return work / "jdk.compiler"


def report(what: str, run: Measurement, result: str) -> None:
    print(f"| {what} | {cells([run])} | {result} |", flush=True)


def time_casts(what: str, subject: list[str | Path], *options: str) -> None:
    run = measure([HORNBEAM, "java", "casts", *subject, "--all", "--json", *options])
    casts = json.loads(run.output[0])["casts"]
    for_each = []
    for name, group in (("own", [c for c in casts if c["in_application"]]), ("in all", casts)):
        failing = sum(cast["may_fail"] for cast in group)
        proved = sum(cast["proved_by_contexts"] for cast in group)
        gain = f", and contexts prove {proved} safe" * ("--contexts" in options)
        for_each.append(f"of {len(group)} casts {name}, {failing} may fail{gain}")
    report(what, run, "; ".join(for_each))


def race(subject: list[str | Path], work: Path, threads: str, has_peer: bool) -> None:
    subprocess.run([HORNBEAM, "java", "facts", *subject, "-D", work / "facts"], check=True)
    program, flags = work / "facts/java.dl", [threads, "-F", work / "facts"]
    ours = measure([HORNBEAM, "run", program, *flags])
    report("javac's facts, Hornbeam", ours, ", ".join(ours.output).replace("\t", " "))
    if has_peer:
        theirs = measure([compiled_souffle(program, work), *flags])
        if theirs.output != ours.output:
            sys.exit(f"the sizes differ: {ours.output} and {theirs.output}")
        ratio = theirs.seconds / ours.seconds
        report("javac's facts, Soufflé", theirs, f"the same sizes, {ratio:.1f}x as long")


def main() -> None:
    arguments = parse_arguments()
    jdk, work, threads = arguments.jdk, arguments.work, f"-j{arguments.threads}"
    work.mkdir(parents=True, exist_ok=True)
    javac = [compiler_classes(jdk, work), "--main", "com.sun.tools.javac.Main", "--jdk", jdk]
    print("| run | time, memory | result |\n| --- | --- | --- |")
    if "javac" in arguments.parts:
        time_casts("javac, from its classes", javac, threads)
    if "contexts" in arguments.parts:
        source = ROOT / "examples/java/Shop.java"
        subprocess.run([jdk / "bin/javac", "-g", "-d", work / "shop", source], check=True)
        shop = [work / "shop", "--main", "Shop", "--jdk", jdk]
        time_casts("Shop", shop, threads)
        time_casts("Shop, with contexts", shop, threads, "--contexts")
    if "rules" in arguments.parts:
        race(javac, work, threads, bool(shutil.which("souffle")) and not arguments.no_souffle)


if __name__ == "__main__":
    main()
