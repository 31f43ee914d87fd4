"""The native classifiers against their twin."""

import numpy as np
import pytest

from myokern._core import classify as native
from myokern.reference import classify as twin

pytestmark = pytest.mark.kernel

KINDS = ["posterior", "margin", "rbf", "knn"]


def pair(kind, rng, features, classes, rows=150):
    """A native classifier with random parameters, and its twin as a function of the rows."""
    points, bias = rng.normal(size=(rows, features)), rng.normal(size=classes)
    if kind == "knn":
        model = points, rng.integers(classes, size=rows), classes, 4
        return native.knn(*model), lambda x: twin.knn(x, *model)
    if kind == "rbf":
        model = points, rng.normal(size=(classes, rows)), bias, 0.7 / features
        return native.rbf(*model), lambda x: twin.rbf(x, *model)
    weights, posterior = points[:classes], kind == "posterior"
    return (
        native.linear(weights, bias, posterior),
        lambda x: twin.linear(x, weights, bias, posterior=posterior),
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("features", "classes"), [(1, 2), (7, 3), (8, 11), (43, 52)])
def test_equals_the_twin(rng, kind, features, classes):
    model, expected = pair(kind, rng, features, classes)
    x = rng.normal(size=(70, features))
    for got, want in zip(model.decide(x, 1), expected(x), strict=True):
        np.testing.assert_allclose(got, want, rtol=0, atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("features", "rows"), [(2, 3000), (37, 300)])
def test_one_row_and_two_workers_give_the_batchs_bits(rng, kind, features, rows):
    model, _ = pair(kind, rng, features, 11, rows)
    x = rng.normal(size=(701, features))
    batch = model.decide(x, 1)
    singly = zip(*(model.decide_one(row) for row in x), strict=True)
    for expected, one, threaded in zip(batch, singly, model.decide(x, 2), strict=True):
        np.testing.assert_array_equal(one, expected)
        np.testing.assert_array_equal(threaded, expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e200])
def test_a_bad_value_gives_no_label_or_an_error(rng, kind, value):
    model, _ = pair(kind, rng, 3, 2)
    x = np.zeros((40, 3))
    x[33, 1] = value
    assert model.decide_one(x[33])[:2] == (-1, 0)
    with pytest.raises(ValueError, match=r"X\[33, 1\] is"):
        model.decide(x, 1)


def test_the_exponential_is_accurate_over_its_range():
    model = native.rbf(np.zeros((1, 1)), np.ones((1, 1)), np.zeros(1), 1.0)
    x = np.linspace(0, 17, 5000)[:, None]
    np.testing.assert_allclose(model.decide(x, 1)[2], np.exp(-(x**2)), rtol=1e-15)
    assert 0 <= model.decide([[1e150]], 1)[2].item() < 1e-130


def test_equal_scores_give_the_first_class():
    for posterior, confidence in (True, 0.25), (False, 0):
        model = native.linear(np.ones((4, 2)), np.zeros(4), posterior)
        assert model.decide_one(np.ones(2))[:2] == (0, confidence)


def test_scores_that_overflow_are_an_error():
    with pytest.raises(ValueError, match=r"scores of X\[1\] overflow"):
        native.linear(np.full((2, 1), 1e300), np.zeros(2), True).decide([[1.0], [1e100]], 1)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: native.linear(np.ones(5), np.ones(2), True), "not 2 rows"),
        (lambda: native.linear(np.ones(4), np.ones(0), True), "not 0 rows"),
        (lambda: native.linear(np.ones(2), np.array([0, np.nan]), True), "not all finite"),
        (lambda: native.rbf(np.ones(7), np.ones(6), np.ones(2), 1.0), "not 3 rows"),
        (lambda: native.rbf(np.ones(3), np.ones(6), np.ones(2), -1.0), "gamma"),
        (lambda: native.knn(np.ones(2), np.array([0, 2]), 2, 1), "label 2"),
        (lambda: native.knn(np.ones(2), np.array([0, -1]), 2, 1), "label -1"),
        (lambda: native.knn(np.ones(2), np.array([0, 1]), 2, 3), "k must be"),
    ],
)
def test_inconsistent_arrays_are_refused(make, text):
    with pytest.raises(ValueError, match=text):
        make()
