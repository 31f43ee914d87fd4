from fractions import Fraction
from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from features_support import FAULTS, faulty
from myokern.reference import hos as twin
from support import layouts

pytestmark = pytest.mark.kernel
both = pytest.mark.parametrize("hos", [mk.hos, twin], ids=["native", "twin"])
seeds = st.integers(0, 2**32 - 1)


def skewed(seed, *shape):
    return np.random.default_rng(seed).exponential(size=shape)


@both
def test_worked_example(hos):
    named = dict(zip(mk.hos.names(), hos.cumulants([1, 2, 3, 6]), strict=True))
    assert [named["C2(0)"], named["C3(0,0)"], named["C4(0,0,0)"]] == [3.5, 4.5, -12.25]


def test_names_follow_the_published_order():
    lags = "0 1 2 00 01 02 11 12 22 000 001 002 011 012 022 111 112 122 222"
    assert [name[3:-1].replace(",", "") for name in mk.hos.names()] == lags.split()


@given(seeds, st.integers(1, 80), st.integers(0, 6), st.booleans(), st.booleans())
def test_matches_the_twin(seed, n, max_lag, unbiased, scale_free):
    x = skewed(seed, 3, n)
    options = {"unbiased": unbiased and max_lag < n, "scale_free": scale_free}
    expected = twin.cumulants(x, max_lag, **options)
    assert_allclose(mk.hos.cumulants(x, max_lag, **options), expected, rtol=1e-10, atol=1e-11)


@both
@given(seeds, st.lists(st.integers(-12, 12), min_size=1, max_size=3), st.booleans())
def test_any_lags_match_the_definition(hos, seed, lags, unbiased):
    x = skewed(seed, 25 if unbiased else 9)
    centred = x - x.mean()

    def moment(*shifts):
        at = np.arange(len(x))[:, None] + [0, *shifts]
        at = at[((at >= 0) & (at < len(x))).all(axis=1)]
        return centred[at].prod(axis=1).sum() / (len(at) if unbiased else len(x))

    expected = moment(*lags)
    if len(lags) == 3:
        a, b, c = lags
        expected -= (
            moment(a) * moment(b - c) + moment(b) * moment(c - a) + moment(c) * moment(a - b)
        )
    got = hos.cumulant(x, len(lags) + 1, lags, unbiased=unbiased)
    assert got == pytest.approx(expected, abs=1e-11)


@both
@pytest.mark.parametrize("options", [{}, {"scale_free": True}, {"segment": 32, "overlap": 8}])
def test_single_cumulants_equal_the_set(hos, options):
    x = skewed(0, 2, 100)
    for name, column in zip(mk.hos.names(3), hos.cumulants(x, 3, **options).T, strict=True):
        lags = [int(lag) for lag in name[3:-1].split(",")]
        assert_allclose(hos.cumulant(x, len(lags) + 1, lags, **options), column, atol=1e-11)


@pytest.mark.parametrize(("segment", "overlap"), [(256, 0), (64, 32)])
def test_matches_higher_spectrum(segment, overlap):
    cumest = pytest.importorskip("spectrum").cumest
    x = skewed(1, 256)
    got = mk.hos.cumulants(x, segment=segment, overlap=overlap)
    for name, value in zip(mk.hos.names(), got, strict=True):
        first, *others = (int(lag) for lag in name[3:-1].split(","))
        k1, k2 = [*others, 0, 0][:2]
        percent = 100 * overlap // segment
        curve = cumest(x[:, None].copy(), len(others) + 2, 2, segment, percent, "biased", k1, k2)
        assert value == pytest.approx(np.ravel(curve)[2 + first], abs=1e-12), name


@both
def test_segments_are_averaged(hos):
    x = skewed(2, 2, 100)
    expected = np.mean([hos.cumulants(x[:, i : i + 40]) for i in (0, 25, 50)], axis=0)
    assert_allclose(hos.cumulants(x, segment=40, overlap=15), expected, atol=1e-12)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i1", "i2", "u2", "i4", "i8", "?"])
def test_float32_stays_and_all_else_gives_float64(dtype):
    x = (skewed(3, 2, 77) * 20).clip(0, 127).round().astype(dtype)
    expected = mk.hos.cumulants(x.astype(float)).astype("f4" if dtype == "f4" else "f8")
    assert_array_equal(mk.hos.cumulants(x), expected, strict=True)


@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_every_layout_gives_the_same(dtype):
    x = (skewed(4, 2, 3, 2, 50) * 99).astype(dtype)
    for name, form in layouts(x).items():
        assert_array_equal(mk.hos.cumulants(form), mk.hos.cumulants(x), name, strict=True)
        assert_array_equal(form, x, name)


def test_a_window_depends_on_itself_alone():
    w = mk.windows(skewed(5, 3, 9000), 200, 7)
    batch = mk.hos.cumulants(w)
    assert_array_equal(mk.hos.cumulants(w, workers=-1), batch)
    assert_array_equal(mk.hos.cumulants(w, workers=3), batch)
    assert_array_equal(mk.hos.cumulants(w[41, 1].copy()), batch[41, 1])


@both
@pytest.mark.parametrize("x", [np.zeros(15), np.full(15, 1.1), np.full(300, -32768, "i2")])
def test_a_flat_row_gives_zeros(hos, x):
    assert not hos.cumulants(x).any()
    assert_allclose(hos.cumulants(x, scale_free=True), [-87.33654475] + [0] * 18)


@both
def test_an_offset_changes_nothing(hos, rng):
    noise = rng.integers(-500, 500, 256)
    expected = hos.cumulants(noise)
    assert_allclose(hos.cumulants(noise + 1e6), expected, rtol=1e-9)
    assert_allclose(hos.cumulants((noise + 32768).astype("u2")), expected, rtol=1e-9)


@pytest.mark.parametrize("size", [3, 257, 515])
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_real_recordings_against_exact_arithmetic(fault, size):
    x = faulty(fault, 0, 1, size)[0]
    centred = size * x.astype(int).astype(object) - int(x.sum())

    def moment(*lags):
        terms = prod(centred[lag : size - max(lags) + lag] for lag in (0, *lags))
        return Fraction(int(terms.sum()), size ** (len(lags) + 2))

    for name, got in zip(mk.hos.names(), mk.hos.cumulants(x), strict=True):
        lags = [int(lag) for lag in name[3:-1].split(",")]
        exact = moment(*lags)
        if len(lags) == 3:
            a, b, c = lags
            exact -= sum(moment(p) * moment(q) for p, q in [(a, c - b), (b, c - a), (c, b - a)])
        level = float(moment(0)) ** ((len(lags) + 1) / 2)
        # The mean of a row near 2**23 is itself only right to 1e-9.
        assert got == pytest.approx(float(exact), rel=1e-12, abs=1e-10 * level), name


def test_a_row_of_an_hour_keeps_its_digits():
    period = skewed(8, 1000).round(1).astype("f4") + 100
    got = mk.hos.cumulants(np.tile(period, 3600))[[0, 3, 9]]
    assert_allclose(got, mk.hos.cumulants(period)[[0, 3, 9]], rtol=1e-6)


@both
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("at", [0, 39])
def test_a_bad_sample_spoils_its_own_row_only(hos, bad, at):
    x = skewed(6, 3, 40)
    clean = hos.cumulants(x)
    x[1, at] = bad
    assert np.isnan(hos.cumulants(x)[1]).all()
    assert np.isnan(hos.cumulant(x, 2, 99)[1])
    assert_array_equal(hos.cumulants(x)[::2], clean[::2])


def test_masked_samples_count_as_nan():
    x = np.ma.masked_equal([[1, 2, 4], [1, -1, 4]], -1)
    assert_array_equal(np.isnan(mk.hos.cumulant(x, 2)), [False, True])


def test_out_is_filled_and_checked():
    x = skewed(7, 2, 19)
    out = np.empty((2, 19))
    assert mk.hos.cumulants(x, out=out) is out
    assert_array_equal(out, mk.hos.cumulants(x))
    for wrong in (np.empty((2, 18)), np.empty((2, 19), "f4"), np.empty((19, 2)).T, []):
        with pytest.raises(ValueError, match=r"float64 array of shape \(2, 19\)"):
            mk.hos.cumulants(x, out=wrong)
    with pytest.raises(ValueError, match="overlaps"):
        mk.hos.cumulants(x, out=x)


def test_an_empty_batch_gives_an_empty_result():
    assert mk.hos.cumulants(np.empty((0, 2, 50))).shape == (0, 2, 19)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mk.hos.cumulants([]), "at least one sample"),
        (lambda: mk.hos.cumulants(1.0), r"expected \[..., samples\]"),
        (lambda: mk.hos.cumulants([1, 2], -1), "max_lag must be"),
        (lambda: mk.hos.cumulants([1, 2], 10**6), "max_lag must be"),
        (lambda: mk.hos.cumulants([1, 2], unbiased=True), "no terms"),
        (lambda: mk.hos.cumulants([1, 2], segment=3), "longer than"),
        (lambda: mk.hos.cumulants([1, 2], segment=2, overlap=2), "overlap counts samples"),
        (lambda: mk.hos.cumulants([1, 2], overlap=1), "pass segment="),
        (lambda: mk.hos.cumulants([1, 2], workers=0), "workers must be"),
        (lambda: mk.hos.cumulant([1, 2], 5), "order must be"),
        (lambda: mk.hos.cumulant([1, 2], 4, (1, 2)), "takes 3 lags"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
