"""The label that stands for no decision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def with_rejection(classes: NDArray[Any], reject: Any) -> NDArray[Any]:
    """The classes and then the label for a rejection, in the classes' dtype if it holds that."""
    values = classes.tolist()
    if reject is None and isinstance(values[0], str):
        reject = ""
    elif reject is None:
        reject = next(label for label in (-1, 0, min(values) - 1) if label not in values)
    labels = [*values, reject]
    if classes.dtype.kind == "O" or isinstance(reject, str) != isinstance(values[0], str):
        return np.array(labels, object)
    widened = np.array(labels)
    if widened.dtype.kind == "O":
        return widened
    narrow = widened.astype(classes.dtype)
    return narrow if narrow.tolist() == labels else widened
