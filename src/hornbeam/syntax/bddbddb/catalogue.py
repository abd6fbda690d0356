"""The domains and relations of a bddbddb program, and the physical domains that its files assume.

bddbddb makes the physical domains that `bddinfo` lists, then others as declarations ask for them,
and numbers their variables in that order. A `.bdd` file without a header uses those numbers.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from hornbeam.syntax import ast

_IO = {"input": "bdd", "inputtuples": "tuples", "output": "bdd", "outputtuples": "tuples"}
RELATION_OPTIONS = (*_IO, "printtuples", "printsize")


@dataclass
class Relation:
    name: ast.Name
    attributes: list[ast.Attribute]
    options: list[str] = field(default_factory=list)


@dataclass
class Catalogue:
    domains: dict[str, ast.Domain] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)  # each domain's own list
    relations: dict[str, Relation] = field(default_factory=dict)

    def value_of(self, label: str, domain: str) -> int:
        """As in bddbddb, a new name gets the next number, and a repeated one its last."""
        labels = self.labels[domain]
        if label not in labels:
            labels.append(label)
        return len(labels) - 1 - labels[::-1].index(label)

    def statements(self, bddinfo: Iterable[str]) -> Iterator[ast.Statement]:
        yield from self.domains.values()
        firsts: dict[str, list[int]] = {name: [] for name in self.domains}
        variables = 0

        def allocate(domain: str, number: int) -> None:
            nonlocal variables
            while len(firsts[domain]) <= number:
                firsts[domain].append(variables)
                variables += self.domains[domain].bits

        for domain in bddinfo:
            allocate(domain, len(firsts[domain]))
        for relation in self.relations.values():
            taken: list[tuple[str, int]] = []
            for attribute in relation.attributes:
                domain, number = attribute.type.text, attribute.physical
                if number is None or (domain, number) in taken:
                    number = min({*range(len(taken) + 1)} - {n for d, n in taken if d == domain})
                allocate(domain, number)
                taken.append((domain, number))
            layout = " ".join(
                f"{domain}{number}:{firsts[domain][number]}" for domain, number in taken
            )
            yield _declaration(relation, [number for _, number in taken])
            yield from (
                _directive(relation.name, option, layout)
                for option in dict.fromkeys(relation.options)
            )


def _declaration(relation: Relation, physical: list[int]) -> ast.Declaration:
    attributes: dict[str, ast.Attribute] = {}
    for attribute, number in zip(relation.attributes, physical, strict=True):
        name = attribute.name.text
        while name in attributes:  # bddbddb allows two columns of one name
            name += "_"
        attributes[name] = ast.Attribute(ast.Name(name), attribute.type, number)
    return ast.Declaration(relation.name, tuple(attributes.values()))


def _directive(relation: ast.Name, option: str, layout: str) -> ast.Directive:
    if option == "printsize":
        return ast.Directive(option, relation)
    settings = {"IO": "stdout", "headers": "true"}
    if option in _IO:
        settings = {"IO": _IO[option], "domains": layout}
    kind = "input" if option.startswith("input") else "output"
    if kind == "input":
        settings["optional"] = "true"  # bddbddb warns of a missing file, and goes on
    return ast.Directive(kind, relation, tuple((ast.Name(k), v) for k, v in settings.items()))
