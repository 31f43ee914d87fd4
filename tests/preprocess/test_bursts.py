import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from bench.studies.burst_detection import contractions, score
from myokern import preprocess as pp
from myokern.reference import preprocess as twin

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("error")]

TWO = [[3000, 4500], [7000, 8000]]


@pytest.fixture
def x(rng):
    """Two contractions, 20 dB above the rest."""
    return rng.normal(size=10_000) * np.repeat([1, 10, 1, 10, 1], [3000, 1500, 2500, 1000, 2000])


def assert_bursts(x, expected=TWO, within=8, **options):
    found = pp.bursts(x, 1000, **options)
    assert found.shape == np.shape(expected), found
    np.testing.assert_allclose(found, expected, rtol=0, atol=within)


@pytest.mark.parametrize("quiet", [0, 0.01])
@pytest.mark.parametrize("kind", ["noise", "alternating", "step"])
def test_a_burst_at_either_end_of_the_recording(rng, kind, quiet):
    active = {
        "noise": rng.normal(size=100),
        "alternating": (-1) ** np.arange(100),
        "step": np.ones(100),
    }
    x = np.concatenate([quiet * rng.normal(size=100), active[kind] + quiet * rng.normal(size=100)])
    ((onset, offset),) = pp.bursts(x, 1000)
    assert offset == 200
    assert abs(onset - 100) <= 3
    if kind != "step":
        ((onset, offset),) = pp.bursts(x[::-1], 1000)
        assert onset == 0
        assert abs(offset - 100) <= 3


def test_bursts_are_joined_dropped_and_found_over_an_offset(rng):
    gain = np.ones(5000)
    for start, stop in [(500, 900), (930, 1500), (2500, 2505), (3000, 3400)]:
        gain[start:stop] = 12
    x = 2000 + rng.normal(size=(2, 5000)) * [gain, np.ones(5000)]
    for options in ({}, {"rest": (0, 400)}, {"threshold": 3.5}):
        active, resting = pp.bursts(x, 1000, **options)
        np.testing.assert_allclose(active, [[500, 1500], [3000, 3400]], atol=13)
        assert resting.shape == (0, 2)


@pytest.mark.parametrize("x", [[], [1], np.zeros(300), np.full(300, 1.1)])
def test_no_bursts_in_nothing(x):
    assert pp.bursts(x, 1000).shape == (0, 2)


@pytest.mark.parametrize("offset", [0, 2048])
@pytest.mark.parametrize(
    "span", [(500, 2000), (0, 1500), (8500, 10_000), (5000, 5040), (3500, 3700)]
)
@pytest.mark.parametrize("kind", ["zeros", "held", "rail"])
def test_a_dropout_is_neither_rest_nor_activity(x, offset, span, kind):
    x += offset
    x[slice(*span)] = {"zeros": 0, "held": x[span[0]], "rail": 32767}[kind]
    assert_bursts(x)


def test_a_recording_that_is_mostly_dropout(x):
    assert_bursts(np.pad(x, (0, 90_000)))
    assert_bursts(np.pad(x, 20_000), np.add(TWO, 20_000))


@pytest.mark.parametrize("causal", [False, True])
def test_a_dropout_behind_filters(x, causal):
    x[500:2000] = 0
    assert_bursts(pp.bandpass(x, 1000, causal=causal), within=30)
    assert_bursts(pp.notch(pp.bandpass(x, 1000), 1000, causal=causal), within=30)


def test_a_dropout_in_a_resting_channel_is_no_burst_but_is_reported(rng):
    x = rng.normal(size=(2, 4000))
    x[1, 1000:2500] = 0
    with pytest.warns(UserWarning, match="channel 1 are taken for dropouts"):
        assert [len(found) for found in pp.bursts(x, 1000)] == [0, 0]
    assert_bursts(x[1], [[0, 1000], [2500, 4000]], rest=(1200, 2000))


def test_a_simulation_may_rest_at_exactly_zero(rng):
    gain = np.repeat([0, 1, 0, 8, 0], [3000, 1500, 2500, 1000, 2000])
    assert_bursts(rng.normal(size=10_000) * gain)
    assert_bursts(rng.normal(size=3000) * np.pad(np.hanning(1000), 1000), [[1000, 2000]], 50)


@pytest.mark.parametrize("at", [0, 17, 1000, 3600, 9999])
@pytest.mark.parametrize("width", [1, 5])
def test_a_spike_neither_hides_a_contraction_nor_is_one(x, at, width):
    x[at : at + width] = 10_000
    assert_bursts(x)


def test_a_long_artefact_does_not_hide_a_strong_contraction(rng, x):
    x[3000:4500] *= 3
    x[7000:8000] *= 3
    x[1000:1400] *= 30_000
    assert_bursts(x, [[1000, 1400], *TWO])


def test_drift_clipping_hum_and_units(x):
    t = np.arange(len(x)) / 1000
    assert_bursts(x + 40 * np.sin(2 * t))
    assert_bursts(x + 40 * np.sin(2 * t) + 2048)
    assert_bursts(x.clip(-12, 12))
    assert_bursts(x + 2 * np.sin(2 * np.pi * 50 * t), within=15)
    assert_bursts(x * 1e-9)
    assert_bursts(np.round(x + 512).astype(np.uint16))


def test_flicker_in_the_last_bit_is_rest(rng):
    for share in (0.002, 0.02, 0.3):
        with warnings.catch_warnings(action="ignore"):
            assert len(pp.bursts(100 + (rng.random(20_000) < share), 1000)) == 0


@pytest.mark.parametrize(
    "envelope",
    [
        lambda x: pp.linear_envelope(x, 1000),
        lambda x: pp.lowpass(abs(x), 1000, 6),
        lambda x: pp.rms_envelope(x, 100),
        lambda x: pp.gaussian_envelope(x, 100),
        pp.rectify,
    ],
)
def test_an_envelope_has_the_same_bursts(x, envelope):
    assert_bursts(envelope(x), within=70)
    assert_bursts(envelope(x), within=70, envelope=True)


def test_an_envelope_of_rest_has_none(rng):
    x = rng.normal(size=60_000)
    for envelope in (pp.linear_envelope(x, 1000), pp.gaussian_envelope(x, 100), abs(x)):
        assert len(pp.bursts(envelope, 1000)) == 0
    assert len(pp.bursts(pp.rms_envelope(x, 100), 1000, envelope=True)) == 0


def test_a_long_hold_with_little_rest(rng):
    assert_bursts(
        rng.normal(size=62_000) * np.repeat([1, 9, 1], [1500, 59_000, 1500]), [[1500, 60_500]]
    )


def test_hysteresis_holds_a_contraction_that_sags(rng):
    gain = np.repeat([1, 8, 2.7, 8, 1], 1000)
    assert_bursts(rng.normal(size=5000) * gain, [[1000, 4000]])


@pytest.mark.parametrize(
    ("fs", "snr", "false", "onset"),
    [(1000, 10, 3, 5), (1000, 20, 0, 2), (1000, 40, 0, 2), (200, 20, 0, 5), (4000, 15, 0, 2)],
)
def test_simulated_contractions(fs, snr, false, onset):
    x, truth = contractions(snr, fs, 100, seed=1)
    result = score(pp.bursts(x, fs), truth, fs)
    assert result.missed == 0
    assert result.false <= false
    assert max(result.median_onset, result.median_offset) <= onset


@pytest.mark.parametrize(("name", "count"), [("1000_hz_16_bits_solo", 21), ("fatigue", 30)])
def test_real_recordings_have_about_one_burst_for_each_contraction(data, name, count):
    x = np.load(data / "codec" / "single" / f"{name}.npz")["emg"][0]
    assert count <= len(pp.bursts(x, 1000)) <= count + 1


@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 1, 3, 9, 80]), st.integers(2, 700)), min_size=1),
    st.sampled_from([200, 1000, 2048]),
    st.sampled_from([{}, {"threshold": 5}, {"rest": (0, 2)}, {"min_gap": 0, "min_duration": 0}]),
    st.sampled_from([np.positive, np.abs, lambda x: x + 500]),
)
def test_it_equals_its_twin(stretches, fs, options, form):
    gain = np.repeat(*np.array(stretches).T)
    x = form(np.random.default_rng(len(gain)).normal(size=len(gain)) * gain)
    with warnings.catch_warnings(action="ignore"):
        found = pp.bursts(x, fs, **options)
    np.testing.assert_array_equal(found, twin.bursts(x, fs, **options))
    assert (np.diff(found.ravel()) > 0).all()


@pytest.mark.parametrize("at", [0, 5000, 10_002])
def test_bad_samples_are_named(x, at):
    x = np.append(x, [0, 1, 2])
    x[at] = np.nan
    with pytest.raises(ValueError, match=rf"x\[{at}\] is nan"):
        pp.bursts(x, 1000)
    x[at] = 1e200
    with pytest.raises(ValueError, match="scale it down"):
        pp.bursts(x, 1000)


@pytest.mark.parametrize(("mains", "harmonics"), [(50, 1), (60, 1), (50, 3)])
@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("hum", [20, 200])
def test_a_notchs_ringing_is_no_burst(x, mains, harmonics, causal, hum):
    turns = mains * np.arange(len(x)) / 1000 + 0.2
    x += hum * sum(np.sin(2 * np.pi * k * turns) / k for k in range(1, harmonics + 1))
    notched = pp.notch(x, 1000, mains, harmonics=harmonics, causal=causal)
    with pytest.warns(UserWarning, match="a filter rings at an end"):
        assert_bursts(notched, within=40)


def test_nor_is_a_causal_filters_answer_to_an_offset(x):
    with pytest.warns(UserWarning, match="a filter rings at an end"):
        assert_bursts(pp.bandpass(x + 2048, 1000, causal=True), within=30)


def test_a_contraction_that_ringing_runs_into_stays(x):
    x = x[2700:] + 40 * np.cos(2 * np.pi * 50 * np.arange(7300) / 1000)
    with pytest.warns(UserWarning, match="a filter rings at an end"):
        assert_bursts(pp.notch(x, 1000, causal=True), [[0, 1800], [4300, 5300]], within=40)


def test_times_may_be_spelt_and_doubtful_units_get_a_warning(x):
    assert_bursts(x, [[3000, 8000]], window="25ms", min_gap="3s", min_duration="0ms")
    with pytest.warns(UserWarning, match='for less pass "30ms"'):
        pp.bursts(x, 1000, min_duration=30)
    with pytest.warns(UserWarning, match="if it is seconds"):
        pp.bursts(x, 1000, rest=(0, 2))


def test_the_table_of_bursts(x):
    pytest.importorskip("pandas")
    one, two = pp.bursts(x, 1000), pp.bursts(mk.Recording(np.array([x, x[::-1]]), 1000, ["a", "b"]))
    np.testing.assert_allclose(
        one.to_frame()[["onset_s", "duration_s"]], [[3, 1.5], [7, 1]], atol=0.01
    )
    assert two.to_frame()["channel"].tolist() == ["a", "a", "b", "b"]
    assert type(one / 1000) is type(pickle.loads(pickle.dumps(one))) is np.ndarray
    assert pickle.loads(pickle.dumps(two)).to_frame().equals(two.to_frame())
