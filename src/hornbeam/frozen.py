"""Frozen dataclasses that are quick to define, to make, to copy and to pickle.

`dataclass(frozen=True)` compiles six methods for each class, which for the syntax tree and the
plans takes a quarter of a small run's time. Here a method is compiled when it is first used.

Each class also gets `make`, for the loops that build whole programs. It takes every field by
position, with the keyword-only ones last, and is about three times as fast as calling the class.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, dataclass_transform

T = TypeVar("T")

__all__ = ["frozen", "replace"]

if TYPE_CHECKING:  # a type checker then matches the changes against the fields
    from dataclasses import replace
else:

    def replace(value, /, **changes):
        """As `dataclasses.replace`, but several times as fast on a class made by `frozen`."""
        if own := getattr(value, "__replace__", None):
            return own(**changes)
        return dataclasses.replace(value, **changes)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """As `dataclass(frozen=True, slots=True)`, for fields without a default factory."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or else one is made from the signature
    made: Any = dataclass(init=False, repr=False, eq=False, slots=True)(cls)
    for name in _SOURCES:
        setattr(made, name, _CompiledWhenUsed(made, name))
    made.__repr__ = _repr
    made.__setattr__ = made.__delattr__ = _refuse
    result: type[T] = made
    return result


class _CompiledWhenUsed:
    def __init__(self, cls: Any, name: str) -> None:
        self._cls, self._name = cls, name

    def __get__(self, instance: object, owner: type) -> Any:
        cls, name = self._cls, self._name
        scope: dict[str, Any] = {"__name__": cls.__module__, "_cls": cls, "_same": MISSING}
        for each in fields(cls):
            scope[f"_default_{each.name}"] = each.default
            scope[f"_set_{each.name}"] = getattr(cls, each.name).__set__
        if name == "make":
            scope["_thawed"] = type(cls.__name__, (cls,), _THAWED)
        exec(f"def {name}{_SOURCES[name](cls)}", scope)
        scope[name].__qualname__ = f"{cls.__qualname__}.{name}"
        method = staticmethod(scope[name]) if name == "make" else scope[name]
        setattr(cls, name, method)
        return method.__get__(instance, owner)


# Plain assignment is far faster than any way round `_refuse`. So `make` fills in an instance of a
# subclass that allows it, and then changes the class of that instance.
_THAWED = {"__slots__": ()} | {
    name: getattr(object, name) for name in ("__init__", "__setattr__", "__delattr__")
}


def _in_order(cls: Any) -> list[str]:
    return [each.name for each in sorted(fields(cls), key=lambda each: each.kw_only is True)]


def _init_source(cls: Any) -> str:
    placed, named = ["self"], ["*"]
    for each in fields(cls):
        default = "" if each.default is MISSING else f"=_default_{each.name}"
        (named if each.kw_only else placed).append(each.name + default)
    body = "; ".join(f"_set_{each.name}(self, {each.name})" for each in fields(cls))
    return f"({', '.join(placed + named if named[1:] else placed)}): {body or 'pass'}"


def _make_source(cls: Any) -> str:
    names = _in_order(cls)
    body = "".join(f"self.{name} = {name}; " for name in names)
    return f"({', '.join(names)}): self = _thawed(); {body}self.__class__ = _cls; return self"


def _replace_source(cls: Any) -> str:
    names = _in_order(cls)
    values = ", ".join(f"self.{name} if {name} is _same else {name}" for name in names)
    return f"(self, {', '.join(f'{name}=_same' for name in names)}): return _cls.make({values})"


def _key(cls: Any, of: str) -> str:
    return f"({''.join(f'{of}.{each.name},' for each in fields(cls) if each.compare)})"


_SOURCES: dict[str, Callable[[Any], str]] = {
    "make": _make_source,
    "__init__": _init_source,
    "__replace__": _replace_source,
    "__reduce_ex__": lambda cls: (
        f"(self, _): return _cls.make, ({''.join(f'self.{name},' for name in _in_order(cls))})"
    ),
    "__hash__": lambda cls: f"(self): return hash({_key(cls, 'self')})",
    "__eq__": lambda cls: (
        f"(self, other): return {_key(cls, 'self')} == {_key(cls, 'other')} "
        "if other.__class__ is self.__class__ else NotImplemented"
    ),
}


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _refuse(self: object, name: str, *value: object) -> NoReturn:
    raise FrozenInstanceError(f"cannot change the field {name!r}")
