"""Row checks and class scatter, shared by the transformers and the monitor."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks.arrays import Array, as_real, require_finite
from .._checks.labels import as_labels

# Finiteness is checked apart, so that the message names the first bad index.
ROWS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}
# One pass takes blocks that stay in cache, and multiplies each by a row for every class.
_BLOCK_VALUES, _MOST_CLASSES = 1 << 15, 64
# It subtracts the scatter between classes, which may cost this factor of precision.
_MOST_CANCELLED = 1000


class Scatter(NamedTuple):
    """Statistics of z = (x - mean) * weights, whose columns have variance 1, or 0 if constant."""

    mean: Array
    weights: Array
    residuals: Array  # about the class means, scaled so that RᵀR is the pooled covariance Sw
    centres: Array  # [classes, columns]
    priors: Array

    @property
    def offsets(self) -> Array:
        """The centres, scaled so that OᵀO is the covariance between classes."""
        return self.centres * np.sqrt(self.priors)[:, None]


def unmasked(X: ArrayLike) -> ArrayLike:
    """Masked values as NaN; scikit-learn would drop the mask and use the values under it."""
    if isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X)):
        X = np.ma.stack(X)
    return as_real(X, "X") if np.ma.isMaskedArray(X) else X


def checked_examples(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike, **options: Any
) -> tuple[Array, Array]:
    """The training rows of `estimator` as float64, and their labels."""
    # scikit-learn drops a mask, and cannot sort a missing value among texts.
    if np.ma.isMaskedArray(y) or (y is not None and np.asarray(y).dtype.kind in "OU"):
        flat = y if np.ndim(y) == 1 else np.ravel(y)
        as_labels(flat, np.size(flat), "y", of="rows")
    rows, labels = validate_data(estimator, unmasked(X), y, **ROWS, **options)
    return rows, labels


def finite_rows(rows: Array) -> Array:
    """`rows`, or a ValueError that names the first NaN or infinity."""
    try:
        require_finite(rows, "X")
    except ValueError as error:
        raise ValueError(f"X contains NaN or infinity. {error}") from None
    return rows


def new_rows(estimator: BaseEstimator, X: ArrayLike) -> Array:
    """`X` as float64 rows of the width that `estimator` was fitted on."""
    check_is_fitted(estimator)
    return validate_data(estimator, unmasked(X), reset=False, ensure_min_samples=0, **ROWS)


def unit_weights(mean: Array, variance: Array) -> Array:
    """1 / the standard deviation, and 0 for a column that is constant to within rounding."""
    if not np.isfinite(variance).all():
        column = np.argmin(np.isfinite(variance))
        raise ValueError(f"the variance of column {column} overflows: scale X down")
    deviation = np.sqrt(variance)
    return 1 / np.where(deviation > 1e-14 * np.abs(mean), deviation, np.inf)


def class_scatter(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> Scatter:
    """Check the training rows of `estimator` and summarise them."""
    rows, labels = checked_examples(estimator, X, y)
    finite_rows(rows)
    check_classification_targets(labels)
    classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if len(classes) < 2:
        raise ValueError(
            f"{type(estimator).__name__} needs rows of at least 2 classes, "
            f"but y holds 1 class: {classes[0]}"
        )
    # Measuring from a real row keeps a constant column at exactly zero.
    residuals = rows.take(np.argsort(codes, kind="stable"), axis=0)
    residuals -= rows[0]
    centres = np.empty((len(classes), rows.shape[1]))
    for centre, members in zip(centres, np.split(residuals, counts.cumsum()[:-1]), strict=True):
        centre[:] = members.mean(axis=0)
        members -= centre
    priors = counts / len(rows)
    shift = priors @ centres
    centres -= shift
    with np.errstate(over="ignore", invalid="ignore"):
        within = np.einsum("ij,ij->j", residuals, residuals) / len(rows)
        weights = unit_weights(rows[0] + shift, within + priors @ centres**2)
    residuals *= weights / np.sqrt(len(rows))
    return Scatter(rows[0] + shift, weights, residuals, centres * weights, priors)


def scatter_matrices(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Check the training rows, and give the covariance within classes and that of all rows.

    Both are of the standardised columns, as in `Scatter`.
    """
    if found := _in_one_pass(X, y):
        validate_data(estimator, X, y, skip_check_array=True)
        return found
    scatter = class_scatter(estimator, X, y)
    within = scatter.residuals.T @ scatter.residuals
    return within, within + scatter.offsets.T @ scatter.offsets


def _in_one_pass(X: ArrayLike, y: ArrayLike) -> tuple[Array, Array] | None:
    """`scatter_matrices` for plain, sound arrays, and None for all that needs more care."""
    if not (type(X) is np.ndarray and type(y) is np.ndarray and X.ndim == 2 and X.size):
        return None
    if X.dtype.kind != "f" or y.dtype.kind not in "iub" or y.shape != X.shape[:1]:
        return None
    small = y.min() >= 0 and y.max() < _MOST_CLASSES
    codes = y.astype(np.intp, copy=False) if small else np.unique(y, return_inverse=True)[1]
    counts = np.bincount(codes)
    classes = np.flatnonzero(counts)
    if not 2 <= len(classes) <= min(_MOST_CLASSES, len(X) // 2):
        return None
    rows, counts, width = len(X), counts[classes], X.shape[1]
    members = (codes == classes[:, None]).astype(np.float64)
    step = min(rows, max(_BLOCK_VALUES // width, width))
    products, sums, block = np.zeros((width, width)), 0, np.empty((step, width))
    with np.errstate(all="ignore"):
        # Measuring from a real row keeps a constant column at exactly zero.
        some = X[:: rows // 64 + 1].astype(np.float64)
        origin = np.tile(some[0] + (some - some[0]).mean(axis=0), (step, 1))
        for start in range(0, rows, step):
            part = X[start : start + step]
            z = np.subtract(part, origin[: len(part)], out=block[: len(part)], dtype=np.float64)
            products += z.T @ z
            sums = sums + members[:, start : start + step] @ z
        within = (products - np.transpose(sums) @ (sums / counts[:, None])) / rows
        shift = np.sum(sums, axis=0) / rows
        total = products / rows - shift[:, None] * shift
        kept = within.diagonal() * (rows * _MOST_CANCELLED) >= products.diagonal()
    if not (kept.all() and np.isfinite(products).all()):
        return None
    weights = unit_weights(origin[0] + shift, total.diagonal())
    return within * weights[:, None] * weights, total * weights[:, None] * weights
