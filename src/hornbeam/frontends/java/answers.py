"""Puts the results of the analyses into source terms. Each answer is a list of rows for JSON."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

from hornbeam.api import Database
from hornbeam.frontends.java.classfile import ABSTRACT, SYNTHETIC
from hornbeam.frontends.java.facts import Facts
from hornbeam.frontends.java.selectors import Definition

Row = dict[str, Any]


class Answers:
    """`with_library` makes listings cover the library's code as well as the application's."""

    def __init__(self, facts: Facts, db: Database, contexts: bool, with_library: bool) -> None:
        self._facts, self._db, self._with_library = facts, db, with_library
        self._analysis = "cloned" if contexts else "java"
        self._reachable = {method for (method,) in db[f"{self._analysis}.reachable"]}

    def _query(self, body: str, **values: object) -> Iterable[tuple[Any, ...]]:
        """In the body, `result.` stands for the analysis that was chosen."""
        return self._db.query(body.replace("result.", f"{self._analysis}."), **values)

    def _is_own(self, method: str) -> bool:
        return self._facts.methods[method].owner.is_application

    def _place(self, method: str, line: int) -> Row:
        owner = self._facts.methods[method].owner.name
        return {"class": owner, "method": method, "line": line or None}

    @cached_property
    def _objects(self) -> list[Row]:
        nowhere = dict.fromkeys(("class", "method", "line"))
        return [
            {"name": name, "type": type} | (self._place(method, line) if method else nowhere)
            for name, type, method, line in self._facts.objects
        ]

    def _described(self, objects: Iterable[int]) -> list[Row]:
        rows = (self._objects[each] for each in set(objects))
        return sorted(rows, key=lambda row: (row["method"] or "", row["line"] or 0, row["name"]))

    def calls(self, callers: Collection[str] = (), callees: Collection[str] = ()) -> list[Row]:
        def is_wanted(caller: str, callee: str) -> bool:
            if callers or callees:
                return caller in callers or callee in callees
            return self._with_library or self._is_own(caller) or self._is_own(callee)

        found = self._query("program.site(s, caller, line), result.calls(s, callee)")
        edges = {(a, line, b) for _, a, line, b in found if is_wanted(a, b)}
        return [self._place(a, line) | {"callee": b} for a, line, b in sorted(edges)]

    def unreachable(self) -> list[Row]:
        """Leave out what has no body, and what the compiler made, except the bodies of lambdas."""
        rows = []
        for label, method in sorted(self._facts.methods.items()):
            is_made = method.flags & SYNTHETIC and not method.name.startswith("lambda$")
            is_written = self._is_own(label) and not is_made and not method.flags & ABSTRACT
            if is_written and label not in self._reachable:
                rows.append(self._place(label, method.first_line()))
        return rows

    def points_to(self, wanted: Iterable[Definition]) -> list[Row]:
        variables = defaultdict(list)
        for each in wanted:
            if each.method in self._reachable:
                variables[each.method, each.line, each.name].append(each.variable)
        objects = self._objects_of({v for group in variables.values() for v in group})
        return [
            self._place(method, line)
            | {"variable": name, "objects": self._described(o for v in group for o in objects[v])}
            for (method, line, name), group in sorted(variables.items())
        ]

    def _objects_of(self, variables: Collection[int]) -> dict[int, list[int]]:
        if len(variables) < 100:
            return {
                v: [o for (o,) in self._query("result.points_to($v, o)", v=v)] for v in variables
            }
        objects = defaultdict(list)
        for variable, each in self._query("program.local(v, _, _, _), result.points_to(v, o)"):
            objects[variable].append(each)
        return objects

    def alias(self, pairs: Iterable[tuple[Definition, Definition]]) -> list[Row]:
        """Return the objects in common. Within one method, that must be in one context."""
        shared: list[int] = []
        for one, other in pairs:
            body = "result.points_to($a, o), result.points_to($b, o)"
            if self._analysis == "cloned" and one.method == other.method:
                body = "clones.shared($a, $b, o)"
            if {one.method, other.method} <= self._reachable:
                shared += [o for (o,) in self._query(body, a=one.variable, b=other.variable)]
        return self._described(shared)

    def fields(self) -> list[Row]:
        own = "program.new(_, base, m), program.application(m), " * (not self._with_library)
        objects = defaultdict(list)
        for base, *_, field, target in self._query(f"{own}result.contains_pointer(base, f, o)"):
            objects[base, field].append(target)
        rows = (
            {"object": self._objects[base], "field": field, "objects": self._described(targets)}
            for (base, field), targets in objects.items()
        )
        return sorted(rows, key=lambda row: (row["object"]["name"], row["field"]))

    def casts(self) -> list[Row]:
        """List every cast that is reached. One in the application has the types that fail it."""
        misfits = defaultdict(list)
        for site, type in self._db[f"{self._analysis}.misfit"]:
            misfits[site].append(type)
        failing, before = (self._db[f"{each}.failing_cast"] for each in (self._analysis, "java"))
        casts = self._query("program.site(s, m, line), program.cast(s, _, t), result.reachable(m)")
        return [
            self._place(method, line)
            | {
                "type": type,
                "in_application": self._is_own(method),
                "may_fail": (site,) in failing,
                "proved_by_contexts": (site,) in before and (site,) not in failing,
                "failing_types": misfits[site],
            }
            for site, method, line, type in sorted(casts, key=lambda row: (*row[1:], row[0]))
            if self._with_library or self._is_own(method)
        ]

    def unmodelled(self) -> list[Row]:
        found = self._query("program.unmodelled(m, line, kind, what), result.reachable(m)")
        return [
            self._place(method, line)
            | {"kind": kind, "what": what, "in_application": self._is_own(method)}
            for method, line, kind, what in sorted(found, key=lambda row: (row[2], *row))
        ]

    def counts_of_unmodelled(self) -> dict[str, int]:
        """Count the places, but for what is missing, the names."""
        rows = self.unmodelled()
        kinds = [row["kind"] for row in rows]
        counts = {kind: kinds.count(kind) for kind in ("reflection", "native", "dynamic")}
        return counts | {"missing": len({row["what"] for row in rows if row["kind"] == "missing"})}
