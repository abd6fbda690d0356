"""Builds the kernel with sanitizers and coverage, and fuzzes one of our readers on one core.

    python fuzz/run.py rules|facts|diagrams|classes SECONDS

It needs `pip install atheris nanobind cmake ninja`, and clang with its sanitizers. CXX may name
the compiler: version 19 works, and 14 is too old.
The corpus, the log and the findings stay in build/fuzz/READER, and the next run goes on from
them. It starts by trying the findings again, and fails if any are left at the end.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build" / "fuzz"
READERS = ("rules", "facts", "diagrams", "classes")
ASAN_OPTIONS = "detect_leaks=0:allocator_may_return_null=1"
ASAN_OPTIONS += ":malloc_context_size=0:quarantine_size_mb=16"  # for speed


def build_package() -> Path:
    """Return a folder that holds a copy of the package with the instrumented kernel."""
    import nanobind

    kernel, site = BUILD / "kernel", BUILD / "site"
    settings = {
        "CMAKE_BUILD_TYPE": "Debug",
        "CMAKE_CXX_COMPILER": os.environ.get("CXX", "clang++"),
        "HORNBEAM_SANITIZE": "ON",
        "HORNBEAM_FUZZ": "ON",
        "Python_EXECUTABLE": sys.executable,
        "nanobind_DIR": nanobind.cmake_dir(),
    }
    defined = [f"-D{name}={value}" for name, value in settings.items()]
    subprocess.run(["cmake", "-S", ROOT, "-B", kernel, "-G", "Ninja", *defined], check=True)
    subprocess.run(["cmake", "--build", kernel], check=True)
    shutil.rmtree(site, ignore_errors=True)
    shutil.copytree(ROOT / "src", site, ignore=shutil.ignore_patterns("*.so"))
    subprocess.run(["cmake", "--install", kernel, "--prefix", site], check=True)
    return site


def sanitized_environment(site: Path) -> dict[str, str]:
    """Python itself is not instrumented, so the runtime is preloaded and leaks go unreported."""
    import atheris

    # libFuzzer looks for a custom mutator as it is loaded, and not later.
    runtime = Path(atheris.path(), "asan_with_fuzzer.so")
    mutator = next(Path(atheris.__file__).parent.glob("custom_mutator.*.so"))
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, (site, ROOT, ROOT / "tests"))),
        "LD_PRELOAD": f"{runtime} {mutator}",
        "ASAN_OPTIONS": ASAN_OPTIONS,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("reader", choices=READERS)
    parser.add_argument("seconds", type=int)
    arguments = parser.parse_args()
    environment, folder = sanitized_environment(build_package()), BUILD / arguments.reader
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "fuzz.session", arguments.reader, str(arguments.seconds)]
    with open(folder / "log", "a") as log:
        print(f"fuzzing; see {log.name}", flush=True)
        status = subprocess.run(command, cwd=folder, env=environment, stderr=log).returncode
    findings = sorted(folder.glob("findings/*"))
    print(*findings, f"{len(findings)} findings", sep="\n")
    return 1 if status or findings else 0


if __name__ == "__main__":
    sys.exit(main())
