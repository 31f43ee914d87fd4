import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern.emd import vmd

pytestmark = pytest.mark.kernel


def tones(n, frequencies=(2, 24, 288)):
    """The paper's example, at 1 kHz."""
    return np.cos(2 * np.pi * np.outer(frequencies, np.arange(n)) / 1000) / [[1], [4], [16]]


@pytest.mark.parametrize(("n", "tau", "dc"), [(400, 0, False), (202, 0.5, True), (1100, 0, True)])
def test_equals_vmdpy_iterate_for_iterate(rng, n, tau, dc):
    oracle = pytest.importorskip("vmdpy")
    x = rng.normal(size=n) + 0.3
    x /= x.std()  # Its tolerance is in the signal's units.
    modes, _, centres = oracle.VMD(x, 2000, tau, 3, dc, 1, 1e-7)
    order = np.argsort(centres[-1])
    # It returns the iterate before its last.
    got = vmd(x, 3, tau=tau, dc=dc, max_iterations=len(centres) - 1)
    assert_allclose(got.imfs, modes[order], rtol=0, atol=1e-8)
    assert_allclose(got.frequencies, centres[-1, order], rtol=0, atol=1e-10)
    by_default = vmd(x, 3, tau=tau, dc=dc)
    assert by_default.iterations == min(len(centres), 498)
    assert_allclose(by_default.imfs, modes[order], rtol=0, atol=1e-4)


@given(
    st.integers(2, 80) | st.sampled_from([1021, 1025, 2100]),
    st.integers(1, 5),
    st.sampled_from([{}, {"tau": 1}, {"dc": True, "alpha": 50}, {"tolerance": 1e-2}]),
)
def test_any_length_equals_the_twin_and_adds_up(n, modes, settings):
    x, modes = np.random.default_rng(n).normal(size=(2, n)), min(modes, n // 2)
    got, expected = (
        module.vmd(x, modes, max_iterations=25, **settings) for module in (mk.emd, mk.reference.emd)
    )
    for name in "imfs", "residue", "frequencies", "iterations", "converged":
        assert_allclose(getattr(got, name), getattr(expected, name), rtol=0, atol=1e-9)
    assert_allclose(got.imfs.sum(axis=-2) + got.residue, x, rtol=0, atol=1e-13)


@pytest.mark.parametrize("n", [1000, 997])
def test_finds_the_tones_of_the_papers_example(n):
    got = vmd(tones(n).sum(axis=0), 3, fs=1000)
    assert got.converged is True
    assert_allclose(got.frequencies, [2, 24, 288], atol=0.15)
    assert_allclose(got.imfs[:, 100:-100], tones(n)[:, 100:-100], atol=0.003)


def test_the_start_chooses_among_more_tones_than_modes():
    x = tones(1000, (60, 200, 400)).sum(axis=0)
    got = vmd(x, 2, 20_000, start=[210, 50], fs=1000)
    assert_allclose(got.frequencies, [60, 200], atol=0.5)


def test_the_multiplier_leaves_less_residue():
    x = tones(1000).sum(axis=0)
    assert vmd(x, 3, tau=1).residue.std() < vmd(x, 3).residue.std() / 5


def test_an_offset_takes_the_lowest_mode_and_leaves_the_others():
    x = tones(1000)[1:].sum(axis=0)
    got = vmd(x + 30_000, 3, fs=1000)
    assert_allclose(got.frequencies, [0, 24, 288], atol=0.15)
    assert_allclose(got.imfs[0, 100:-100], 30_000, atol=0.003)


@pytest.mark.parametrize("level", [0, 0.1, -7e200])
@pytest.mark.parametrize("n", [8, 1009])
def test_a_constant_is_the_first_mode_after_two_iterations(level, n):
    got = vmd(np.full(n, level), tolerance=0, max_iterations=10**9)
    assert got.iterations <= 2
    assert_allclose(got.imfs[0], level, rtol=1e-13)
    assert not got.imfs[1:].any()
    assert_array_equal(got.frequencies, [0, 0.125, 0.25, 0.375])


def test_volts_and_microvolts_give_the_same_modes(rng):
    x = tones(1000).sum(axis=0) + rng.normal(0, 0.1, 1000)
    volts, microvolts = vmd(x * 1e-4, 3), vmd(x * 100, 3)
    assert volts.iterations == microvolts.iterations > 10
    assert_allclose(volts.imfs * 1e6, microvolts.imfs, rtol=0, atol=1e-9)


def test_the_limit_is_reported(rng):
    got = vmd([rng.normal(size=200), np.ones(200)], max_iterations=5)
    assert (got.iterations.tolist(), got.converged.tolist()) == ([5, 2], [False, True])


@pytest.mark.parametrize(
    ("n", "settings", "message"),
    [
        (1, {"modes": 1}, "too short"),
        (7, {}, "modes must be from 1 to 3 for 7 samples, not 4"),
        (64, {"modes": 0}, "modes must be at least 1"),
        (64, {"alpha": 0}, "alpha must be a positive number"),
        (64, {"tau": 3}, "tau must be a number from 0 to 2"),
        (64, {"tolerance": np.nan}, "tolerance must be"),
        (64, {"max_iterations": 0}, "max_iterations must be at least 1"),
        (64, {"modes": 2, "start": [50, 100]}, "pass fs= for Hz"),
        (64, {"start": [50, 100], "fs": 1000}, "start must be 4 frequencies from 0 to 500 Hz"),
    ],
)
def test_bad_arguments_are_named(n, settings, message):
    with pytest.raises(ValueError, match=message):
        vmd(np.ones(n), **settings)
