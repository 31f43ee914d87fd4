"""What scikit-learn's users, and a host program, expect of every estimator."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.base import clone

import myokern as mk
from model_support import CONTROL, RECIPES, SIZE, fit, fitted, recording
from myokern.learn import KNN, LDA, LSSVM, DiscriminantPCA, ForwardSelector, PCAMonitor

OF_ROWS = [KNN(), LDA(), LSSVM(), DiscriminantPCA(2), ForwardSelector(2), PCAMonitor(2)]
METHODS = "predict transform decision_function predict_proba confidence spe t2 contributions"


def methods(model):
    return [getattr(model, name) for name in METHODS.split() if callable(getattr(model, name, 0))]


@pytest.mark.parametrize("name", [*RECIPES, *CONTROL, "filtered"])
def test_a_fitted_model_counts_its_channels(name):
    assert fitted(name).n_features_in_ == 3
    assert not hasattr(clone(fitted(name)), "n_features_in_")


@pytest.mark.parametrize("name", RECIPES)
def test_pandas_output_changes_no_decision(name, tmp_path):
    pytest.importorskip("pandas")
    windows, labels, _ = recording().windows(SIZE, SIZE)
    expected = fitted(name).predict(windows)
    with sklearn.config_context(transform_output="pandas"):
        model = fit(RECIPES[name](), windows, labels)
        mk.save(model, tmp_path / "model.mkm")
        for other in (model, mk.load(tmp_path / "model.mkm")):
            assert_array_equal(other.predict(windows), expected)
        assert_array_equal(model.predict(list(windows)), expected)
        assert mk.stream.Stream(model).push(windows[-1]) == expected[-1]


@pytest.mark.parametrize("model", OF_ROWS, ids=repr)
def test_masked_values_count_as_nan(model, rng):
    x, y = rng.normal(size=(40, 4)), np.arange(40) % 2
    hidden = np.ma.array(x, mask=x == x[7, 2])
    for form in (hidden, list(hidden)):
        for call in [*methods(clone(model).fit(x, y)), lambda rows: clone(model).fit(rows, y)]:
            with pytest.raises(ValueError, match=r"(?i)X\[7, 2\] is nan"):
                call(form)
    if not isinstance(model, PCAMonitor):
        with pytest.raises(ValueError, match=r"y\[7\] is masked"):
            clone(model).fit(x, np.ma.array(y, mask=hidden.mask[:, 2]))
