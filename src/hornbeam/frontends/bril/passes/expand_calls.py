"""Replace a call by the code that it runs."""

from collections.abc import Iterator

from hornbeam.frontends.bril.draft import Draft, copy, jump, renamed
from hornbeam.frontends.bril.ir import Function, Instruction, Label, Line


def inline_calls(draft: Draft) -> None:
    """Inline small functions and those with one call, and drop those that nothing calls."""
    for (entry,) in draft["calls.unused"]:
        draft.drop_function(entry, ("calls.unused", entry))
    only = dict(draft["calls.only"])
    for node, entry, _ in sorted(draft["calls.expand"], key=lambda row: -row[2]):
        if _expand(draft, node, entry, "calls.expand", is_only=node in only) and node in only:
            draft.drop_function(entry, ("calls.only", node))


def unroll_recursion(draft: Draft) -> None:
    """Inline a small function into itself, one level deep."""
    for node, entry, _ in sorted(draft["calls.unroll"], key=lambda row: -row[2]):
        _expand(draft, node, entry, "calls.unroll", is_only=False)


def loop_tail_calls(draft: Draft) -> None:
    """Turn a function's last call of itself into a jump to its start."""
    starts: dict[int, str] = {}
    for (node,) in draft["calls.tail_call"]:
        (function, entry), call = draft.facts.extent_of(node), draft.facts.instruction(node)
        pairs = zip(function.parameters, call.args, strict=True)
        moves = [(name, type, source) for (name, type), source in pairs if name != source]
        if not draft.afford(2 * len(moves)):
            continue
        if entry not in starts:
            starts[entry] = draft.fresh(entry, "start")
            draft.insert_after(entry, [Label(starts[entry])])
        # All arguments are read before any parameter is written.
        staged = {name: draft.fresh(node, name) for name, _, _ in moves}
        lines = [copy(staged[name], type, source) for name, type, source in moves]
        lines += [copy(name, type, staged[name]) for name, type, _ in moves]
        draft.replace(node, [*lines, jump(starts[entry])], ("calls.tail_call", node))


def _expand(draft: Draft, node: int, entry: int, relation: str, is_only: bool) -> bool:
    callee = draft.facts.extent_of(entry).function
    lines = list(_body_for(draft, node, callee))
    growth = sum(isinstance(line, Instruction) for line in lines) - 1
    if not draft.afford(growth - is_only * len(callee.instructions)):
        return False
    draft.put(node, lines)
    draft.note(node, "is inlined", (), ("calls.size", entry), (relation, node))
    return True


def _body_for(draft: Draft, node: int, callee: Function) -> Iterator[Line]:
    call, instructions = draft.facts.instruction(node), callee.instructions
    written = {line.dest for line in instructions if line.dest is not None}
    used = written.union(*(line.args for line in instructions))
    # Nothing changes the caller's variables meanwhile, so a parameter that is only read needs none.
    pairs = list(zip(callee.parameters, call.args, strict=True))
    names = {name: source for (name, _), source in pairs if name not in written}
    names |= {name: draft.fresh(node, name) for name in sorted(used - names.keys())}
    labels = {
        line.name: draft.fresh(node, line.name) for line in callee.body if isinstance(line, Label)
    }
    done = draft.fresh(node, f"{callee.name}.done")
    yield from (
        copy(names[name], type, source) for (name, type), source in pairs if name in written
    )
    for index, line in enumerate(callee.body, 1):
        line = renamed(line, names, labels)
        if isinstance(line, Label) or line.op != "ret":
            yield line
            continue
        yield from (copy(call.dest, call.type, value) for value in line.args if call.dest)
        if index < len(callee.body):
            yield jump(done)
    yield Label(done)
