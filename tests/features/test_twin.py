"""The native features against their NumPy twin, and the laws that they obey."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from features_support import EVERYTHING, PER_CHANNEL, assert_like_twin, emg, undoubting
from myokern.features import extract

pytestmark = [pytest.mark.kernel, undoubting]
seeds = st.integers(0, 2**32 - 1)
SPECTRAL = "MNF MDF PKF MNP TTP SM1 SM2 SM3 VCF BP(100,300,hann=1) SM DFTR"


@pytest.mark.parametrize("remove_mean", [False, True])
@pytest.mark.parametrize("size", [*range(1, 20), 31, 37, 50, 64, 74, 99])
def test_every_feature(size, remove_mean):
    # Of two samples, these take the logarithm of a difference that is only rounding noise.
    names = [name for name in EVERYTHING if size != 2 or name not in ("WWL", "M2", "SPARSI")]
    assert_like_twin(emg(size, 3, 3, size), names, atol=1e-8, remove_mean=remove_mean)


def test_spectra_of_every_length():
    for size in [*range(20, 140), 200, 256, 257, 961, 1000, 1009, 2018, 4096]:
        assert_like_twin(emg(size, 1, 2, size), SPECTRAL, fs=1925.9)


@pytest.mark.parametrize("channels", [1, 2, 4, 7, 8, 9, 10, 16, 17, 40])
def test_every_channel_count(channels):
    names = "hudgins AR C3(1,2) LOGCOV LOGCOV(diff=1) LOGCOV(50,300)"
    pairs = " ER1 ER2 CCC RMSPHASOR WLPHASOR" if channels > 1 else ""
    assert_like_twin(emg(channels, 11, channels, 100), names + pairs)


@pytest.mark.parametrize("channels", [1, 3])
def test_a_window_as_long_as_a_recording(channels):
    assert_like_twin(emg(0, channels, 40_009), "td-fd-27 LS LD TDPSD AR MSWT LOGCOV", rtol=1e-7)


@pytest.mark.parametrize("name", mk.features.SETS)
def test_sets(name):
    assert_like_twin(emg(0, 2, 2, 40), name)
    assert_like_twin(emg(0, 2, 2, 40), f"{name}(log=true)", atol=1e-7)


def test_real_recordings(data):
    for file in ("3dc", "unb20"):
        x = np.load(sorted((data / "gestures" / file).glob("*.npz"))[0])["emg"]
        names = [name for name in EVERYTHING if not name.startswith(("SAMPEN", "FUZZYEN"))]
        assert_like_twin(mk.windows(x, 256, x.shape[1] // 12), names, rtol=1e-6, atol=1e-7)


def test_a_feature_alone_equals_itself_in_company():
    w = emg(1, 5, 3, 50)
    together = extract(w, EVERYTHING, 1000)
    alone = np.hstack([extract(w, name, 1000) for name in EVERYTHING])
    assert_array_equal(together, alone)


@given(seeds, st.integers(1, 12), st.integers(2, 11), st.integers(1, 40), st.booleans())
def test_a_window_does_not_depend_on_its_batch(seed, count, channels, size, remove_mean):
    w = emg(seed, count, channels, size)
    batch = extract(w, EVERYTHING, 1000, remove_mean=remove_mean)
    singly = [extract(one, EVERYTHING, 1000, remove_mean=remove_mean) for one in w]
    assert_array_equal(batch, singly)


def test_a_channel_does_not_depend_on_the_others():
    w = emg(2, 11, 40)
    together = extract(w, PER_CHANNEL, 1000).reshape(-1, 11)
    assert_array_equal(together.T, extract(w[:, None], PER_CHANNEL, 1000))


@pytest.mark.parametrize("workers", [2, 3, -1])
def test_workers_change_nothing(workers):
    w = mk.windows(emg(3, 5, 20_000).astype(np.float32), 64, 16)
    names = "td-fd-27 CCC LOGCOV C3(1,2)"
    assert_array_equal(extract(w, names, 1000, workers=workers), extract(w, names, 1000))


@given(seeds, st.integers(-30, 30))
def test_scaling(seed, exponent):
    w, gain = emg(seed, 3, 45), 2.0**exponent
    for degree, names in enumerate([
        "ZC SSC MNF MDF PKF VCF SKEW KURT MOB COMP AR LPCC SAMPEN WENT CCC ER1 ER2",
        "MAV MAV1 MAV2 RMS LOG WL DASDV LS MPK MAVSLP",
        "SSI VAR TTP SM3 BP(20,200) C2(1)",
    ]):  # fmt: skip
        scaled = extract(w * gain, names, 1000) / gain**degree
        assert_allclose(scaled, extract(w, names, 1000), rtol=1e-12)


@given(seeds)
def test_remove_mean_equals_removing_it_first(seed):
    w = emg(seed, 2, 3, 41) + 30
    centred = w - w.mean(axis=-1, keepdims=True)
    got = extract(w, EVERYTHING, 1000, remove_mean=True)
    assert_allclose(got, extract(centred, EVERYTHING, 1000), rtol=1e-6, atol=1e-8)


@given(seeds, st.integers(2, 300))
def test_bands_add_up_to_the_variance(seed, size):
    w = emg(seed, 2, size)
    bands = extract(w, "BP(0,100) BP(100,333.3) BP(333.3,499.95)", 999.9).reshape(3, 2)
    assert_allclose(bands.sum(axis=0), w.var(axis=-1), rtol=1e-11)
