"""Checks what subsumption, counters and `forall` ask of the strata that they are in."""

from collections import Counter
from collections.abc import Iterator, Sequence

from hornbeam.check.strata import Graph, stratify
from hornbeam.errors import Diagnostic
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum


def selective_relations(program: CheckedProgram) -> set[str]:
    """Return the relations that keep only some of what their rules derive."""
    chosen = {name for name, declaration in program.declared.items() if declaration.choice_domains}
    return (
        chosen
        | set(program.lattices)
        | {rule.head.relation for rule in program.rules if rule.subsumes}
    )


def recursive_conclusions(
    rule: ast.Rule, stratum: Stratum
) -> Iterator[tuple[ast.Aggregate, ast.Atom]]:
    """Yield each `forall`, and each atom of its conclusion that is in the rule's own stratum."""
    for forall in ast.aggregates(*[part for part in rule.body if type(part) is ast.Comparison]):
        for atom in forall.body if forall.function == "forall" else ():
            if isinstance(atom, ast.Atom) and atom.negated and atom.relation in stratum.members:
                yield forall, atom


def check_features(
    program: CheckedProgram,
    directives: Sequence[ast.Directive],
    graph: Graph,
    strata: Sequence[Stratum],
) -> Iterator[Diagnostic]:
    printed = Counter[str]()
    for directive in directives:
        printed[directive.relation.text] += directive.kind == "printsize"
        if directive.kind == "printsize" and printed[directive.relation.text] > 1:
            yield Diagnostic(
                directive.relation.span,
                f"the size of `{directive.relation}` is printed twice",
                "remove one `.printsize`",
            )
        if directive.kind == "override":
            yield Diagnostic(
                directive.relation.span, "`.override` is outside any component", "remove it"
            )
    yield from _check_subsumption(program)
    selective = selective_relations(program)
    for stratum in strata:
        is_recursive = len(stratum.relations) > 1 or any(r in graph[r] for r in stratum.relations)
        for rule in stratum.rules:
            if rule.body and not is_recursive:
                continue
            yield from _check_counters(rule, stratum)
            for forall, atom in recursive_conclusions(rule, stratum):
                if fault := _fixpoint_fault(program, stratum, atom.relation, selective):
                    yield Diagnostic(forall.span, *fault)
    if "well-founded" in program.pragmas:
        yield from _check_well_founded(program, selective)


def _check_subsumption(program: CheckedProgram) -> Iterator[Diagnostic]:
    subsumed = set()
    for rule in (rule for rule in program.rules if rule.subsumes):
        subsumed.add(rule.head.relation)
        if rule.atoms[1].relation != rule.head.relation or not rule.head.arguments:
            yield Diagnostic(
                rule.span,
                "subsumption compares two tuples of one relation",
                "use one relation, with columns, on both sides",
            )
    for name, declaration in program.declared.items():
        if not (declaration.qualifiers or declaration.choice_domains or name in subsumed):
            continue
        ways = (
            name in subsumed,
            declaration.choice_domains,
            name in program.lattices,
            declaration.has("eqrel"),
        )
        if sum(map(bool, ways)) > 1:
            message = (
                f"`{name}` has more than one of subsumption, a choice domain, a lattice and `eqrel`"
            )
            yield Diagnostic(declaration.name.span, message, "use a relation for each")
        if declaration.has("btree_delete") and not declaration.attributes:
            yield Diagnostic(
                declaration.name.span,
                f"`{name}` has no columns to compare",
                "remove `btree_delete`",
            )


def _check_counters(rule: ast.Rule, stratum: Stratum) -> Iterator[Diagnostic]:
    for term in ast.subterms(rule.head, *rule.body):
        if (
            type(term) is ast.Call
            and term.function == "autoinc"
            and (not rule.body or stratum.recurses_in(rule))
        ):
            yield Diagnostic(
                term.span,
                f"`autoinc()` cannot stand in {'a recursive rule' if rule.body else 'a fact'}",
                "number the tuples in a rule of their own",
            )


def _fixpoint_fault(
    program: CheckedProgram, stratum: Stratum, name: str, selective: set[str]
) -> tuple[str, str] | None:
    chosen = {program.fixpoints[each] for each in stratum.relations if each in program.fixpoints}
    if len(chosen) != 1:
        help = (
            f"write `.fixpoint greatest {name}` if a loop may justify "
            f"itself, or else `.fixpoint least {name}`"
        )
        return (
            f"this `forall` recurses through `{name}`, so it needs one choice of fixed point",
            help,
        )
    if selective.intersection(stratum.relations) or program.size_limits.keys() & stratum.relations:
        return (
            "a `forall` cannot recurse together with subsumption, "
            "a choice, a lattice or a size limit",
            "compute them apart",
        )
    return None


def three_valued_relations(program: CheckedProgram) -> set[str]:
    """Return the relations in a cycle through negation, and all that depend on one."""
    found: set[str] = set()
    for stratum in stratify((), program.definitions):
        negated = {atom.relation for rule in stratum.rules for atom in rule.atoms if atom.negated}
        if negated.intersection(stratum.relations) or found.intersection(stratum.reads):
            found.update(stratum.relations)
    return found


def _check_well_founded(program: CheckedProgram, selective: set[str]) -> Iterator[Diagnostic]:
    uncertain, special = three_valued_relations(program), selective | set(program.size_limits)
    for rule in program.definitions:
        plain = rule.atoms if isinstance(rule, ast.Rule) else []
        for atom in rule.dependencies:
            if atom.relation in uncertain and (
                not any(atom is each for each in plain) or rule.head.relation in special
            ):
                help = (
                    "aggregates, `forall`, lattices, choices and subsumption "
                    "need relations that are stratified"
                )
                yield Diagnostic(
                    atom.span,
                    f"`{atom.relation}` may be undefined, so it cannot be used here",
                    help,
                )
