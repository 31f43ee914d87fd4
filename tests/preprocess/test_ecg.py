import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from bench.studies.signal_quality import heartbeat
from myokern import preprocess as pp

pytestmark = pytest.mark.filterwarnings("error")


def trunk(rng, fs=1000):
    """Two contractions, and a heartbeat that is as high as their peaks."""
    gain = np.repeat([1, 20, 1, 20, 1], np.multiply([5, 3, 5, 2, 5], fs))
    emg = gain * pp.bandpass(rng.normal(size=len(gain)), fs, 20, 200, order=2)
    return emg, 50 * heartbeat(len(emg), fs, rng)


@pytest.mark.parametrize("fs", [200, 1000, 4000])
@pytest.mark.parametrize("seed", range(3))
def test_less_error_is_left_than_by_a_high_pass(fs, seed):
    emg, ecg = trunk(np.random.default_rng(seed), fs)
    cleaned = pp.remove_ecg(emg + ecg, fs)
    assert np.std(cleaned - emg) < 0.6 * np.std(pp.highpass(emg + ecg, fs, 30) - emg)
    if fs > 200:
        assert_allclose(pp.bursts(cleaned, fs, min_gap=0.2) / fs, [[5, 8], [13, 15]], atol=0.15)


def test_a_channel_without_a_heartbeat_is_unchanged_and_an_offset_stays(rng):
    emg, ecg = trunk(rng)
    x = np.float32([emg + ecg + 2048, emg + 2048, 0 * emg])
    cleaned = pp.remove_ecg(mk.Recording(x, 1000, ["a", "b", "c"], "uV"))
    assert (cleaned.data.dtype, cleaned.channels) == (np.float32, ["a", "b", "c"])
    assert_array_equal(cleaned.data[1:], x[1:])
    assert cleaned.data[0].mean() == pytest.approx(2048, abs=1)


def test_a_few_plain_beats_between_strong_contractions_suffice(rng):
    gain = np.repeat([1, 40, 1, 40, 1], 2000)
    emg = gain * pp.bandpass(rng.normal(size=10_000), 1000, 20, 200, order=2)
    x = emg + 30 * heartbeat(10_000, 1000, rng)
    assert np.std((pp.remove_ecg(x, 1000) - emg)[gain == 1]) < 0.3 * np.std((x - emg)[gain == 1])


def test_an_irregular_heart_is_removed_too(rng):
    at = np.cumsum(rng.integers(450, 1200, 22))
    x = rng.normal(size=at[-1] + 500)
    beats = np.convolve(np.isin(np.arange(len(x)), at), 30 * np.hanning(50), "same")
    assert np.std(pp.remove_ecg(x + beats, 1000) - x) < 0.3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", [np.positive, lambda x: pp.bandpass(x, 1000), lambda x: x + 2048])
def test_bursts_that_are_heartbeats_get_a_warning(seed, form):
    emg, ecg = trunk(np.random.default_rng(seed))
    with pytest.warns(UserWarning, match=r"channel 1 .* heartbeat \(ECG\)"):
        pp.bursts(form(np.array([emg, emg + 2 * ecg])), 1000)


def test_so_do_those_of_an_envelope_but_not_regular_taps(rng):
    with pytest.warns(UserWarning, match="ECG"):
        pp.bursts(pp.linear_envelope(np.add(*trunk(rng)), 1000), 1000)
    taps = rng.normal(size=20_000) * (1 + 20 * (np.arange(20_000) % 800 < 120))
    taps[:400] = rng.normal(size=400)
    assert len(pp.bursts(taps, 1000)) == 24


def test_a_real_pectoralis(data):
    x = mk.read(data / "exports/pectoralis_with_ecg.txt", fs=1000).data[0]
    with pytest.warns(UserWarning, match="ECG"):
        assert len(pp.bursts(x, 1000)) > 30
    with pytest.warns(UserWarning, match="ECG"):
        pp.bursts(pp.linear_envelope(pp.bandpass(x, 1000), 1000), 1000)
    cleaned = pp.remove_ecg(x, 1000)
    # Two weak contractions pause for 70 ms.
    assert len(pp.bursts(cleaned, 1000, min_gap=0.1)) == 6
    assert len(pp.bursts(cleaned, 1000)) <= 8


def test_bad_input(rng):
    x = rng.normal(size=3000)
    with pytest.warns(UserWarning, match="needs 4 s, so nothing was removed"):
        assert_array_equal(pp.remove_ecg(x, 1000), x)
    with pytest.raises(ValueError, match="200 Hz or more"):
        pp.remove_ecg(x, 100)
    x[7] = np.nan
    with pytest.raises(ValueError, match=r"x\[7\] is nan"):
        pp.remove_ecg(x, 200)
