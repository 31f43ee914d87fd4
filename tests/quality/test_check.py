import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from bench.studies import signal_quality as study
from myokern.quality import PROBLEMS, check

pytestmark = pytest.mark.filterwarnings("error")


def muscle(rng, fs=1000, seconds=12):
    """Contractions at uneven times, in the band of EMG."""
    n = round(fs * seconds)
    gain = np.repeat(
        np.resize([0.05, 1, 0.05, 0.5, 1], 10), np.diff(np.int64(n * np.linspace(0, 1, 11) ** 1.3))
    )
    return 100 * gain * mk.preprocess.bandpass(rng.normal(size=n), fs, 30, 150, order=2)


@pytest.mark.parametrize("fs", [200, 500, 1000, 1925.9, 10_000])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_gross_fault_is_named_and_no_other(rng, fs, problem):
    x = muscle(rng, fs)
    _, plant, sizes = study.FAULTS[problem]
    report = check([x, plant(x, fs, sizes[-1], rng)], fs)
    unseen = problem == "noise" and fs < 800
    assert report.problems == [set(), set() if unseen else {problem}]
    assert list(report.not_judged) == ["noise"] * (fs < 800)


def test_the_measures_are_the_faults_sizes(rng):
    x, t = np.tile(muscle(rng), (5, 1)), np.arange(12_000) / 1000
    x[0, 3000:3600] = 0
    x[1] = x[1].clip(*np.percentile(x[1], [1, 97]))
    x[2] += 2**0.5 * x[2].std() * np.sin(2 * np.pi * 60.1 * t)
    x[3] += 2**0.5 * x[3].std() * np.sin(2 * np.pi * 4 * t)
    x[4] = study.added(study.heartbeat)(x[4], 1000, 1, rng)
    report = check(mk.Recording(x, 1000, list("abcde")))
    found = {f.channel: (f.problem, f.measure) for f in report.findings}
    expected = [("dropout", 5), ("clipped", 4), ("mains", 50), ("motion", 50), ("ecg", 50)]
    assert found == {
        c: (p, pytest.approx(size, rel=0.1)) for c, (p, size) in zip("abcde", expected, strict=True)
    }
    assert "notch it at 60 Hz" in str(report)
    assert pickle.loads(pickle.dumps(report)).problems == report.problems
    pytest.importorskip("pandas")
    assert report.to_frame().set_index("channel").loc["c", "problems"] == "mains"


@pytest.mark.parametrize(
    "form",
    [lambda x: 1e-30 * x, lambda x: 1e30 * x, lambda x: (x + 2048).astype(np.uint16), np.float32],
)
def test_units_and_offsets_do_not_matter(rng, form):
    x = muscle(rng)
    faulty = [study.FAULTS[name][1](x, 1000, 1, rng) for name in ("mains", "ecg")]
    assert check(form(np.array([x, *faulty])), 1000).problems == [set(), {"mains"}, {"ecg"}]


@pytest.mark.parametrize("lost", [np.nan, np.inf, 0, 4095, "held"])
def test_a_dropout_is_not_taken_for_clipping_or_motion(rng, lost):
    x = np.round(muscle(rng) + 2048)
    for start in (1500, 5500, 9500):
        x[start : start + 20] = x[start] if lost == "held" else lost
    assert check(x, 1000).problems == [{"dropout"}]


def test_what_is_flat(rng):
    rows = [np.full(3000, np.nan), np.full(3000, 7.1), 512 + (rng.random(3000) < 0.01)]
    rows.append(mk.preprocess.lowpass(rows[1], 1000, 100))
    report = check(rows, 1000)
    assert report.problems == [{"flat"}] * 4
    assert np.isnan(report.measures["mains"]).all()


def test_a_limit_blurred_by_noise_is_clipping_and_a_sine_wave_is_not(rng):
    x = muscle(rng).clip(-70, 70) + 0.2 * rng.normal(size=12_000)
    hum = np.sin(2 * np.pi * 50.03 * np.arange(12_000) / 1000) + 0.003 * rng.normal(size=12_000)
    assert ["clipped" in own for own in check([x, hum], 1000).problems] == [True, False]


def test_a_quiet_channel_of_few_bits_has_no_dropouts(rng):
    for level in (0.3, 0.5, 1, 2):
        x = np.round(level * rng.normal(size=60_000))
        assert check(x, 1000).problems == [{"noise"}]


def test_a_stimulator_or_tapping_is_no_heartbeat(rng):
    pulses, taps = muscle(rng), rng.normal(size=12_000)
    pulses[500::1000], pulses[501::1000] = 3000, -3000
    taps *= 1 + 30 * (np.arange(12_000) % 800 < 80)
    assert ["ecg" in own for own in check([pulses, taps], 1000).problems] == [False, False]


def test_regular_jolts_are_motion(rng):
    t = np.arange(12_000) % 1100 / 1000
    x = muscle(rng) + 500 * np.exp(-t / 0.06) * np.sin(2 * np.pi * 7 * t)
    assert "motion" in check(x, 1000).problems[0]


def test_it_says_what_it_cannot_judge(rng):
    slow = check(rng.normal(size=(2, 1000)), 100)
    assert set(slow.not_judged) == {"mains", "motion", "ecg", "noise"}
    assert "Not judged: noise, which needs a rate of 800 Hz, not 100" in str(slow)
    assert check(muscle(rng, seconds=3), 1000).not_judged == {"ecg": "needs 4 s, not 3"}


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1e-9, 0.4, 1, 50, np.nan]), st.integers(16, 2500)),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([30, 195, 200, 1000]),
    st.sampled_from([np.positive, np.round, np.abs, np.sign, np.cumsum]),
)
def test_any_signal_gets_a_report_and_comes_through_remove_ecg(stretches, fs, form):
    gains, lengths = zip(*stretches, strict=True)
    x = form(np.random.default_rng(0).normal(size=sum(lengths)) * np.repeat(gains, lengths))
    (found,) = check(x, fs).problems
    assert found <= set(PROBLEMS)
    assert np.isfinite(x).all() or found & {"flat", "dropout"}
    if np.isfinite(x).all() and len(x) >= 4 * fs > 700:
        assert np.isfinite(mk.preprocess.remove_ecg(x, fs)).all()


def test_bad_input():
    with pytest.raises(TypeError, match="fs"):
        check(np.zeros((2, 500)))
    for shape in ((2, 3), (2, 2, 500)):
        with pytest.raises(ValueError, match="channels, samples"):
            check(np.zeros(shape), 1000)


@pytest.fixture(scope="module")
def channels(data):
    every = study.channels(data)[::3]
    return every, [channel for channel in every if not study.problems(channel)]


def test_few_channels_are_flagged_as_recorded(channels):
    """Some of those do have hum, or clip."""
    every, sound = channels
    assert len(sound) >= 0.94 * len(every)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_gross_faults_are_found_in_real_channels(channels, problem):
    assert study.sensitivity(channels[1][::3], problem, study.FAULTS[problem][2][-2]) >= 95


@pytest.mark.parametrize("recorded", [False, True])
def test_remove_ecg_leaves_less_error_than_a_high_pass(data, channels, recorded):
    make = study.recorded_heartbeat(data) if recorded else study.heartbeat
    ours, theirs = study.ecg_errors(channels[1][::5], make, 1).T
    assert np.median(ours / theirs) < 0.6
    assert np.mean(ours < theirs) >= 0.9


def test_real_faults(data):
    silent = np.load(data / "codec/isometric/s03.npz")["emg"]
    assert check(silent, 2000).problems == [set(), set(), set(), {"noise"}]
    chest = mk.read(data / "exports/pectoralis_with_ecg.txt", fs=1000)
    assert check(chest).problems == [{"ecg"}, {"ecg"}]
    assert not any(check(mk.read(data / "exports/walking.c3d", channels=range(28, 38))).problems)
