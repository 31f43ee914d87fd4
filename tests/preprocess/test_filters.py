import numpy as np
import pytest
from scipy import signal

from myokern import preprocess as pp
from myokern.preprocess import _filters
from support import layouts


def gain(sos, frequencies, fs=1000):
    return np.abs(signal.sosfreqz(sos, np.array(frequencies, float), fs=fs)[1])


@pytest.mark.parametrize("order", [1, 2, 4])
def test_filters_equal_scipy_across_blocks(rng, monkeypatch, order):
    monkeypatch.setattr(_filters, "_BLOCK", 1)
    x = rng.normal(size=(2, 3, 1000)) + 50
    for run, edges, kind in [
        (lambda **k: pp.bandpass(x, 1000, 20, 450, **k), (20, 450), "bandpass"),
        (lambda **k: pp.lowpass(x, 1000, 5, **k), 5, "lowpass"),
        (lambda **k: pp.highpass(x, 1000, 30, **k), 30, "highpass"),
    ]:
        sos = signal.butter(order, edges, kind, fs=1000, output="sos")
        np.testing.assert_allclose(run(order=order), signal.sosfiltfilt(sos, x), atol=1e-9)
        np.testing.assert_allclose(run(order=order, causal=True), signal.sosfilt(sos, x), atol=1e-9)


@pytest.mark.parametrize("high", [500, 499.99999999, 800, np.inf, None])
def test_an_edge_at_nyquist_leaves_a_high_pass(high):
    expected = signal.butter(4, 10, "highpass", fs=1000, output="sos")
    np.testing.assert_array_equal(pp.bandpass_sos(1000, 10, high), expected)


def test_no_edges_pass_everything(rng):
    x = rng.normal(size=50)
    np.testing.assert_allclose(pp.lowpass(x, 100, 50), x)


def test_notch_harmonics_up_to_nyquist():
    sos = pp.notch_sos(1000, 50, harmonics=99)
    assert len(sos) == 10
    assert gain(sos, np.arange(50, 501, 50)).max() < 1e-6
    assert gain(sos, np.arange(25, 500, 50)).min() > 0.98


def test_notch_removes_hum_without_delay():
    t = np.arange(6000) / 1000
    wanted = np.sin(2 * np.pi * 87 * t)
    y = pp.notch(wanted + 5 * np.sin(2 * np.pi * 60 * t), 1000, 60)
    np.testing.assert_allclose(y[2000:4000], wanted[2000:4000], atol=0.01)


@pytest.mark.parametrize("length", [0, 1, 2, 5, 27, 28])
def test_short_signals(length):
    y = pp.bandpass(np.ones((2, length)), 1000)
    np.testing.assert_allclose(y, np.zeros((2, length)), atol=1e-9)


@pytest.mark.parametrize(
    "step",
    [
        lambda x: pp.bandpass(x, 1000),
        lambda x: pp.notch(x, 1000, causal=True),
        pp.rectify,
        pp.teager_kaiser,
        lambda x: pp.rms_envelope(x, 7),
        lambda x: pp.gaussian_envelope(x, 8),
        lambda x: pp.teager_kaiser_envelope(x, 7, causal=True),
        pp.normalize_peak,
        pp.normalize_time,
        lambda x: pp.normalize_mvc(x, [2, 3]),
        lambda x: pp.resample(x, 1000, 300),
    ],
)
def test_array_rules(rng, step):
    counts = rng.choice([-32768, -20000, 3, 32767], (2, 60)).astype(np.int16)
    x = counts.astype(float)
    expected = step(x)
    np.testing.assert_array_equal(x, counts)
    for form in [counts, *layouts(x).values()]:
        assert step(form).dtype == np.float64
        np.testing.assert_allclose(step(form), expected)
    single = step(x.astype(np.float32))
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, expected, rtol=1e-5)


def test_bad_input():
    x = np.zeros((2, 100))
    with pytest.raises(ValueError, match="transpose"):
        pp.bandpass(np.zeros((5000, 8)), 1000)
    with pytest.raises(ValueError, match="below the upper"):
        pp.bandpass(x, 1000, 300, 100)
    with pytest.raises(ValueError, match="below fs / 2 = 15"):
        pp.bandpass(x, 30)
    with pytest.raises(ValueError, match="above fs / 2"):
        pp.notch(x, 100, 60)
    with pytest.raises(ValueError, match="fs must be a positive"):
        pp.bandpass(x, None)
    x[1, 7] = np.nan
    with pytest.raises(ValueError, match=r"x\[1, 7\] is nan"):
        pp.bandpass(x, 1000)
