"""Plans the strata of one program for the BDD engine. Nothing here depends on the data."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from hornbeam.plan.symbolic.cleanups import CLEANUPS
from hornbeam.plan.symbolic.constraints import NotSymbolic, constraints_of, variable_sorts
from hornbeam.plan.symbolic.lower import lower
from hornbeam.plan.symbolic.operations import Routine
from hornbeam.plan.symbolic.order import Order, default_order, parse_order
from hornbeam.plan.symbolic.sorts import Storage, assign_storage
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum


class SymbolicPlanner:
    def __init__(
        self, program: CheckedProgram, strata: Sequence[Stratum], set_columns: Mapping[str, int]
    ) -> None:
        self._program, self._strata, self._set_columns = program, strata, set_columns
        self._counted = {count.head.relation for count in program.path_counts}
        self._schemas, self._limited = program.schemas, program.size_limits
        self._has_domains = any(schema.domains for schema in program.schemas.values())
        self._routines: dict[Stratum, Routine] = {}

    @cached_property
    def storage(self) -> Storage:
        storage = assign_storage(self._program, self._set_columns)
        return {name: own for name, own in storage.items() if name not in self._counted}

    @cached_property
    def order(self) -> Order:
        order = default_order(self._program, self._strata, self.storage, self._set_columns)
        stated = self._program.variable_order
        return parse_order(stated.text, order) if stated else order

    def _storage_for(self, stratum: Stratum) -> Storage:
        """Without finite domains every sort is open, whatever the other strata do."""
        if self._has_domains:
            return self.storage
        schemas = {name: self._schemas[name] for name in (*stratum.reads, *stratum.relations)}
        return assign_storage(CheckedProgram(schemas, stratum.rules, {}), self._set_columns)

    def numbers_contexts(self, rule: ast.Rule) -> bool:
        """The rule that spreads counted paths out is built directly, not lowered."""
        return any(atom.relation in self._counted for atom in rule.atoms)

    def obstacle(self, stratum: Stratum) -> str | None:
        """Return what keeps the stratum from the BDD engine, if anything does."""
        if any(name in self._limited for name in stratum.relations) or stratum.phases > 1:
            return "its result depends on the rounds"
        if any(self._schemas[name].shapes for name in (*stratum.reads, *stratum.relations)):
            return "it has records"
        for rule in stratum.rules:
            if ast.aggregates(*rule.body):
                return "it has an aggregate"
        storage = self._storage_for(stratum)
        try:
            for rule in self._lowered_part(stratum).rules:
                sorts = variable_sorts(rule, storage)
                for literal in rule.body:
                    if isinstance(literal, ast.Comparison):
                        constraints_of(literal, sorts)
        except NotSymbolic as obstacle:
            return str(obstacle)
        return None

    def stages(self, stratum: Stratum) -> Iterator[tuple[str, Routine]]:
        routine = lower(self._lowered_part(stratum), self.storage, self.order)
        yield "lowering", routine
        for name, cleanup in CLEANUPS.items():
            routine = cleanup(routine)
            yield name, routine

    def routine(self, stratum: Stratum) -> Routine:
        if stratum not in self._routines:
            *_, (_, self._routines[stratum]) = self.stages(stratum)
        return self._routines[stratum]

    def _lowered_part(self, stratum: Stratum) -> Stratum:
        return Stratum(
            stratum.relations, tuple(r for r in stratum.rules if not self.numbers_contexts(r))
        )
