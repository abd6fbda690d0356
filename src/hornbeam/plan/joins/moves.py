"""The moves that can follow a prefix of an order."""

from collections.abc import Iterator

from hornbeam.plan.joins.logical import Body, Constraint, LogicalForm, Read
from hornbeam.plan.joins.order import Move
from hornbeam.plan.joins.pricing import Prefix, Pricing
from hornbeam.plan.layouts import Layout
from hornbeam.syntax import ast


def moves_for(number: int, prefix: Prefix, pricing: Pricing) -> Iterator[Move]:
    """Yield the manners in which a part could be done next."""
    part, estimates = pricing.form.parts[number], pricing.estimates
    if isinstance(part, Constraint):
        if move := constraint_move(number, part, prefix, pricing):
            yield move
        return
    primary = estimates.primary[part.atom.relation]
    if number == pricing.form.query.delta:
        yield Move(number, "delta", primary)
        if not estimates.may_move_delta:
            return
    if part.atom.negated and part.uses & ~prefix.known:
        return
    for layout in _layouts(part, primary, prefix, pricing):
        yield from _reads(Move(number, "lookup", layout), part, prefix, pricing)
    if part.atom.relation in estimates.symmetric:
        yield from _reads(Move(number, "lookup", primary, way=1), part.mirrored(), prefix, pricing)
    if pricing.body.bounds and not part.atom.negated:
        yield from _seeks(number, part, prefix, pricing.body)


def _layouts(read: Read, primary: Layout, prefix: Prefix, pricing: Pricing) -> list[Layout]:
    columns = read.columns
    used = [c for c, bit in enumerate(columns) if bit]
    unknown = [c for c in used if not columns[c] & prefix.known][-2:]
    worthy = [
        c
        for c in used
        if c in unknown or columns[c] == pricing.carried or columns[c] in prefix.held
    ]
    layouts = [primary]
    for value in worthy or [primary.value if primary.value in used or not used else used[-1]]:
        if (layout := Layout(tuple([c for c in used if c != value]), value)) != primary:
            layouts.append(layout)
    return layouts


def _reads(lookup: Move, read: Read, prefix: Prefix, pricing: Pricing) -> Iterator[Move]:
    number, _, layout, _, way, _, _ = lookup
    keys = [read.columns[column] for column in layout.keys]
    given = tuple([position for position, bit in enumerate(keys) if bit & prefix.known])
    if len(given) == len(keys):
        if read.atom.negated:
            yield Move(number, "antijoin", layout, (), way)
        elif prefix.held and (through := _image_position(lookup, read, prefix, pricing)):
            yield Move(number, "image", layout, through, way)
        else:
            yield lookup
    elif not read.atom.negated:
        yield Move(number, "scan", layout, given, way)
        estimates = pricing.estimates
        is_primary = layout == estimates.primary[read.atom.relation]
        if (
            read.columns[layout.value] & prefix.known
            and is_primary
            and estimates.may_group_by_members
        ):
            yield Move(number, "scan", layout, (*given, len(keys)), way)


def _image_position(lookup: Move, read: Read, prefix: Prefix, pricing: Pricing) -> tuple[int, ...]:
    """Find a held key that nothing needs afterwards, if uniting its lookups saves work."""
    left = prefix.left & ~(1 << lookup.part)
    needed, result = pricing.needed(left), read.columns[lookup.layout.value]
    if not result & needed or (result & prefix.known and result not in prefix.held):
        return ()
    keys = [read.columns[column] for column in lookup.layout.keys]
    if not left and result == pricing.carried and all(bit in keys for bit in prefix.held):
        return ()  # the sets go straight to the head, which unites them anyway
    for position, bit in enumerate(keys):
        if bit in prefix.held and not bit & needed and keys.count(bit) == 1:
            return (position,)
    return ()


def _seeks(number: int, read: Read, prefix: Prefix, body: Body) -> Iterator[Move]:
    given = tuple([c for c, bit in enumerate(read.columns) if bit & prefix.known])
    unknown = read.uses & ~prefix.known
    for column, bit in enumerate(read.columns):
        bounds = body.bounds.get(bit, ()) if bit & unknown and bit != unknown else ()
        if any(not bound.needs & ~prefix.known for bound in bounds):
            yield Move(number, "seek", Layout(given, column))


def constraint_move(number: int, part: Constraint, prefix: Prefix, pricing: Pricing) -> Move | None:
    known, held = prefix.known, prefix.held
    if part.calls_host and _has_open_guard(prefix, pricing.form):
        return None
    for place, way in enumerate(part.ways):
        if way.needs & ~known:
            continue
        if way.unpacks:
            # A record of bound fields is better looked for in its set than each member unpacked.
            is_whole = not way.gives & ~known and not any(bit & way.gives for bit in held)
            is_usable = not (is_whole and way.needs in held)
        else:
            is_usable = not way.gives & known or (way.gives in held and not ast.is_range(way.value))
        if is_usable:
            return Move(number, "define", way=place)
    if part.uses & ~known:
        return None
    if part.is_exclusion and part.comparison.left != part.comparison.right:
        sets = [bit for bit in held if bit & part.uses]
        if sets:
            return Move(
                number, "exclude", way=pricing.carried if pricing.carried in sets else sets[0]
            )
    return Move(number, "test")


def _has_open_guard(prefix: Prefix, form: LogicalForm) -> bool:
    """A functor is slow and may raise, so it waits for the tests that can come before it."""
    return any(
        prefix.left >> number & 1
        and not part.uses & ~prefix.known
        and not (isinstance(part, Constraint) and part.calls_host)
        for number, part in enumerate(form.parts)
    )


def settled(prefix: Prefix, pricing: Pricing) -> Prefix:
    """Do the constraints that are too cheap, and too useful, to be worth putting off."""
    before = None
    while before is not prefix:
        before = prefix
        for number, part in pricing.cheap_constraints:
            if prefix.left >> number & 1:
                move = constraint_move(number, part, prefix, pricing)
                if move and _is_free(move, part, prefix, pricing):
                    prefix = pricing.after(prefix, move)
    return prefix


def _is_free(move: Move, part: Constraint, prefix: Prefix, pricing: Pricing) -> bool:
    sets = sum([1 for bit in prefix.held if bit & part.uses])
    if sets or move.manner != "define":
        return sets == (move.manner == "exclude")
    way = part.ways[move.way]
    # What only the head needs is best computed last, for the rows that got that far.
    is_awaited = way.gives & pricing.used_by(prefix.left & ~(1 << move.part))
    return way.unpacks or bool(is_awaited and not ast.is_range(way.value))
