"""Making a Recording, cutting it, and turning it into other libraries' types and back."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern import preprocess as pp
from myokern.io import Event

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = ["R_TA", "R_GM", "L_TA [1]"]
EVENTS = (Event(0.25, "early"), Event(0.5, "long", 2.0), Event(1.5, "strike"), Event(2.75, "late"))


@pytest.fixture
def rec(rng):
    marks = {"labels": np.repeat([0, 1, 0], 1000), "repetitions": np.repeat([0, 0, 1], 1000)}
    return mk.Recording(rng.normal(size=(3, 3000)), 1000, NAMES, "mV", events=EVENTS, **marks)


def test_names_and_units_are_optional_and_checked():
    plain = mk.Recording([[1, 2, 3], [4, 5, 6]], 200)
    assert (plain.channels, plain.units) == (["ch1", "ch2"], ["", ""])
    assert np.asarray(plain) is plain.data
    for names in (list("abcd"), None):
        with pytest.raises(ValueError, match="transpose it"):
            mk.Recording(np.zeros((3000, 4)), 1000, names)
    with pytest.raises(ValueError, match="3 units for 2 channels"):
        mk.Recording(plain.data, 200, units=["V"] * 3)
    with pytest.raises(ValueError, match="fs must be a positive"):
        mk.Recording(plain.data, 0)
    with pytest.warns(UserWarning, match="2 labels for 3 samples"):
        mk.Recording(plain.data, 200, labels=[0, 1])


def test_a_dataset_is_a_recording():
    person = mk.datasets.simulate(repetitions=1)
    assert isinstance(person, mk.Recording)
    assert type(pp.bandpass(person)) is type(person.crop(1, 2)) is mk.datasets.Dataset
    assert_array_equal(mk.windows(person), mk.windows(person.data))
    assert_array_equal(mk.codec.decode(mk.codec.encode(person)), person.data)
    assert dataclasses.replace(person, data=person.data[:2]).channels == ["ch1", "ch2"]


def test_pickles_that_lack_the_newer_fields_load():
    old = object.__new__(mk.datasets.Dataset)
    vars(old).update(data=np.ones((2, 3)), fs=10.0, labels=np.ones(3), repetitions=np.ones(3))
    loaded = pickle.loads(pickle.dumps(old))
    assert (loaded.pick(1).channels, loaded.metadata, loaded.events) == (["ch2"], {}, ())


def test_crop_keeps_labels_and_events_on_their_samples(rec):
    part = rec.crop(1.0, 2.0)
    assert np.shares_memory(part.data, rec.data)
    assert_array_equal(part.data, rec.data[:, 1000:2000])
    assert set(part.labels) == {1}
    assert part.events == (Event(0.0, "long", 1.0), Event(0.5, "strike"))
    assert pp.middle_third(rec).events == part.events
    assert rec.crop().events == EVENTS
    assert rec.crop(stop=1.5).events[-1].text == "long"
    with pytest.warns(UserWarning, match="lasts 3 s"):
        assert rec.crop(2, 9).duration == 1
    for bounds in [(2, 1), (5, 6)]:
        with pytest.raises(ValueError, match="holds no sample"):
            rec.crop(*bounds)


def test_crop_agrees_with_mne(rec):
    pytest.importorskip("mne")
    theirs = mk.Recording.of(rec.to_mne().crop(1.0, 2.0, include_tmax=False))
    assert_allclose(theirs.data * 1000, rec.crop(1, 2).data)
    assert theirs.events == rec.crop(1, 2).events


@pytest.mark.parametrize(
    ("wanted", "rows"),
    [(["R_*"], [0, 1]), (["l_ta [1]", 0], [2, 0]), ([[-1, "?_GM"], "*"], [2, 1, 0])],
)
def test_pick(rec, wanted, rows):
    assert_array_equal(rec.pick(*wanted).data, rec.data[rows])
    assert rec.pick(*wanted).channels == [NAMES[i] for i in rows]


@pytest.mark.parametrize("wanted", [["VL"], [3], [], [1.5], [True]])
def test_pick_refuses_what_is_not_there(rec, wanted):
    with pytest.raises((ValueError, TypeError), match="channel"):
        rec.pick(*wanted)


def test_a_length_may_be_a_time(rec):
    for by_time, by_count in [
        (rec.windows("200ms", "0.1 s").windows, rec.windows(200, 100).windows),
        (mk.windows(rec, "200ms", "50ms"), mk.windows(rec, 200, 50)),
        (pp.rms_envelope(rec, "50ms").data, pp.rms_envelope(rec, 50).data),
        (mk.hos.bispectrum(rec, segment="32ms").values, mk.hos.bispectrum(rec, segment=32).values),
    ]:
        assert_array_equal(by_time, by_count)
    with pytest.raises(ValueError, match="needs the sampling rate"):
        mk.windows(rec.data, "200ms")
    with pytest.raises(ValueError, match="is 0 samples at 1000 Hz"):
        mk.windows(rec, 200, "10us")
    with pytest.raises(TypeError, match='such as "200ms"'):
        mk.windows(rec, "200")


@pytest.mark.parametrize("library", ["pandas", "xarray", "mne"])
@pytest.mark.parametrize("fs", [1000, 1925.926])
def test_a_round_trip_through_another_library(rec, library, fs):
    pytest.importorskip(library)
    rec = dataclasses.replace(rec, fs=fs, events=(Event(1.0, "strike"),))
    back = mk.Recording.of(getattr(rec, f"to_{library.replace('pandas', 'frame')}")())
    assert (back.fs, back.channels) == (fs, NAMES)
    assert_allclose(mk.Montage.of(rec).conform(back).data, rec.data)
    assert back.units == ["V" if library == "mne" else "mV"] * 3
    assert library != "mne" or back.events == rec.events
    assert library != "xarray" or np.array_equal(back.labels, rec.labels)


@pytest.mark.parametrize("kind", ["seconds", "ms", "timedelta", "datetime", "zoned"])
def test_a_time_index_gives_the_rate_and_follows_resampling(rec, kind):
    pd = pytest.importorskip("pandas")

    def index(count, fs):
        seconds = 5 + np.arange(count) / fs
        spans = pd.to_timedelta(np.rint(seconds * 1e6).astype(int), unit="us")
        return {
            "seconds": pd.Index(seconds),
            "ms": pd.Index(np.rint(seconds * 1e3).astype(int), name="time_ms"),
            "timedelta": spans,
            "datetime": pd.Timestamp("2026-01-01") + spans,
            "zoned": pd.Timestamp("2026-01-01", tz="UTC").tz_convert("+01:00") + spans,
        }[kind]

    frame = pd.DataFrame(rec.data.T, index(3000, 1000), NAMES)
    result = pp.resample(frame, new_fs=500)
    assert_array_equal(result.to_numpy().T, pp.resample(rec, new_fs=500).data)
    wanted = list(index(1500, 500))
    assert list(result.index) == (pytest.approx(wanted) if kind == "seconds" else wanted)
    with pytest.warns(UserWarning, match="by its time index"):
        assert_array_equal(pp.notch(frame, 2000).T, pp.notch(rec.data, 2000))


def test_an_index_that_may_not_be_seconds_gives_no_rate(rec):
    pd = pytest.importorskip("pandas")
    gap = np.append(np.arange(1500), np.arange(1600, 3100)) / 1000
    for index in (np.arange(3000), np.arange(3000) * 0.5, gap):
        with pytest.raises(ValueError, match="pass fs="):
            pp.bandpass(pd.DataFrame(rec.data.T, index))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_clock_column_is_no_channel_of_a_recording(rec, library):
    columns = {"Time": np.arange(3000) / 1000, **dict(zip(NAMES, rec.data, strict=True))}
    table = pytest.importorskip(library).DataFrame(columns)
    assert mk.Montage.of(mk.Recording.of(table)) == mk.Montage(1000, NAMES, [""] * 3)
    if library == "polars":
        assert_allclose(pp.resample(table, new_fs=400)["Time"], np.arange(1200) / 400)


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("count", [8, 64])
def test_a_table_of_named_channels_is_one_window(rng, library, count):
    x, library = rng.normal(size=(count, 256)), pytest.importorskip(library)
    table = library.DataFrame({f"EMG {i}": row for i, row in enumerate(x)})
    assert_allclose(mk.features.extract(table, "MAV"), mk.features.extract(x, "MAV"))
    assert_allclose(mk.hos.cumulants(table), mk.hos.cumulants(x))
    with pytest.warns(mk.LayoutWarning, match="256 channels of 8 samples"):
        mk.features.extract(library.DataFrame({f"s{i}": x[i] for i in range(8)}), "MAV")


@pytest.mark.parametrize("dims", ["trial time channel", "time channel trial", "channel trial time"])
def test_xarray_is_filtered_along_time(rng, dims):
    xr = pytest.importorskip("xarray")
    coords = {"trial": [4, 7], "channel": NAMES, "time": np.arange(900) / 1000}
    x = xr.DataArray(rng.normal(size=(2, 3, 900)), coords, name="emg", attrs={"who": "s1"})
    given = x.transpose(*dims.split())
    expected = x.copy(data=pp.bandpass(x.values, 1000)).transpose(*given.dims)
    xr.testing.assert_identical(pp.bandpass(given), expected)
    assert_allclose(pp.resample(given, new_fs=500).time, np.arange(450) / 500)
    assert_array_equal(pp.middle_third(given).time, coords["time"][300:600])


def test_a_raw_keeps_its_triggers_and_annotations(rec):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["a", "STI", "b"], 1000, ["emg", "stim", "emg"])
    data = rec.data * [[1], [0], [1]] + [[0], [1], [0]] * rec.labels
    raw = mne.io.RawArray(data, info, first_samp=700, verbose="error")
    raw.set_annotations(mne.Annotations([1.5], [0], ["strike"]))
    with pytest.warns(UserWarning, match="trigger channels"):
        result, expected = pp.resample(raw, new_fs=500), pp.resample(data[::2], 1000, 500)
    assert_array_equal(result.get_data(["a", "b"]), expected)
    assert_array_equal(result.get_data("STI")[0], rec.labels[::2])
    assert mk.Recording.of(result.pick("emg")).events == (Event(1.5, "strike"),)


def test_a_frequency_in_the_place_of_the_rate_is_named(rec):
    with pytest.raises(ValueError, match="pass frequency=60"):
        pp.notch(rec, 60)
    with pytest.raises(ValueError, match="pass cutoff=4"):
        pp.linear_envelope(rec, 4)


def test_results_that_are_tables(rec, rng):
    pytest.importorskip("pandas")
    person = mk.datasets.simulate(repetitions=2, duration=1)
    w, labels, rounds = person.windows(200, 200)
    result = mk.evaluate.holdout(mk.recipes.hudgins_lda(1000), w, labels, rounds)
    assert_array_equal(result.to_frame().filter(like="as "), result.confusion)
    result = mk.evaluate.holdout(mk.recipes.proportional(1000), w, labels * 1.0, rounds)
    assert result.to_frame().r2[0] == pytest.approx(result.r2)
    result = mk.evaluate.screening(mk.learn.PCAMonitor(1), *rng.normal(size=(2, 12, 3)))
    assert result.to_frame().flagged["patient"].mean() == pytest.approx(result.sensitivity)
    errors = mk.metrics.spectral_errors(rec, rec.data.round(), segment="1s")
    assert errors.to_frame().variance[2, 1] == errors.variance[2, 1]
