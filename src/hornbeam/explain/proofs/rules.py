"""A program's rules as they were written, and where the lowered program keeps their results."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from hornbeam import pipeline
from hornbeam.check.features import selective_relations, three_valued_relations
from hornbeam.check.strata import stratify
from hornbeam.engines.solver import Solver
from hornbeam.explain.proofs.proof import Citation
from hornbeam.explain.proofs.rows import FOREVER
from hornbeam.rewrite.alternate_bounds import MAYBE
from hornbeam.rewrite.bind_functors import bind_functors
from hornbeam.rewrite.hoist_conditions import hoist_conditions
from hornbeam.rewrite.name_expressions import name_expressions
from hornbeam.rewrite.simplify_variables import simplify_variables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum

if TYPE_CHECKING:
    from hornbeam.plan.symbolic.planner import SymbolicPlanner


class WrittenRule:
    """One alternative of a clause.

    `body` starts with the literals of `source`, in which each expression has got a variable, and
    goes on with the equations for those variables.
    """

    def __init__(self, source: ast.Rule) -> None:
        self.source, named = source, name_expressions(source)
        self.head = named.head
        # Which row gets which number is not defined, so `autoinc()` cannot be asked again.
        self.body = tuple(_TRUE if _counts(literal) else literal for literal in named.body)
        self.citation = Citation.of(source.span) if source.span.source.text else None
        added = (each for each in self.body[len(source.body) :] if type(each) is ast.Comparison)
        self.meanings = {str(each.left): each.right for each in added}  # of those variables
        occurrences = ast.variables(source.head, *source.body)
        self.variables = {each.name: each for each in occurrences if is_written(each)}


_TRUE = ast.Comparison("=", *[ast.Constant(0, ast.Primitive.NUMBER)] * 2)


def _counts(literal: ast.Literal) -> bool:
    return any(isinstance(t, ast.Call) and t.function == "autoinc" for t in ast.subterms(literal))


def text_of(node: ast.Node) -> str:
    """Return what the program says at a node, which for a generated one may be nothing."""
    source, start, end = node.span
    return source.text[start:end]


def is_written(variable: ast.Variable) -> bool:
    return text_of(variable) == variable.name


class Rulebook:
    def __init__(
        self, program: CheckedProgram, functors: pipeline.Functors, set_columns: Mapping[str, int]
    ) -> None:
        assert program.written
        self.written = written = bind_functors(program.written, functors)
        core = bind_functors(pipeline.lower_to_core(program.written), functors)
        self.core = hoist_conditions(replace(core, rules=[*map(simplify_variables, core.rules)]))
        self.given_into = {core.entry(name): name for name in written.declared}
        self.selective = selective_relations(written)
        self.uncertain = (
            three_valued_relations(written) if "well-founded" in written.pragmas else set()
        )
        strata = stratify((), written.definitions)
        self.recursive = {name for each in strata if each.is_recursive for name in each.relations}
        self.greatest = {name for name in self.recursive if f"{name}@gone" in core.schemas}

        strata = stratify((), self.core.definitions)
        self.stratum_of = {
            name: half for each in strata for half in _halves(each) for name in half.relations
        }
        # A stratum with a size limit runs in plain rounds, which gives the shallowest proofs.
        limits = {name: FOREVER for each in strata if each.is_recursive for name in each.relations}
        in_rounds = replace(self.core, size_limits=limits | dict(core.size_limits))
        shared = {name: column for name, column in set_columns.items() if name in core.declared}
        self.solver = Solver(in_rounds, "auto", shared)

        self._sources: dict[str, list[ast.Rule]] = {}
        for rule in written.rules:
            self._sources.setdefault(rule.head.relation, []).append(self._with_its_edge(rule))
        self._rules: dict[str, list[WrittenRule]] = {}

    @cached_property
    def planner(self) -> "SymbolicPlanner":
        return Solver(self.core, "bdd", self.solver.set_columns).symbolic

    def rules(self, name: str, subsuming: bool = False) -> list[WrittenRule]:
        if name not in self._rules:
            self._rules[name] = [WrittenRule(rule) for rule in self._sources.get(name, ())]
        return [rule for rule in self._rules[name] if rule.source.subsumes == subsuming]

    def is_equivalence(self, name: str) -> bool:
        return self.core.declared[name].has("eqrel")

    def derived_into(self, name: str) -> str:
        """Return the relation that gets the heads of the written rules."""
        if name in self.selective:
            return f"{name}@new"
        return f"{name}@link" if self.is_equivalence(name) else name

    def can_slice(self, stratum: Stratum) -> bool:
        """Where some tuples compete with others or count against a limit, all of them matter."""
        declared, limited = self.core.declared, self.core.size_limits
        return all(name in declared and name not in limited for name in stratum.relations)

    def _with_its_edge(self, rule: ast.Rule) -> ast.Rule:
        """The rule that numbers contexts does not mention the edge that it numbers."""
        for count in self.written.path_counts:
            if count.head in rule.body:
                ends = count.head.arguments[:2]
                edges = [edge for edge in count.edges if edge.arguments[:2] == ends]
                return replace(rule, body=(*rule.body, *edges[: len(edges) == 1]))
        return rule


def _halves(stratum: Stratum) -> Iterator[Stratum]:
    """Once the alternation has ended, what is true and what may be each follow from the other."""
    for is_upper in (False, True):
        if names := tuple(n for n in stratum.relations if n.endswith(MAYBE) == is_upper):
            rules = tuple(rule for rule in stratum.rules if rule.head.relation in names)
            yield Stratum(names, rules, stratum.path_counts)
