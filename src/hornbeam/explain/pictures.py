"""Turns a Graphviz graph into a file's bytes."""

import os

import graphviz

from hornbeam.errors import HornbeamError, printable

FORMATS = ("dot", "svg", "png", "pdf")


def format_of(path: str) -> str:
    if (ending := os.path.splitext(path)[1][1:].lower()) not in FORMATS:
        endings = ", ".join(f".{each}" for each in FORMATS)
        raise HornbeamError(f"{printable(path)}: error: a picture's name must end in {endings}")
    return ending


def render(picture: graphviz.Digraph, format: str) -> bytes:
    if format == "dot":
        return str(picture.source).encode()
    try:
        return bytes(picture.pipe(format=format, quiet=True))
    except (graphviz.ExecutableNotFound, graphviz.CalledProcessError):
        raise HornbeamError(
            f"error: drawing .{format} needs a working `dot` from Graphviz; "
            "install it, or name a .dot file"
        ) from None
