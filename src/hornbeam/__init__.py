"""Datalog for program analysis. These names are the public API; every submodule is internal."""

from hornbeam.api import Database, Program, Relation, compile, load
from hornbeam.errors import Diagnostic, FactError, HornbeamError, ProgramError
from hornbeam.syntax.ast import Branch

__version__ = "0.1.0"
__all__ = [
    "Branch",
    "Database",
    "Diagnostic",
    "FactError",
    "HornbeamError",
    "Program",
    "ProgramError",
    "Relation",
    "compile",
    "load",
]


def load_ipython_extension(shell: object) -> None:
    """IPython calls this on `%load_ext hornbeam`."""
    from hornbeam.notebook import register

    register(shell)
