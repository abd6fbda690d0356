"""Specialise relations to the arguments that their uses bind.

    from_a(y) :- path("a", y).
    path(x, z) :- path(x, y), edge(y, z).

becomes

    from_a(y) :- path@bf1("a", y).
    path@bf1@asked("a").
    path@bf1(x, z) :- path@bf1@asked(x), path@bf1(x, y), edge(y, z).

Bindings pass only through positive atoms, never through arithmetic, so no new values arise.
Negation and aggregates go on reading whole relations, and each stratum gets its own copies; so the
result is stratified whenever the program was.

Copies cost rules, so their number is bounded. And a copy of a relation that has to be computed
whole anyway is pure loss, so such a relation is left as it is.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Mapping, Sequence

from hornbeam.check.query import GIVEN
from hornbeam.check.strata import dependency_graph, stratify
from hornbeam.errors import Source, Span
from hornbeam.frozen import replace
from hornbeam.rewrite.bind_functors import calls_function
from hornbeam.rewrite.building import Additions, atom, columns_of, projected
from hornbeam.rewrite.close_equivalences import equivalences
from hornbeam.rewrite.drop_unused import needed_for
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum

_MOST_COPIES = 32  # of one relation
_RULES_ALWAYS_ALLOWED = 500  # and as many more as the program has
_MOST_ATTEMPTS = 4
_OF_QUERY = "q"
_GIVEN_ROWS = Span(Source("<given rows>", ""), 0, 0)


def plain_strata(program: CheckedProgram) -> list[Stratum]:
    """Return the strata whose results do not depend on seeing all of their own tuples."""

    def is_plain(stratum: Stratum) -> bool:
        members = stratum.members
        own = [a for rule in stratum.rules for a in rule.dependencies if a.relation in members]
        positive = [
            a for rule in stratum.rules for a in rule.positive_atoms if a.relation in members
        ]
        counts = any(calls_function(rule, "autoinc") for rule in stratum.rules)
        is_limited = not program.size_limits.keys().isdisjoint(stratum.relations)
        numbered = {each.head.relation for each in program.path_counts}.intersection(stratum.reads)
        return (
            len(own) == len(positive)
            and stratum.phases == 1
            and not (counts or is_limited or numbered or stratum.path_counts)
        )

    return list(filter(is_plain, stratify((), program.definitions)))


def relations_to_specialise(program: CheckedProgram, wanted: Collection[str] | None) -> set[str]:
    """Those that the program marks; and with `wanted`, recursive ones used only with constants."""
    listed = program.pragmas.get("magic-transform", "").replace(" ", "").split(",")
    excluded = program.pragmas.get("magic-transform-exclude", "").replace(" ", "").split(",")
    marked = {
        name
        for name, each in program.declared.items()
        if each.has("magic") or name in listed or "*" in listed
    }
    if wanted is not None:
        marked |= _used_only_with_constants(program, wanted)
    if not marked:
        return marked
    graph, unvisited = dependency_graph(program.schemas, program.definitions), list(marked)
    for name in unvisited:
        unvisited += [other for other in graph.get(name, ()) if other not in marked]
        marked.update(graph.get(name, ()))
    barred = {
        name for name, each in program.declared.items() if each.has("no_magic") or name in excluded
    }
    outputs = [*(channel.relation for channel in program.outputs), *program.print_sizes]
    return marked - barred - set(outputs)


def _used_only_with_constants(program: CheckedProgram, wanted: Collection[str]) -> set[str]:
    """Non-linear recursion and equivalences would ask for about everything, and more slowly."""
    strata = stratify((), program.definitions)
    group_of = {name: stratum for stratum in strata for name in stratum.relations}
    unsuited = {group_of.get(name) for name in (*wanted, *equivalences(program))}
    for stratum in strata:
        for rule in stratum.rules:
            own = 0
            for each in rule.dependencies:
                if (read := group_of.get(each.relation)) is stratum:
                    own += 1
                elif each.negated or not any(isinstance(t, ast.Constant) for t in each.arguments):
                    unsuited.add(read)
            if own > 1:
                unsuited.add(stratum)
    return {name for s in strata if s not in unsuited and s.is_recursive for name in s.relations}


def magic_sets(
    program: CheckedProgram, chosen: Collection[str], wanted: Collection[str] | None = None
) -> CheckedProgram:
    """Without `wanted`, every declared relation that is not `chosen` is computed whole."""
    strata = plain_strata(program)
    eligible = {name for stratum in strata for name in stratum.relations if name in chosen}
    roots = (program.declared.keys() & program.schemas) - set(chosen) if wanted is None else wanted
    for _ in range(_MOST_ATTEMPTS):
        if not eligible:
            break
        specialised = _specialised(program, strata, eligible)
        whole = needed_for(specialised, roots) & eligible
        if not whole:
            return specialised
        eligible -= needed_for(program, whole)
    return program


def _specialised(
    program: CheckedProgram, strata: list[Stratum], eligible: set[str]
) -> CheckedProgram:
    changed = Additions(program)
    changed.divert(sorted(eligible), "given", with_rules=False)
    for name in sorted(eligible):
        x = columns_of(program.schemas[name])
        changed.add(atom(name, x), atom(f"{name}@given", x))
    originals, rules_of = list(changed.rules), _by_head(changed.rules)
    most_rules, rewritten = 2 * len(originals) + _RULES_ALWAYS_ALLOWED, dict[int, ast.Rule]()
    for number, stratum in enumerate(strata, 1):
        # A stratum that is itself specialised is read through its copies.
        if not stratum.members <= eligible and not eligible.isdisjoint(stratum.reads):
            others = eligible - stratum.members
            specialiser = _Specialiser(changed, rules_of, others, str(number), most_rules)
            rewritten |= {id(rule): specialiser.root(rule) for rule in stratum.rules}
    changed.rules[: len(originals)] = [rewritten.get(id(rule), rule) for rule in originals]
    return changed.done()


def _by_head(rules: Iterable[ast.Rule]) -> Mapping[str, Sequence[ast.Rule]]:
    rules_of = defaultdict(list)
    for rule in rules:
        rules_of[rule.head.relation].append(rule)
    return rules_of


def magic_query(
    program: CheckedProgram, query: CheckedProgram, unsolved: Container[str]
) -> CheckedProgram:
    """Specialise a query's rules. An unsolved relation's table holds just its given rows."""
    changed = Additions(replace(query, schemas={**program.schemas, **query.schemas}, rules=[]))
    eligible = {
        name for stratum in plain_strata(program) for name in stratum.relations if name in unsolved
    }
    specialiser = _Specialiser(
        changed,
        _by_head(program.rules),
        eligible,
        _OF_QUERY,
        2 * len(program.rules) + _RULES_ALWAYS_ALLOWED,
    )
    roots = [specialiser.root(rule) for rule in query.rules]
    changed.rules += roots
    return changed.done()


def reads_given_rows(rule: ast.Rule) -> bool:
    """Say whether `magic_query` made the rule to pass on given rows, which need no solving."""
    return rule.span is _GIVEN_ROWS


class _Specialiser:
    def __init__(
        self,
        changed: Additions,
        rules_of: Mapping[str, Sequence[ast.Rule]],
        eligible: Container[str],
        mark: str,
        most_rules: int,
    ) -> None:
        self._changed, self._rules_of, self._eligible = changed, rules_of, eligible
        self._most_rules = most_rules
        self._mark, self._copies = mark, Counter[str]()
        self._unvisited: list[tuple[str, str, tuple[int, ...]]] = []

    def root(self, rule: ast.Rule) -> ast.Rule:
        rule = self._passing_bindings(rule, [])
        while self._unvisited:
            name, copy, bound = self._unvisited.pop()
            for each in self._rules_of.get(name, ()):
                asked = atom(f"{copy}@asked", (each.head.arguments[column] for column in bound))
                head = replace(each.head, relation=copy)
                self._changed.rules.append(
                    self._passing_bindings(replace(each, head=head), [asked])
                )
            if self._mark == _OF_QUERY:
                x = columns_of(self._changed.schemas[name])
                body = (atom(f"{copy}@asked", (x[c] for c in bound)), atom(name, x))
                self._changed.rules.append(ast.Rule(atom(copy, x), body, span=_GIVEN_ROWS))
        return rule

    def _passing_bindings(self, rule: ast.Rule, earlier: list[ast.Atom]) -> ast.Rule:
        waiting = rule.positive_atoms
        others = [
            literal for literal in rule.body if not isinstance(literal, ast.Atom) or literal.negated
        ]
        while waiting:
            known = ast.names(*earlier)

            def bound_columns(each: ast.Atom, known: set[str] = known) -> tuple[int, ...]:
                terms = enumerate(each.arguments)
                return tuple(
                    c for c, t in terms if not isinstance(t, ast.Wildcard) and ast.names(t) <= known
                )

            # Follow the bindings, and let relations that are there already add to them first.
            each = min(
                waiting,
                key=lambda a: (
                    not (bound_columns(a) or a.relation == GIVEN),
                    a.relation in self._eligible,
                ),
            )
            waiting.remove(each)
            bound = bound_columns(each) if each.relation in self._eligible else ()
            if bound and (copy := self._copy(each.relation, bound)):
                each = replace(each, relation=copy)
                self._changed.add(
                    atom(f"{each.relation}@asked", (each.arguments[c] for c in bound)), *earlier
                )
            earlier = [*earlier, each]
        return replace(rule, body=(*earlier, *others))

    def _copy(self, name: str, bound: tuple[int, ...]) -> str | None:
        """Rules that permute columns ask for every pattern. The original serves the surplus."""
        schema = self._changed.schemas[name]
        pattern = (
            "".join("fb"[column in bound] for column in range(len(schema.columns))) + self._mark
        )
        if (copy := f"{name}@{pattern}") not in self._changed.schemas:
            if self._copies[name] == _MOST_COPIES or len(self._changed.rules) > self._most_rules:
                return None
            self._copies[name] += 1
            self._changed.like(name, pattern)
            self._changed.schemas[f"{copy}@asked"] = projected(schema, f"{copy}@asked", bound)
            self._unvisited.append((name, copy, bound))
        return copy
