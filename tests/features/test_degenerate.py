"""Windows on which a formula, or the quick way to it, could mislead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import myokern as mk
from features_support import EVERYTHING, FAULTS, assert_like_twin, both, emg, faulty, undoubting
from myokern.features import extract

pytestmark = pytest.mark.kernel


@both
@undoubting
@pytest.mark.parametrize(("name", "gain"), [("SAMPEN", 1), ("FUZZYEN", 1e4)])
@pytest.mark.parametrize("size", [3, 8])
def test_a_window_without_matches_has_the_highest_entropy(extract, name, gain, size):
    unmatched = gain * np.array([[0, 9, 3, -8, 6, -2, -7, 1]])[:, :size]
    assert extract(unmatched, name) == pytest.approx(52 * np.log(2))
    assert abs(extract(gain * np.array([[0, 1] * 20]), name)) < 0.1
    assert extract(np.ones((1, size)), name) == 0
    assert (extract(gain * emg(0, 200, 12), name) <= extract(unmatched, name)).all()


@pytest.mark.parametrize(
    ("name", "least"),
    [("AR(9)", 10), ("CEP", 5), ("LPCC", 5), ("SAMPEN", 5), ("FUZZYEN(3)", 6), ("MAVSLP(8)", 8),
     ("C3(0,2)", 3), ("LOGCOV(diff=2)", 4), ("BP(20,50)", 20), ("LOGCOV(20,50)", 20), ("DFTR", 9),
     ("STFT", 32), ("DWT(spans=2)", 32), ("WPT(levels=3,spans=3)", 24)],
)  # fmt: skip
@pytest.mark.filterwarnings("error")
def test_a_window_too_short_for_a_feature_is_named(name, least):
    extract(emg(0, 2, least), name, 1000)
    with pytest.warns(UserWarning, match=name.partition("(")[0]) as caught:
        extract(emg(0, 2, least - 1), name, 1000)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_an_empty_band_is_doubted_unless_a_neighbour_takes_its_power():
    w = emg(0, 2, 20)
    extract(w, "BP(0,2) BP(2,50)", 100)
    with pytest.warns(UserWarning, match=r"BP\(low=50,high=90\) .* 5 Hz apart and end at 50 Hz"):
        extract(w, "BP(2,50) BP(50,90)", 100)


@pytest.mark.parametrize("remove_mean", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_real_recordings(fault, remove_mean):
    # These then take the logarithm of what is only rounding noise.
    noise = {"dropout": ["STFT(frames=6,bands=5,log=1)"], "flat": ["WV", "WENT"]}.get(fault, [])
    names = [name for name in EVERYTHING if name not in noise]
    assert_like_twin(faulty(fault, 0, 2, 3, 96), names, 1000, 1e-6, 1e-6, remove_mean=remove_mean)


@pytest.mark.parametrize("order", [1, 6, 8, 9, 17, 18])
def test_prediction_keeps_its_digits_where_it_is_nearly_perfect(order):
    noise = emg(order, 1, 600)[0]
    rows = [signal.sosfilt(signal.butter(4, top, output="sos"), noise) for top in (0.8, 0.4, 0.2)]
    rows += [noise + 1e5, np.sin(np.arange(600) / 3) + 1e-4 * noise, noise, 0 * noise]
    w = np.array(rows)[:, 300:]
    assert_like_twin(w, f"AR({order})", rtol=1e-7, atol=1e-7)
    alone = extract(w[:, None], f"AR({order})")
    assert_array_equal(extract(w, f"AR({order}) AR(30)").reshape(-1, len(w))[:order].T, alone)


@pytest.mark.parametrize("channels", [2, 3, 5, 12, 13, 33, 64])
@pytest.mark.parametrize("condition", [1, 3, 1e2, 1e4, 1e7, 1e11])
def test_the_logarithm_of_a_known_matrix(channels, condition, rng):
    variances = np.geomspace(1, condition, channels)
    axes = np.linalg.qr(rng.normal(size=(channels, channels)))[0]
    tones = np.sqrt(2) * np.cos(np.outer(np.arange(1, channels + 1), np.arange(256)) * np.pi / 128)
    log = axes * np.log(variances + 1e-12 * variances.mean()) @ axes.T
    expected = (log * np.sqrt(2 - np.eye(channels)))[np.triu_indices(channels)]
    got = extract(axes * np.sqrt(variances) @ tones, "LOGCOV(ridge=1e-12)")
    assert_allclose(got, expected, rtol=0, atol=5e-14 + 1e-15 * condition)


def test_the_quadrature_is_exact_over_any_range_of_levels():
    pulses = np.kron(np.eye(8), [0, 4, -4, 0])  # Their covariance is exactly the identity.
    for span in np.linspace(0, 27, 55):
        variances = np.exp(np.linspace(0, -span, 8))
        got = extract(np.sqrt(variances)[:, None] * pulses, "LOGCOV(ridge=1e-12)")
        diagonal = got[np.equal(*np.triu_indices(8))]
        assert_allclose(diagonal, np.log(variances + 1e-12 * variances.mean()), rtol=0, atol=5e-14)


def test_copies_of_one_channel_stay_finite_at_the_least_ridge():
    w = np.tile(emg(0, 1, 50), (300, 1))
    assert abs(extract(w, "LOGCOV(ridge=1e-12)")).max() < 30


def test_a_recording_is_one_window_with_its_own_rate():
    x = emg(0, 2, 100)
    recording = mk.io.Recording(x, 500, ["a", "b"], ["mV", "mV"])
    assert_array_equal(extract(recording, "MNF WL"), extract(x, "MNF WL", 500))
    assert_array_equal(mk.hos.cumulants(recording), mk.hos.cumulants(x))
    assert_array_equal(mk.hos.cumulant(recording), mk.hos.cumulant(x))
    with pytest.raises(ValueError, match="recorded at 500 Hz"):
        extract(recording, "MNF", 1000)


def test_a_data_frame_has_a_channel_in_each_row():
    x = emg(0, 30, 8)
    frame = pytest.importorskip("pandas").DataFrame(x)
    assert_array_equal(extract(frame, "hudgins"), extract(x, "hudgins"))
    assert_array_equal(mk.hos.cumulants(frame), mk.hos.cumulants(x))
    tall = type(frame)(emg(0, 400, 8))
    for function in (mk.hos.cumulants, mk.hos.cumulant, lambda w: extract(w, "MAV")):
        with pytest.warns(mk.LayoutWarning, match="400 channels of 8 samples"):
            assert len(function(tall)) == 400
