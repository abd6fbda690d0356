"""The rounds of an evaluation, as a textbook lists them."""

from collections.abc import Iterator

from hornbeam.engines.reference.engine import Round
from hornbeam.errors import plural
from hornbeam.syntax.printer import value_text


def describe_round(round: Round) -> Iterator[str]:
    if round.number == 1:
        yield f"stratum {', '.join(round.stratum.relations)}"
    count = sum(map(len, round.new.values()))
    yield f"  round {round.number}: {plural(count, 'new fact')}, {round.derived} derived"
    for name, rows in round.new.items():
        for row in sorted(
            rows,
            key=lambda row: [v if isinstance(v, int | float | str) else value_text(v) for v in row],
        ):
            yield f"    {name}({', '.join(map(value_text, row))})"
