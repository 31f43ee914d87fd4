import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import sosfiltfilt
from scipy.signal.windows import gaussian

from myokern import preprocess as pp
from myokern.reference import preprocess as twin

pytestmark = pytest.mark.kernel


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
def test_envelopes_follow_their_definitions(rng, size, causal):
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


WINDOWED = ["rms_envelope", "gaussian_envelope", "teager_kaiser_envelope"]


@pytest.mark.parametrize("name", WINDOWED)
@given(st.integers(1, 40) | st.integers(1200, 4000), st.integers(1, 70) | st.integers(600, 900))
def test_envelopes_equal_their_twins(name, length, size):
    x = np.random.default_rng(size).normal(size=(2, length))
    causal = (length + size) % 3 == 0
    expected = getattr(twin, name)(x, size, causal=causal)
    np.testing.assert_allclose(getattr(pp, name)(x, size, causal=causal), expected, rtol=1e-10)
    np.testing.assert_array_equal(pp.teager_kaiser(x), twin.teager_kaiser(x))


@pytest.mark.parametrize("name", WINDOWED)
@pytest.mark.parametrize("size", [5, 8, 27, 200, 701])
@pytest.mark.parametrize("bad", [1e12, np.nan, np.inf])
def test_a_bad_sample_reaches_only_the_windows_that_hold_it(rng, name, size, bad):
    x, envelope = rng.normal(size=4000), getattr(pp, name)
    reach = "teager" in name
    for at in (1279, 1280, 2001):
        spoilt = np.where(np.arange(4000) == at, bad, x)
        changed = np.flatnonzero(envelope(spoilt, size) != envelope(x, size))
        assert changed.tolist() == [
            *range(at - (size - 1) // 2 - reach, at + size // 2 + 1 + reach)
        ]


@pytest.mark.parametrize(("size", "sigma"), [(99, None), (117, 19.5), (200, None), (2500, 900)])
@pytest.mark.parametrize("causal", [False, True])
def test_a_broad_gaussian_is_interpolated_within_its_bound(rng, size, sigma, causal):
    x = np.vstack([rng.normal(size=2700), np.arange(2700) == 1701, np.arange(2700) % 97 == 0])
    expected = twin.gaussian_envelope(x, size, sigma=sigma, causal=causal)
    got = pp.gaussian_envelope(x, size, sigma=sigma, causal=causal)
    assert (abs(got - expected).max(1) <= 1e-9 * expected.max(1)).all()
    np.testing.assert_array_equal(np.sign(got), np.sign(expected))


def test_a_narrow_gaussian_and_a_huge_window(rng):
    x = rng.normal(size=50)
    for causal in (False, True):
        expected = twin.gaussian_envelope(x, 41, sigma=0.3, causal=causal)
        np.testing.assert_allclose(pp.gaussian_envelope(x, 41, sigma=0.3, causal=causal), expected)
    np.testing.assert_allclose(pp.rms_envelope(x, 10**30), np.sqrt(np.mean(x**2)))


@pytest.mark.parametrize("fs", [200, 1000, 4000])
def test_the_linear_envelope_keeps_its_level_at_both_ends(rng, fs):
    x = rng.normal(size=(20, 2 * fs))
    x[:, [0, -1]] = 3.2
    level = np.sqrt(2 / np.pi)
    assert pp.lowpass(abs(x), fs, 6)[:, 0].min() > 3 * level
    error = abs(pp.linear_envelope(x, fs)[:, [0, -1]] / level - 1)
    assert (error.max() if fs > 200 else np.median(error)) < 1 / 3


def test_the_linear_envelope_is_scipys_inside_and_never_negative(rng):
    x = rng.normal(size=6000) * np.repeat([0.01, 1, 0.01], 2000)
    plain = sosfiltfilt(pp.bandpass_sos(1000, None, 6), abs(x))
    assert plain.min() < 0
    y = pp.linear_envelope(x, 1000)
    np.testing.assert_allclose(y[1500:-1500], np.maximum(plain, 0)[1500:-1500], atol=1e-9)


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
