"""What a file keeps of each estimator, and how an estimator becomes a program.

Only a class with a schema is ever built from a file.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from .operations import Operation

_Class = TypeVar("_Class", bound=type)
_HOMES = ("myokern._model._scikit_learn", "myokern.learn", "myokern.recipes")
_NUMBERS: dict[type, type] = {int: Integral, float: Real}
# An integer attribute fixes the size of the axis with its name, or with this one.
_AXIS_OF = {"n_features_in_": "features", "n_channels_": "channels"}


@dataclass(frozen=True)
class _Optional:
    form: str | type


Form = str | type | _Optional


class CannotStreamError(ValueError):
    """A model may be saved, but has no program."""


def optional(form: str | type) -> Form:
    """An attribute that may be None, or absent."""
    return _Optional(form)


_COMMON = {"n_features_in_": optional(int), "feature_names_in_": optional("features")}


@dataclass(frozen=True)
class Schema:
    """A class's fitted attributes, each as a type or as the names of an array's axes."""

    cls: type
    attributes: Mapping[str, Form]
    lower: Callable[[Any], list[Operation]] | None
    # After loading: checks what the forms cannot, and rebuilds private state.
    restore: Callable[[Any], None] | None = None

    def check(self, state: Mapping[str, Any]) -> None:
        """Raise ValueError unless `state` has every attribute in its form, and sizes agree."""
        sizes: dict[str, Any] = {}
        for name, value in state.items():
            if isinstance(value, Integral):
                sizes[name] = sizes[_AXIS_OF.get(name, name)] = value
        for name, form in self.attributes.items():
            value = state.get(name)
            if isinstance(form, _Optional):
                if value is not None:
                    _check_form(name, value, form.form, sizes)
            elif name not in state:
                raise ValueError(f"it lacks {name}")
            else:
                _check_form(name, value, form, sizes)


def _check_form(name: str, value: Any, form: str | type, sizes: dict[str, Any]) -> None:
    if not isinstance(form, str):
        if not isinstance(value, _NUMBERS.get(form, form)):
            raise ValueError(f"its {name} should be {form.__name__}, not {type(value).__name__}")
        return
    axes = form.split()
    if not isinstance(value, np.ndarray) or value.ndim != len(axes):
        raise ValueError(f"its {name} should be an array [{', '.join(axes)}]")
    for axis, size in zip(axes, value.shape, strict=True):
        if size != (needed := int(axis) if axis.isdigit() else sizes.setdefault(axis, size)):
            raise ValueError(f"its {name} has {size} {axis} where {needed} are needed")


_SCHEMAS: dict[str, Schema] = {}


def register(
    cls: type,
    lower: Callable[[Any], list[Operation]] | None,
    restore: Callable[[Any], None] | None = None,
    /,
    **attributes: Form,
) -> None:
    """Let `cls` be saved with these fitted attributes."""
    # A class may compute a common attribute from its others.
    common = {name: form for name, form in _COMMON.items() if not hasattr(cls, name)}
    _SCHEMAS[cls.__name__] = Schema(cls, common | attributes, lower, restore)


def stored(**attributes: Form) -> Callable[[_Class], _Class]:
    """`register` as a decorator, with the class's own `_lower` and `_restore` if it has them."""

    def decorate(cls: _Class) -> _Class:
        register(cls, getattr(cls, "_lower", None), getattr(cls, "_restore", None), **attributes)
        return cls

    return decorate


def schema_named(kind: str) -> Schema | None:
    """The schema of the class with this name."""
    for home in _HOMES:
        if kind not in _SCHEMAS:
            import_module(home)
    return _SCHEMAS.get(kind)


def schema_of(estimator: Any, action: str) -> Schema:
    """The schema of a fitted estimator. `action` is the verb for an error."""
    from sklearn.exceptions import NotFittedError

    kind = type(estimator).__name__
    schema = schema_named(kind)
    # A subclass may behave in ways that the file could not bring back.
    if schema is None or schema.cls is not type(estimator):
        for home in _HOMES:
            import_module(home)
        raise ValueError(f"cannot {action} {kind}: the steps can be {', '.join(sorted(_SCHEMAS))}")
    own = schema.attributes.keys() - _COMMON.keys()
    if own and not own & vars(estimator).keys():
        raise NotFittedError(f"cannot {action} {kind} before it is fitted: call fit first")
    return schema


def lower(estimator: Any) -> list[Operation]:
    """The operations that compute what a fitted estimator or pipeline does."""
    schema = schema_of(estimator, "stream")
    if schema.lower is None:
        raise CannotStreamError(f"cannot stream the step {schema.cls.__name__}")
    return schema.lower(estimator)
