"""The reader of the native dialect, which is Soufflé's."""

from hornbeam.syntax.native.statements import read_module, read_query

__all__ = ["read_module", "read_query"]
