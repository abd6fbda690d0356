"""Ways to run a program that the tests share."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.plans import Planned
from hornbeam.errors import Source
from hornbeam.plan.joins import costs

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "hornbeam"]
VECTOR_PATHS = _kernel.vector_paths()

CLOSURE = """\
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""


def hornbeam_command(*arguments, cwd=None, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        errors="surrogateescape",
        timeout=60,
        **options,
    )


def heed_ctrl_c():
    """For `preexec_fn`: a background job inherits an order to ignore SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def vector_path(name):
    _kernel.use_vector_path(VECTOR_PATHS.index(name))
    try:
        yield
    finally:
        _kernel.use_vector_path(len(VECTOR_PATHS) - 1)


@contextmanager
def wild_plans(noise):
    """Random estimates give plans that small data never gets, and tiny budgets change them."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("size", "combinations", "index_cost"):
            patch.setattr(costs.Estimates, name, lambda *_: 10 ** noise.uniform(0, 5))
        patch.setattr(costs, "first_budget", lambda parts: noise.choice([1, 50, 1000]))
        patch.setattr(costs, "BUDGET_GROWTH", 2)
        patch.setattr(costs, "COUNTING", 0)
        patch.setattr(costs, "REUSED_BUDGET", noise.choice([1, 10**6]))
        patch.setattr(costs, "WORTH_SWITCHING", 10**6)
        patch.setattr(costs, "EMIT", noise.choice([costs.EMIT, 0.001]))  # which allows splits
        yield


def checked(text):
    return pipeline.check(Source("test.dl", text))


def counted_work(text, facts):
    """Return the work that the kernel counts, which does not depend on the machine."""
    solver, tasks = pipeline.prepare(checked(text), "explicit"), []
    run = Run(_kernel.Workers(1), solver.program.declared, tasks.append)
    pipeline.solve(solver, solver.new_tables(), run, facts, None)
    plans = {task.plan for task in tasks if isinstance(task, Planned)}
    return sum(sum(run.meter.work(plan.pipeline)) for plan in plans)


def solve(solver, facts=None, threads=1, fact_dir=None, on_task=lambda task: None, wanted=None):
    """Return the wanted relations' rows in order. Several threads share even the smallest jobs."""
    declared, tables = wanted or solver.program.declared, solver.new_tables()
    run = Run(_kernel.Workers(threads, eager=threads > 1), declared, on_task)
    pipeline.solve(solver, tables, run, facts or {}, fact_dir)
    return {name: list(tables.view(name)) for name in declared}
