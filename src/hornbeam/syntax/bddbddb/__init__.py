"""The reader of bddbddb's dialect, in which each line is one statement."""

from hornbeam.syntax.bddbddb.lines import read_module

__all__ = ["read_module"]
