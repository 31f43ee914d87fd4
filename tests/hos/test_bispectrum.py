import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import myokern as mk
from features_support import stopped_by_a_signal
from myokern.reference import hos as twin
from support import layouts

pytestmark = pytest.mark.kernel
both = pytest.mark.parametrize("estimate", [mk.hos.bispectrum, mk.hos.bicoherence])
few_segments = pytest.mark.filterwarnings("ignore:.*high by chance")


def skewed(seed, *shape):
    return signal.lfilter([1, 0.5], [1, -0.3], np.random.default_rng(seed).exponential(size=shape))


def tones(rng, phase, noise=0.3):
    """200 segments of 64 samples with tones at bins 7, 12 and 19, the last at phase(a, b)."""
    t = np.arange(64) * (2 * np.pi / 64)
    a, b = rng.uniform(0, 2 * np.pi, (2, 200, 1))
    x = np.cos(7 * t + a) + np.cos(12 * t + b) + np.cos(19 * t + phase(a, b))
    return (x + rng.normal(0, noise, x.shape)).ravel()


@few_segments
@given(st.integers(4, 70), st.integers(2, 40), st.floats(0, 0.9), st.sampled_from([None, "hann"]))
def test_matches_the_twin(segment, count, share, taper):
    options = {"segment": segment, "overlap": int(share * segment), "taper": taper}
    x = skewed(count, 2, segment + (count - 1) * (segment - options["overlap"]) + count % 2)
    assert_allclose(
        mk.hos.bispectrum(x, **options).values, twin.bispectrum(x, **options), atol=1e-13
    )
    got = mk.hos.bicoherence(x, **options).values
    assert_allclose(got, twin.bicoherence(x, **options), atol=1e-9)
    assert 0 <= got.min() <= got.max() <= 1


@pytest.mark.parametrize("percent", [0, 50])
def test_matches_higher_spectrum(percent):
    bispectrumd = pytest.importorskip("spectrum").bispectrumd
    x = skewed(0, 1024)
    theirs = np.fft.ifftshift(bispectrumd(x[:, None].copy(), 128, 1, 128, percent)[0])
    ours = mk.hos.bispectrum(x, segment=128, overlap=128 * percent // 100)
    assert_allclose(ours.values, theirs[:65, :65], atol=1e-14)


def test_the_bispectrum_is_the_transform_of_the_third_moments():
    x = skewed(1, 16)
    shifted = np.array([np.roll(x - x.mean(), -lag) for lag in range(16)])
    moments = (shifted * shifted[0]) @ shifted.T / 16
    expected = np.fft.fft2(moments)[:9, :9] / 16**2
    assert_allclose(mk.hos.bispectrum(x, segment=16).values, expected, atol=1e-14)


@pytest.mark.parametrize("taper", [None, "hann", signal.get_window("blackman", 64)])
def test_coupled_phases_are_found_with_their_lag(rng, taper):
    x = tones(rng, lambda a, b: a + b - 1)
    b = mk.hos.bispectrum(x, 1000, segment=64, taper=taper)
    assert b.frequencies[[12, 7, -1]].tolist() == [187.5, 109.375, 500]
    assert np.unravel_index(abs(b.values).argmax(), (33, 33)) == (7, 12)
    assert b.values[12, 7] == pytest.approx(np.exp(1j) / 8, abs=0.004)
    assert mk.hos.bicoherence(x, segment=64, taper=taper).values[12, 7] > 0.95


def test_the_same_tones_with_free_phases_show_nothing(rng):
    x = tones(rng, lambda a, _: rng.uniform(0, 2 * np.pi, a.shape))
    b = mk.hos.bicoherence(x, segment=64, taper=None)
    assert b.values.max() < 0.07
    assert b.values[12, 7] < b.threshold(0.01)
    assert abs(mk.hos.bispectrum(x, segment=64).values).max() < 0.025


def test_half_the_power_coupled_gives_a_half(rng):
    x = tones(rng, lambda a, b: a + b, 0.01)
    x += np.cos(np.arange(64) * (2 * np.pi * 19 / 64) + rng.uniform(0, 2 * np.pi, (200, 1))).ravel()
    assert mk.hos.bicoherence(x, segment=64).values[12, 7] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(("overlap", "taper"), [(0, "hann"), (48, "hann"), (48, None)])
@pytest.mark.parametrize("fault", ["none", "dropout", "bursts", "clipping", "offset"])
def test_chance_passes_the_threshold_as_often_as_it_says(rng, fault, overlap, taper):
    x = rng.normal(size=(12, 6400))
    loud = np.arange(6400) % 1600 < 400
    faults = {"dropout": loud * x, "bursts": (1 + 5 * loud) * x, "clipping": x.clip(-1, 1)}
    b = mk.hos.bicoherence(
        faults.get(fault, x + 1e6 * (fault == "offset")), segment=64, overlap=overlap, taper=taper
    )
    j, k = np.indices((33, 33))
    inner = b.values[:, (j > 2) & (k > j + 1) & (j + k < 31)]
    assert np.mean(inner > b.threshold()[:, None]) == pytest.approx(0.05, abs=0.025)


def test_a_spike_is_named_since_it_couples_every_bin(rng):
    x = rng.normal(size=(2, 8192))
    x[1, 1152] = 1e4
    with pytest.warns(UserWarning, match=r"32 segments of channel \[1\] are worth 1.0"):
        b = mk.hos.bicoherence(x)
    assert np.median(b.values[1]) > 0.9
    assert b.values[1].max() <= b.threshold()[1]


@both
@pytest.mark.parametrize("level", [0, 1.1, -32768])
def test_a_flat_row_gives_zeros(estimate, level):
    assert not estimate(np.full(2000, level)).values.any()


def test_the_rounding_noise_beside_a_pure_tone_is_not_coupled():
    x = np.sin(np.arange(4096) * (2 * np.pi * 20 / 256))
    assert not mk.hos.bicoherence(x).values.any()


@pytest.mark.parametrize("gain", [2.0**-900, 2.0**-60, 2.0**900])
def test_bicoherence_ignores_gain_and_offset(gain):
    x = np.round(100 * skewed(2, 2000))
    expected = mk.hos.bicoherence(x, segment=32).values
    assert_array_equal(mk.hos.bicoherence(gain * (x + 2**30), segment=32).values, expected)


@both
@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_layouts_and_dtypes(estimate, dtype):
    x = (99 * skewed(3, 2, 3, 400)).round().astype(dtype)
    expected = estimate(x.astype(float), segment=20).values
    if dtype == "f4":
        expected = expected.astype("c8" if estimate is mk.hos.bispectrum else "f4")
    for name, form in {"plain": x, **layouts(x)}.items():
        assert_array_equal(estimate(form, segment=20).values, expected, name, strict=True)
    assert estimate(x[:0], segment=20).values.shape == (0, 3, 11, 11)


@both
def test_a_row_depends_on_itself_alone(estimate):
    x = skewed(4, 7, 5000)
    assert_array_equal(estimate(x, workers=3).values[5], estimate(x[5]).values)


@both
def test_recordings_and_data_frames(estimate):
    x = skewed(5, 2, 3000)
    recorded = estimate(mk.io.Recording(x, 500, ["a", "b"], ["mV", "mV"]))
    assert recorded.frequencies[-1] == 250
    frame = pytest.importorskip("pandas").DataFrame(x.T)
    assert_array_equal(estimate(frame).values, recorded.values)
    frame.iloc[70, 1] = np.nan
    with pytest.raises(ValueError, match=r"x\[70, 1\] is nan"):
        estimate(frame)
    with pytest.warns(UserWarning, match="transpose"), pytest.raises(ValueError, match="longer"):
        estimate(x.T)


@both
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": [[0] * 900, [0] * 899 + [np.inf]]}, r"x\[1, 899\] is inf"),
        ({"x": 1.0}, "time axis"),
        ({"x": np.ones(255)}, "segment=256 is longer than the 255 samples"),
        ({"segment": 3}, "segment must be at least 4"),
        ({"segment": 10**30}, "segment must be at most 8192"),
        ({"overlap": 256}, "counts samples, must be at most 255"),
        ({"taper": "hamming"}, "None, 'hann' or 256 weights"),
        ({"taper": np.ones(255)}, "256 weights"),
        ({"taper": np.zeros(256)}, "positive sum"),
        ({"fs": 0}, "fs must be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_named(estimate, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(**{"x": np.ones(2000)} | options)


def test_results_that_would_mislead_are_refused():
    with pytest.raises(ValueError, match="one segment of 256"):
        mk.hos.bicoherence(np.ones(511))
    with pytest.raises(ValueError, match="overflows"):
        mk.hos.bispectrum((1e20 * skewed(6, 512)).astype("f4"))
    with pytest.raises(ValueError, match="p must lie"):
        mk.hos.bicoherence(np.ones(2000)).threshold(5)


@both
def test_a_signal_stops_a_call_that_would_take_minutes(estimate):
    with stopped_by_a_signal():
        estimate(skewed(7, 10**6), segment=2048, overlap=2047)


def test_the_plot_shows_the_coupled_bin(rng):
    figure = pytest.importorskip("matplotlib.figure")
    x = [rng.normal(size=12800), tones(rng, lambda a, b: a + b)]
    for estimate in (mk.hos.bispectrum, mk.hos.bicoherence):
        result = estimate(x, 640, segment=64, taper=None)
        ax = mk.plot.bispectrum(result, channel=1, ax=figure.Figure().subplots())
        drawn = ax.images[0].get_array()
        assert np.unravel_index(drawn.argmax(), drawn.shape) == (7, 12)
        assert list(ax.images[0].get_extent()) == [-5, 325, -5, 165]
        assert drawn.mask[[8, 10], [7, 23]].all()
        with pytest.raises(ValueError, match="choose one with channel="):
            mk.plot.bispectrum(result)
