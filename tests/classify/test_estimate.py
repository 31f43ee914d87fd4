"""The quick form of an RBF classifier, which may decide only where its error cannot matter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from model_support import program_file
from myokern._core import classify as native
from myokern._model import operations as op
from myokern.reference import classify as twin
from myokern.stream import Stream

pytestmark = pytest.mark.kernel
NONE = np.empty(0)


@pytest.mark.parametrize("shape", [(1, 1), (130, 7), (300, 74)])
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-60, 0), (1e60, 0), (1, 1e3)])
@pytest.mark.parametrize("inputs", [None, 1, 45])
def test_every_score_lies_within_a_small_bound(shape, unit, offset, inputs, rng):
    vectors, features = shape
    support = (rng.normal(size=shape) + offset) * unit
    weights, bias = rng.normal(size=(5, vectors)), rng.normal(size=5)
    model = support, weights, bias, 0.4 / features / unit**2
    if inputs is None:
        linear = NONE, NONE
        rows = points = (rng.normal(size=(50, features)) + offset) * unit
    else:
        units = 10.0 ** rng.integers(-50, 50, inputs)
        rows = rng.normal(size=(50, inputs)) * units
        matrix = rng.normal(size=(features, inputs)) * unit / units / np.sqrt(inputs)
        linear = matrix, np.full(features, offset * unit, float)
        points = rows @ matrix.T + linear[1]
    scores, bounds = native.estimate_rbf(*model, *linear, rows)
    assert (abs(scores - twin.rbf(points, *model)[2]) <= bounds).all()
    assert bounds.max() < 0.05


@pytest.mark.parametrize("far", [1e4, 1e40, 1e300, np.inf, np.nan])
def test_a_row_out_of_range_has_no_bound(far, rng):
    model = rng.normal(size=(9, 3)), rng.normal(size=(2, 9)), np.zeros(2), 0.3
    for linear in ((NONE, NONE), (np.eye(3), np.zeros(3))):
        assert not np.isfinite(native.estimate_rbf(*model, *linear, np.full((1, 3), far))[1]).any()


@pytest.mark.parametrize("least", [0, 1e-6, 0.3])
@pytest.mark.parametrize("gap", [1, 1e-6])
def test_a_stream_decides_as_in_double_even_on_near_ties(least, gap, tmp_path, rng):
    weights = rng.normal(size=400) / 9 + gap * rng.normal(size=(3, 400)) / 9
    weights -= weights.mean(axis=1, keepdims=True)
    linear = op.Linear(rng.normal(size=(16, 8)) / 3, np.zeros(16))
    rbf = op.Rbf(rng.normal(size=(400, 16)), 0.04, weights, np.zeros(3))
    start, end = (op.Window(8, 1), op.Features(["MEAN"])), op.Decide(np.arange(3), "margin")
    (tmp_path / "model.mkm").write_bytes(program_file(*start, linear, rbf, end))
    stream, x = Stream(tmp_path / "model.mkm", 1, min_confidence=least), rng.normal(size=(8, 3000))
    labels, margins, _ = twin.rbf(x.T @ linear.weights.T, rbf.centres, weights, rbf.bias, rbf.gamma)
    assert len(set(labels)) > 1
    assert_array_equal(stream.push(x), np.where(margins < least, -1, labels))


@pytest.mark.parametrize("count", [0, 1, 7, 1001])
def test_the_kernels_exponential(count, rng):
    values = rng.uniform(-120, 1, count)
    expected = np.exp(np.clip(values, -100, 0))
    native.exp_clipped(values, -100.0)
    assert_allclose(values, expected, rtol=1e-15)
