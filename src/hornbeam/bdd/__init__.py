"""Binary decision diagrams, and relations over finite domains on top of them.

These names are public; the submodules are internal. docs/bdd-library.md is the manual.
"""

from hornbeam.bdd.functions import Function, Manager
from hornbeam.bdd.layout import Layout, concatenate, domain, interleave
from hornbeam.bdd.relations import Database, Relation

__all__ = [
    "Database",
    "Function",
    "Layout",
    "Manager",
    "Relation",
    "concatenate",
    "domain",
    "interleave",
]
