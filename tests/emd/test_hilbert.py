import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert

import myokern as mk
from myokern.emd import hilbert_spectrum, instantaneous

pytestmark = pytest.mark.kernel

T = np.arange(4000) / 1000


def centred(seed, shape):
    x = np.random.default_rng(seed).normal(size=shape)
    return x - x.mean(axis=-1, keepdims=True)


@given(st.integers(1, 18), st.integers(3, 100) | st.sampled_from([1009, 1024, 2 * 1009]))
def test_any_length_equals_scipy_and_the_twin(rows, n):
    x = centred(n, (rows, n))
    z = hilbert(x)
    expected = np.abs(z), np.gradient(np.unwrap(np.angle(z)), axis=-1) / (2 * np.pi)
    for module in mk.emd, mk.reference.emd:
        assert_allclose(module.instantaneous(x), expected, rtol=0, atol=1e-11)


def test_a_long_row_equals_scipy():
    x = centred(0, (2, 300_000))
    assert_allclose(instantaneous(x).amplitude, np.abs(hilbert(x)), rtol=0, atol=1e-12)


def test_follows_a_chirp_and_its_envelope():
    envelope, rate = 2 + np.sin(2 * np.pi * T), 50 + 40 * T
    got = instantaneous(envelope * np.sin(2 * np.pi * (50 * T + 20 * T**2)), 1000)
    assert_allclose(got.amplitude[200:-200], envelope[200:-200], rtol=0.01)
    assert_allclose(got.frequency[200:-200], rate[200:-200], rtol=0.01)


def test_a_frequency_near_half_the_rate_does_not_wrap():
    assert_allclose(instantaneous(np.cos(2 * np.pi * 490 * T), 1000).frequency, 490)
    assert_array_equal(instantaneous([1, -1]), [[1, 1], [0.5, 0.5]])


def test_an_offset_is_pointed_out_and_a_flat_channel_is_still():
    with pytest.warns(UserWarning, match="remove the mean"):
        instantaneous(np.sin(2 * np.pi * 50 * T) + 3)
    with pytest.warns(UserWarning, match="remove the mean"):
        assert_array_equal(instantaneous(np.full(37, -0.1)), [[0.1] * 37, [0] * 37])
    assert not np.any(instantaneous(np.zeros(37)))


def test_a_decomposition_brings_its_modes_and_rate():
    modes = mk.emd.vmd(np.cos(2 * np.pi * 30 * T) + np.cos(2 * np.pi * 200 * T), 2, fs=1000)
    assert_allclose(np.median(instantaneous(modes).frequency, axis=-1), [30, 200], atol=0.01)
    assert hilbert_spectrum(modes).fs == 1000
    with pytest.raises(ValueError, match="leave fs out"):
        instantaneous(modes, 2000)


@given(
    st.sampled_from([(), (1,), (5,), (3, 2), (2, 0), (0, 2), (2, 2, 9)]),
    st.integers(3, 700),
    st.sampled_from([{}, {"bins": 1}, {"bins": 7, "fmax": 211, "step": 13}, {"step": 10**30}]),
)
def test_the_spectrum_equals_the_twin_and_loses_no_power(batch, n, settings):
    x = centred(n, (*batch, n))
    got, expected = (m.hilbert_spectrum(x, 1000, **settings) for m in (mk.emd, mk.reference.emd))
    for name in "power", "outside", "marginal":
        assert_allclose(getattr(got, name), getattr(expected, name), rtol=0, atol=1e-12)
    step = min(settings.get("step", -(-n // 512)), n)
    outside = got.outside @ np.bincount(np.arange(n) // step) / n
    power = np.atleast_2d(np.abs(hilbert(x)) ** 2 / 2).sum(axis=-2).mean(axis=-1)
    assert_allclose(got.marginal.sum(axis=-1) + outside, power)


def test_the_spectrum_has_each_tones_power_in_its_bin():
    modes = [2 * np.sin(2 * np.pi * 43 * T), np.sin(2 * np.pi * 207 * T)]
    got = hilbert_spectrum(modes, 1000, bins=10, fmax=100, step=1500)
    assert_allclose(got.frequencies, np.arange(5, 100, 10))
    assert_allclose(got.times, [0.7495, 2.2495, 3.4995])
    assert_allclose(got.power, np.outer(np.arange(10) == 4, [2, 2, 2]), atol=1e-12)
    assert_allclose(got.outside, 0.5)


@pytest.mark.parametrize(
    ("x", "settings", "message"),
    [
        ([1.0], {}, "too short"),
        (T, {"fmax": 200}, "pass fs= for Hz"),
        (T, {"fmax": 600, "fs": 1000}, "at most 500 Hz"),
        (T, {"bins": 0}, "bins must be at least 1"),
        (T, {"step": 0}, "step must be at least 1"),
        (T * 1e200, {}, "scale it down"),
        (T.astype(np.float32) * 1e30, {}, "scale it down"),
    ],
)
def test_bad_arguments_are_named(x, settings, message):
    with pytest.raises(ValueError, match=message):
        hilbert_spectrum(x, **settings)


def test_channels_are_not_taken_for_modes():
    with pytest.raises(TypeError, match="not channels"):
        hilbert_spectrum(mk.Recording(np.ones((2, 64)), 1000, ["a", "b"], ["mV"] * 2))
