import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import myokern as mk
from features_support import stopped_by_a_signal
from myokern import preprocess as pp

pytestmark = pytest.mark.kernel

SOS = np.vstack([pp.bandpass_sos(1000), pp.notch_sos(1000, 50, harmonics=7)])
RATES = [(2000, 1000), (1000, 3000), (2048, 200), (1925.926, 1000), (1000, 1000.013), (500, 500)]
cuts = st.lists(st.integers(0, 600), max_size=8).map(sorted)


def pushed(step, x, at):
    return np.hstack([step.push(chunk) for chunk in np.split(x, at, axis=1)])


def counts(channels, dtype=float):
    return np.random.default_rng(channels).normal(2000, 300, (channels, 600)).round().astype(dtype)


@given(
    st.integers(1, 19),
    st.integers(1, len(SOS)),
    st.sampled_from([np.int16, np.uint16, np.float32, np.float64]),
    st.sampled_from("CF"),
    cuts,
)
def test_a_filter_has_the_bits_of_the_batch_however_it_is_cut(channels, count, dtype, order, at):
    x = np.asarray(counts(channels, dtype), order=order)
    got = pushed(pp.Filter(SOS[:count], channels), x, at)
    assert_array_equal(got, pp.apply_sos(x, SOS[:count], causal=True), strict=True)


def test_it_equals_scipy_from_rest_and_settled():
    sos, x = signal.cheby1(7, 1, 0.3, output="sos"), counts(5)
    assert_allclose(pp.Filter(sos, 5).push(x), signal.sosfilt(sos, x), atol=1e-8)
    state = signal.sosfilt_zi(sos)[:, None] * x[:, :1]
    got = pp.Filter(sos, 5, settled=True).push(x)
    assert_allclose(got, signal.sosfilt(sos, x, zi=state)[0], atol=1e-8)


@given(st.sampled_from([3, 10]), cuts)
def test_a_filter_holds_the_last_sample_over_a_gap(channels, at):
    x = counts(channels)
    held = x.copy()
    x[-1, 300:305], held[-1, 300:305] = [np.nan, np.inf, -np.inf, 1e300, np.nan], x[-1, 299]
    x[-3, :40], held[-3, :40] = np.nan, x[-3, 40]
    got = pushed(pp.Filter(SOS, channels, settled=True), x, at)
    assert_array_equal(got, pp.Filter(SOS, channels, settled=True).push(x))
    expected = pp.Filter(SOS, channels, settled=True).push(held)
    assert_allclose(got, np.where(x == held, expected, np.nan), atol=1e-8)


@given(st.sampled_from(RATES), cuts, st.booleans())
def test_a_resampler_gives_the_same_bits_however_it_is_cut(rates, at, gaps):
    x = counts(3)
    if gaps:
        x[0, :70], x[1, 300] = np.nan, np.inf
    whole, cut = pp.Resampler(*rates, 3), pp.Resampler(*rates, 3)
    expected = np.hstack([whole.push(x), whole.flush()])
    assert_array_equal(np.hstack([pushed(cut, x, at), cut.flush()]), expected)
    seconds = np.arange(expected.shape[1]) / rates[1] - 300 / rates[0]
    assert np.isfinite(expected[1, abs(seconds) > whole.delay + 1 / rates[0]]).all()
    assert (np.isnan(expected[1, abs(seconds) < whole.delay - 1 / rates[0]]) == gaps).all()


@pytest.mark.parametrize(("fs", "new_fs"), RATES)
def test_a_resampler_agrees_with_the_batch(rng, fs, new_fs):
    x = rng.normal(size=(2, 20000))
    x[:, 0] = x[:, 1:].mean(axis=1)
    step, expected = pp.Resampler(fs, new_fs, 2), pp.resample(x, fs, new_fs)
    got = np.hstack([pushed(step, x, range(0, 20000, 777)), step.flush()])
    assert got.shape == expected.shape
    # The batch, which knows its length, may settle for a simpler ratio.
    assert_allclose(
        got[:, 40:-40], expected[:, 40:-40], atol=1e-10 if fs % 1 == new_fs % 1 else 5e-3
    )
    assert_array_equal(step.push(np.full((2, 500), 2048)), 2048)


MAKERS = [
    lambda channels, **more: pp.Filter(SOS, channels, settled=True, **more),
    lambda channels, **more: pp.Resampler(1000, 400, channels, **more),
]


@pytest.mark.parametrize("make", MAKERS)
def test_copies_carry_on_and_reset_forgets(make):
    x, step = counts(10), make(10)
    x[7, :250] = np.nan
    start = step.push(x[:, :200])
    copies = [copy.deepcopy(step), pickle.loads(pickle.dumps(step))]
    expected = step.push(x[:, 200:])
    for other in copies:
        assert_array_equal(other.push(x[:, 200:]), expected)
    step.reset()
    assert_array_equal(step.push(x[:, :200]), start)


@pytest.mark.parametrize("make", MAKERS)
def test_the_forms_of_a_chunk(make):
    x = counts(3)
    expected = make(3).push(x)
    assert_array_equal(make(3, time_axis=0).push(x.T.copy()), expected.T)
    assert_array_equal(make(1).push(x[0].tolist()), expected[0], strict=True)
    assert make(3).push(x.astype(np.float32)).dtype == np.float32
    assert make(3).push([]).shape == (3, 0)
    shuffled = mk.Recording(x[::-1], 1000, ["c", "b", "a"])
    assert_array_equal(np.asarray(make(["a", "b", "c"]).push(shuffled)), expected)
    table = mk.Recording(x, 1000).to_frame()
    assert_array_equal(np.asarray(make(3).push(table)), expected.T)
    with pytest.raises(ValueError, match="transpose it, or pass time_axis=0"):
        make(3).push(x.T)
    with pytest.raises(ValueError, match="channels"):
        make(0)


def test_single_frames_come_back_as_frames():
    x, step = counts(3), pp.Filter(SOS, 3, time_axis=0)
    assert_array_equal([step.push(frame) for frame in x.T], pp.Filter(SOS, 3).push(x).T)


def test_bad_arguments():
    with pytest.raises(ValueError, match="unstable"):
        pp.Filter([1, 0, 0, 1, 0, 2], 1)
    with pytest.raises(ValueError, match="at least one section"):
        pp.Filter(np.empty((0, 6)), 1)
    with pytest.raises(ValueError, match="too far apart"):
        pp.Resampler(1e6, 1, 1)
    with pytest.raises(ValueError, match="500 Hz"):
        pp.Resampler(1000, 400, 3).push(mk.Recording(counts(3), 500))


def test_ctrl_c_leaves_a_filter_as_it_was():
    sos = np.tile(SOS[-1], (20000, 1))
    step, x = pp.Filter(sos, 1), counts(1)[:, :5]
    with stopped_by_a_signal():
        step.push(np.ones((1, 2**22)))
    assert_array_equal(step.push(x), pp.Filter(sos, 1).push(x))
