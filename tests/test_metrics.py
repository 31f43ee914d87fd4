import math

import numpy as np
import pytest
from scipy.signal import periodogram

from myokern import metrics
from support import layouts


def test_prd_by_hand():
    x, y = [1, 2, 3, 6], [1, 2, 3, 5]
    assert metrics.prd(x, y) == pytest.approx(100 / math.sqrt(14))
    assert metrics.prd(x, y, remove_mean=False) == pytest.approx(100 / math.sqrt(50))


def test_prd_removes_each_channels_own_mean_over_many_blocks(rng):
    x = rng.normal(size=(3, 70_001)) + np.array([[0], [1e6], [-40]])
    y = x + 0.1 * rng.normal(size=x.shape)
    error, energy = ((x - y) ** 2).mean(1), x.var(1)
    assert metrics.prd(x, y) == pytest.approx(100 * np.sqrt(error.sum() / energy.sum()))
    np.testing.assert_allclose(metrics.prd(x, y, per_channel=True), 100 * np.sqrt(error / energy))


def test_integers_do_not_overflow():
    x = np.array([32767, -32768], np.int16)
    assert metrics.prd(x, x[::-1]) == pytest.approx(200)
    assert metrics.max_error(x, x[::-1]) == 65535
    assert metrics.psnr(x, x[::-1]) == pytest.approx(20 * math.log10(32768 / 65535))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(rng, scale):
    x, y = rng.normal(size=(2, 500))
    for measure in (metrics.prd, metrics.psnr, metrics.spectral_errors):
        np.testing.assert_allclose(measure(x * scale, y * scale), measure(x, y))


def test_flat_and_empty_signals():
    flat = np.full(15, 1.1)
    assert metrics.prd(flat, flat) == metrics.prd([], []) == metrics.max_error([], []) == 0
    assert metrics.prd(flat, flat + 1) == metrics.psnr(flat, flat) == math.inf
    assert not np.any(metrics.spectral_parameters(flat))
    assert not np.any(metrics.spectral_errors(flat, flat))


def test_layouts(rng):
    x, y = rng.normal(size=(2, 3, 50))
    for form in layouts(x).values():
        assert metrics.prd(form, y) == pytest.approx(metrics.prd(x, y))


def test_rates_and_psnr_by_hand():
    x = np.zeros((2, 50), np.int16)
    assert metrics.bits_per_sample(x, bytes(50)) == 4
    assert metrics.cf(x, bytes(50)) == metrics.cf(x, 50) == 75
    assert metrics.cf(x, 50, bits=8) == 50
    assert metrics.psnr(x, x + 1, peak=100) == pytest.approx(40)


@pytest.mark.parametrize("length", [500, 501])
def test_spectral_parameters_match_scipy(rng, length):
    x = rng.normal(size=length).cumsum()
    f, p = periodogram(x, 1200)
    p /= p.sum()
    mean = p @ f
    m2, m3 = p @ (f - mean) ** 2, p @ (f - mean) ** 3
    expected = mean, f[np.searchsorted(p.cumsum(), 0.5)], m2, m3 / m2**1.5
    np.testing.assert_allclose(metrics.spectral_parameters(x, 1200), expected)


def test_spectral_errors_by_segment():
    t = np.arange(250)
    x = np.sin(2 * np.pi * 0.10 * t)
    y = np.where(t < 100, x, np.sin(2 * np.pi * 0.11 * t))
    errors = metrics.spectral_errors(x, y, segment=100)
    np.testing.assert_allclose(errors[:2], [[0, 10], [0, 10]], atol=1e-9)


def test_bad_input():
    with pytest.raises(ValueError, match="same shape"):
        metrics.prd(np.ones((2, 5)), np.ones(5))
    with pytest.raises(ValueError, match=r"y\[1\] is nan"):
        metrics.prd([1, 2], [1, np.nan])
    with pytest.raises(ValueError, match="no samples"):
        metrics.cf([], b"")
    with pytest.raises(ValueError, match="only 2 samples"):
        metrics.spectral_errors([1, 2], [1, 2], segment=4)


def test_the_envelope_error_hears_quiet_stretches(rng):
    x = rng.normal(size=(2, 1024)) * np.repeat([1, 1000], 512) + 50
    x[1, :256] = 50
    y = np.where(np.arange(1024) < 512, 50 + (x - 50) / 2, x)
    assert metrics.prd(x, y) < 0.1
    np.testing.assert_allclose(metrics.envelope_error(x, y), [25, 50 * 2 / 6])
