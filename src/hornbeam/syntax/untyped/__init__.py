"""The readers of three dialects that declare no types: the textbook's, tclbdd's and CS265's."""

from hornbeam.syntax.untyped.reader import read_module

__all__ = ["read_module"]
