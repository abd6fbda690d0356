"""The cost model: what each operation costs, what is assumed of the data, and the budgets.

Costs and the kernel's counts of work have one unit, the nanosecond on the machine of
docs/performance.md. Only their ratios matter. `benchmarks/costs.py` measures the operations one at
a time. The constants are round figures: that script finds lookups dearer, and emitting and indexing
cheaper, on relations that have one value for each key.
"""

from collections.abc import Container, Mapping, Sequence
from math import prod
from typing import Protocol

from hornbeam.plan.layouts import Layout

# Nanoseconds for one row.
ROW = 4  # to make it, or to test or compute a number
LOOKUP = 10  # to find its key in an index
EMIT = 30  # to stage it in the head, and to commit it
INTERN = 40  # to build a record or a symbol, and to find its code
TABULATE = 100  # to sort it into an aggregate's table, or to find a stretch there
HOST_CALL = 1500  # to call a Python function on arguments that it has not seen

# The same for the kernel's instructions, by which it counts work. Those not listed are negligible.
INSTRUCTIONS = {
    **dict.fromkeys(["each", "range", "call", "member", "non_member", "in_range", "distinct"], ROW),
    **dict.fromkeys(["scan_delta", "scan", "lookup", "lookup_or_empty", "image", "unpack"], LOOKUP),
    **dict.fromkeys(["intersect", "subtract", "aggregate"], 2 * LOOKUP),
    **dict.fromkeys(["pack", "find_pack", "match", "host_call"], INTERN),
    "emit": EMIT,
    "fold_between": TABULATE,
}

# Nanoseconds for one tuple of a relation.
INDEXING = 40  # to add it to an index
SEARCHING = 3  # to pass over it, where a few lookups are answered without their index
COUNTING = 3  # to pass over it for the distinct values of one column
MOST_COUNTED = 2**18  # tuples; a larger relation is sampled
MEMBERS_PER_WORD = 32  # a set with more is counted as a bitmap
KEYS_IN_A_SEARCH = 64  # the most for which the kernel does that

# Nanoseconds for an operation on a set, by its form.
ARRAY_MEMBER = 5
BITMAP_CODE = 0.01  # for each code that the set spans

# Shares of the rows that pass, until a query's own counts say better. These are conventions.
PASSING = {"=": 0.2, "!=": 0.9}
PASSING_OTHER_TESTS = 0.5
PASSING_NEGATION = 0.8
LEAST_SELECTIVITY = 0.01  # columns are seldom as independent as the estimates assume
TRIES_PER_WITNESS = 2  # times what an even spread of witnesses would need
BAND_EXPONENT = 1 / 3  # two bounds leave this power of a set's members

# Guesses at what cannot be seen yet.
LEAST_GROWING_SIZE = 256  # tuples of a relation that is still growing
LEAST_CARRIED_SET = 64  # members of a set that recursion carries along, which starts small
REREADING = 8  # times its price now, for reading a growing relation whole in place of its delta
USUAL_VISITS = 32  # runs of a recursive query
USUAL_RANGE = 100  # numbers in a range whose ends are not constants
MOST_ROWS = 1e30  # keeps products finite

# Guesses about updates.
KEYS_IN_A_CHANGE = 16
UPDATES_PER_INDEX = 1000  # that share its cost
LARGE_INDEX = 20_000_000  # nanoseconds to build, which one update would feel

# Budgets.
NO_BUDGET = 2**63
SEARCH_PER_PAIR = 25_000  # nanoseconds that a search takes for each pair of parts and beam entry
SEARCHES_PER_GAIN = 4  # about one in this many finds a better plan, on the real analyses
BUDGET_GROWTH = 4  # from one review to the next, and so also the growth that a review plans for
REUSED_BUDGET = 4  # times its last budget is what a plan gets in a later run
WORTH_SWITCHING = 0.7  # of the present plan's cost; smaller gains are within the estimates' error
UNEXPLAINED_EXCESS = 8  # times its corrected estimate, beyond which an order is distrusted
NARROWEST_BEAM, WIDEST_BEAM = 3, 24
SPLIT_ALLOWANCE = 16  # tuples that a split may join for each that it reads


def search_cost(parts: int) -> int:
    """Return the nanoseconds for each entry of the beam."""
    return SEARCH_PER_PAIR * parts * parts


def first_budget(parts: int) -> int:
    return SEARCHES_PER_GAIN * NARROWEST_BEAM * search_cost(max(parts, 2))


def beam_width(parts: int, work: int) -> int:
    """A search may take a share of the time that the query has run."""
    return max(
        NARROWEST_BEAM, min(WIDEST_BEAM, work // (2 * SEARCHES_PER_GAIN * search_cost(parts)))
    )


def set_operation(size: float, universe: float) -> float:
    return LOOKUP + min(ARRAY_MEMBER * size, LOOKUP + BITMAP_CODE * universe)


class Statistics(Protocol):
    """Measurements of the relations as they are now."""

    def size(self, relation: str) -> int: ...

    def distinct(self, relation: str, columns: tuple[int, ...]) -> int:
        """Return about how many combinations of values the columns have. They are ascending."""

    def has_index(self, relation: str, layout: Layout, grouped_by: tuple[int, ...]) -> bool: ...

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        """Return the number of combinations of tuples that agree in the given columns."""


class AssumedStatistics:
    """For planning without facts: all relations are alike, and each value is in ten tuples."""

    def size(self, relation: str) -> int:
        return 10_000

    def distinct(self, relation: str, columns: tuple[int, ...]) -> int:
        return 1_000 if len(columns) == 1 else 10_000

    def has_index(self, relation: str, layout: Layout, grouped_by: tuple[int, ...]) -> bool:
        return False

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        return 1_000 * 10.0 ** len(columns)


class Estimates:
    """Takes values to be evenly spread. Unless `is_thorough`, it takes columns to be independent.

    To be thorough costs a pass over a relation for each combination of its columns.
    """

    # Whether the delta may be read as its whole relation, or after other parts.
    may_move_delta = True
    # Whether rows may be found by the members of their sets. Removing a tuple drops such an index.
    may_group_by_members = True

    def __init__(
        self,
        statistics: Statistics,
        primary: Mapping[str, Layout],
        growing: Container[str] = (),
        symmetric: Container[str] = (),
        is_thorough: bool = False,
    ) -> None:
        self.statistics, self.primary = statistics, primary
        self.growing, self.symmetric, self.is_thorough = growing, symmetric, is_thorough
        self._sizes: dict[str, float] = {}
        self._combinations: dict[tuple[str, tuple[int, ...]], float] = {}
        # Those of the relations that are complete. Several queries' estimates may share it.
        self.settled: dict[tuple[str, tuple[int, ...]], float] = {}

    def on(self, statistics: Statistics, primary: Mapping[str, Layout]) -> "Estimates":
        other = Estimates(statistics, primary, self.growing, self.symmetric, self.is_thorough)
        other.may_move_delta = self.may_move_delta
        return other

    def size(self, relation: str) -> float:
        if not (size := self._sizes.get(relation)):
            least = LEAST_GROWING_SIZE if relation in self.growing else 1
            size = self._sizes[relation] = max(self.statistics.size(relation), least)
        return size

    def combinations(self, relation: str, columns: tuple[int, ...]) -> float:
        """Return the size of the relation when projected on the columns, which are ascending."""
        known = self._combinations if relation in self.growing else self.settled
        if not (count := known.get((relation, columns))):
            count = known[relation, columns] = self._count(relation, columns)
        return count

    def _count(self, relation: str, columns: tuple[int, ...]) -> float:
        size, keys = self.size(relation), self.primary[relation].keys
        if not columns or len(columns) > len(keys):
            return size if columns else 1
        is_guess = size > self.statistics.size(relation)
        if len(columns) > 1 and (is_guess or not (self.is_thorough or columns == keys)):
            return min(size, prod([self.combinations(relation, (c,)) for c in columns]))
        # So that the values of the columns can make up that many tuples.
        least = size ** (1 / (len(keys) + 1)) if is_guess else 1
        return max(self.statistics.distinct(relation, columns), least)

    def index_cost(
        self, relation: str, layout: Layout, grouped_by: tuple[int, ...], rows: float, visits: float
    ) -> float:
        """Return the cost of the index, and of its groups, for `rows` that come in `visits`."""
        primary = self.primary[relation]
        if layout == primary and not grouped_by:
            return 0
        splits_sets = primary.value in layout.keys or len(layout.keys) in grouped_by
        items = self.size(relation) if splits_sets else self.combinations(relation, primary.keys)
        # An index of a growing relation also has to be kept up.
        upkeep = BUDGET_GROWTH - 1 if relation in self.growing else 0
        cost = 0.0
        if layout != primary:
            cost += INDEXING * items * (upkeep + self._lacks(relation, layout, ()))
        if grouped_by:
            keys = items if layout == primary else self.combinations(relation, layout.keys)
            cost += INDEXING * keys * (upkeep + self._lacks(relation, layout, grouped_by))
        if rows <= KEYS_IN_A_SEARCH * visits and (layout == primary or not grouped_by):
            searched = self.combinations(relation, primary.keys) * min(rows, visits)
            cost = min(cost, SEARCHING * searched)
        return cost

    def _lacks(self, relation: str, layout: Layout, grouped_by: tuple[int, ...]) -> bool:
        return not self.statistics.has_index(relation, layout, grouped_by)
