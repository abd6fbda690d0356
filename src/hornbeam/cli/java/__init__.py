"""`hornbeam java`."""

import click

from hornbeam.cli.java import own_rules, questions


@click.group(
    commands=[
        questions.calls,
        questions.callers,
        questions.points_to,
        questions.alias,
        questions.fields,
        questions.unreachable,
        questions.casts,
        questions.unmodelled,
        own_rules.facts,
        own_rules.run,
    ]
)
def java() -> None:
    """Answer questions about Java class files.

    Each command takes the application as PATHs: class files, folders, jars and jmods.
    """
