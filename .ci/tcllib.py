"""Analyses every procedure of tcllib. Fails on a crash, or if under 90% of them are analysed.

Usage: python .ci/tcllib.py [FOLDER]
"""

import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from hornbeam.frontends.tcl import listing
from hornbeam.frontends.tcl.stages import Stages
from hornbeam.limits import thread_count

LEAST_SHARE = 0.9


def survey(path):
    counts = Counter()
    try:
        stages = Stages(str(path))
        counts.update(f"skipped: {each.reason}" for each in stages.skipped)
        for form in stages.types if stages.bytecode else ():
            list(listing.type_lines(form))
            counts["analysed"] += 1
            counts["analysed, free of effects"] += not form.procedure.effects
            counts["analysed, result narrower than string"] += form.result not in ("string", "none")
            counts["parameters that must be numeric"] += [*form.demands.values()].count("always")
            counts["instructions after optimising"] += len(form.procedure.code)
        if stages.bytecode:
            counts["instructions before optimising"] += sum(len(each.code) for each in stages.code)
    except Exception:
        print(f"{path}:\n{traceback.format_exc()}", file=sys.stderr)
        counts["files that failed"] += 1
    return counts


def main(folder=None):
    roots = [Path(folder)] if folder else Path("/usr/share/tcltk").glob("tcllib*")
    paths = [path for root in roots for path in root.rglob("*.tcl")]
    if not paths:
        sys.exit("there is no tcllib here; install it, or name its folder")
    paths.sort(key=lambda path: -path.stat().st_size)  # so that no large file is left for last
    start = time.monotonic()
    with ProcessPoolExecutor(thread_count()) as pool:
        counts = sum(pool.map(survey, paths), Counter())
    for what, count in sorted(counts.items()):
        print(f"{count:8}  {what}")
    total = counts["analysed"] + sum(n for what, n in counts.items() if what.startswith("skipped"))
    share = counts["analysed"] / max(1, total)
    seconds = time.monotonic() - start
    print(f"{share:.1%} of {total} procedures in {len(paths)} files analysed, in {seconds:.0f} s")
    sys.exit(1 if counts["files that failed"] or share < LEAST_SHARE else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
