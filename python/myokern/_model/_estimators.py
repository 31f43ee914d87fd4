"""Estimators to plain values and back. Only the classes listed here are ever built from a file."""

import inspect
from importlib import import_module
from typing import Any

from .._base.errors import CorruptStreamError
from ._tree import Object

_HOMES = {
    "myokern.learn": "Features ForwardSelector DiscriminantPCA KNN LDA LSSVM PCAMonitor",
    "myokern.recipes": "Screening",
    "sklearn.pipeline": "Pipeline",
    "sklearn.preprocessing": "StandardScaler MinMaxScaler MaxAbsScaler RobustScaler",
    "sklearn.decomposition": "PCA",
}
_MODULE_OF = {kind: module for module, kinds in _HOMES.items() for kind in kinds.split()}


def _is_fitted_attribute(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _class_named(kind: str) -> Any:
    return getattr(import_module(_MODULE_OF[kind]), kind) if kind in _MODULE_OF else None


def to_object(estimator: Any, action: str) -> Object:
    """A fitted estimator as plain values. `action` is the verb for an error."""
    from sklearn.exceptions import NotFittedError

    kind = type(estimator).__name__
    # A subclass may behave in ways that the file could not bring back.
    if _class_named(kind) is not type(estimator):
        raise ValueError(f"cannot {action} {kind}: the steps can be {', '.join(_MODULE_OF)}")
    if kind == "Pipeline":
        steps = [
            (name, step if step is None or isinstance(step, str) else to_object(step, action))
            for name, step in estimator.steps
        ]
        return Object(kind, {"steps": steps})
    state = {name: value for name, value in vars(estimator).items() if _is_fitted_attribute(name)}
    if not state:
        raise NotFittedError(f"cannot {action} {kind} before it is fitted: call fit first")
    for name, value in state.items():
        if hasattr(value, "get_params"):
            state[name] = to_object(value, action)
    return Object(kind, estimator.get_params(deep=False) | state)


def from_values(value: Any) -> Any:
    """`value` with each Object in it made an estimator again."""
    if isinstance(value, list | tuple):
        return type(value)(map(from_values, value))
    if not isinstance(value, Object):
        return value
    cls = _class_named(value.kind)
    if cls is None:
        raise CorruptStreamError(f"the model holds an unknown step, {value.kind}: upgrade myokern")
    fields = {name: from_values(item) for name, item in value.fields.items()}
    # Another scikit-learn may have had other parameters; the fitted attributes decide the result.
    accepted = fields.keys() & inspect.signature(cls).parameters.keys()
    try:
        estimator = cls(**{name: fields[name] for name in accepted})
        for name in filter(_is_fitted_attribute, fields):
            setattr(estimator, name, fields[name])
    except (TypeError, AttributeError) as error:
        raise CorruptStreamError(f"the model's {value.kind} is damaged: {error}") from None
    return estimator
