"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which for the syntax tree and the
plans takes a quarter of a small run's time. Here a method is compiled when it is first called.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import Any, NoReturn, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """As `dataclass(frozen=True, slots=True)`, for fields without a default factory."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or else one is made from the signature
    made: Any = dataclass(init=False, repr=False, eq=False, slots=True)(cls)
    for name, source_of in _SOURCES.items():
        setattr(made, name, _compiled_when_called(made, name, source_of))
    made.__repr__, made.__getstate__, made.__setstate__ = _repr, _get_state, _set_state
    made.__setattr__ = made.__delattr__ = _refuse
    result: type[T] = made
    return result


def _compiled_when_called(cls: Any, name: str, source_of: Callable[[Any], str]) -> object:
    def first_call(*arguments: object, **named: object) -> object:
        scope: dict[str, Any] = {}
        for each in fields(cls):
            scope[f"_default_{each.name}"] = each.default
            scope[f"_set_{each.name}"] = getattr(cls, each.name).__set__
        exec(f"def {name}{source_of(cls)}", scope)
        scope[name].__qualname__ = f"{cls.__qualname__}.{name}"
        setattr(cls, name, scope[name])
        return scope[name](*arguments, **named)

    return first_call


def _init_source(cls: Any) -> str:
    placed, named = ["self"], ["*"]
    for each in fields(cls):
        default = "" if each.default is MISSING else f"=_default_{each.name}"
        (named if each.kw_only else placed).append(each.name + default)
    body = "; ".join(f"_set_{each.name}(self, {each.name})" for each in fields(cls))
    return f"({', '.join(placed + named if named[1:] else placed)}): {body or 'pass'}"


def _key(cls: Any, of: str) -> str:
    return f"({''.join(f'{of}.{each.name},' for each in fields(cls) if each.compare)})"


_SOURCES: dict[str, Callable[[Any], str]] = {
    "__init__": _init_source,
    "__hash__": lambda cls: f"(self): return hash({_key(cls, 'self')})",
    "__eq__": lambda cls: (
        f"(self, other): return {_key(cls, 'self')} == {_key(cls, 'other')} "
        "if other.__class__ is self.__class__ else NotImplemented"
    ),
}


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _get_state(self: Any) -> list[object]:
    return [getattr(self, name) for name in self.__dataclass_fields__]


def _set_state(self: Any, state: list[object]) -> None:
    for name, value in zip(self.__dataclass_fields__, state, strict=True):
        object.__setattr__(self, name, value)


def _refuse(self: object, name: str, *value: object) -> NoReturn:
    raise FrozenInstanceError(f"cannot change the field {name!r}")
