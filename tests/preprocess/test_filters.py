import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import myokern as mk
from myokern import preprocess as pp
from myokern.reference import preprocess as twin
from support import layouts

pytestmark = pytest.mark.kernel


def gain(sos, frequencies, fs=1000):
    return np.abs(signal.sosfreqz(sos, np.array(frequencies, float), fs=fs)[1])


@pytest.mark.parametrize("order", [1, 2, 4])
def test_filters_equal_scipy(rng, order):
    x = rng.normal(size=(2, 3, 1000)) + 50
    for run, edges, kind in [
        (lambda **k: pp.bandpass(x, 1000, 20, 450, **k), (20, 450), "bandpass"),
        (lambda **k: pp.lowpass(x, 1000, 5, **k), 5, "lowpass"),
        (lambda **k: pp.highpass(x, 1000, 30, **k), 30, "highpass"),
    ]:
        sos = signal.butter(order, edges, kind, fs=1000, output="sos")
        np.testing.assert_allclose(run(order=order), signal.sosfiltfilt(sos, x), atol=1e-9)
        np.testing.assert_allclose(run(order=order, causal=True), signal.sosfilt(sos, x), atol=1e-9)


@pytest.mark.parametrize("offset", [0, 2000])
@pytest.mark.parametrize(
    "sos",
    [
        pp.bandpass_sos(10_000, 0.5, None),
        pp.bandpass_sos(10_000, 0.5, 450, order=8),
        pp.bandpass_sos(10_000, None, 3),
        pp.notch_sos(10_000, 50, harmonics=3, quality=1000),
    ],
    ids=["high-pass", "band-pass", "low-pass", "notch"],
)
def test_poles_beside_the_unit_circle_keep_their_precision(rng, sos, offset):
    x = rng.normal(size=70_001) + offset
    close = {"rtol": 0, "atol": 1e-9 * np.hypot(1, offset)}
    np.testing.assert_allclose(pp.apply_sos(x, sos, causal=True), signal.sosfilt(sos, x), **close)
    np.testing.assert_allclose(pp.apply_sos(x, sos), signal.sosfiltfilt(sos, x), **close)


@given(st.integers(1, 27), st.integers(1, 300), st.integers(1, 9), st.booleans())
def test_filters_equal_their_twins(rows, length, order, causal):
    x = np.random.default_rng(length).normal(3, 1, (rows, length))
    sos = pp.bandpass_sos(1000, None, 40, order=order)
    expected = twin.apply_sos(x, sos, causal=causal)
    np.testing.assert_allclose(pp.apply_sos(x, sos, causal=causal), expected, atol=1e-10)
    expected = twin.linear_envelope(x - 3, sos, causal=causal)
    got = pp.linear_envelope(x - 3, 1000, 40, causal, order=order)
    np.testing.assert_allclose(got, expected, atol=1e-10)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("sections", [1, 2, 3, 5, 9, 14, 17, 33])
def test_a_channel_has_the_same_bits_alone_and_in_any_batch(rng, sections, causal):
    sos = pp.notch_sos(4000, 50, harmonics=sections)
    x = rng.integers(-2000, 2000, (26, 9001)).astype(np.int16)
    whole = pp.apply_sos(x, sos, causal=causal)
    expected = (signal.sosfilt if causal else signal.sosfiltfilt)(sos, x[0].astype(float))
    np.testing.assert_allclose(whole[0], expected, atol=1e-7)
    for rows in (1, 2, 3, 7):
        np.testing.assert_array_equal(pp.apply_sos(x[:rows], sos, causal=causal), whole[:rows])
        single = pp.apply_sos(x[:rows].astype(np.float32), sos, causal=causal)
        np.testing.assert_array_equal(single, whole[:rows].astype(np.float32))


def test_a_stream_filters_to_the_same_bits(rng):
    sos = np.vstack([pp.bandpass_sos(1000), pp.notch_sos(1000)])
    x = rng.normal(size=(5, 600))
    stream = mk.stream.Stream.of_features("IEMG", 5, size=4, hop=4, sos=sos)
    windows = mk.windows(pp.apply_sos(x, sos, causal=True), 4, 4)
    np.testing.assert_array_equal(stream.push(x), mk.features.extract(windows, "IEMG"))


@pytest.mark.parametrize("causal", [False, True])
def test_silence_leaves_no_subnormal_numbers_to_slow_a_filter(causal):
    x = np.zeros((3, 60_000))
    x[:, 100] = 1
    y = pp.bandpass(x, 1000, causal=causal)
    assert not ((y != 0) & (abs(y) < np.finfo(float).tiny)).any()
    assert abs(y[:, -1]).max() < 1e-300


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
        lambda x: pp.linear_envelope(x, 1000),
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
    with pytest.raises(TypeError, match="pass fs="):
        pp.bandpass(x)
    with pytest.raises(ValueError, match="fs must be a positive"):
        pp.bandpass(x, None)
    with pytest.raises(TypeError, match="pass cutoff="):
        pp.lowpass(x, 1000)
    with pytest.raises(ValueError, match="section 1 of sos is unstable"):
        pp.apply_sos(x, [[1, 0, 0, 1, 0, 0], [1, 0, 0, 1, -2, 1]])
    with pytest.raises(ValueError, match="overflows"):
        pp.notch(np.resize([1.7e308, -1.7e308], 100), 1000)
    x[1, 7] = np.nan
    with pytest.raises(ValueError, match=r"x\[1, 7\] is nan"):
        pp.bandpass(x, 1000)
