"""Takes a program stratum by stratum, and gives each to an engine."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING

from hornbeam.check.strata import stratify
from hornbeam.engines.base import Run
from hornbeam.engines.choice import Choice, Forecast, is_huge_diagram
from hornbeam.engines.explicit import ExplicitEngine
from hornbeam.errors import Diagnostic, plural
from hornbeam.facts.tables import Tables
from hornbeam.plan.alternation import halves_of
from hornbeam.plan.set_columns import choose_set_columns
from hornbeam.plan.waves import in_waves, one_by_one
from hornbeam.rewrite.isolate_huge_atoms import isolate_huge_atoms
from hornbeam.syntax.ast import Rule
from hornbeam.syntax.checked import CheckedProgram, PathCount, Schema, Stratum

if TYPE_CHECKING:
    from hornbeam.engines.bdd import BddRun
    from hornbeam.plan.symbolic.planner import SymbolicPlanner


class Solver:
    """Belongs to one program, and may serve many runs, also at once.

    `mode` is an engine's name, "auto", or "incremental" for the reference engine's other trace.
    The BDD and reference engines are imported only when used, which most runs never do.
    """

    def __init__(
        self, program: CheckedProgram, mode: str, set_columns: Mapping[str, int] | None = None
    ) -> None:
        self.program, self.mode = program, mode
        self.strata = stratify(program.schemas, program.definitions)
        fixed = {**program.set_columns, **(set_columns or {})}
        self.set_columns = choose_set_columns(program.schemas, self.strata, fixed)
        self.explicit = ExplicitEngine(program, self.strata, self.set_columns)
        self._alternating = {s: halves for s in self.strata if (halves := halves_of(s))}
        self._forecast = Forecast(self.strata)
        self._in_turn, self._side_by_side = one_by_one(self.strata), in_waves(self.strata)
        self._obstacles: dict[Stratum, str | None] = {}

    @cached_property
    def symbolic(self) -> "SymbolicPlanner":
        from hornbeam.plan.symbolic.planner import SymbolicPlanner

        return SymbolicPlanner(self.program, self.strata, self.set_columns)

    @cached_property
    def sorts_held_as_sets(self) -> list[list[tuple[str, int]]]:
        from hornbeam.plan.locality import sorts_held_as_sets

        return sorts_held_as_sets(self.program, self.strata, self.set_columns)

    def extended(self, schemas: Mapping[str, Schema], rules: Iterable[Rule]) -> "Solver":
        """Return a solver with further relations, which can work on this one's tables."""
        program = self.program
        both = replace(
            program, schemas={**program.schemas, **schemas}, rules=[*program.rules, *rules]
        )
        return Solver(both, self.mode, self.set_columns)

    def apart(
        self, schemas: Mapping[str, Schema], rules: list[Rule], set_columns: Mapping[str, int]
    ) -> "Solver":
        """As `extended`, but with none of this solver's rules, and only these relations."""
        return Solver(CheckedProgram(schemas, rules, {}), self.mode, set_columns)

    @cached_property
    def derived(self) -> frozenset[str]:
        return frozenset(each.head.relation for each in self.program.definitions)

    def new_tables(self) -> Tables:
        tables = Tables()
        for name, schema in self.program.schemas.items():
            tables.create(schema, self.set_columns[name])
        return tables

    def evaluate(self, tables: Tables, run: Run, strata: list[Stratum] | None = None) -> None:
        """Add all that follows from the tuples in the tables."""
        # Where there are BDDs, the engine of one stratum depends on those of the strata before it.
        has_bdds = self.mode == "bdd" or tables.symbolic or self.program.path_counts
        is_explicit = self.mode in ("auto", "explicit") and not has_bdds
        waves = self._side_by_side if is_explicit else self._in_turn
        if strata is not None:  # others may follow, so keep the relations and their indexes
            waves = [
                wave._replace(last_read=[])
                for wave in (in_waves if is_explicit else one_by_one)(strata)
            ]
        diagrams: BddRun | None = None
        for wave in waves:
            together = []
            for stratum in wave.strata:
                choice, started = self.choose(stratum, tables), perf_counter()
                run.on_task(choice)
                may_use_bdds = choice.engine == "bdd" or tables.symbolic
                if may_use_bdds and self.mode in ("auto", "explicit") and _is_idle(stratum, tables):
                    pass  # BDDs might join its other atoms first, at any cost
                elif choice.engine == "bdd":
                    diagrams = diagrams or self._start_bdds(tables, run)
                    diagrams.solve(stratum)
                elif tables.symbolic and (
                    huge := [n for n in stratum.reads if is_huge_diagram(n, tables)]
                ):
                    self._solve_by_parts(choice, huge, tables, run)
                elif is_explicit and not tables.symbolic and stratum not in self._alternating:
                    together.append(stratum)
                    continue
                else:
                    self._solve_with_tuples(choice, tables, run)
                run.seconds[stratum] = perf_counter() - started
            if together:
                self.explicit.solve(together, tables, run)
            run.on_progress([name for stratum in wave.strata for name in stratum.relations])
            if diagrams:
                diagrams.release(wave.last_read)
            for name in wave.last_read:
                if name in run.wanted:
                    tables[name].relation.drop_indexes(run.workers)
                else:
                    tables.clear_relation(name, run.workers)

    def choose(self, stratum: Stratum, tables: Tables) -> Choice:
        if stratum.path_counts:
            return Choice(stratum, "explicit", "it counts the paths of a graph")
        if self.mode not in ("auto", "bdd"):
            return Choice(stratum, self.mode, "it was asked for")
        reason = (
            "it was asked for"
            if self.mode == "bdd"
            else self._forecast.reason_for_bdds(stratum, tables)
        )
        if reason is None:
            return Choice(stratum, "explicit", "nothing in it is both huge and regular")
        if stratum in self._alternating:
            return Choice(stratum, "explicit", "it has negation in a cycle")
        if stratum not in self._obstacles:
            self._obstacles[stratum] = self.symbolic.obstacle(stratum)
        if obstacle := self._obstacles[stratum]:
            return Choice(stratum, "explicit", f"BDDs cannot do it: {obstacle}")
        return Choice(stratum, "bdd", reason)

    def _start_bdds(self, tables: Tables, run: Run) -> "BddRun":
        from hornbeam.engines.bdd import BddRun

        return BddRun(self.symbolic, tables, run)

    def _solve_by_parts(self, choice: Choice, huge: list[str], tables: Tables, run: Run) -> None:
        """Let BDDs do what they can of a stratum that they cannot do whole."""
        schemas, parts, rest = isolate_huge_atoms(choice.stratum, huge, self.program.schemas)
        solver = self.extended(schemas, parts)
        for name, schema in schemas.items():
            tables.create(schema, solver.set_columns[name])
        for stratum in (each for each in solver.strata if each.relations[0] in schemas):
            run.on_task(part := solver.choose(stratum, tables))
            if part.engine == "bdd":
                solver._start_bdds(tables, run).solve(stratum)
            else:
                solver._solve_with_tuples(part, tables, run)
        solver._solve_with_tuples(
            choice._replace(stratum=rest if parts else choice.stratum), tables, run
        )
        for name in schemas:
            tables.remove(name)

    def _alternate(
        self, choice: Choice, halves: tuple[Stratum, Stratum], tables: Tables, run: Run
    ) -> None:
        """Compute what may be true from what is, and then the other way, until nothing more is."""
        maybe, true = halves
        sizes = None
        while sizes != (sizes := [tables[name].size for name in true.relations]):
            for name in maybe.relations:
                tables.clear_relation(name, run.workers)
            for half in halves:
                self._solve_with_tuples(choice._replace(stratum=half), tables, run)

    def _solve_with_tuples(self, choice: Choice, tables: Tables, run: Run) -> None:
        stratum = choice.stratum
        for name in (*stratum.reads, *stratum.relations):
            tables.make_explicit(name, run.workers, will_change=name in stratum.relations)
        if stratum.path_counts:
            _count_paths(stratum.path_counts[0], tables, run)
        elif halves := self._alternating.get(stratum):
            self._alternate(choice, halves, tables, run)
        elif choice.engine == "explicit":
            self.explicit.solve([stratum], tables, run)
        else:
            from hornbeam.engines import reference

            reference.solve(
                stratum,
                tables,
                run,
                self.program.size_limits,
                incremental=choice.engine == "incremental",
            )


def _is_idle(stratum: Stratum, tables: Tables) -> bool:
    """Say whether each rule needs a tuple of an empty relation, so that none can be the first."""
    empty = {n for n in stratum.reads if n not in tables.symbolic and not tables[n].size}
    return not stratum.path_counts and all(
        any(atom.relation in empty for atom in rule.positive_atoms) for rule in stratum.rules
    )


def _count_paths(count: PathCount, tables: Tables, run: Run) -> None:
    from hornbeam.engines.path_counts import Paths

    paths, table = Paths(count, tables), tables[count.head.relation]
    table.add(paths.rows)
    table.relation.commit_pending(run.workers)
    if paths.merged:
        message = (
            f"there are more paths than the {count.most_paths} contexts of the domain, so those "
            f"along {plural(paths.merged, 'edge')} share their numbers with others"
        )
        help = "the results are sound but less precise; a larger domain keeps all paths apart"
        run.warn(Diagnostic(count.head.span, message, help))
