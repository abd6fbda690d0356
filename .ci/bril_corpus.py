"""Check the Bril interpreter, parser and printer against the results that Bril's own tools gave."""

import re
import sys
from pathlib import Path

from hornbeam.errors import HornbeamError
from hornbeam.frontends.bril.formats import parse, read_program, to_json, to_text
from hornbeam.frontends.bril.interpreter import RunError, run


def expected(case, suffix):
    return case.with_suffix(suffix).read_bytes().decode()


def arguments(case):
    found = re.search(r"ARGS:(.*)", expected(case, ".bril"))
    return found[1].split() if found else []


def runs(case):
    printed = []
    count = run(read_program(str(case)), arguments(case), printed.append)
    return "".join(printed) == expected(case, ".out") and (
        "benchmarks" not in case.parts[-3:] or expected(case, ".prof").split()[1] == str(count)
    )


def fails(case):
    try:
        run(read_program(str(case)), arguments(case), len)
    except RunError as error:
        return f"{error}\n" == expected(case, ".err")
    return False


def parses(case):
    return to_json(read_program(str(case)), "-p" in arguments(case)) == expected(case, ".json")


def prints(case):
    return to_text(read_program(str(case.with_suffix(".json")))) == expected(case, ".bril")


def round_trips(case):
    program = read_program(str(case))
    return parse(to_text(program)) == program == parse(to_json(program))


CHECKS = {
    "benchmarks/*/*.bril": runs,
    "test/interp/*/*.bril": runs,
    "test/interp-error/*/*.bril": fails,
    "test/parse/*.bril": parses,
    "test/print/*.bril": prints,
    "**/*.bril": round_trips,
}


def passes(check, case):
    try:
        if check(case):
            return True
        print(f"{case}: differs")
    except HornbeamError as error:
        print(f"{case}: {error}")
    return False


def main(shared):
    is_right = True
    for pattern, check in CHECKS.items():
        results = [passes(check, case) for case in sorted((shared / "corpus/bril").glob(pattern))]
        print(f"bril {pattern} {check.__name__}: {sum(results)} of {len(results)}")
        is_right &= bool(results) and all(results)
    return 0 if is_right else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
