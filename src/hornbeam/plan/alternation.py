"""The two halves of a stratum that has negation in a cycle."""

from hornbeam.rewrite.alternate_bounds import MAYBE
from hornbeam.syntax.checked import Stratum


def halves_of(stratum: Stratum) -> tuple[Stratum, Stratum] | None:
    """Part the upper bounds from the true relations, where `alternate_bounds` has mixed them."""
    maybe, true = (
        Stratum(
            tuple(name for name in stratum.relations if name.endswith(MAYBE) == is_upper),
            tuple(rule for rule in stratum.rules if rule.head.relation.endswith(MAYBE) == is_upper),
        )
        for is_upper in (True, False)
    )
    return (maybe, true) if maybe.relations and true.relations else None
