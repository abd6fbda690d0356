"""Reads a bddbddb program line by line: its directives, domains and relations."""

import os
import re

from hornbeam.errors import Diagnostic, ProgramError, Source, Span, did_you_mean
from hornbeam.limits import MAX_COLUMNS, MAX_INCLUDE_DEPTH, MAX_INCLUDES
from hornbeam.syntax import ast
from hornbeam.syntax.bddbddb.catalogue import RELATION_OPTIONS, Catalogue, Relation
from hornbeam.syntax.bddbddb.rules import RuleReader, refuse_java
from hornbeam.syntax.files import is_file, read_source
from hornbeam.syntax.tokens import SyntaxFault, Tokens

_LINE = re.compile(r"(?:[^\n\\]++|\\[ \t\r]*\n|\\)++")  # a final backslash continues it
_TOKEN = re.compile(
    r"""(?: [ \t\r\f]++ | \\[ \t\r]*\n )*+
    (?: (?P<string> "[^"\n]*" )
      | (?P<mark> :- | != | <= | >= | => | [(),:.?!=<>{};*] )
      | (?P<word> [^\s(),:.?!=<>{};*"\\]++ )
      | (?P<end> \Z )
      | (?P<open_string> " )
      | (?P<stray> (?s:.) )
    )""",
    re.VERBOSE,
)
_DOMAIN = re.compile(r"(\S+)[ \t]+(\d{1,30})(?:[ \t]+(\S+).*)?", re.ASCII)
# These tune bddbddb's own solver or its logging.
_IGNORED = (
    *(".bddnodes", ".bddcache", ".bddminfree", ".findbestorder", ".incremental", ".noisy"),
    *(".report_stats", ".singleignore", ".split_all_rules", ".trace"),
)
_DIRECTIVES = (".basedir", ".bddvarorder", ".include", ".strict", *_IGNORED)
_MOST_FAULTS = 200


def read_module(source: Source, faults: list[Diagnostic]) -> ast.Module:
    reader = _Reader(os.path.dirname(source.name), faults)
    reader.read(source, [os.path.realpath(source.name)])
    statements = (*reader.catalogue.statements(reader.bddinfo()), *reader.statements)
    return ast.Module(statements, frozenset(reader.unreadable), reader.folders[-1] or ".")


class _Reader:
    def __init__(self, folder: str, faults: list[Diagnostic]) -> None:
        self.folders = [folder]  # where includes are looked for; the last is the base
        self.faults = faults
        self.catalogue = Catalogue()
        self.statements: list[ast.Statement] = []
        self.unreadable: set[str] = set()
        self.is_strict = False
        self.includes = 0

    def read(self, source: Source, including: list[str]) -> None:
        for match in _LINE.finditer(source.text):
            text = match[0].strip()
            if text and not text.startswith("#") and len(self.faults) < _MOST_FAULTS:
                start = match.start() + match[0].index(text[0])
                span = Span(source, start, start + len(text))
                try:
                    self._line(text, span, including)
                except SyntaxFault as fault:
                    self.faults.append(fault.diagnostic)

    def bddinfo(self) -> list[str]:
        lines = _lines_of(os.path.join(self.folders[-1], "bddinfo"))
        names = [words[0] for line in lines if (words := line.split())]
        return [name for name in names if name in self.catalogue.domains]

    def _line(self, text: str, span: Span, including: list[str]) -> None:
        if text.startswith("."):
            self._directive(text, span, including)
        elif domain := _DOMAIN.fullmatch(text):
            name = ast.Name(domain[1], span=span._replace(end=span.start + len(domain[1])))
            labels = _lines_of(os.path.join(self.folders[-1], domain[3])) if domain[3] else []
            if name.text not in self.catalogue.domains:  # bddbddb keeps the first
                self.catalogue.domains[name.text] = ast.Domain(name, int(domain[2]), labels)
                self.catalogue.labels[name.text] = labels
        else:
            tokens = Tokens(span.source, _TOKEN, (), span.start, span.end)
            if re.search(r"[.?]", text.partition("{")[0]):
                rules = RuleReader(tokens, self.catalogue, self.is_strict, self.unreadable)
                self.statements += rules.statements()
            else:
                self._relation(tokens)

    def _directive(self, text: str, span: Span, including: list[str]) -> None:
        word, rest = [*text.split(None, 1), ""][:2]
        argument = rest.strip('"')
        if word == ".basedir":
            self.folders.append(os.path.join(self.folders[-1], argument))
        elif word == ".bddvarorder":
            self.statements.append(ast.VariableOrder(argument, span=span))
        elif word == ".strict":
            self.is_strict = argument not in ("false", "no")
        elif word == ".include":
            self._include(argument, span, including)
        elif word == ".dot":
            raise SyntaxFault(
                Diagnostic(span, "`.dot` is not supported", "output the edges instead")
            )
        elif word not in _IGNORED:
            raise SyntaxFault(
                Diagnostic(span, f"unknown directive `{word}`", did_you_mean(word, _DIRECTIVES))
            )

    def _include(self, name: str, span: Span, including: list[str]) -> None:
        places = [os.path.join(folder, name) for folder in self.folders]
        path = next((place for place in places if is_file(place)), None)
        if path is None:
            # Without its declarations, every later line would be wrong too.
            fault = Diagnostic(
                span, f"there is no file `{name}`", f"looked for {' and '.join(places)}"
            )
            raise ProgramError([*self.faults, fault])
        if os.path.realpath(path) in including or len(including) > MAX_INCLUDE_DEPTH:
            message = (
                f"`{name}` includes itself, or includes nest more than {MAX_INCLUDE_DEPTH} deep"
            )
            raise ProgramError([*self.faults, Diagnostic(span, message, "remove this include")])
        self.includes += 1
        if self.includes > MAX_INCLUDES:
            message = f"files are included more than {MAX_INCLUDES:,} times"
            raise ProgramError([*self.faults, Diagnostic(span, message, "include each file once")])
        self.read(read_source(path), [*including, os.path.realpath(path)])

    def _relation(self, tokens: Tokens) -> None:
        name = ast.Name(tokens.text, span=tokens.span)
        if name.text in self.catalogue.relations:
            tokens.fail(
                f"the relation `{name}` is declared twice", "declare it once, before its rules"
            )
        self.unreadable.add(tokens.expect("word", "the name of a relation"))
        relation = Relation(name, list(tokens.parenthesised(lambda: self._attribute(tokens))))
        while tokens.kind != "end":
            refuse_java(tokens)
            span, option = tokens.span, tokens.expect("word", "an option", "end a rule with `.`")
            if option in RELATION_OPTIONS:
                relation.options.append(option)
            elif tokens.accept("=") or tokens.accept("<"):  # a priority, or a wish for the order
                tokens.expect("word", "a value")
            else:
                tokens.fail(
                    f"unknown option `{option}`", did_you_mean(option, RELATION_OPTIONS), span
                )
        self.catalogue.relations[name.text] = relation
        self.unreadable.discard(name.text)

    def _attribute(self, tokens: Tokens) -> ast.Attribute:
        name = ast.Name(tokens.expect("word", "the name of a column"))
        tokens.expect(
            ":", "`:` and a domain", "a declaration is `r(a: V)`, and a rule ends with `.`"
        )
        span, word = tokens.span, tokens.expect("word", "a domain")
        domain = word.rstrip("0123456789")
        if domain not in self.catalogue.domains:
            help = did_you_mean(
                domain, self.catalogue.domains, f"declare it first: `{domain} 1024`"
            )
            tokens.fail(f"the domain `{domain}` is not declared", help, span)
        physical = None if word == domain else int(word[len(domain) :][:9])
        if (physical or 0) >= MAX_COLUMNS:
            tokens.fail(f"there are at most {MAX_COLUMNS} physical domains of one kind", span=span)
        return ast.Attribute(name, ast.Name(domain, span=span), physical)


def _lines_of(path: str) -> list[str]:
    """bddbddb treats a map or a `bddinfo` that it cannot read as empty."""
    try:
        text = read_source(path).text
    except ProgramError:
        return []
    return text.replace("\r\n", "\n").removesuffix("\n").split("\n") if text else []
