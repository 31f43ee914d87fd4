"""Estimators to plain values and back, by their schemas."""

import inspect
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError
from ._tree import Object
from .schema import schema_named, schema_of

# Where scikit-learn keeps what `set_output` chose. The next step was fitted on that kind of table.
_OUTPUT = "_sklearn_output_config"


def to_object(estimator: Any, action: str) -> Object:
    """A fitted estimator as plain values. `action` is the verb for an error."""
    schema = schema_of(estimator, action)
    kind = schema.cls.__name__
    state = {name: vars(estimator)[name] for name in schema.attributes if name in vars(estimator)}
    try:
        schema.check(state)
    except ValueError as error:
        raise ValueError(f"cannot {action} {kind}: {error}") from None
    # A pipeline's other parameters, such as its cache, belong to the machine that trained it.
    parameters = {"steps": estimator.steps} if kind == "Pipeline" else estimator.get_params(False)
    if output := getattr(estimator, _OUTPUT, {}).get("transform"):
        state["set_output"] = output
    return Object(kind, {name: _plain(v, action) for name, v in (parameters | state).items()})


def _plain(value: Any, action: str) -> Any:
    if isinstance(value, list | tuple):
        items = [_plain(item, action) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, np.random.RandomState):
        return None  # It has been drawn from, so it could not repeat the fit anyway.
    return to_object(value, action) if hasattr(value, "fit") else value


def from_values(value: Any) -> Any:
    """`value` with each Object in it made an estimator again."""
    if isinstance(value, list | tuple):
        return type(value)(map(from_values, value))
    if not isinstance(value, Object):
        return value
    schema = schema_named(value.kind)
    if schema is None:
        raise CorruptStreamError(f"the model holds an unknown step, {value.kind}: upgrade myokern")
    fields = {name: from_values(item) for name, item in value.fields.items()}
    state = {name: fields[name] for name in schema.attributes if name in fields}
    # Another scikit-learn may have had other parameters; the fitted attributes decide the result.
    accepted = fields.keys() & inspect.signature(schema.cls).parameters.keys()
    try:
        schema.check(state)
        estimator = schema.cls(**{name: fields[name] for name in accepted})
        vars(estimator).update(state)
        if str(fields.get("set_output")) in ("default", "pandas", "polars"):
            setattr(estimator, _OUTPUT, {"transform": fields["set_output"]})
        if schema.restore:
            schema.restore(estimator)
    except (TypeError, ValueError) as error:
        raise CorruptStreamError(f"the model's {value.kind} is damaged: {error}") from None
    return estimator
