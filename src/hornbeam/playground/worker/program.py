"""A job's rules and facts, screened and checked."""

from functools import cached_property

from hornbeam import pipeline
from hornbeam.check.strata import dependency_graph, stratify
from hornbeam.errors import Diagnostic, ProgramError, Source
from hornbeam.playground.messages import Dependencies, Dependency, Job, Stratum
from hornbeam.playground.worker import facts
from hornbeam.playground.worker.places import Places
from hornbeam.playground.worker.screen import screen_statements, screen_text
from hornbeam.rewrite.alternate_bounds import UNDEFINED
from hornbeam.rewrite.drop_unused import drop_unused
from hornbeam.syntax.dialects import Options, detect_dialect, read_module
from hornbeam.syntax.files import is_shipped


class Program:
    def __init__(self, job: Job, places: Places) -> None:
        self.job, self.places = job, places
        source = Source("rules", job.rules)
        faults, fact_faults = list[Diagnostic](), list[Diagnostic]()
        screen_text(source, dialect := detect_dialect(source))
        atoms = facts.read_atoms(Source("facts", job.facts), fact_faults)
        is_typed = dialect in ("souffle", "bddbddb")
        options = Options(dialect, examples={} if is_typed else facts.column_types(atoms))
        module = read_module(source, options, faults)
        faults += screen_statements(module.statements)
        try:
            self.checked = pipeline.check_module(module, faults, {})
            self.rows = facts.rows_of(atoms, self.checked)
        except ProgramError as error:
            raise ProgramError([*error.diagnostics, *fact_faults]) from None
        if fact_faults:
            raise ProgramError(fact_faults)

    @cached_property
    def outputs(self) -> list[str]:
        named = [*(each.relation for each in self.checked.outputs), *self.checked.print_sizes]
        return list(dict.fromkeys(named))

    @cached_property
    def shown(self) -> list[str]:
        """The outputs, and all that the user has declared or given facts to."""
        program = self.checked
        sources = {name: each.name.span.source for name, each in program.declared.items()}
        own = [name for name, each in sources.items() if each.text and not is_shipped(each.name)]
        named = [*self.outputs, *own, *self.rows]
        names = dict.fromkeys(each for name in named for each in (name, name + UNDEFINED))
        return [name for name in names if name in program.schemas and name in program.declared]

    @cached_property
    def dependencies(self) -> Dependencies:
        """Those of the rules as they were written, as far as the shown relations need them."""
        assert self.checked.written
        written = self.checked.written
        written = drop_unused(written, [name for name in self.shown if name in written.schemas])
        strata = stratify(written.schemas, written.definitions)
        derived = {name for stratum in strata for name in stratum.relations}
        graph = dependency_graph(written.schemas, written.definitions)
        return Dependencies(
            [name for name in graph if name not in derived],
            [Stratum(each.relations, each.is_recursive) for each in strata],
            [
                Dependency(source, target, is_strict)
                for target, reads in graph.items()
                for source, is_strict in reads.items()
            ],
        )
