import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from features_support import EVERYTHING, FAULTS, emg, faulty, stopped_by_a_signal, undoubting
from myokern.features import extract, sliding
from myokern.reference import features as twin

pytestmark = [pytest.mark.kernel, undoubting]

SUMS = """hudgins IEMG SSI VAR RMS TM3 TM4 TM5 AAC DASDV MEAN MFL MAVFD SKEW KURT HJORTH PAP MZP ITD
    ZC(30) SSC(900) MYOP(70) WAMP(100) WAMP RMS(log=1)"""
CUMULANTS = "cumulants scale-free-cumulants"
COVARIANCES = "CCC LOGCOV(diff=2) LOGCOV CCC(log=1) LOGCOV(diff=1,ridge=0.01)"
SOS = np.vstack([mk.preprocess.bandpass_sos(1000), mk.preprocess.notch_sos(1000, 50)])


def assert_like_extract(x, names, size, hop, within=1e-9, **options):
    """Relative to each value, or where terms cancel to the size of those terms."""
    got = sliding(x, names, size, hop, 1000, **options)
    w = mk.windows(x, size, hop)
    expected = extract(w, names, 1000, **options)
    assert (got.shape, got.dtype) == (expected.shape, expected.dtype)
    spread, group = extract(w, "C2(0)") ** 0.5, mk.features.groups(names, len(x), 1000)
    for i, name in enumerate(mk.features.expand(names)):
        moment = re.match(r"(?:C|TM)(\d)(?!.*=1)", name)
        power = int(moment[1]) if moment else int(name == "MEAN")
        scale = spread**power if power else float(name[:3] in ("C2(", "C3(", "C4(", "SKE", "LOG"))
        a, b = got[:, group == i], expected[:, group == i]
        assert_array_equal(np.isnan(a), np.isnan(b), name)
        slack = within * (abs(b) + scale + ("log" in name or name == "CCC"))
        assert not (abs(a - b) > slack).any(), name


def counts(seed, *shape):
    return np.round(200 * emg(seed, *shape))


@pytest.mark.parametrize("remove_mean", [False, True])
@pytest.mark.parametrize(("size", "hop"), [(256, 64), (200, 10), (150, 47), (64, 64), (40, 90)])
def test_every_feature_is_that_of_extract(size, hop, remove_mean):
    assert_like_extract(emg(0, 3, 1500), EVERYTHING, size, hop, remove_mean=remove_mean)


def test_it_equals_its_twin():
    x, names = counts(1, 3, 3000), "hudgins RMS C4(0,1,2) LOGCOV MNF"
    for sos in (None, SOS):
        expected = twin.sliding(x, names, 200, 50, 1000, sos)
        assert_allclose(sliding(x, names, 200, 50, 1000, sos), expected, 1e-8, 1e-9)


LAYOUTS = {
    "rows": lambda x: x,
    "frames": lambda x: x.T.copy().T,
    "frames with a counter": lambda x: np.vstack([x, x[:1]]).T.copy().T[:-1],
    "every other sample": lambda x: x.repeat(2, axis=1)[:, ::2],
    "backwards": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
}


@given(
    st.integers(1, 11),
    st.integers(1, 300),
    st.integers(1, 150),
    st.integers(0, 120),
    st.sampled_from([np.int16, np.float32, np.float64]),
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(["hudgins", SUMS, CUMULANTS, "WL MNF C3(1,2) LOGCOV RMS"]),
    st.booleans(),
)
def test_any_shape_and_layout(channels, size, hop, windows, dtype, layout, names, remove_mean):
    x = counts(size, channels, size + windows * hop + windows % hop).astype(dtype)
    # Without a spread or a full rank, scale-free values and logarithms are only rounding.
    names = names if size > 3 * channels else "hudgins RMS WAMP(100) cumulants"
    with mk.time_last():
        within = 1e-6 if dtype is np.float32 else 1e-9
        assert_like_extract(LAYOUTS[layout](x), names, size, hop, within, remove_mean=remove_mean)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("remove_mean", [False, True])
def test_faults_cost_no_precision(fault, remove_mean):
    x = faulty(fault, 2, 3, 6000)
    assert_like_extract(x, f"{SUMS} {CUMULANTS} {COVARIANCES}", 256, 64, remove_mean=remove_mean)


@pytest.mark.parametrize("layout", ["rows", "frames"])
@pytest.mark.parametrize("names", ["hudgins", SUMS, CUMULANTS, COVARIANCES, "MEAN", "WAMP(3)"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e15])
def test_a_bad_sample_reaches_only_the_windows_that_hold_it(layout, names, value):
    x = counts(3, 2, 5000) + 1e5
    clean = sliding(x, names, 128, 32)
    for at in (0, 1023, 1024, 1025, 1054, 4991):
        spoilt = x.copy()
        spoilt[1, at] = value
        got = sliding(LAYOUTS[layout](spoilt), names, 128, 32)
        starts = 32 * np.arange(len(got))
        holds = (starts <= at) & (at < starts + 128)
        assert_allclose(got[~holds], clean[~holds], 1e-7, 1e-9)
        if not np.isfinite(value):
            assert_array_equal(np.isnan(got), np.isnan(extract(mk.windows(spoilt, 128, 32), names)))
            assert np.isnan(got[holds]).any(axis=1).all()


@pytest.mark.parametrize("size", [9, 34, 200, 256, 9000, 70000])
def test_int16_gives_the_bits_of_float64_to_its_very_ends(rng, size):
    x = rng.choice(np.array([-32768, -32767, -1, 0, 1, 32767], np.int16), (3, 12 * size))
    x[1], x[2, ::2], x[2, 1::2] = -32768, -32768, 32767
    hop = size // 4
    expected = twin.extract(mk.windows(x.astype(float), size, hop), "IEMG ZC SSC WL")
    assert_array_equal(extract(mk.windows(x, size, hop), "IEMG ZC SSC WL"), expected)
    for layout in ("rows", "frames"):
        assert_array_equal(sliding(LAYOUTS[layout](x), "IEMG ZC SSC WL", size, hop), expected)


@pytest.mark.parametrize(("size", "hop"), [(200, 200), (256, 64), (50, 7000), (5000, 100)])
@pytest.mark.parametrize("layout", ["rows", "frames"])
def test_it_filters_on_the_way(size, hop, layout):
    x = counts(4, 10, 30000).astype(np.int16)
    filtered = mk.preprocess.apply_sos(x, SOS, causal=True)
    expected = extract(mk.windows(filtered, size, hop), "hudgins RMS MPK")
    for workers in (1, 2):
        got = sliding(LAYOUTS[layout](x), "hudgins RMS MPK", size, hop, sos=SOS, workers=workers)
        assert_allclose(got, expected, 1e-12)


def test_a_filter_gets_over_a_nan_and_a_long_silence():
    x = counts(5, 2, 40000)
    x[0, 1000], x[1, 2000:] = np.nan, 0
    filtered = mk.preprocess.Filter(SOS[:4], 2).push(x)
    got = sliding(x, "hudgins", 200, 20, sos=SOS[:4])
    assert_allclose(got, extract(mk.windows(filtered, 200, 20), "hudgins"), 1e-9, 1e-300)
    assert np.flatnonzero(np.isnan(got).any(axis=1)).tolist() == list(range(41, 51))


@pytest.mark.parametrize("sos", [None, SOS])
def test_workers_change_no_bit(sos):
    x, names = emg(6, 9, 60000), "hudgins KURT C3(0,1) CCC MPK"
    assert_array_equal(*(sliding(x, names, 100, 25, sos=sos, workers=n) for n in (1, 3)))


def test_recordings_times_and_out():
    x = counts(7, 2, 3000)
    expected = sliding(x, "MNF RMS", 400, 100, 2000)
    recording = mk.Recording(x, 2000)
    assert_array_equal(sliding(recording, "MNF RMS", "200ms", "50ms"), expected)
    assert_allclose(sliding(recording.to_frame(), "RMS", 400, 100), expected[:, 2:])
    out = np.empty_like(expected)
    assert sliding(x.astype(">i4"), "MNF RMS", 400, 100, 2000, out=out) is out
    assert_array_equal(out, expected)
    assert sliding(x[:, :399], "hudgins", 400, 100).shape == (0, 8)
    assert sliding(x, "RMS", 400, 2**62).shape == (1, 2)
    assert np.isnan(sliding(np.ma.masked_greater(x, 0), "RMS", 400, 100)).all()


@pytest.mark.parametrize(
    ("change", "error", "match"),
    [
        ({"size": 0}, ValueError, "size"),
        ({"hop": 0}, ValueError, "hop"),
        ({"hop": 2.5}, TypeError, "hop"),
        ({"size": "200ms"}, ValueError, "needs the sampling rate"),
        ({"names": "MNF"}, ValueError, "needs the sampling rate"),
        ({"x": np.ones((5, 2, 100))}, ValueError, "use extract"),
        ({"x": np.ones((9000, 4))}, ValueError, "transpose"),
        ({"sos": [1, 0, 0, 1, 0, 2]}, ValueError, "unstable"),
        ({"sos": [1, 2, 3]}, ValueError, "sections, 6"),
        ({"out": np.ones((1, 2))}, ValueError, "out must be"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_bad_arguments(change, error, match):
    with pytest.raises(error, match=match):
        sliding(**{"x": np.ones((2, 100)), "names": "RMS", "size": 20, "hop": 10} | change)


def test_ctrl_c_stops_it():
    x = np.broadcast_to(np.int16(1), (2, 2**34))
    with stopped_by_a_signal():
        sliding(x, "RMS", 100, 2**33, sos=SOS)
