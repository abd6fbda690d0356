"""Collects the rows of program.dl. A `Body` writes those of one method."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hornbeam.frontends.java import classfile as cf
from hornbeam.frontends.java.classfile import Method
from hornbeam.frontends.java.hierarchy import Hierarchy
from hornbeam.frontends.java.names import STRING, Member, is_reference, method_label

Variable = int
NOTHING = 0  # stands for null and for primitives; no row mentions it
ELEMENT = "[]"
# The library allocates these in thousands of places, and telling them apart gains little.
_MERGED = (STRING, f"{STRING}[]", "java.lang.StringBuilder", "java.lang.StringBuffer")


class Call(NamedTuple):
    kind: str  # "static", "special" or "virtual"
    member: Member
    receiver: Variable = NOTHING
    arguments: Sequence[Variable] = ()
    result: Variable = NOTHING


class Allocation(NamedTuple):
    name: str
    type: str
    method: str = ""  # empty if many places share the object
    line: int = 0


class Facts:
    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self.rows: dict[str, list[tuple[int | str, ...]]] = defaultdict(list)
        self.methods: dict[str, Method] = {}  # all that rows mention, by label
        self.signatures: dict[str, Member] = {}
        self.objects: list[Allocation] = []
        self._signature_of: dict[Member, str] = {}
        self._object_numbers: dict[str, int] = {}

    def label(self, method: Method) -> str:
        self.methods[method.label] = method
        return method.label

    def signature(self, member: Member) -> str:
        if member not in self._signature_of:
            name = method_label(member)
            name = method_label(member, with_result=name in self.signatures)
            self.signatures[name], self._signature_of[member] = member, name
        return self._signature_of[member]

    def object(self, allocation: Allocation) -> int:
        if allocation.name not in self._object_numbers:
            number = self._object_numbers[allocation.name] = len(self.objects)
            self.objects.append(allocation)
            self.rows["object"].append((number, allocation.type))
            self.rows["object_name"].append((number, allocation.name))
        return self._object_numbers[allocation.name]


class Body:
    """`line` and `catcher` describe the statement that is being written."""

    def __init__(self, facts: Facts, method: Method) -> None:
        self.facts, self.hierarchy, self.method = facts, facts.hierarchy, method
        self.label, self._rows = facts.label(method), facts.rows
        self.line = 0
        self.thrown = self.catcher = self.variable()
        self.this = NOTHING
        self.parameters: list[Variable] = []
        # What loading.dl asks about. These are dicts to keep their order.
        self.uses: dict[str, dict[str, None]] = {"calls": {}, "invokes": {}, "creates": {}}
        self._initialised: set[str] = set()
        self._allocations = Counter[str]()
        self._rows["throws"].append((self.label, self.thrown))

    def variable(self) -> Variable:
        owners = self._rows["owner"]
        owners.append((len(owners) + 1, self.label))
        return len(owners)

    def declare(self, parameters: Sequence[str]) -> None:
        if not self.method.flags & cf.STATIC:
            self.this = self.variable()
            self._rows["this"].append((self.label, self.this))
        self.parameters = [self.variable() if is_reference(p) else NOTHING for p in parameters]
        numbered = enumerate(self.parameters)
        self._rows["parameter"] += [(self.label, k, each) for k, each in numbered if each]

    def add(self, relation: str, *row: int | str) -> None:
        """Add a row whose numbers are all variables, unless one of them is NOTHING."""
        if NOTHING not in row:
            self._rows[relation].append(row)

    def name(self, variable: Variable, name: str) -> None:
        self._rows["local"].append((variable or self.variable(), self.label, name, self.line))

    def site(self) -> int:
        sites = self._rows["site"]
        sites.append((len(sites) + 1, self.label, self.line))
        return len(sites)

    def unmodelled(self, kind: str, what: str) -> None:
        self._rows["unmodelled"].append((self.label, self.line, kind, what))

    def need(self, type: str) -> None:
        for name in self.hierarchy.missing(type):
            self.unmodelled("missing", name)

    def initialise(self, type: str) -> None:
        for method in self.hierarchy.initialisers(type):
            self.run_once(method)

    def run_once(self, method: Method | None) -> None:
        """Say that the JVM runs an initialiser before this statement, unless it has already."""
        if method and (label := self.facts.label(method)) not in self._initialised:
            self._initialised.add(label)
            self._rows["initialises"].append((self.label, label))
            self.uses["calls"][label] = None

    def new(self, type: str, target: Variable = NOTHING, name: str = "") -> Variable:
        """Allocate an object for this place, or else the one that all share who give its `name`."""
        target = target or self.variable()
        object = self.facts.object(Allocation(name, type) if name else self._allocation(type))
        self._rows["new"].append((target, object, self.label))
        self.uses["creates"][type] = None
        return target

    def _allocation(self, type: str) -> Allocation:
        if not self.method.owner.is_application:
            is_plain = type in _MERGED or not is_reference(type.partition("[")[0])
            if is_plain or self.hierarchy.inherits(type, "java.lang.Throwable"):
                return Allocation(f"new {type} in the library", type)
            if self.method.name == "<clinit>":  # it may fill a table with hundreds of constants
                return Allocation(f"new {type} at {self.label}", type, self.label)
        name = f"new {type} at {self.label}" + f":{self.line}" * bool(self.line)
        self._allocations[name] += 1
        name += f" #{self._allocations[name]}" * (self._allocations[name] > 1)
        return Allocation(name, type, self.label, self.line)

    def only(self, source: Variable, type: str) -> Variable:
        self.add("only", target := self.variable(), source, type)
        return target

    def load(self, base: Variable, field: str) -> Variable:
        self.add("load", target := self.variable(), base, field)
        return target

    def load_static(self, field: str) -> Variable:
        self.add("load_static", target := self.variable(), field, self.label)
        return target

    def call(self, call: Call) -> None:
        kind, member, receiver, arguments, result = call
        resolved, site = self.hierarchy.resolve(member), self.site()
        self.need(member.owner)
        if not resolved and not self.hierarchy.missing(member.owner):
            self.unmodelled("missing", method_label(member))
        # Nothing overrides a private method, or one that fits any descriptor.
        is_fixed = resolved and (
            resolved.flags & cf.PRIVATE or resolved.descriptor != member.descriptor
        )
        if kind == "virtual" and not is_fixed:
            self._rows["virtual_call"].append((site, signature := self.facts.signature(member)))
            self.uses["invokes"][signature] = None
        elif resolved:
            self._rows["direct_call"].append((site, label := self.facts.label(resolved)))
            self.uses["calls"][label] = None
            if kind == "static":
                self.initialise(resolved.owner.name)
        self.add("receiver", site, receiver)
        self.add("result", site, result)
        self.add("catcher", site, self.catcher)
        self._rows["argument"] += [(site, k, each) for k, each in enumerate(arguments) if each]
