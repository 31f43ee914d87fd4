import numpy as np
import pytest
from scipy.signal.windows import gaussian

from myokern import preprocess as pp
from myokern.preprocess import _envelopes


def moving_mean(x, weights, causal):
    before = len(weights) - 1 if causal else len(weights) // 2
    out = []
    for t in range(len(x)):
        at = t - before + np.arange(len(weights))
        inside = (at >= 0) & (at < len(x))
        out.append(np.average(x[at[inside]], weights=weights[inside]))
    return np.array(out)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("size", [1, 2, 7, 40, 401])
def test_envelopes_follow_their_definitions(rng, monkeypatch, size, causal):
    monkeypatch.setattr(_envelopes, "_BLOCK", 300)
    x = rng.normal(size=333)
    rms = np.sqrt(moving_mean(x**2, np.ones(size), causal))
    np.testing.assert_allclose(pp.rms_envelope(x, size, causal=causal), rms)
    smooth = moving_mean(abs(x), gaussian(size, max(size - 1, 1) / 5), causal)
    np.testing.assert_allclose(pp.gaussian_envelope(x, size, causal=causal), smooth)


@pytest.mark.parametrize(
    "envelope", [pp.rms_envelope, pp.gaussian_envelope, pp.teager_kaiser_envelope]
)
@pytest.mark.parametrize("bad", [1e9, np.nan])
def test_causal_envelopes_neither_foresee_nor_remember(rng, envelope, bad):
    x = rng.normal(size=300) * 1e-3
    clean = envelope(x, 20, causal=True)
    x[100] = bad
    changed = np.flatnonzero(envelope(x, 20, causal=True) != clean)
    assert changed[0] == 100
    assert changed[-1] <= 121


def test_teager_kaiser_of_a_sine_is_constant():
    x = 3 * np.sin(0.4 * np.arange(100))
    np.testing.assert_allclose(pp.teager_kaiser(x), 9 * np.sin(0.4) ** 2)
    np.testing.assert_allclose(pp.teager_kaiser_envelope(x, 10), 9 * np.sin(0.4) ** 2)


def test_rectify():
    assert pp.rectify(np.array([-32768, 5], np.int16)).tolist() == [32768, 5]
    assert pp.rectify([-3, 5], half=True).tolist() == [0, 5]


def test_peak_and_mvc():
    x = [[1, -4], [0, 0]]
    assert pp.normalize_peak(x).tolist() == [[0.25, -1], [0, 0]]
    for mvc in (8, [8, 2], [[1, -8, 3], [2, 0, 0]]):
        assert pp.normalize_mvc(x, mvc).tolist() == [[0.125, -0.5], [0, 0]]
    assert pp.normalize_mvc([1, 2], [1, -8, 3]).tolist() == [0.125, 0.25]
    with pytest.raises(ValueError, match="channel 1 is 0"):
        pp.normalize_mvc(x, [8, 0])
    with pytest.raises(ValueError, match="has 2 channels"):
        pp.normalize_mvc(x, [1, 2, 3])


def test_normalize_time_interpolates(rng):
    x = rng.normal(size=37)
    np.testing.assert_allclose(
        pp.normalize_time(x), np.interp(np.linspace(0, 36, 101), range(37), x)
    )
    assert pp.normalize_time([4], 3).tolist() == [4, 4, 4]


@pytest.mark.parametrize(("fs", "new_fs"), [(2048, 1000), (1925.9259, 1000), (1000, 2000)])
def test_resample_keeps_time_and_offset_and_does_not_alias(fs, new_fs):
    t = np.arange(4000) / fs
    x = 500 + np.sin(2 * np.pi * 40 * t) + (fs > new_fs) * np.sin(2 * np.pi * 800 * t)
    y = pp.resample(x, fs, new_fs)
    assert len(y) == np.ceil(4000 * new_fs / fs)
    expected = 500 + np.sin(2 * np.pi * 40 * np.arange(len(y)) / new_fs)
    np.testing.assert_allclose(y[50:-50], expected[50:-50], atol=0.01)
    np.testing.assert_allclose(y, expected, atol=1)
