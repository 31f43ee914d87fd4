"""Recordings whose trend, or velocity, would not be the muscle's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern.fatigue import MEASURES, conduction_velocity, course

pytestmark = pytest.mark.filterwarnings("error")


def work(rng, seconds):
    """At 1 kHz and an RMS of 100, slowing by 0.5 % a second."""
    t = np.arange(seconds * 1000) / 1000
    source = mk.preprocess.bandpass(rng.normal(size=8 * len(t)), 8000, 40, 130, order=2)
    return (
        np.interp(8000 * (t - 0.0025 * t**2), np.arange(len(source)), source) * 100 / source.std()
    )


@pytest.mark.parametrize(
    ("lost", "length", "every"),
    [(0, 20, 4000), (0, 1, 4000), (0, 20, 400), (4095, 20, 4000), (-9999, 200, 4000)],
)
def test_dropouts_do_not_make_the_trend(rng, lost, length, every):
    x = np.round(work(rng, 60) + 2048)
    expected = course(x, 1000)
    x[np.arange(len(x)) % every // length == 100 // length + 1] = lost
    with pytest.warns(UserWarning, match="channel 0 has dropouts"):
        result = course(x, 1000)
    for name in ("mnf", "mdf", "rms"):
        assert result.trend(name).initial == pytest.approx(expected.trend(name).initial, rel=0.025)
    assert result.trend("mdf").slope == pytest.approx(expected.trend("mdf").slope, rel=0.15)


@pytest.mark.parametrize("first", [0, 100_000, 200_000])
@pytest.mark.parametrize("duty", [[1], [1, 1, 0], [1, 0, 0]])
def test_brief_work_in_a_long_rest(rng, first, duty):
    x = 2 * rng.normal(size=220_000)
    on = np.resize(np.repeat(duty, 1500), 30_000)[
        : 20_000 if sum(duty) > 1 or len(duty) == 1 else None
    ]
    first = min(first, len(x) - len(on))
    x[first : first + len(on)] += work(rng, len(on) // 1000) * on
    result = course(x, 1000)
    assert_array_equal(np.flatnonzero(result.active), first // 500 + np.flatnonzero(on[::500]))


def test_weak_work_beside_rest(rng):
    x = 30 * rng.normal(size=60_000)
    x[:20_000] += work(rng, 20)
    with pytest.warns(UserWarning, match="the lower is taken for rest"):
        assert_array_equal(np.flatnonzero(course(x, 1000).active), np.arange(40))


def test_a_rising_amplitude_spikes_and_an_mvc_are_not_taken_for_the_work(rng):
    x = work(rng, 100) * np.linspace(1, 4, 100_000)
    assert course(x, 1000).active.all()
    x[250::12_000] = 1e5
    assert course(x, 1000).active.sum() == 200 - 9
    test = np.concatenate([8 * work(rng, 4), rng.normal(size=5000), work(rng, 100)])
    with pytest.warns(UserWarning, match="far louder stretch"):
        assert_array_equal(np.flatnonzero(course(test, 1000).active), np.arange(18, 218))


def test_amplifier_noise_gets_a_warning(data):
    x = np.load(data / "codec/isometric/s01.npz")["emg"]
    with pytest.warns(UserWarning, match="channel 3 holds only noise"):
        course(x, 2000)


def test_bursts_in_seconds_are_refused(rng):
    x = work(rng, 100)
    for spans in ([[1, 5], [8, 12]], [[0, 30], [40, 90]], [np.array([[1000, 1004]])]):
        with pytest.raises(ValueError, match="multiply those by fs = 1000"):
            course(x, 1000, bursts=spans)
    with pytest.warns(UserWarning, match="if it is in seconds"):
        course(np.tile(x, 3), 1000, bursts=[[10, 290]])
    with pytest.warns(UserWarning, match="1 bursts of under 16 samples"):
        result = course(x, 1000, bursts=[[0, 4], [1000, 3000]])
    assert result.active.tolist() == [False, True]


def along(rng):
    """Ten monopolar channels, 8 mm apart at 4 m/s and 2 kHz, with a part that does not travel."""
    source, common = mk.preprocess.bandpass(rng.normal(size=(2, 8040)), 2000, 20, 200)
    return np.array([source[40 - 4 * k :][:8000] + common[:8000] / 2 for k in range(10)])


@pytest.mark.parametrize("differences", [1, 2])
@pytest.mark.parametrize("electrode", [0, 4])
@pytest.mark.parametrize("fault", ["flat", "noise", "weak", "loud", "gap"])
def test_a_bad_electrode_is_left_out_of_the_velocity(rng, differences, electrode, fault):
    x = along(rng)
    row = x[electrode]
    row[:] = {
        "flat": 3.0,
        "noise": row.std() * rng.normal(size=8000),
        "weak": row / 10,
        "loud": row + 10 * rng.normal(size=8000),
        "gap": row * (np.arange(8000) < 5000),
    }[fault]
    with pytest.warns(UserWarning, match=f"channel {electrode} is flat or unlike its neighbours"):
        result = conduction_velocity(x, 2000, 0.008, differences=differences)
    assert_allclose(0.008 / result.delay[result.accepted], 4, rtol=0.01)
    assert result.accepted.sum() >= 3


def test_times_may_be_spelt_and_results_are_tables(rng):
    pytest.importorskip("pandas")
    rec = mk.Recording(along(rng)[:4], 2000, list("abcd"))
    frame = course(rec, window="250ms", hop="0.125s").to_frame()
    assert list(frame) == ["channel", "time_s", *MEASURES, "active"]
    assert_array_equal(
        frame[frame["channel"] == "b"]["mdf"], course(rec, window=0.25, hop=0.125).mdf[1]
    )
    frame = conduction_velocity(rec, spacing=0.008, differences=1, window="1s").to_frame()
    assert_allclose(frame, [[t, 4, 2] for t in (0.5, 1.5, 2.5, 3.5)], rtol=0.01)
