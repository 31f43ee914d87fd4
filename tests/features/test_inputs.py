"""Awkward samples and arrays."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from features_support import (
    EVERYTHING,
    PAIRS,
    PER_CHANNEL,
    assert_like_twin,
    both,
    emg,
    stopped_by_a_signal,
    undoubting,
)
from support import layouts, run_python

pytestmark = [pytest.mark.kernel, undoubting]


@both
@pytest.mark.parametrize(
    ("samples", "name", "expected"),
    [([200, -200], "RMS", 200), ([30000, -30000], "WL", 60000), ([-32768], "MAV", 32768)],
)
def test_int16_never_overflows(extract, samples, name, expected):
    assert extract(np.array([samples], np.int16), name) == [expected]


@both
@pytest.mark.parametrize("remove_mean", [False, True])
@pytest.mark.parametrize("level", [0, 1.1])
def test_flat_windows(extract, level, remove_mean):
    w = np.full((2, 15), level)
    assert np.isfinite(extract(w, EVERYTHING, 1000, remove_mean=remove_mean)).all()
    zeros = "cumulants SSC ZC MNF MDF PKF TTP VCF SKEW KURT SAMPEN FUZZYEN LS CCC"
    assert not extract(w, zeros, 1000, remove_mean=remove_mean).any()
    assert_like_twin(w, EVERYTHING, remove_mean=remove_mean)


@both
def test_one_zero_sample_makes_log_zero(extract):
    assert extract([[3, 0, 5]], "LOG") == [0]


@both
def test_an_offset_changes_nothing_that_ignores_the_mean(extract):
    w = np.round(100 * emg(0, 3, 200))
    names = "cumulants WL SSC WAMP(7) MNF VCF SKEW KURT LS SAMPEN LOGCOV LOGCOV(diff=1)"
    for shifted in (w + 1e6, (w + 32768).astype(np.uint16)):
        assert_allclose(extract(shifted, names, 1000), extract(w, names, 1000), rtol=1e-7)


@both
def test_removing_the_mean_does_not_move_steps_across_a_threshold(extract):
    w = np.round(3 * emg(0, 4, 201))
    names = "WAMP(2) SSC(4) WL"
    assert_array_equal(extract(w, names, remove_mean=True), extract(w, names))


@pytest.mark.parametrize("fault", ["dead", "copied", "all copied", "huge", "white"])
def test_log_covariance_survives_degenerate_channels(fault):
    w = emg(0, 6, 9, 128)
    if fault == "dead":
        w[:, [0, 4]] = 7
    elif fault == "copied":
        w[:, 8] = w[:, 2]
    elif fault == "all copied":
        w[:] = w[:, :1]
    elif fault == "huge":
        w[:, 3] *= 1e100
    else:
        w[:] = np.cos(2 * np.pi * np.arange(1, 10)[:, None] * np.arange(128) / 128)
    assert np.isfinite(mk.features.extract(w, "LOGCOV")).all()
    assert_like_twin(w, "LOGCOV LOGCOV(diff=1) LOGCOV(20,200)", atol=1e-8)


@both
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", [0, 17, 34])
def test_a_bad_sample_spoils_only_its_channel(extract, bad, where):
    clean = emg(0, 3, 3, 35)
    w = clean.copy()
    w[1, 1, where] = bad
    expected = extract(clean, PER_CHANNEL, 1000)
    expected[1, 1::3] = np.nan
    assert_array_equal(extract(w, PER_CHANNEL, 1000), expected)

    names = [*PAIRS, "LOGCOV(diff=1)", "LOGCOV(20,400)"]
    got = extract(w, names, 1000)
    involved = ["1" in column.partition(":")[2] for column in mk.features.columns(names, 3)]
    assert_array_equal(np.isnan(got[1]), involved)
    assert_array_equal(got[::2], extract(clean, names, 1000)[::2])


def test_energy_ratios_depend_on_the_first_channel():
    w = emg(0, 3, 20)
    w[0, 5] = np.nan
    w[2] = 0
    assert np.isnan(mk.features.extract(w, "ER1 ER2")).all()


@pytest.mark.parametrize("gain", [1e-320, 1e-160, 1e160, 1e307])
def test_extreme_magnitudes_return(gain):
    w = emg(0, 3, 24)
    assert mk.features.extract(w * gain, EVERYTHING, 1000).ndim == 1
    assert np.float64(5e-324) * 2 > 0  # The caller's floating-point mode is back.


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64, np.uint8, np.int64])
def test_layouts_and_dtypes(dtype):
    w = np.round(10 * emg(0, 3, 3, 21) + 50).astype(dtype)
    expected = mk.features.extract(w.astype(float), EVERYTHING, 1000)
    expected = expected.astype(np.float32 if dtype == np.float32 else np.float64)
    for name, form in {"plain": w, **layouts(w)}.items():
        got = mk.features.extract(form, EVERYTHING, 1000)
        assert got.dtype == expected.dtype
        assert_allclose(got, expected, rtol=0, atol=2e-38, err_msg=name)
        assert_array_equal(form, w)


@both
@pytest.mark.parametrize("leading", [(), (0,), (2, 0), (2, 3)])
def test_leading_axes(extract, leading):
    assert extract(np.ones((*leading, 3, 9)), "hudgins CCC LOGCOV").shape == (*leading, 21)


def test_shapes_that_hold_no_window():
    with pytest.raises(ValueError, match=r"\[..., channels, samples\]"):
        mk.features.extract(np.ones(9), "MAV")
    with pytest.raises(ValueError, match="not 2 channels of 0 samples"):
        mk.features.extract(np.ones((2, 0)), "MAV")
    with pytest.raises(ValueError, match="not 0 channels"):
        mk.features.extract(np.ones((0, 9)), "MAV")
    with pytest.raises(ValueError, match="CCC compares channels"):
        mk.features.extract(np.ones((1, 9)), "CCC")
    with pytest.raises(ValueError, match="transpose"):
        mk.features.extract(np.ones((5000, 8)), "MAV")
    with pytest.raises(ValueError, match="LOGCOV takes up to 4096 channels"):
        mk.features.extract(np.ones((1, 5000, 8)), "LOGCOV")


def test_out():
    w, out = emg(0, 4, 2, 30), np.empty((4, 8))
    assert mk.features.extract(w, "hudgins", out=out) is out
    assert_array_equal(out, mk.features.extract(w, "hudgins"))
    with pytest.raises(ValueError, match=r"shape \(4, 2\)"):
        mk.features.extract(w, "MAV", out=out)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_hour_of_overlapping_windows_needs_little_memory():
    beyond_input_and_result = run_python("""
        import numpy as np
        from myokern import features, windows

        def peak():
            with open("/proc/self/status") as status:
                return 1024 * int(status.read().split("VmHWM:")[1].split()[0])

        x = np.empty((8, 3600 * 2000), np.int16)
        x.reshape(-1, 2000)[:] = np.arange(2000) ** 2 % 101
        before = peak()
        result = features.extract(windows(x, 64, 32), "hudgins MNF", 2000)
        print(peak() - before - result.nbytes)
    """)
    assert int(beyond_input_and_result) < 50e6


def test_threads_share_a_feature_list_across_shapes():
    batches = [emg(size, 60, 3, size) for size in range(40, 56)] * 4
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda w: mk.features.extract(w, "td-fd-27", 1000), batches))
    for w, result in zip(batches, results, strict=True):
        assert_array_equal(result, mk.features.extract(w, "td-fd-27", 1000))


@pytest.mark.parametrize(
    ("shape", "name"),
    [((1, 2_000_000), "SAMPEN"), ((1, 2_000_000), "FUZZYEN"), ((10**7, 2, 500), "LS")],
)
def test_a_signal_stops_a_call_that_would_take_minutes(shape, name):
    w = np.broadcast_to(emg(0, *shape[-2:]), shape)
    out = np.empty((*shape[:-2], shape[-2]))
    out.flat[-1] = -7
    with stopped_by_a_signal():
        mk.features.extract(w, name, out=out)
    assert len(shape) == 2 or out.flat[-1] == -7
