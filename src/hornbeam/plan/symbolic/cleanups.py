"""A compiler's usual clean-ups, on a routine of BDD operations."""

from collections.abc import Callable, Iterable, Iterator

from hornbeam.plan.symbolic.operations import EMPTY, FULL, Operation, Routine

Code = tuple[Operation, ...]


def fold_constants(routine: Routine) -> Routine:
    """Turn each operation that a constant operand settles into a copy."""
    known: dict[str, str] = {}
    complements: dict[str, str] = {}

    def fold(code: Code) -> Iterator[Operation]:
        for operation in code:
            operands = tuple(known.get(name, name) for name in operation.operands)
            operation = operation._replace(operands=operands)
            if (same := _settled(operation)) is not None:
                operation = Operation(operation.target, "copy", (same,))
                known[operation.target] = same if same in (EMPTY, FULL) else operation.target
            elif operation.kind == "diff" and operands[0] == FULL:
                complements[operation.target] = operands[1]
            elif operation.kind == "relprod" and not operation.over:
                for kept, negated in (operands, operands[::-1]):
                    if negated in complements:
                        operation = Operation(
                            operation.target, "diff", (kept, complements[negated])
                        )
            yield operation

    return _each_block(routine, fold)


def _settled(operation: Operation) -> str | None:
    kind, operands = operation.kind, operation.operands
    if kind == "or" and EMPTY in operands:
        return operands[operands[0] == EMPTY]
    if kind == "diff" and EMPTY in operands:
        return operands[0]
    if kind == "relprod" and EMPTY in operands:
        return EMPTY
    if kind == "relprod" and FULL in operands and not operation.over:
        return operands[operands[0] == FULL]
    if kind == "replace" and (not operation.renames or operands[0] in (EMPTY, FULL)):
        return operands[0]
    return None


def propagate_copies(routine: Routine) -> Routine:
    originals: dict[str, str] = {}

    def propagate(code: Code) -> Iterator[Operation]:
        for operation in code:
            operands = tuple(originals.get(name, name) for name in operation.operands)
            if operation.kind == "copy":
                originals[operation.target] = operands[0]
            else:
                yield operation._replace(operands=operands)

    return _each_block(routine, propagate)


def remove_dead_code(routine: Routine) -> Routine:
    """Keep what the relations depend on, also by way of state that the next pass loads."""
    makers: dict[str, list[Operation]] = {}
    for operation in routine.operations():
        key = f"[{operation.target}]" if operation.kind == "store" else operation.target
        makers.setdefault(key, []).append(operation)
    live: set[Operation] = set()
    wanted = [f"[{name}]" for name in routine.relations]
    while wanted:
        for operation in makers.pop(wanted.pop(), ()):
            live.add(operation)
            wanted += [*operation.operands, f"[{operation.state}]"]
    return _each_block(routine, lambda code: (each for each in code if each in live))


def hoist_invariants(routine: Routine) -> Routine:
    stored = {each.target for block in routine.loop for each in block.code if each.kind == "store"}
    invariant, hoisted = {EMPTY, FULL}, list[Operation]()

    def stays(operation: Operation) -> bool:
        if operation.kind == "store" or operation.state in stored:
            return True
        if not invariant.issuperset(operation.operands):
            return True
        invariant.add(operation.target)
        hoisted.append(operation)
        return False

    loop = tuple(block._replace(code=tuple(filter(stays, block.code))) for block in routine.loop)
    return Routine(routine.relations, (*routine.start, *hoisted), loop)


def number_values(routine: Routine) -> Routine:
    """Compute each value once in a block. What a store has just written needs no load."""

    def number(code: Code) -> Iterator[Operation]:
        values: dict[Operation, str] = {}
        originals: dict[str, str] = {}
        for operation in code:
            operands = [originals.get(name, name) for name in operation.operands]
            if operation.kind == "store":
                values[Operation("", "load", state=operation.target)] = operands[0]
                yield operation
                continue
            operands = sorted(operands) if operation.kind in ("or", "relprod") else operands
            key = operation._replace(target="", operands=tuple(operands))
            first = originals[operation.target] = values.setdefault(key, operation.target)
            yield (
                operation
                if first == operation.target
                else Operation(operation.target, "copy", (first,))
            )

    return propagate_copies(_each_block(routine, number))


def free_dead_values(routine: Routine) -> Routine:
    """Drop each temporary after its last use, so that its nodes can be collected."""
    in_loop = {name for block in routine.loop for each in block.code for name in each.operands}

    def free(code: Code) -> Iterator[Operation]:
        own = {each.target for each in code if each.kind != "store"}
        own -= in_loop if code is routine.start else set()
        last_use = {name: at for at, each in enumerate(code) for name in each.operands}
        for at, operation in enumerate(code):
            yield operation
            if dead := [
                n for n in dict.fromkeys(operation.operands) if n in own and last_use[n] == at
            ]:
                yield Operation("", "free", tuple(dead))

    return _each_block(routine, free)


def _each_block(routine: Routine, change: Callable[[Code], Iterable[Operation]]) -> Routine:
    start = tuple(change(routine.start))
    loop = tuple(block._replace(code=tuple(change(block.code))) for block in routine.loop)
    return Routine(routine.relations, start, loop)


CLEANUPS = {
    "constants": fold_constants,
    "copies": propagate_copies,
    "dead code": remove_dead_code,
    "hoisting": hoist_invariants,
    "value numbering": number_values,
    "freeing by liveness": free_dead_values,
}
