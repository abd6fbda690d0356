"""The `hornbeam` command."""

from hornbeam.cli.main import main

__all__ = ["main"]
