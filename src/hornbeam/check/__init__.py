"""Finds every fault in a program, or gives it types and passes it on."""

from hornbeam.check.program import check_program

__all__ = ["check_program"]
