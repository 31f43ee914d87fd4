"""A program's operations on a row, as steps."""

import copy
import math
from collections.abc import Iterable

import numpy as np

from .._checks.arrays import Array
from .._model._tree import Object
from ._image import Builder, Kind, Place, counted, floats, indices, refuse
from ._weights import Stored, column_scales, store, width_for

_FUNCTIONS = ("tanh", "logistic", "exp", "log", "abs", "power")
_NEGLIGIBLE = 1e-12  # what is left of a scaling that was undone


class Row:
    """Where the row lies, and the affine map that is still to be applied to it.

    Putting that map off lets several become one, or vanish into the weights that follow.
    """

    _multiply: Array
    _add: Array

    def __init__(self, image: Builder, place: Place, width: int) -> None:
        self._image, self._width = image, width
        self._centred = False  # Rounding a weight errs in proportion to its input's mean, too.
        self._moved_to(place)

    def add(self, operation: Object) -> None:
        """The steps of one operation."""
        method = getattr(self, f"_op_{operation.kind}", None)
        if method is None:
            raise refuse(f'the operation "{operation.kind}"')
        method(**operation.fields)

    def settled(self) -> Place:
        """Where the row lies once the map has been applied."""
        multiply, add = self._multiply, self._add
        if multiply.all():  # Subtracting a mean first keeps the digits.
            self._shift(add / multiply)
            self._scale(multiply)
        else:
            self._scale(multiply)
            self._shift(add)
        self._multiply, self._add = np.ones(len(add)), np.zeros(len(add))
        return self._place

    def _moved_to(self, place: Place) -> None:
        self._place, self._shared = place, False
        self._multiply, self._add = np.ones(place.size), np.zeros(place.size)

    def _each(self, kind: Kind, data: bytes, a: int = 0) -> None:
        target = self._image.place(self._place.size) if self._shared else self._place
        self._place, self._shared = self._image.step(kind, self._place, target, data, [a]), False

    def _shift(self, values: Array) -> None:
        if values.any():
            self._each(Kind.SHIFT, floats(values))

    def _scale(self, values: Array) -> None:
        if (abs(values - 1) > _NEGLIGIBLE).any():
            self._each(Kind.SCALE, floats(values))

    def _map(self, kind: Kind, size: int, data: bytes, abc: Iterable[int], scratch: int) -> None:
        target = self._image.place(size)
        self._moved_to(self._image.step(kind, self._place, target, data, list(abc), scratch))

    def _op_affine(
        self,
        subtract: Array | None = None,
        divide: Array | None = None,
        multiply: Array | None = None,
        add: Array | None = None,
    ) -> None:
        factor = (1.0 if multiply is None else multiply) / (1.0 if divide is None else divide)
        self._add = (self._add - (0.0 if subtract is None else subtract)) * factor
        self._add = self._add + (0.0 if add is None else add)
        self._multiply = self._multiply * factor
        self._centred |= subtract is not None or add is not None

    def _op_clip(self, low: float | None, high: float | None) -> None:
        self.settled()
        bounds = -math.inf if low is None else low, math.inf if high is None else high
        self._each(Kind.CLIP, floats(bounds))

    def _op_select(self, columns: Array) -> None:
        multiply, add = self._multiply[columns], self._add[columns]
        self._map(Kind.SELECT, len(columns), indices(columns), [], 0)
        self._multiply, self._add = multiply, add

    def _op_activation(self, function: str) -> None:
        if function == "relu":
            return self._op_clip(0, None)
        self.settled()
        self._each(Kind.FUNCTION, b"", _FUNCTIONS.index(function))

    def _op_power(self, exponent: float) -> None:
        if exponent == 0:
            raise refuse("a power of 0")
        self.settled()
        sign = (-1.0) ** exponent if float(exponent).is_integer() else math.nan
        self._each(Kind.FUNCTION, floats(exponent, sign), _FUNCTIONS.index("power"))

    def _op_linear(self, weights: Array, bias: Array) -> None:
        if not self._multiply.all():
            self.settled()
        self._shift(self._add / self._multiply)
        weights = weights * self._multiply
        width = width_for(weights, self._width, delicate=not self._centred)
        scales = column_scales(weights) if width < 4 else np.ones(weights.shape[1])
        self._scale(scales)
        self._linear(weights / scales, bias, width)

    def _linear(self, weights: Array, bias: Array, width: int) -> None:
        stored = store(weights, width)
        self._map(Kind.LINEAR, len(bias), floats(bias) + stored.data, [0, width], stored.scratch)

    def _op_rbf(self, centres: Array, gamma: float, weights: Array, bias: Array) -> None:
        # Large weights of both signs cancel, which magnifies errors in them and in the centres.
        stored = self._points(centres)
        data = floats(gamma) + stored.data
        self._map(Kind.GAUSSIAN, len(centres), data, [0, stored.width], stored.scratch)
        self._linear(weights, bias, width_for(weights, self._width, delicate=True))

    def _points(self, points: Array) -> Stored:
        """About their middle, as the row then is, to spend the integers' range on their spread."""
        middle = points.mean(axis=0) * (self._width < 4)
        self._op_affine(middle)
        self.settled()
        return store(points - middle, width_for(points, self._width, delicate=True))

    def _op_branches(self, branches: list[list[Object]]) -> None:
        self.settled()
        ends = []
        for operations in branches:
            branch = copy.copy(self)
            branch._shared = True
            for operation in operations:
                branch.add(operation)
            ends.append(branch.settled())
        joined = Place(self._image.top, sum(end.size for end in ends))
        for end in ends:
            self._image.step(Kind.QUOTIENT, end, self._image.place(end.size), floats(1))
        self._moved_to(joined)

    def impute(self, shift: Array, mean: Array, scale: Array, factors: Array) -> None:
        """It works on the standardised row, which is what usually follows."""
        self._op_affine(mean, scale)
        place, count = self.settled(), factors.shape[1]
        width = width_for(factors, self._width)
        shifts, stored = store(shift / scale, width), store(factors, width)
        gram = np.eye(count) + stored.values.T @ stored.values
        data, scratch = floats(gram) + shifts.data + stored.data, count * (count + 2)
        self._image.step(Kind.IMPUTE, place, place, data, [count, width], max(scratch, place.size))
        self._op_affine(multiply=scale, add=mean)

    def require_finite(self) -> None:
        """The window is decided only if the row is finite."""
        self._image.step(Kind.FINITE, self._place, self._place)

    def neighbors(self, points: Array, labels: Array, classes: Array, k: int) -> None:
        """Each class's share of the nearest points."""
        stored = self._points(points)
        abc = counted(len(points), "training points"), stored.width, k
        data, scratch = stored.data + indices(labels), points.shape[1] + 2 * k
        self._map(Kind.NEIGHBORS, len(classes), data, abc, scratch)
