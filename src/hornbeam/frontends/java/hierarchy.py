"""Links references to fields and methods, as the JVM does (JVMS 5.4.3, 5.4.6 and 5.5)."""

from functools import cache

from hornbeam.frontends.java import classfile as cf
from hornbeam.frontends.java.classfile import Class, Method, refusal
from hornbeam.frontends.java.classpath import ClassPath
from hornbeam.frontends.java.names import OBJECT, Member, is_reference, package_of

MAX_INHERITANCE_DEPTH = 500
_SUPERTYPES_OF_ARRAYS = [OBJECT, "java.lang.Cloneable", "java.io.Serializable"]
_POLYMORPHIC = ("java.lang.invoke.MethodHandle", "java.lang.invoke.VarHandle")


class Hierarchy:
    def __init__(self, classes: ClassPath) -> None:
        self.classes = classes
        self._ancestors: dict[str, list[Class]] = {}
        self.resolve = cache(self._resolve)
        self.field = cache(self._field)
        self.initialisers = cache(self._initialisers)
        self.missing = cache(self._missing)

    def supertypes(self, type: str) -> list[str]:
        """Return the direct ones. All that is known of a missing class is that it is an object."""
        if type.endswith("[]"):
            element = type[:-2]
            above = self.supertypes(element) if is_reference(element) else []
            return [f"{each}[]" for each in above] or _SUPERTYPES_OF_ARRAYS
        found = self.classes.find(type)
        named = [found.parent, *found.interfaces] if found else []
        return [each for each in named if each] or [OBJECT] * (type != OBJECT)

    def ancestors(self, type: str, below: tuple[Class, ...] = ()) -> list[Class]:
        """Return the class and its superclasses in order, and then their interfaces."""
        if type not in self._ancestors:
            found = None if type.endswith("[]") else self.classes.find(type)
            if found is None:
                return [] if type == OBJECT else self.ancestors(OBJECT, below)
            if found in below:
                raise refusal(found.origin, f"`{type}` inherits from itself")
            if len(below) > MAX_INHERITANCE_DEPTH:
                cause = f"inheritance is deeper than the limit of {MAX_INHERITANCE_DEPTH}"
                raise refusal(below[0].origin, cause)
            listed = [found]
            for supertype in self.supertypes(type):  # one frame a level fits Python's own limit
                listed += self.ancestors(supertype, (*below, found))
            self._ancestors[type] = list(dict.fromkeys(listed))
        return self._ancestors[type]

    def inherits(self, type: str, ancestor: str) -> bool:
        return any(each.name == ancestor for each in self.ancestors(type))

    def _missing(self, type: str) -> list[str]:
        """Name the classes that a use of the type needs, and that are nowhere."""
        element = type.partition("[")[0]
        if not is_reference(element) or element == "?":
            return []
        named = [element, *(s for a in self.ancestors(element) for s in self.supertypes(a.name))]
        return [name for name in dict.fromkeys(named) if not self.classes.find(name)]

    def _field(self, member: Member) -> tuple[str, str]:
        """Return the class that declares the field, and the field's name in facts."""
        declaring = [each for each in self.ancestors(member.owner) if member[1:] in each.fields]
        # An interface is searched before the superclass that does not itself inherit from it.
        constants = [each for each in declaring if each.flags & cf.INTERFACE]
        if constants and not self.inherits(declaring[0].name, constants[0].name):
            declaring = constants
        owner = declaring[0].name if declaring else member.owner
        return owner, f"{owner}.{member.name}"

    def _resolve(self, member: Member) -> Method | None:
        key, ancestors = (member.name, member.descriptor), self.ancestors(member.owner)
        for each in ancestors:
            if key in each.methods and (each is ancestors[0] or not each.flags & cf.INTERFACE):
                return each.methods[key]
        if member.owner in _POLYMORPHIC:  # their native methods take any descriptor
            named = (m for m in ancestors[0].methods.values() if m.name == member.name)
            return next((each for each in named if each.flags & cf.NATIVE), None)
        inherited = self._most_specific(ancestors, key)
        return min(inherited, key=lambda each: each.flags & cf.ABSTRACT, default=None)

    def select(self, type: str, member: Member) -> Method | None:
        """Return the method that a virtual call runs on an object of the type."""
        key, ancestors = (member.name, member.descriptor), self.ancestors(type)
        declared = [
            method
            for each in ancestors
            if (method := each.methods.get(key))
            and not each.flags & cf.INTERFACE
            and not method.flags & (cf.PRIVATE | cf.STATIC)
        ]
        if (resolved := self.resolve(member)) in declared[1:]:
            declared = _overriders(declared[: declared.index(resolved) + 1])
        candidates = declared[:1] or self._most_specific(ancestors, key)
        return next((each for each in candidates if not each.flags & cf.ABSTRACT), None)

    def _most_specific(self, ancestors: list[Class], key: tuple[str, str]) -> list[Method]:
        declared = [
            method
            for each in ancestors
            if each.flags & cf.INTERFACE
            and (method := each.methods.get(key))
            and not method.flags & (cf.PRIVATE | cf.STATIC)
        ]
        hidden = {above for each in declared for above in self.ancestors(each.owner.name)[1:]}
        return [each for each in declared if each.owner not in hidden]

    def _initialisers(self, type: str) -> list[Method]:
        """Return the class initialisers that the first use of a class runs."""
        ancestors = self.ancestors(type)
        if ancestors and ancestors[0].flags & cf.INTERFACE:
            ancestors = ancestors[:1]
        else:
            ancestors = [a for a in ancestors if not a.flags & cf.INTERFACE or _has_default(a)]
        return [method for each in ancestors if (method := each.methods.get(("<clinit>", "()V")))]


def _has_default(interface: Class) -> bool:
    return any(not each.flags & (cf.ABSTRACT | cf.STATIC) for each in interface.methods.values())


def _overriders(chain: list[Method]) -> list[Method]:
    """Keep the last method and those that override it, which another package may be unable to."""
    kept = chain[-1:]
    for method in reversed(chain[:-1]):
        package = package_of(method.owner.name)
        if any(
            above.flags & (cf.PUBLIC | cf.PROTECTED) or package_of(above.owner.name) == package
            for above in kept
        ):
            kept.insert(0, method)
    return kept
