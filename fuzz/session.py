"""One run of libFuzzer on one harness, in the current folder. run.py starts this.

An exception or a slow input is noted and the run goes on. A sanitizer's report ends it.
"""

import os
import random
import shutil
import signal
import sys
import traceback
from hashlib import sha1
from importlib import import_module
from pathlib import Path
from types import ModuleType

import atheris
from atheris.import_hook import HookManager

from fuzz.mutations import WORD, change_in_place, change_words

SLOW_SECONDS = 10  # of CPU time, and with the instrumentation
CORPUS, FINDINGS = Path("corpus"), Path("findings")


class TooSlow(BaseException):
    pass


def _interrupt(*_: object) -> None:
    raise TooSlow


def attempt(harness: ModuleType, data: bytes, folder: Path) -> None:
    """Keep the shortest input that fails at each place."""
    from hornbeam import HornbeamError

    try:
        signal.setitimer(signal.ITIMER_PROF, SLOW_SECONDS)
        try:
            harness.read(data, folder)
        except HornbeamError as error:
            str(error).encode(errors="surrogateescape")
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = next((each for each in frames[::-1] if "/hornbeam/" in each.filename), frames[-1])
        path = FINDINGS / f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
        if not path.exists():
            traceback.print_exception(error, limit=-8)
        if not path.exists() or len(data) < path.stat().st_size:
            path.write_bytes(data)


def fuzz(harness: ModuleType, seconds: int, folder: Path) -> None:
    seeds = list(harness.seeds())
    words = sorted({word for seed in seeds for word in WORD.findall(seed)})

    def mutate(data: bytes, size: int, seed: int) -> bytes:
        chance = random.Random(seed)
        if chance.random() < 0.35:
            return atheris.Mutate(data, size)
        settings, rest = data[: harness.SETTING_BYTES], data[harness.SETTING_BYTES :]
        if harness.IS_TEXT:
            return (settings + change_words(rest, words, chance))[:size]
        return settings + change_in_place(rest, chance)

    def run_one(data: bytes) -> None:
        """Each call into atheris allocates, which ASan makes slow, so report each branch once."""
        branches, report = set[int](), atheris._trace_branch
        atheris._trace_branch = branches.add
        attempt(harness, data, folder)
        atheris._trace_branch = report
        for branch in branches:
            report(branch)

    CORPUS.mkdir(exist_ok=True)
    FINDINGS.mkdir(exist_ok=True)
    for data in (*seeds, *(path.read_bytes() for path in FINDINGS.iterdir())):
        (CORPUS / sha1(data).hexdigest()).write_bytes(data)
    for path in FINDINGS.iterdir():
        path.unlink()
    signal.signal(signal.SIGPROF, _interrupt)
    options = {"max_total_time": seconds, "artifact_prefix": f"{FINDINGS}/"}
    options |= {"timeout": 120, "report_slow_units": 120, "rss_limit_mb": 4096, "len_control": 0}
    options |= {"print_final_stats": 1, "mutate_depth": 3, "entropic_scale_per_exec_time": 1}
    options["max_len"] = max(4096, *map(len, seeds))
    flags = [f"-{name}={value}" for name, value in options.items()]
    atheris.Setup(["fuzz", *flags, str(CORPUS)], run_one, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    del os.environ["LD_PRELOAD"]  # javac, which makes some seeds, must not inherit it
    # Hornbeam imports much only when it is needed, so this stays in force throughout.
    with HookManager({"hornbeam"}, set(), True, trace_dataflow=False):
        # libFuzzer ends the process itself, so only the next run can clear this away.
        shutil.rmtree(scratch := Path.cwd() / "scratch", ignore_errors=True)
        scratch.mkdir()
        fuzz(import_module(f"fuzz.{sys.argv[1]}"), int(sys.argv[2]), scratch)
