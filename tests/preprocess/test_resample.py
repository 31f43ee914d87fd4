from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from myokern import preprocess as pp
from myokern.reference import preprocess as twin

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize(("fs", "new_fs"), [(2048, 1000), (1925.9259, 1000), (1000, 2000)])
def test_resample_keeps_time_and_offset_and_does_not_alias(fs, new_fs):
    t = np.arange(4000) / fs
    x = 500 + np.sin(2 * np.pi * 40 * t) + (fs > new_fs) * np.sin(2 * np.pi * 800 * t)
    y = pp.resample(x, fs, new_fs)
    assert len(y) == np.ceil(4000 * new_fs / fs)
    expected = 500 + np.sin(2 * np.pi * 40 * np.arange(len(y)) / new_fs)
    np.testing.assert_allclose(y[50:-50], expected[50:-50], atol=0.01)
    np.testing.assert_allclose(y, expected, atol=1)


@pytest.mark.parametrize(
    ("up", "down"), [(1, 2), (1, 10), (3, 1), (2, 3), (25, 64), (125, 256), (10, 441)]
)
def test_it_equals_scipy_away_from_the_ends(rng, up, down):
    x = rng.normal(2000, 1, (3, 9001))
    expected, ends = resample_poly(x, up, down, axis=-1, padtype="mean"), 11 * -(-up // down)
    got = pp.resample(x, down, up)
    np.testing.assert_allclose(got[:, ends:-ends], expected[:, ends:-ends], rtol=0, atol=1e-10)


@given(st.integers(2, 40) | st.integers(1000, 2500), st.integers(1, 12), st.integers(1, 40))
def test_it_equals_its_twin(length, new_fs, fs):
    x = np.random.default_rng(length).normal(5, 1, (2, length))
    up, down = Fraction(new_fs, fs).as_integer_ratio()
    expected = x if up == down else twin.resample(x, up, down)
    np.testing.assert_allclose(pp.resample(x, fs, new_fs), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("fs", "new_fs"), [(2000, 1000), (1000, 2000), (2048, 200), (1259.26, 1e3)]
)
def test_a_ramp_stays_a_ramp_to_both_ends(fs, new_fs):
    y = pp.resample(500 + np.arange(2000) / 2, fs, new_fs)
    np.testing.assert_allclose(y, 500 + np.arange(len(y)) * fs / new_fs / 2, rtol=0.003)


@pytest.mark.parametrize(("fs", "new_fs"), [(2000.01, 2000), (2000, 2000.003), (2000.0001, 1000)])
def test_a_tone_stays_in_phase_for_ten_minutes(fs, new_fs):
    y = pp.resample(np.sin(2 * np.pi * 200 / fs * np.arange(1_200_000)), fs, new_fs)
    at = np.arange(len(y))[50:-50:97]
    np.testing.assert_allclose(y[at], np.sin(2 * np.pi * 200 / new_fs * at), atol=0.005)


@pytest.mark.parametrize(("fs", "new_fs"), [(2000, 1000), (1000, 1500), (1925.926, 1000)])
def test_a_row_has_the_same_bits_in_any_batch(rng, fs, new_fs):
    x = rng.normal(size=(3, 60000)).astype(np.float32)
    rows = [pp.resample(row, fs, new_fs) for row in x]
    np.testing.assert_array_equal(pp.resample(x, fs, new_fs, workers=2), rows)


@pytest.mark.parametrize("new_fs", [1000, 200, 1500, 999.99])
@pytest.mark.parametrize("at", [0, 1, 20000, 20001, 39998, 39999])
def test_a_nan_anywhere_is_an_error(new_fs, at):
    x = np.ones((2, 40000))
    x[1, at] = np.nan
    with pytest.raises(ValueError, match=rf"x\[1, {at}\] is nan"):
        pp.resample(x, 2000, new_fs)


def test_one_sample_and_none():
    np.testing.assert_allclose(pp.resample([7], 1, 3), [7, 7, 7])
    assert pp.resample(np.zeros((2, 0)), 2, 1).shape == (2, 0)
    with pytest.raises(ValueError, match="too far apart"):
        pp.resample([1, 2], 1e6, 1)
