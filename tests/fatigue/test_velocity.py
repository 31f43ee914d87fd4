import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import myokern as mk
from myokern.fatigue import conduction_velocity

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("error::UserWarning")]


def travelling(rng, delays, fs=2048, samples=8192, noise=0.1):
    """One source with the spectrum of EMG, at these delays in seconds, each with its own noise."""
    f = np.fft.rfftfreq(samples, 1 / fs)
    source = np.fft.rfft(rng.normal(size=samples)) * f / np.hypot(f, 60) / (f**2 + 120**2)
    x = np.fft.irfft(source * np.exp(-2j * np.pi * np.outer(delays, f)), samples)
    return x / x.std() + noise * rng.normal(size=x.shape)


@pytest.mark.parametrize("speed", [2.2, 3.3, 4.7, 6, -4])
@pytest.mark.parametrize(("fs", "spacing"), [(1000, 0.005), (2048, 0.008), (10_000, 0.02)])
def test_a_known_delay_is_found_within_two_percent(rng, speed, fs, spacing):
    x = travelling(rng, np.arange(4) * spacing / speed, fs, 4 * fs)
    result = conduction_velocity(x * [[1], [3], [0.2], [1]] + 2048, fs, spacing)
    assert result.velocity == pytest.approx(abs(speed), rel=0.02)
    assert_allclose(result.delay, spacing / speed, rtol=0.02)
    assert result.accepted.all()


def test_a_known_slope_is_found_within_two_percent(rng):
    speeds = 5 - 0.03 * np.arange(40)
    x = np.hstack([travelling(rng, np.arange(6) * 0.008 / v, samples=2048) for v in speeds])
    result = conduction_velocity(x, 2048, 0.008, window=1, workers=2)
    assert_allclose(result.velocity, speeds, rtol=0.02)
    assert result.trend().slope == pytest.approx(-0.03, rel=0.02)


def test_differences_remove_what_does_not_travel(rng):
    x = travelling(rng, np.arange(6) * 0.002, noise=0.02) + travelling(rng, [0], noise=0)
    assert conduction_velocity(x, 2048, 0.008, min_correlation=0, limits=(2, 99)).velocity > 5
    for differences in (1, 2):
        result = conduction_velocity(x, 2048, 0.008, differences=differences)
        assert result.velocity == pytest.approx(4, rel=0.02)


def test_an_innervation_zone_and_bad_electrodes_are_left_out(rng):
    x = travelling(rng, abs(np.arange(10) - 2.5) * 0.002)
    x[6], x[9] = 7, rng.normal(size=x.shape[1])
    result = conduction_velocity(x, 2048, 0.008)
    assert np.flatnonzero(result.accepted).tolist() == [0, 1, 3, 4, 7]
    assert np.sign(result.delay[result.accepted]).tolist() == [-1, -1, 1, 1, 1]
    assert result.velocity == pytest.approx(4, rel=0.02)
    x[0, 99] = np.nan
    with pytest.warns(UserWarning, match="NaN"):
        assert not conduction_velocity(x, 2048, 0.008).accepted[0]


@pytest.mark.parametrize("delay", [0, 0.007, 0.5])
def test_no_velocity_is_made_up(rng, delay):
    with pytest.warns(UserWarning, match="no pair of neighbours"):
        result = conduction_velocity(travelling(rng, np.arange(3) * delay), 2048, 0.008)
    assert np.isnan(result.velocity)


@given(st.integers(200, 3000), st.floats(1, 3.8), st.sampled_from([1000, 2048]))
def test_it_equals_its_twin(samples, milliseconds, fs):
    delays = np.array([0, 1, 0]) * milliseconds / 1000
    x = travelling(np.random.default_rng(samples), delays, fs, samples)
    result = conduction_velocity(x, fs, 0.008)
    expected = mk.reference.fatigue.delays(x, fs, 0.004 + 0.0005)
    assert_allclose([result.delay, result.correlation], expected, rtol=1e-6)


def test_a_real_grid(data):
    column = np.load(data / "codec/grid/vastus.npz")["emg"][12:25]
    assert 3.5 < conduction_velocity(column, 2048, 0.008, differences=2).velocity < 4.5
    with pytest.warns(UserWarning, match="monopolar ones need differences=2"):
        conduction_velocity(column, 2048, 0.008)


def test_bad_input(rng):
    x = travelling(rng, [0, 0.002])
    with pytest.raises(ValueError, match="for 8 mm, pass 0.008"):
        conduction_velocity(x, 2048, 8)
    with pytest.raises(TypeError, match="spacing is needed"):
        conduction_velocity(x, 2048)
    with pytest.raises(ValueError, match="4 channels or more"):
        conduction_velocity(x, 2048, 0.008, differences=2)
    with pytest.raises(ValueError, match="9 samples has no spectrum"):
        conduction_velocity(x[:, :9], 2048, 0.008)
    with pytest.raises(ValueError, match="pass window="):
        conduction_velocity(x, 2048, 0.008).trend()


def test_the_plot_shows_each_pair(rng):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    result = conduction_velocity(travelling(rng, [0.002, 0, 0, 0.002]), 2048, 0.008)
    ax = mk.plot.velocity(result)
    assert_allclose(ax.lines[0].get_xydata(), [[0, -2], [2, 2]], atol=0.04)
    assert ax.lines[1].get_xdata().tolist() == [1]
    pyplot.close(ax.figure)
