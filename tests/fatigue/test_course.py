import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import myokern as mk
from myokern.cli import main
from myokern.fatigue import MEASURES, course

pytestmark = [
    pytest.mark.kernel,
    pytest.mark.filterwarnings("error::UserWarning", "ignore:.*holds only noise"),
]


def table(result):
    return np.array([getattr(result, name) for name in MEASURES])


def tiring(rng, channels, seconds=60):
    """At 1 kHz: a spectrum that shrinks by 0.5 % a second, and an RMS that grows by 1 %.

    A steady source is played ever more slowly. Also returns its band's frequencies and power.
    """
    t = np.arange(seconds * 1000) / 1000
    f = np.fft.rfftfreq(len(t), 1e-3)
    power = f**2 / (f**2 + 60**2) / (f**2 + 120**2) ** 2 * (f > 40) * (f < 400)
    phases = np.exp(2j * np.pi * rng.random((channels, len(f))))
    source = np.fft.irfft(np.sqrt(power) * phases, 8 * len(t))
    at = 8000 * (t - 0.005 * t**2 / 2)
    x = np.array([np.interp(at, np.arange(len(row)), row) for row in source])
    return x / source.std() * (1 + 0.01 * t), f, power


def test_known_slopes_are_found_within_two_percent(rng):
    x, f, power = tiring(rng, 32)
    result = course(x + 2048, 1000)
    mnf, mdf = power @ f / power.sum(), f[np.argmax(power.cumsum() >= power.sum() / 2)]
    for name, initial, slope in [
        ("mnf", mnf, -0.005 * mnf),
        ("mdf", mdf, -0.005 * mdf),
        ("rms", 1, 0.01),
    ]:
        line = result.trend(name)
        assert line.initial.mean() == pytest.approx(initial, rel=0.02)
        assert line.slope.mean() == pytest.approx(slope, rel=0.02)
        assert line.slope.std() == pytest.approx(line.error.mean(), rel=0.5)


def test_a_slowing_tone_gives_every_measure_exactly():
    t = np.arange(40_000) / 2000
    result = course(3 * np.sin(2 * np.pi * (150 * t - t**2)), 2000)
    f = 150 - 2 * result.time
    assert_allclose(table(result), [f, f, np.full(40, 3 / 2**0.5), f**-6], rtol=0.006)
    assert result.trend("MNF").percent == pytest.approx(-200 / 149.5, rel=1e-3)
    expected = np.polyfit(result.time, f**-6, 1)[0]
    assert result.trend("dimitrov").slope == pytest.approx(expected, rel=0.02, abs=0)


def test_the_spectrum_is_scipys_welch_and_the_line_its_regression(rng):
    x = rng.normal(5, 1, 256 + 85 * 2)
    f, power = signal.welch(x, 1000, nperseg=256, noverlap=256 - 85)
    f, power = f[3:-1], power[3:-1]
    result = course(x, 1000, window=len(x) / 1000)
    assert_allclose(result.mnf, power @ f / power.sum())
    assert_allclose(result.dimitrov, power @ (1 / f) / (power @ f**5))

    result = course(rng.normal(size=9000), 1000)
    fit, line = stats.linregress(result.time, result.mdf), result.trend("mdf")
    assert_allclose([line.slope, line.error], [fit.slope, fit.stderr])
    assert_allclose(line.initial, fit.intercept + fit.slope * 0.25)


@given(
    st.integers(16, 600) | st.integers(5000, 7000),
    st.sampled_from([200, 1000, 2048]),
    st.sampled_from([np.int16, np.float32, np.float64]),
)
def test_it_equals_its_twin(size, fs, dtype):
    x = np.random.default_rng(size).normal(900, 99, (2, 3 * size + 5)).astype(dtype)
    expected = mk.reference.fatigue.measures(x[:, : 3 * size].reshape(2, 3, size), fs)
    assert_allclose(table(course(x, fs, window=size / fs, workers=2)), expected, rtol=1e-9)


@pytest.fixture
def repeated(rng):
    """Contractions of two seconds in three."""
    x = tiring(rng, 2)[0] * np.resize(np.repeat([0, 1, 1], 1000), 60_000)
    return x + 0.02 * rng.normal(size=x.shape)


def test_rest_does_not_bend_the_slope(repeated):
    by_bursts, over_time = course(repeated, 1000, bursts=True), course(repeated, 1000)
    assert_allclose(by_bursts.time, [np.arange(2, 60, 3)] * 2, atol=0.01)
    assert over_time.active.sum() == 2 * 80
    for result in (by_bursts, over_time):
        assert_allclose(result.trend("mnf").percent, -0.5, rtol=0.15)
    assert course(repeated, 1000, min_level=0).active.all()


def test_bursts_may_be_given_and_differ_between_channels(repeated):
    spans = np.array([[1000, 3000], [4000, 4100], [7000, 9000]])
    shared = course(repeated, 1000, bursts=spans)
    assert_allclose(
        table(shared)[..., 1], mk.reference.fatigue.measures(repeated[:, 4000:4100], 1000)
    )
    own = course(repeated, 1000, bursts=[spans, spans[:2]])
    assert_array_equal(own.mnf, np.where([[1, 1, 1], [1, 1, 0]], shared.mnf, np.nan))
    assert own.trend("mnf").slope[1] == pytest.approx(np.diff(own.mnf[1])[0] / 2.05)


def test_spikes_gaps_and_flat_channels_are_left_out_of_the_trend(rng):
    x = np.tile(tiring(rng, 1, 20)[0], (3, 1))
    x[1, 300], x[1, 5100], x[1, 9000:11_000], x[2] = 3000, np.nan, 0, 0.1
    result = course(x, 1000)
    assert np.flatnonzero(~result.active[1]).tolist() == [0, 10, 18, 19, 20, 21]
    assert np.isnan(table(result)[:, 1, 10]).all()
    assert (result.rms[2] == 0).all()
    with pytest.warns(UserWarning, match="fewer in channel 2"):
        slope = result.trend("rms").slope
    assert slope[1] == pytest.approx(slope[0], rel=0.3)
    assert np.isnan(slope[2])


def test_bad_input(rng):
    x = rng.normal(size=2000)
    for options, message in [
        ({"window": 500}, "shorter than the window of 500 s"),
        ({"window": 0.005}, "5 samples has no spectrum"),
        ({"low": 600}, "below fs / 2"),
        ({"bursts": [[1500, 2500]]}, "no stretch of the 2000 samples"),
        ({"bursts": [[0.5, 1.5]]}, "in whole samples"),
        ({"min_level": 20}, "min_level"),
    ]:
        with pytest.raises(ValueError, match=message):
            course(x, 1000, **options)
    with pytest.raises(ValueError, match="one of mnf"):
        course(x, 1000).trend("time")
    with pytest.warns(UserWarning, match="has no bursts"):
        assert course(x, 1000, bursts=True).mnf.shape == (0,)


def test_a_real_muscle_tires(data):
    x = np.load(data / "codec/single/fatigue.npz")["emg"][0]
    by_bursts, over_time = course(x, 1000, bursts=True), course(x, 1000)
    assert by_bursts.active.sum() == 30
    for name, sign in zip(MEASURES, [-1, -1, 1, 1], strict=True):
        line = by_bursts.trend(name)
        assert sign * line.slope > 5 * line.error
    assert over_time.trend("mdf").slope == pytest.approx(by_bursts.trend("mdf").slope, rel=0.15)


def test_the_command(repeated, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    np.savez("arm.npz", emg=repeated, fs=1000)
    assert main(["fatigue", "arm.npz", "--bursts", "--json", "-o", "a.csv", "--plot", "a.png"]) == 0
    expected = course(repeated, 1000, bursts=True)
    (report,) = json.loads(capsys.readouterr().out)
    assert_allclose(report["mdf"]["slope"], expected.trend("mdf").slope)
    with open("a.csv", newline="", encoding="utf-8") as file:
        assert_allclose([float(row["rms"]) for row in csv.DictReader(file)], expected.rms.ravel())
    assert (tmp_path / "a.png").stat().st_size > 10_000

    np.savez("line.npz", emg=[repeated[0, 2:], repeated[0, :-2]], fs=1000)
    assert main(["fatigue", "line.npz", "--spacing", "8", "--window", "1s"]) == 0
    assert "Conduction velocity: 4.00 m/s" in capsys.readouterr().out
    assert main(["fatigue", "line.npz", "--window", "99s"]) == 1
    assert "shorter than the window" in capsys.readouterr().err
