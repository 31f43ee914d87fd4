"""The schemas and programs of scikit-learn's estimators."""

from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import (
    LabelBinarizer,
    MaxAbsScaler,
    MinMaxScaler,
    RobustScaler,
    StandardScaler,
)

from . import operations as op
from .schema import CannotStreamError, Form, lower, optional, register

_Program = list[op.Operation]
_NOTE = optional(object)  # tells of the training, and decides no result


def _pipeline(model: Any) -> _Program:
    steps = [step for _, step in model.steps if step is not None and not isinstance(step, str)]
    return [operation for step in steps for operation in lower(step)]


def _check_pipeline(model: Any) -> None:
    if not isinstance(model.steps, list):
        raise ValueError("its steps should be a list")
    for name, step in model.steps:
        if not isinstance(name, str) or not (hasattr(step, "fit") or step in (None, "passthrough")):
            raise ValueError("its steps should be named estimators")


def _standard(step: Any) -> _Program:
    return [
        op.Affine(step.mean_ if step.with_mean else None, step.scale_ if step.with_std else None)
    ]


def _restore_count(step: Any) -> None:
    """A file gives a plain number, where `partial_fit` needs NumPy's."""
    if isinstance(seen := getattr(step, "n_samples_seen_", None), int | float):
        step.n_samples_seen_ = np.asarray(seen)[()]


def _robust(step: Any) -> _Program:
    centre = step.center_ if step.with_centering else None
    return [op.Affine(centre, step.scale_ if step.with_scaling else None)]


def _min_max(step: Any) -> _Program:
    scale = op.Affine(multiply=step.scale_, add=step.min_)
    return [scale, op.Clip(*step.feature_range)] if step.clip else [scale]


def _max_abs(step: Any) -> _Program:
    scale = op.Affine(divide=step.scale_)
    return [scale, op.Clip(-1, 1)] if getattr(step, "clip", False) else [scale]


def _pca(step: Any) -> _Program:
    program = [op.Affine(step.mean_), op.Linear(step.components_, np.zeros(len(step.components_)))]
    if step.whiten:
        spread = np.sqrt(step.explained_variance_)
        program.append(op.Affine(divide=np.maximum(spread, np.finfo(spread.dtype).eps)))
    return program


def _linear(step: Any) -> _Program:
    weights = np.atleast_2d(step.coef_)
    bias = np.broadcast_to(step.intercept_, len(weights))
    return [op.Linear(weights, bias), op.Output(flat=step.coef_.ndim == 1)]


def _check_linear(step: Any) -> None:
    if step.coef_.ndim not in (1, 2) or step.coef_.shape[-1] != step.n_features_in_:
        raise ValueError("its coef_ should be an array [outputs, features] or [features]")
    if np.shape(step.intercept_) not in ((), (len(np.atleast_2d(step.coef_)),)):
        raise ValueError("its intercept_ should hold a number for each output")


def _activation(name: Any) -> _Program:
    return [] if name == "identity" else [op.Activation(name)]


def _hidden_layers(step: Any) -> _Program:
    program: _Program = []
    for weights, bias in zip(step.coefs_[:-1], step.intercepts_[:-1], strict=True):
        program += [op.Linear(weights.T, bias), *_activation(step.activation)]
    return program


def _mlp_regressor(step: Any) -> _Program:
    last = op.Linear(step.coefs_[-1].T, step.intercepts_[-1])
    end = op.Output(flat=step.n_outputs_ == 1)
    return [*_hidden_layers(step), last, *_activation(step.out_activation_), end]


def _is_multilabel(step: Any) -> bool:
    return bool(step.out_activation_ == "logistic" and step.n_outputs_ > 1)


def _mlp_classifier(step: Any) -> _Program:
    if _is_multilabel(step) or len(step.classes_) < 2:
        raise CannotStreamError(
            "cannot stream an MLPClassifier unless it picks one of 2 or more classes"
        )
    weights, bias = step.coefs_[-1].T, step.intercepts_[-1]
    if step.n_outputs_ == 1:  # The logistic function is a softmax against a score of zero.
        weights, bias = np.vstack([np.zeros_like(weights), weights]), np.append(0, bias)
    return [*_hidden_layers(step), op.Linear(weights, bias), op.Decide(step.classes_, "posterior")]


def _check_mlp(step: Any) -> None:
    shapes = [[getattr(a, "shape", None) for a in part] for part in (step.coefs_, step.intercepts_)]
    widths = [step.n_features_in_, *map(np.size, step.intercepts_)]
    expected = [list(pairwise(widths)), [(width,) for width in widths[1:]]]
    if shapes != expected or (len(widths), widths[-1]) != (step.n_layers_, step.n_outputs_):
        raise ValueError("its layers do not fit together")


def _restore_mlp_classifier(step: Any) -> None:
    _check_mlp(step)
    classes = len(step.classes_)
    if step.n_outputs_ != (classes if classes > 2 or _is_multilabel(step) else 1):
        raise ValueError("its last layer does not fit its classes")
    targets = np.eye(classes) if _is_multilabel(step) else step.classes_
    step._label_binarizer = LabelBinarizer().fit(targets)


_SCALE: dict[str, Form] = {"scale_": "features", "n_samples_seen_": _NOTE}
_LINEAR: dict[str, Form] = {"n_features_in_": int, "coef_": np.ndarray, "intercept_": object}
_MLP: dict[str, Form] = {
    "n_features_in_": int,
    "coefs_": list,
    "intercepts_": list,
    "n_layers_": int,
    "n_outputs_": int,
    "out_activation_": str,
    **dict.fromkeys(["n_iter_", "t_", "loss_", "best_loss_", "best_validation_score_"], _NOTE),
    **dict.fromkeys(["loss_curve_", "validation_scores_"], _NOTE),
}

register(Pipeline, _pipeline, _check_pipeline)
register(
    StandardScaler,
    _standard,
    _restore_count,
    n_samples_seen_=_NOTE,
    **dict.fromkeys(["mean_", "var_", "scale_"], optional("features")),
)
register(RobustScaler, _robust, center_=optional("features"), scale_=optional("features"))
register(
    MinMaxScaler,
    _min_max,
    **_SCALE,
    **dict.fromkeys(["min_", "data_min_", "data_max_", "data_range_"], "features"),
)
register(MaxAbsScaler, _max_abs, **_SCALE, max_abs_="features")
register(
    PCA,
    _pca,
    mean_="features",
    components_="n_components_ features",
    explained_variance_="n_components_",
    n_components_=int,
    **dict.fromkeys(["explained_variance_ratio_", "singular_values_"], optional("n_components_")),
    **dict.fromkeys(["noise_variance_", "n_samples_"], _NOTE),
)
register(Ridge, _linear, _check_linear, **_LINEAR, n_iter_=_NOTE, solver_=_NOTE)
register(LinearRegression, _linear, _check_linear, **_LINEAR, rank_=_NOTE, singular_=_NOTE)
register(MLPRegressor, _mlp_regressor, _check_mlp, **_MLP)
register(MLPClassifier, _mlp_classifier, _restore_mlp_classifier, **_MLP, classes_="classes")
