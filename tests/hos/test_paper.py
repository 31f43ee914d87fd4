"""The cumulant paper's comparison is made of ordinary pipelines."""

import numpy as np
from numpy.testing import assert_array_equal

import myokern as mk
from bench.studies import cumulant_paper as paper


def test_every_method_learns_saves_and_streams(rng, tmp_path):
    labels, repetitions = np.arange(160) % 2, np.arange(160) // 40
    gains = np.array([[1, 3], [3, 1]])[labels, :, None]
    train, test = paper.Trials(gains * rng.normal(size=(160, 2, 64)), labels, repetitions).halves()
    methods = list(paper.methods(train, 1000))
    assert len({method[:2] for method in methods}) == 22
    for method in methods:
        expected = method.model.predict(test.windows)
        assert np.mean(expected == test.labels) > 0.9, method[:2]
        mk.save(method.model, tmp_path / "model")
        stream = mk.stream.Stream(mk.load(tmp_path / "model"), hop=64)
        assert_array_equal(stream.push(np.hstack(test.windows)), expected, str(method[:2]))
