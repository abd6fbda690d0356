"""The classes and functions that `hornbeam` exports."""

from hornbeam.api.database import Database, Relation
from hornbeam.api.program import Program, compile, load

__all__ = ["Database", "Program", "Relation", "compile", "load"]
