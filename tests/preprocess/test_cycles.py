import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern import preprocess as pp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STRIKES = np.array([0.5, 1.5, 2.6, 3.55, 4.55, 5.6])


def walk(strikes=STRIKES):
    """One muscle works from 20 to 50 % of each stride, and one from 90 to 30 %."""
    phase = 100 * (np.interp(np.arange(6000) / 1000, STRIKES, np.arange(6)) % 1)
    x = np.array([(phase > 20) & (phase < 50), (phase > 90) | (phase < 30)], float)
    events = [(time, "Strike") for time in strikes]
    events += [(time, "Off") for time in STRIKES[:-1] + 0.6 * np.diff(STRIKES)]
    return mk.Recording(x, 1000, ["TA", "GM"], "mV", events=sorted(events))


def test_cycles_of_other_lengths_line_up():
    c = pp.cycles(walk(), "Strike")
    assert (c.data.shape, c.channels, c.units) == ((5, 2, 101), ["TA", "GM"], ["mV", "mV"])
    assert_allclose([c.start, c.duration], [STRIKES[:-1], np.diff(STRIKES)])
    assert_array_equal(c.mean[:, [10, 25, 40, 70]], [[0, 1, 1, 0], [1, 1, 0, 0]])
    assert_allclose(c.sd, c.data.std(0, ddof=1))
    assert c.event_phases == {"Off": pytest.approx(60)}
    assert_allclose(c.bursts(), [[[20, 50]], [[90, 30]]], atol=1)
    assert_allclose(c.cocontraction("TA", "GM"), 200 * 10 / 70, atol=4)
    assert_array_equal(c.cocontraction(0, 1, 22, 28), [100] * 5)
    for same in (STRIKES, STRIKES[::-1], "strike", "S*", [*STRIKES, 1.5]):
        assert_array_equal(pp.cycles(walk(), same).data, c.data)


def test_a_cycle_runs_exactly_from_event_to_event():
    c = pp.cycles(np.arange(300.0), [0.005, 1.0025, 2], points=3, fs=100)
    assert_allclose(c.data[:, 0], [[0.5, 50.375, 100.25], [100.25, 150.125, 200]])
    assert len(pp.cycles(np.arange(300.0), [0, 1, 2, 3], fs=100)) == 3


@pytest.mark.parametrize(
    ("strikes", "kept"),
    [(np.delete(STRIKES, 2), [0.5, 3.55, 4.55]), ([*STRIKES, 2.0], [0.5, 2.6, 3.55, 4.55])],
)
def test_a_missed_or_added_event_spoils_no_mean(strikes, kept):
    with pytest.warns(UserWarning, match="cycles from 1.5.* s are left out"):
        assert_allclose(pp.cycles(walk(strikes), "Strike").start, kept)
    assert len(pp.cycles(walk(strikes), "Strike", tolerance=None)) == len(strikes) - 1


def test_gaps_ends_and_raw_emg_get_a_warning(rng):
    rec = walk()
    with pytest.warns(UserWarning, match="from 5.6 s are left out: they reach beyond"):
        assert len(pp.cycles(rec, [*STRIKES, 6.6])) == 5
    rec.data[1, 2003] = np.nan
    with pytest.warns(UserWarning, match="from 1.5 s are left out: they hold NaN in GM"):
        assert len(pp.cycles(rec, "Strike")) == 4
    with pytest.warns(UserWarning, match="linear_envelope first"):
        raw = pp.cycles(rng.normal(size=(2, 6000)), STRIKES, fs=1000)
    with pytest.raises(ValueError, match="must be envelopes"):
        raw.cocontraction(0, 1)


def test_tables():
    pytest.importorskip("pandas")
    c = pp.cycles(walk(), "Strike")
    frame = c.to_frame()
    assert list(frame) == ["cycle", "phase", "TA", "GM"]
    assert_allclose(frame.groupby("phase")["GM"].mean(), c.mean[1])
    assert c.bursts().to_frame()["channel"].tolist() == ["TA", "GM"]
    e = pp.epochs(walk(), ["Strike", "Off"], -0.1, 0.2)
    assert_allclose(e.to_frame().groupby("time")["TA"].mean(), e.mean[0])
    assert mk.Montage.of(e.data) == mk.Montage.of(walk())
    assert e.labels[:3].tolist() == ["Strike", "Off", "Strike"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: pp.cycles(walk(), "Heel"),
            r"no event 'Heel': the events are 'Strike' \(6\), 'Off'",
        ),
        (lambda: pp.cycles(walk().data, "Heel", fs=1000), "nor any other"),
        (lambda: pp.cycles(walk([0.5, 1.5]), "Strike"), "events at 0.5, 1.5 s give 1 of the 2"),
        (lambda: pp.cycles(walk([0.5]), "Strike", min_cycles=1), "give 0 of the 1"),
        (lambda: pp.cycles(walk(), [0, 1500, 2600]), "divide sample numbers by fs"),
        (lambda: pp.cycles(walk(), [0, np.nan, 2]), "nan"),
        (lambda: pp.cycles(walk(), []), "event's name"),
        (lambda: pp.cycles(walk(), "Strike").cocontraction("TA", "SOL"), "there are TA, GM"),
        (lambda: pp.epochs(walk(), "Strike", 0.5, -0.2), "start must not come after"),
        (lambda: pp.epochs(walk(), "Strike", -200, 500), "lasts 6 s"),
        (lambda: pp.epochs(walk(), "Off", 0, 0.1, baseline=(-1, 0)), "baseline"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_one_cycle_may_be_asked_for():
    assert np.isnan(pp.cycles(walk(), [0.5, 1.5], min_cycles=1).sd).all()


@pytest.mark.parametrize("baseline", [None, (-0.2, 0)])
def test_epochs_are_mnes(rng, baseline):
    mne = pytest.importorskip("mne")
    x, times = rng.normal(size=(2, 5000)), [0.1, 1.0004, 2.3337, 4.0, 9.9]
    raw = mne.io.RawArray(x, mne.create_info(["a", "b"], 512, "emg"), verbose=False)
    raw.set_annotations(mne.Annotations(times[:-1], 0, "Stimulus"))
    events = mne.events_from_annotations(raw, verbose=False)[0]
    options = {"baseline": None, "picks": "all", "preload": True, "verbose": False}
    theirs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.5, **options)
    with pytest.warns(UserWarning, match="epochs at 0.1.* s are left out"):
        ours = pp.epochs(raw, "Stimulus", -0.2, 0.5, baseline=baseline)
    expected = mne.baseline.rescale(theirs.get_data(), theirs.times, baseline, verbose=False)
    assert_allclose(ours.data, expected, atol=1e-12)
    assert_allclose(ours.time, theirs.times)


def test_events_become_labels():
    events = [(1, "fist", 2), (4, "open"), (6, "fist", 5), (7, "note", 0), (8, "open", 1)]
    rec = mk.Recording(np.zeros((1, 10)), 1, events=events)
    labelled = pp.label_events(rec, ["fist", "open"], rest="-")
    assert " ".join(labelled.labels) == "- fist fist - open open fist fist open -"
    assert labelled.repetitions.tolist() == [0] * 6 + [1] * 4
    assert pp.cut(pp.label_events(rec, "open", duration=1), ignore="rest").repetitions.tolist() == [
        0,
        1,
    ]
    with pytest.warns(UserWarning, match="events at 8 s label no sample"):
        pp.label_events(mk.Recording(np.zeros((1, 8)), 1, events=events))


@pytest.fixture
def walking(data):
    muscles = mk.read(data / "exports/walking.c3d", channels="R_*")
    return pp.linear_envelope(pp.bandpass(muscles))


def test_real_strides(walking):
    c = pp.cycles(walking, "Right Foot Strike")
    assert_allclose(c.duration, [1.01, 1.03, 1.02])
    assert c.event_phases["Right Foot Off"] == pytest.approx(58.4, abs=0.1)
    calf = c.bursts()[c.channels.index("R_GL")]
    assert ((calf[:, 0] < 40) & (calf[:, 1] > 40) & (calf[:, 1] < 60)).any()  # pushing off


def test_real_strides_are_pyomecas(walking):
    analogs = pytest.importorskip("pyomeca").Analogs
    c = pp.cycles(walking, "Right Foot Strike")
    whole = analogs(walking.data, channels=walking.channels, time=np.arange(3150) / 1000)
    for ours, start, duration in zip(c.data, c.start, c.duration, strict=True):
        stride = whole[:, round(1000 * start) : round(1000 * (start + duration)) + 1]
        assert_allclose(
            ours,
            stride.meca.time_normalize(np.linspace(*stride.time.values[[0, -1]], 101)),
            rtol=1e-6,
            atol=1e-12,
        )
