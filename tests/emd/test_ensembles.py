import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import myokern as mk
from myokern.emd import ceemdan, eemd

pytestmark = pytest.mark.kernel

twin = mk.reference.emd
both = pytest.mark.parametrize("method", [eemd, ceemdan])


@both
@pytest.mark.parametrize(("n", "paired"), [(4, False), (9, True), (131, False), (6001, True)])
def test_equals_the_twin(rng, method, n, paired):
    x = rng.normal(size=n) + 3 * (-1) ** np.arange(n)
    settings = {"paired": paired, "sifts": 3, "max_imfs": 2 if n > 1000 else None}
    got, expected = (
        f(x, 4, 2**64 - 1, **settings) for f in (method, getattr(twin, method.__name__))
    )
    assert_allclose(got.imfs, expected.imfs, rtol=0, atol=1e-10)
    assert_allclose(got.residue, expected.residue, rtol=0, atol=1e-10)
    assert_array_equal(got.sifts, expected.sifts)
    assert got.stop_reason == expected.stop_reason


def test_eemd_equals_emd_signal_given_the_same_noise(rng):
    oracle = pytest.importorskip("PyEMD")
    x, noises = rng.normal(size=400), iter(twin.noise(4, 400, 7))
    theirs = oracle.EEMD(4, parallel=False, FIXE=5)
    theirs.generate_noise = lambda scale, size: 0.2 * x.std() * next(noises)
    expected = theirs.eemd(x, max_imf=3)[:3]
    assert_allclose(eemd(x, 4, 7, max_imfs=3, sifts=5).imfs, expected, rtol=0, atol=1e-10)


def test_ceemdan_equals_emd_signal_given_the_same_paired_noise(rng):
    """Its first IMF keeps the mean of the noise, which pairs make zero."""
    oracle = pytest.importorskip("PyEMD")
    x = rng.normal(size=400)
    theirs = oracle.CEEMDAN(4, 0.2, parallel=False, FIXE=5)
    theirs.generate_noise = lambda scale, size: twin.noise(*size, 7, paired=True)
    got = ceemdan(x, 4, 7, paired=True, max_imfs=3, sifts=5)
    assert_allclose(got.imfs, theirs.ceemdan(x, max_imf=3)[:3], rtol=0, atol=1e-10)


def test_the_noise_is_white_gaussian_and_new_for_each_trial_and_seed():
    noise = np.vstack([twin.noise(3, 50_000, seed) for seed in (0, 1)])
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    lagged = np.vstack([noise[:, 1:], noise[:, :-1]])
    assert np.abs(np.corrcoef(lagged) - np.eye(12)).max() < 0.02


def test_eemd_adds_up_to_the_signal_and_the_mean_noise(rng):
    x = rng.normal(size=1001)
    for paired in False, True:
        got = eemd(x, 20, 5, noise=0.3, paired=paired)
        left = 0 if paired else 0.3 * x.std() * twin.noise(20, 1001, 5).mean(axis=0)
        assert_allclose(got.imfs.sum(axis=0) + got.residue - x, left, rtol=0, atol=1e-13)
        assert len(got.imfs) == 8


@given(
    st.lists(st.floats(-1e290, 1e290) | st.sampled_from([0, 1]), min_size=4, max_size=100),
    st.sampled_from([{}, {"sd": 0.2}, {"s_number": 2, "max_sifts": 5}]),
)
def test_ceemdan_adds_up_to_any_signal(x, rule):
    got = ceemdan(x, 3, **rule)
    size = max(np.abs(x).max(), np.abs(got.imfs).max(initial=0))
    assert_allclose(got.imfs.sum(axis=0) + got.residue, x, rtol=0, atol=1e-12 * size + 1e-320)


@both
@pytest.mark.parametrize("shape", [(3001,), (2, 3001)])
def test_one_seed_gives_one_result_for_any_workers(rng, method, shape):
    x = rng.normal(size=shape)
    expected = method(x, 20, 1, max_imfs=3, sifts=2).imfs
    for workers in 2, 3, 16:
        assert_array_equal(method(x, 20, 1, max_imfs=3, sifts=2, workers=workers).imfs, expected)
    assert np.abs(method(x, 20, 2, max_imfs=3, sifts=2).imfs - expected).max() > 1e-3


@both
def test_noise_keeps_a_passing_tone_from_mixing_with_a_steady_one(method):
    t = np.arange(2000)
    slow = np.sin(2 * np.pi * t / 200)
    x = slow + 0.2 * np.sin(2 * np.pi * t / 8) * (t % 400 < 60)
    plain, helped = mk.emd.decompose(x, sifts=10).imfs, method(x, 30).imfs
    assert plain[0].std() > 0.4  # Between the bursts, the slow tone is the finest.
    assert helped[:2].sum(axis=0).std() < 0.08
    assert (helped[2:].sum(axis=0) - slow).std() < 0.1


@both
def test_a_dropout_does_not_make_the_imfs_swing(rng, method):
    x = rng.normal(size=3000)
    x[500:2500] = 0
    assert np.abs(method(x, 20).imfs[:, 600:2400]).max() < 0.3


@both
def test_what_does_not_oscillate_is_all_residue(method):
    for x in np.full(500, 0.1), np.zeros(4), np.arange(99.0) ** 2:
        got = method(x, 10**4)
        assert (got.imfs.shape, got.stop_reason) == ((0, len(x)), "extrema")
        assert_array_equal(got.residue, x)


@both
def test_limits_are_reported(rng, method):
    got = method(rng.normal(size=300), 3, max_imfs=2, sd=1e-12, max_sifts=3)
    assert got.stop_reason == "max_imfs"
    assert (got.sifts.tolist(), got.capped.tolist()) == ([3, 3], [True, True])


@both
@pytest.mark.parametrize(
    ("n", "settings", "message"),
    [
        (3, {}, "too short: it has 3 samples"),
        (64, {"trials": 0}, "trials must be at least 1"),
        (64, {"trials": 3, "paired": True}, "even number of trials"),
        (64, {"seed": -1}, "seed must be at least 0"),
        (64, {"noise": 0}, "noise must be a positive number"),
        (64, {"noise": 500}, "noise is a share"),
        (64, {"sifts": 3, "sd": 0.1}, "pass one"),
    ],
)
def test_bad_arguments_are_named(method, n, settings, message):
    with pytest.raises(ValueError, match=message):
        method(np.ones(n), **settings)
