"""Time how long large programs take before they run: many rules, and many inline facts."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def many_rules(count: int = 1000) -> str:
    """Rules of three to five literals over 250 relations, some of them recursive."""
    pick, relations = random.Random(0).randrange, 250
    lines = [
        f".decl relation_number_{n}(source: number, target: number, label: symbol)"
        for n in range(relations)
    ]
    for rule in range(count):
        head = 1 + rule % (relations - 1)
        a, b, lower = (f"relation_number_{pick(head + extra)}" for extra in (1, 1, 0))
        lines.append(
            f"relation_number_{head}(source, target, label) :- {a}(source, middle, label), "
            f"{b}(middle, target, _), !{lower}(target, source, label), source < target + {rule}."
        )
    lines += (f".printsize relation_number_{n}" for n in range(relations))
    return "\n".join(lines)


def many_facts(count: int = 100_000) -> str:
    facts = (f'fact({n}, "name{n % 5000}").' for n in range(count))
    return "\n".join([".decl fact(n: number, name: symbol)", ".printsize fact", *facts])


def seconds(command: str, program: Path, cache: Path) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "hornbeam", command, program],
        env={**os.environ, "HORNBEAM_CACHE": str(cache)},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return time.perf_counter() - start


def main() -> None:
    print("| Program | Size | Command | First time | Second time |\n|---|---|---|---|---|")
    for title, text in (("1,000 rules", many_rules()), ("100,000 facts", many_facts())):
        for command in ("check", "run"):
            with tempfile.TemporaryDirectory() as folder:
                program, cache = Path(folder, "large.dl"), Path(folder, "cache")
                program.write_text(text)
                first, second = (seconds(command, program, cache) for _ in range(2))
            print(
                f"| {title} | {len(text) // 1000:,} KB | `{command}` "
                f"| {first:.2f} s | {second:.2f} s |"
            )


if __name__ == "__main__":
    main()
