"""The classes and functions that `hornbeam` exports."""

from hornbeam.api.database import Database
from hornbeam.api.program import Program, compile, load
from hornbeam.api.relation import Relation

__all__ = ["Database", "Program", "Relation", "compile", "load"]
