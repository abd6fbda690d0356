"""Into and out of SSA form, and the half-way house of one variable for each web."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from hornbeam.frontends.bril.draft import Draft, copy
from hornbeam.frontends.bril.facts import Extent, name_of, variable
from hornbeam.frontends.bril.ir import BOOL, CHAR, FLOAT, INT, Instruction, Literal, Type

_ZEROS: dict[Type | None, Literal] = {INT: 0, BOOL: False, FLOAT: 0.0, CHAR: "0"}


class _Versions(dict[tuple[str, int], str]):
    """Names for the values of variables, by the nodes where they start."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    def __missing__(self, key: tuple[str, int]) -> str:
        self[key] = self._draft.fresh(key[1], name_of(key[0]))
        return self[key]


def split_webs(draft: Draft) -> None:
    """Rename the writes of a variable that no read has in common."""
    versions = _Versions(draft)
    targets = {node: versions[v, first] for node, v, first in draft["versions.writes_web"]}
    sources: dict[int, dict[str, str]] = defaultdict(dict)
    for node, v, first in draft["versions.reads_web"]:
        sources[node][name_of(v)] = versions[v, first]
    for node in sorted({*targets, *sources}):
        premises = ("versions.writes_web", node), ("versions.reads_web", node)
        line = _with_names(draft.facts.instruction(node), targets.get(node), sources[node])
        draft.replace(node, [line], *premises)


def enter_ssa(draft: Draft) -> None:
    """Write each variable once, with a `get` for each phi and a `set` on each way to it."""
    facts, versions = draft.facts, _Versions(draft)
    types = {name: type for extent in facts.extents for name, type in _types_in(extent)}
    writes: dict[int, str] = dict(facts.rows["code.writes"])
    for v, node in {v: node for node, v in reversed(writes.items())}.items():
        versions[v, node] = name_of(v)  # the first write, or the parameter, keeps the name
    sources: dict[int, dict[str, str]] = defaultdict(dict)
    for node, v, origin in draft["versions.sees"]:
        sources[node][name_of(v)] = versions[v, origin]
    for node in sorted({*writes, *sources}):
        if isinstance(line := facts.lines[node], Instruction):
            target = versions[writes[node], node] if node in writes else None
            if (new := _with_names(line, target, sources[node])) != line:
                draft.replace(node, [new], ("code.writes", node), ("versions.sees", node))
    for label, v in draft["ssa.phi"]:
        get = Instruction("get", dest=versions[v, label], type=types[v])
        draft.insert_after(label, [get])
        draft.note(label, "is followed by", [get], ("ssa.phi", label, v))
    sends = draft["versions.sends"]
    for v, entry in sorted({*versions, *((v, origin) for _, _, v, origin in sends)}):
        if entry == facts.extent_of(entry).entry:
            undef = Instruction("undef", dest=versions[v, entry], type=types.get(v, INT))
            draft.insert_after(entry, [undef])
    for node, label, v, origin in sends:
        draft.insert_last(node, [Instruction("set", (versions[v, label], versions[v, origin]))])
    for (node,) in draft["bril.unreachable"]:
        draft.replace(node, [], ("!code.node", node))


def lower_shadows(draft: Draft) -> None:
    """Make each shadow variable an ordinary one, so that `set` and `get` are copies."""
    for extent in draft.facts.extents:
        lines = [(node, draft.facts.lines[node]) for node in extent.body]
        types, shadows = dict(_types_in(extent)), _Versions(draft)
        for node, line in lines:
            if isinstance(line, Instruction) and line.op in ("set", "get"):
                name = variable(extent.entry, line.args[0] if line.op == "set" else line.dest or "")
                shadow = shadows[name, extent.entry]
                if line.op == "get":
                    lowered = copy(line.dest, line.type, shadow)
                else:
                    type = types.get(name) or types.get(variable(extent.entry, line.args[1]), INT)
                    lowered = copy(shadow, type, line.args[1])
                draft.replace(node, [lowered], ("code.copy", node))


def remove_undefs(draft: Draft) -> None:
    """Pointers have no literal, so an `undef` of one stays if it is copied."""
    for (node,) in draft["versions.idle_undef"]:
        draft.replace(node, [], ("versions.idle_undef", node))
    for (node,) in draft["versions.copied_undef"]:
        if (line := draft.facts.instruction(node)).type in _ZEROS:
            zero = replace(line, op="const", value=_ZEROS[line.type])
            draft.replace(node, [zero], ("versions.copied_undef", node))


def _with_names(line: Instruction, target: str | None, sources: dict[str, str]) -> Instruction:
    args = tuple(sources.get(name, name) for name in line.args)
    return replace(line, dest=target or line.dest, args=args)


def _types_in(extent: Extent) -> Iterator[tuple[str, Type]]:
    for name, type in extent.function.parameters:
        yield variable(extent.entry, name), type
    for line in extent.function.instructions:
        if line.dest is not None and line.type:
            yield variable(extent.entry, line.dest), line.type
