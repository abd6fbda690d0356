"""A group of subcommands that imports only the one that runs, so the others cost it no time."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click


class LazyGroup(click.Group):
    """Each of `modules` is in `package`, and defines a command of its own name."""

    def __init__(self, package: str, modules: Sequence[str], **options: Any) -> None:
        super().__init__(**options)
        self._package, self._modules = package, modules

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._modules)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._modules:
            return None
        command: click.Command = getattr(import_module(f"{self._package}.{cmd_name}"), cmd_name)
        return command
