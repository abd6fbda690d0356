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
        last_reader = {name: stratum for stratum in self.strata for name in stratum.reads}
        self._last_read_in = {s: [n for n in s.reads if last_reader[n] is s] for s in self.strata}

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
        diagrams: BddRun | None = None
        for stratum in self.strata if strata is None else strata:
            choice, started = self.choose(stratum, tables), perf_counter()
            run.on_task(choice)
            if choice.engine == "bdd":
                diagrams = diagrams or self._start_bdds(tables, run)
                diagrams.solve(stratum)
            elif huge := [name for name in stratum.reads if is_huge_diagram(name, tables)]:
                self._solve_by_parts(choice, huge, tables, run)
            else:
                self._solve_with_tuples(choice, tables, run)
            run.seconds[stratum] = perf_counter() - started
            run.on_progress(stratum.relations)
            if strata is not None:  # others may follow, so keep the relations and their indexes
                continue
            if diagrams:
                diagrams.release(self._last_read_in[stratum])
            for name in self._last_read_in[stratum]:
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
        if obstacle := self.symbolic.obstacle(stratum):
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
