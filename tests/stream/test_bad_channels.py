"""The check and impute operations, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from model_support import SIZE, checked_program, program_file
from myokern.stream import Stream

pytestmark = pytest.mark.kernel
CHANNELS = 7


def bad_by_definition(check, window):
    values = mk.features.extract(window, check.requests, remove_mean=True).reshape(-1, CHANNELS).T
    bad = ~((values >= check.low) & (values <= check.high)).all(axis=1)
    covariance, residuals = np.linalg.inv(check.precision), (values - check.mean).ravel()
    owner = np.repeat(np.arange(CHANNELS), values.shape[1])

    def distance(channel):
        own, others = owner == channel, ~bad[owner] & (owner != channel)
        cross = covariance[np.ix_(others, own)]
        gain = np.linalg.solve(covariance[np.ix_(others, others)], cross).T
        error = residuals[own] - gain @ residuals[others]
        return error @ np.linalg.solve(covariance[np.ix_(own, own)] - gain @ cross, error)

    while max(far := [0 if bad[c] else distance(c) for c in range(CHANNELS)]) > check.limit:
        bad[np.argmax(far)] = True
    return bad


def row_by_definition(features, impute, window, bad):
    row = mk.features.extract(np.where(bad[:, None], np.nan, window), features.requests)
    z = (row + bad @ impute.shift - impute.mean) / impute.scale
    covariance, gap = impute.factors @ impute.factors.T + np.eye(len(z)), np.isnan(z)
    z[gap] = covariance[np.ix_(gap, ~gap)] @ np.linalg.solve(
        covariance[np.ix_(~gap, ~gap)], z[~gap]
    )
    return impute.mean + impute.scale * z


def test_faults_are_found_filled_in_and_reported(tmp_path, rng):
    x = mk.datasets.simulate(classes=3, channels=CHANNELS, repetitions=2, duration=1).data
    x = x.astype(float)
    _, check, features, impute, _ = program = checked_program(x, least_good=4)
    (tmp_path / "model.mkm").write_bytes(program_file(*program))
    stream, counts, exact = Stream(tmp_path / "model.mkm", SIZE), [], []
    assert not stream.bad_channels().any()
    for i, window in enumerate(mk.windows(x, SIZE, 40).copy()):
        if i % 2 == 0:  # Each fault lasts two windows, so the second finds its factorisation kept.
            spoilt = rng.permutation(CHANNELS)[: i // 2 % (CHANNELS + 1)]
        for c in spoilt:
            faults = [0, np.nan, np.inf, 1e300, window[c].std() * np.sin(np.arange(SIZE) / 20)]
            window[c] = faults[rng.integers(len(faults))]
        row, bad = stream.push(window)[0], bad_by_definition(check, window)
        assert_array_equal(stream.bad_channels(), bad, strict=True)
        if (~bad).sum() < check.least_good:
            assert np.isnan(row).all()
        else:
            assert_allclose(row, row_by_definition(features, impute, window, bad), atol=1e-9)
        counts.append(bad.sum())
        exact.append(set(np.flatnonzero(bad)) == set(spoilt))
    assert set(counts) == set(range(CHANNELS + 1))
    assert np.mean(exact) > 0.9
    stream.push(np.zeros((CHANNELS, SIZE)))
    assert stream.bad_channels().all()
    stream.reset()
    assert not stream.bad_channels().any()
