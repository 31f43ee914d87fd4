"""Estimators that a release pickled keep loading, and keep their results."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone

import myokern as mk
from model_support import FROZEN

pytest.importorskip("numpy._core.multiarray", reason="the arrays were pickled by NumPy 2")


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_frozen_pickles(release, tmp_path):
    samples = pickle.loads((FROZEN / "pickles" / f"{release}.pickle").read_bytes())
    assert len(samples) >= 9
    for estimator, method, x, expected in samples:
        mk.save(estimator, tmp_path / "model.mkm")
        for model in (estimator, mk.load(tmp_path / "model.mkm")):
            np.testing.assert_allclose(getattr(model, method)(x), expected, rtol=1e-7, atol=1e-9)
        assert repr(clone(estimator)) == repr(estimator)
