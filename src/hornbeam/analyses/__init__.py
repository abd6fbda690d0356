"""The analyses that ship as Datalog. A program gets one by `.include "analyses/NAME.dl"`."""

import os

FOLDER = os.path.dirname(__file__)


def names() -> list[str]:
    return sorted(name.removesuffix(".dl") for name in os.listdir(FOLDER) if name.endswith(".dl"))


def text_of(name: str) -> str:
    with open(os.path.join(FOLDER, f"{name}.dl"), encoding="utf-8") as file:
        return file.read()


def summary_of(name: str) -> str:
    """Each file starts with one line that says what it holds."""
    return text_of(name).partition("\n")[0].removeprefix("// ")
