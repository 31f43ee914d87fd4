"""The steps of the published methods on their own, and the choice of the first."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dct

from codec_support import counts, emg
from myokern import codec, metrics, reference

pytestmark = pytest.mark.kernel

STEPS = ["emd", "vmd", "wavelet", "none"]
lengths = pytest.mark.parametrize("samples", [1, 2, 15, 37, 1000])


@lengths
def test_dct_smoothing_and_its_inverse(samples):
    x = emg(6, samples).reshape(2, 3, samples)
    smooth, order = codec.dct_smoothing(x, workers=2)
    expected, expected_order = reference.codec.dct_smoothing(x)
    assert_array_equal(order, expected_order)
    assert_allclose(smooth, expected, atol=1e-9)
    assert (np.diff(dct(smooth, norm="ortho")) < 1e-9).all()
    for module in (codec, reference.codec):
        assert_allclose(module.inverse_dct_smoothing(smooth, order), x, atol=1e-9)
        assert_allclose(module.inverse_dct_smoothing(smooth, order[0, 0])[0, 0], x[0, 0], atol=1e-9)


@lengths
@pytest.mark.parametrize("settings", [{}, {"gain": 3, "exponent": 1.1}])
def test_pre_emphasis_and_its_inverse(samples, settings):
    x = emg(2, samples)
    y = codec.pre_emphasis(x, **settings)
    assert y.shape == (2, samples + samples % 2)
    assert_allclose(y, reference.codec.pre_emphasis(x, **settings), atol=1e-9)
    for module in (codec, reference.codec):
        assert_allclose(module.inverse_pre_emphasis(y, **settings)[:, :samples], x, atol=1e-9)


def test_pre_emphasis_of_a_tone_is_the_published_filter():
    z = np.exp(2j * np.pi * 0.125 * np.arange(64))
    y = codec.pre_emphasis(np.concatenate([z.real, z.imag]))
    assert_allclose(y[:64] + 1j * y[64:], z / (1 + 15j * 0.125**0.3), atol=1e-7)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("samples", [1, 15, 1000])
def test_the_approximation_is_within_its_pmad(step, samples):
    x = emg(2, samples)
    y = codec.approximation(x, step, pmad=25)
    assert_allclose(y, reference.codec.approximation(x, step, pmad=25), atol=1e-6)
    assert (abs(x - y).max(1) < 0.25 * abs(x).max(1)).all()
    assert samples < 1000 or (step == "none") == np.array_equal(x, y)


@pytest.mark.parametrize("step", STEPS)
def test_the_codec_codes_that_approximation_with_the_one_decoder(step):
    x = emg(1, 1024)[0]
    x -= x.mean()
    options = {"method": "emd-dct-spiht", "first_step": step, "pmad": 25}
    data = codec.encode(x, bits_per_sample=12, **options)
    assert metrics.prd(codec.approximation(x, step, pmad=25), codec.decode(data)) < 1.5
    assert_allclose(reference.codec.decode(data), codec.decode(data), atol=1e-9)
    short = counts(1, 4096 + 5)  # Its last segment is too short for eight modes.
    assert metrics.prd(short, codec.decode(codec.encode(short, bits_per_sample=5, **options))) < 40


def test_dtypes_and_extreme_scales():
    x = emg(1, 64)
    assert codec.dct_smoothing(x.astype("f4")).signal.dtype == np.float32
    assert codec.pre_emphasis(x.astype("i2")).dtype == np.float64
    assert codec.approximation(np.empty((2, 0))).shape == (2, 0)
    for scale in (2.0**-1000, 2.0**1000):
        assert_allclose(codec.pre_emphasis(x * scale) / scale, codec.pre_emphasis(x))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: codec.dct_smoothing([1, np.nan]), r"x\[1\] is nan"),
        (lambda: codec.inverse_dct_smoothing([1, 2, 3], [0, 1, 1]), "every whole number below 3"),
        (lambda: codec.inverse_dct_smoothing([1, 2, 3], [0, 1]), "must have the shape"),
        (lambda: codec.inverse_pre_emphasis([1, 2, 3]), "two halves of one length"),
        (lambda: codec.inverse_pre_emphasis([1e308, -1e308, 0, 0]), "too large"),
        (lambda: codec.pre_emphasis([1, 2], gain=-1), "gain must be from 0"),
        (lambda: codec.approximation([1, 2], "spline"), "choose from 'emd', 'vmd'"),
        (lambda: codec.approximation([1, 2], "emd", modes=3), 'modes goes with first_step="vmd"'),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
