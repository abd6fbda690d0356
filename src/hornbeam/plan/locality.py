"""Finds the input columns whose values end up together in large sets.

A bitmap is short, and its operations quick, if its members have neighbouring codes. Where we choose
the codes, those of these columns are chosen by the graph that the input rows form.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from hornbeam.plan.symbolic.sorts import Column, Sort, sorts_of
from hornbeam.syntax.checked import CheckedProgram, Stratum


def sorts_held_as_sets(
    program: CheckedProgram, strata: Iterable[Stratum], set_columns: Mapping[str, int]
) -> list[list[Column]]:
    """Return each sort's columns, with those of one relation together."""
    sorts = sorts_of(program)
    recursive = (name for stratum in strata if stratum.is_recursive for name in stratum.relations)
    # A relation of one column is a single set, whatever its codes.
    wanted = {
        sorts[name, set_columns[name]] for name in recursive if len(program.schemas[name].types) > 1
    }
    columns: dict[Sort, list[Column]] = defaultdict(list)
    for column in sorted(sorts):
        if sorts[column] in wanted:
            columns[sorts[column]].append(column)
    return list(columns.values())
