"""A proof as JSON. Steps and records are flat lists, so that no depth can overflow a reader."""

import json
import math
from typing import Any

from hornbeam.engines.reference.functions import taken_apart
from hornbeam.explain.proofs.proof import Citation, Proof
from hornbeam.syntax.ast import Value


def to_json(root: Proof) -> str:
    places = {step: place for place, step in enumerate(root.steps())}
    rules: dict[Citation, int] = {}
    records, steps = _Records(), []
    for step in places:
        entry = {
            "kind": step.kind,
            "text": step.text,
            "relation": step.relation,
            "row": None if step.row is None else [records.encode(each) for each in step.row],
            "rule": rules.setdefault(step.rule, len(rules)) if step.rule else None,
            "bindings": {name: records.encode(each) for name, each in step.bindings.items()},
            "premises": [places[premise] for premise in step.premises],
            "note": step.note,
        }
        steps.append(entry)
    cited = [rule._asdict() for rule in rules]
    return json.dumps({"steps": steps, "rules": cited, "records": records.entries})


class _Records:
    """Equal records of one proof are one object, and hashing a deep one would overflow."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []
        self._places: dict[int, int] = {}

    def encode(self, value: Value) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if not isinstance(value, tuple):
            return value
        stack = [value]
        while id(value) not in self._places:
            constructor, fields = taken_apart(stack[-1])
            if missing := [f for f in fields if isinstance(f, tuple) and id(f) not in self._places]:
                stack += missing
            elif id(record := stack.pop()) not in self._places:
                self._places[id(record)] = len(self.entries)
                encoded = [self.encode(field) for field in fields]
                self.entries.append({"constructor": constructor, "fields": encoded})
        return {"record": self._places[id(value)]}
