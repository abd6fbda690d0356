"""Give one name to the two sides of a copy if they are never live with different values."""

from hornbeam.frontends.bril.draft import Draft
from hornbeam.frontends.bril.facts import name_of


def coalesce_copies(draft: Draft) -> None:
    names: dict[str, str] = {}
    for entry, variable, other in draft["coalescing.merged"]:
        names[variable] = other
        draft.rename(entry, variable, name_of(other))
        action = f"renames {name_of(variable)} to {name_of(other)}"
        premises = ("!coalescing.interferes", variable, other), ("coalescing.merge", variable)
        draft.note(entry, action, (), *premises)
    for node, target, source in draft["code.copy"]:
        if names.get(target, target) == names.get(source, source):
            draft.replace(node, [], ("code.copy", node))
