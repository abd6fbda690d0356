"""A run on Spark, from its facts to its results."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame

from hornbeam.engines.spark.cluster import Cluster
from hornbeam.engines.spark.failures import reported
from hornbeam.engines.spark.files_in import Warn, pieces_of, read_pieces
from hornbeam.engines.spark.fixpoint import solve_by_joins, take_turn
from hornbeam.engines.spark.frames import check_frame, store_frame
from hornbeam.engines.spark.partitions import run_pass
from hornbeam.engines.spark.parts import Part, bytes_in, parts_of, rows_in, tables_with
from hornbeam.engines.spark.relations import Relations
from hornbeam.engines.spark.results import Results
from hornbeam.engines.spark.scratch import Scratch
from hornbeam.engines.spark.sessions import session_for
from hornbeam.engines.spark.tasks.reading import Piece
from hornbeam.errors import Diagnostic
from hornbeam.plan.algebra import to_algebra
from hornbeam.plan.distributed.routes import Distribution, Joins, KernelPass, Route
from hornbeam.syntax.checked import CheckedProgram, Stratum


@dataclass(frozen=True)
class SparkRun:
    kept: Collection[str]  # the relations whose tuples are wanted; of the others, only the sizes
    scratch: Scratch  # which the caller removes
    warn: Warn
    session: Any = None
    master: str | None = None
    threads: int | None = None  # of a local Spark that the run starts
    on_activity: Callable[[str], None] = lambda activity: None  # called on another thread
    on_beat: Callable[[], None] | None = None


def solve(
    plan: Distribution, run: SparkRun, given: Mapping[str, object], fact_dir: str | None
) -> Results:
    """Given rows and DataFrames take the place of a relation's fact files."""
    program = plan.program
    channels = [
        each for each in program.inputs if fact_dir is not None and each.relation not in given
    ]
    plan.check_channels(channels, ())
    frames = {name: rows for name, rows in given.items() if isinstance(rows, DataFrame)}
    pieces = pieces_of(program, channels, fact_dir or "", run.warn)
    local = _store_rows(program, {n: r for n, r in given.items() if n not in frames}, run.scratch)
    with reported("starting"):
        for name, frame in frames.items():
            check_frame(frame, program.schemas[program.entry(name)], name)
        run.on_activity("starting Spark")
        theirs = run.session or next((each.sparkSession for each in frames.values()), None)
        cluster = Cluster(session_for(theirs, run.master, run.threads, run.on_beat), run.scratch)
    evaluation = _Evaluation(plan, run, cluster, local)
    cluster.attend(lambda: evaluation.solve(frames, pieces), run.on_beat)
    relations = evaluation.relations
    run.scratch.keep_only(part.path for name in run.kept for part in relations[name])
    return Results(program.schemas, dict(relations), cluster, run.on_beat)


def _store_rows(
    program: CheckedProgram, given: Mapping[str, object], scratch: Scratch
) -> dict[str, list[Part]]:
    """These rows are on the driver already."""
    sources: dict[str, list[object]] = {}
    for name, rows in (*program.facts.items(), *given.items()):
        sources.setdefault(program.entry(name), []).append(rows)
    stored = {}
    for name in (name for name in sources if name in program.schemas):
        table = tables_with(program.schemas[name])[name]
        for each in sources[name]:
            table.add(each)
        with reported("storing the facts"):
            stored[name] = parts_of(table, scratch.path)
    return stored


class _Evaluation:
    def __init__(
        self, plan: Distribution, run: SparkRun, cluster: Cluster, local: Mapping[str, list[Part]]
    ) -> None:
        self._plan, self._program, self._run, self._cluster = plan, plan.program, run, cluster
        self.relations = Relations(plan.program, cluster, self._on_round)
        self.relations.update(local)

    def solve(self, frames: Mapping[str, DataFrame], pieces: Sequence[Piece]) -> None:
        self._load(frames, pieces)
        routes, too_large = self._plan.routes(), list[str]()
        while routes:
            if name := self._oversized(routes[0]):
                too_large.append(name)
                routes = self._plan.routes([s for each in routes for s in each.strata], too_large)
            else:
                self._follow(routes.pop(0), {n for r in routes for s in r.strata for n in s.reads})

    def _load(self, frames: Mapping[str, DataFrame], pieces: Sequence[Piece]) -> None:
        relations, cluster = self.relations, self._cluster
        self._run.on_activity("reading the facts")
        with cluster.doing("reading the facts"):
            cluster.check_workers()
            if pieces:
                read_pieces(pieces, relations, self._run.warn)
            mixed = {piece.schema.name for piece in pieces}
            for name, frame in frames.items():
                entry = self._program.entry(name)
                mixed.update([entry] * bool(relations[entry]))
                relations[entry] += store_frame(frame, self._program.schemas[entry], name, cluster)
            for name in sorted(mixed):
                relations.remove_repeats(name)

    def _oversized(self, route: Route) -> str | None:
        """Return the largest relation that a pass would share, if together they are too large."""
        if isinstance(route, Joins):
            return None
        sizes = {name: bytes_in(self.relations[name]) for name in route.shared}
        if sum(sizes.values()) <= route.shared_megabytes << 20:
            return None
        name = max(sizes, key=sizes.__getitem__)
        message = (
            f"`{name}` ({sizes[name] / 2**20:.3g} MB) is too large for each task to read whole, "
            "so this takes a slower route"
        )
        atoms = (a for s in route.strata for rule in s.rules for a in rule.dependencies)
        span = next(atom.span for atom in atoms if atom.relation == name)
        help = f"if the workers have the memory, raise `-P spark-shared:{route.shared_megabytes}`"
        self._run.warn(Diagnostic(span, message, help))
        return name

    def _follow(self, route: Route, read_later: set[str]) -> None:
        names = ", ".join(name for stratum in route.strata for name in stratum.relations)
        activity = f"solving {names}{' in the kernel' * isinstance(route, KernelPass)}"
        self._run.on_activity(activity)
        with self._cluster.doing(activity):
            if isinstance(route, Joins):
                return solve_by_joins(route.stratum, self.relations)
            seeds = [rule for member in route.members for rule in member.seeds]
            take_turn(tuple(map(to_algebra, seeds)), self.relations)
            needed = {*self._run.kept, *read_later}
            found = run_pass(route, self._program, self.relations, needed, self._cluster)
            for name, parts in found.items():
                self.relations.replace(name, parts)

    def _on_round(self, stratum: Stratum, number: int) -> None:
        sizes = (f"{name} ({rows_in(self.relations[name]):,})" for name in stratum.relations[:4])
        self._run.on_activity(f"round {number} of {', '.join(sizes)}")
