"""What the general table reader makes of columns, rates and lines that are not plain."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import myokern as mk
from io_support import FS, rows
from myokern._recording.signal import as_signal
from myokern.io import Event, ReadWarning

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(4).normal(0, 0.5, (2, 600)).round(6)
RAMP = np.arange(600)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return mk.read(tmp_path / "a.csv", **options)

    return read


def table(**columns):
    lines = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return "\n".join([",".join(columns), *lines]) + "\n"


@pytest.mark.parametrize("key", [2, -1, np.int64(2), "2"])
def test_labels_by_index(read, key):
    rec = read(rows(X, "", ",{frame}"), fs=FS, labels=key)
    assert (rec.data.tolist(), rec.labels.tolist()) == (X.tolist(), (1 + RAMP // 20).tolist())


def test_an_index_that_is_no_label(read):
    with pytest.raises(ValueError, match="no column 3: they count from 0 to 2"):
        read(rows(X, "", ",{frame}"), fs=FS, labels=3)
    with pytest.warns(ReadWarning, match="column 2 is 'ch2', which holds fractions"):
        read(rows(X, "{t},", ",{frame}"), labels=2)


@pytest.mark.parametrize("header", ["Sample rate: 2000 Hz\n", ""])
@pytest.mark.parametrize(("name", "scale", "digits"), [("t", 1, 4), ("t", 1, 3), ("time", 1000, 1)])
def test_a_gap_is_reported_whoever_gives_the_rate(read, header, name, scale, digits):
    times = ((RAMP / FS + 5 * (RAMP >= 400)) * scale).round(digits)
    with pytest.warns(ReadWarning, match="jumps in 1 place.*after sample 399"):
        rec = read(header + table(**{name: times}, a=X[0]), fs=FS if scale > 1 else None)
    assert rec.fs == FS


def test_a_gap_in_the_times_of_a_table_with_no_header(read):
    with pytest.warns(ReadWarning, match="jumps"):
        assert read(rows(X, "{t},") + rows(X, "{t},", first=9000)).data.shape == (2, 1200)


@pytest.mark.parametrize("fs", [990, 1010, 1925.926])
@pytest.mark.parametrize("style", [".3f", ".2E"])
def test_rounded_times_are_no_gaps(read, fs, style):
    times = [format(i / fs, style) for i in range(15000)]
    assert read(f"fs = {fs}\n" + table(t=times, a=np.tile(X[0], 25))).fs == fs


def test_times_that_contradict_the_header(read):
    with pytest.warns(ReadWarning, match="header gives 500 Hz.*gives 2000 Hz"):
        assert read("fs = 500\n" + table(t=RAMP / FS, a=X[0])).fs == 500


@pytest.mark.parametrize("name", ["EDA (µS)", "GSR [uS]", "Conductance (mS)"])
def test_siemens_are_no_seconds(read, name):
    rec = read(table(**{"Time (s)": RAMP / FS, name: 2 + RAMP / 2000, "TA": X[0]}))
    assert (rec.fs, rec.channels) == (FS, [name[:-5], "TA"])


def test_a_duration_is_no_clock(read):
    columns = {"Time (s)": RAMP / FS, "a": X[0], "RR (ms)": 800 + RAMP // 100, "b": X[1]}
    rec = read(table(**columns))
    assert (rec.fs, rec.channels, rec.omitted) == (FS, ["a", "b"], ["RR"])


@pytest.mark.parametrize(
    "spell",
    [
        lambda s, ms: f"14:02:{s + 7:02}:{ms:03}",
        lambda s, ms: f"14:2:{s + 7}:{ms}",
        lambda s, ms: f"2024-02-01T14:02:{s + 7:02}:{ms:03}000",
        lambda s, ms: f"2:{s + 7:02}.{ms:03}",
        lambda s, ms: f"00:00:{s - 1:02}.{ms:03}" if s else f"23:59:59.{ms:03}",
    ],
)
def test_times_of_day(read, spell):
    assert read(table(Time=[spell(*divmod(4 * i, 1000)) for i in RAMP], a=X[0])).fs == 250


@pytest.mark.parametrize(
    ("header", "fs"),
    [
        ("Accelerometer sample rate: 148 Hz\nEMG sample rate: 2000 Hz\n", [2000, 148]),
        ("Sample rate: 2000 Hz\nACC sampling rate: 148\n", [2000, 148]),
        ("Sample rate,2000,148\n", [2000, 148]),
        ("Sampling interval: 0.5 ms\n", [2000, 2000]),
    ],
)
def test_each_signal_takes_its_own_rate(read, header, fs):
    text = header + table(n=RAMP, EMG=X[0], Acc=X[1])
    assert [read(text).fs, read(text, channels="Acc").fs] == fs


def test_another_devices_rate_is_not_borrowed(read):
    with pytest.raises(ValueError, match="no sampling rate"):
        read("Video sample rate: 50 Hz\n" + table(a=X[0], b=X[1]))


@pytest.mark.parametrize("name", ["take_id", "Block", "subjectNo", "EMG_Status1"])
def test_numbers_of_takes_are_no_channel(read, name):
    rec = read(table(a=X[0], **{name: 7 + RAMP // 300}, b=X[1]), fs=FS)
    assert (rec.channels, rec.omitted) == (["a", "b"], [name])


def test_held_whole_numbers_under_other_names(read):
    text = table(a=X[0], pose=RAMP // 200)
    with pytest.warns(ReadWarning, match="'pose' is whole numbers that seldom change"):
        assert read(text, fs=FS).omitted == ["pose"]
    assert read(text, fs=FS, labels="pose").labels.max() == 2
    dead = table(ch1=X[0], ch2=RAMP // 300, Soleus=0 * RAMP)
    assert read(dead, fs=FS).channels == ["ch1", "ch2", "Soleus"]


def test_numbers_above_the_table_are_accounted_for(read):
    assert read("12,2024\n" + table(a=X[0], b=X[1]), fs=FS).omitted == ["line 1"]
    with pytest.warns(ReadWarning, match=r"9 row\(s\) of numbers, from line 1 on"):
        read("0.5\n" * 9 + rows(np.vstack([X, X])), fs=FS)
    with pytest.warns(ReadWarning, match="line 2 has numbers, but is taken as the columns' names"):
        read("a,b,c\n0.5,x,y\n" + rows(np.vstack([X, X[0]])), fs=FS)


def test_comments_among_the_rows_are_events(read):
    text = rows(X[:, :100]) + "# lift\n" + rows(X[:, 100:101], "", ",#drop") + rows(X[:, 101:])
    rec = read(text, fs=100)
    assert (rec.data.tolist(), rec.events) == (X.tolist(), (Event(1, "lift"), Event(1, "drop")))
    with pytest.warns(ReadWarning, match="commented out"):
        read(rows(X) + "# 0.5,0.25\n" + rows(X), fs=100)


@pytest.mark.parametrize("row", [0, 300])
def test_a_quoted_cell_over_two_lines(read, row):
    labels = np.where(row == RAMP, '"left\narm"', "rest")
    rec = read(table(a=X[0], b=X[1], label=labels), fs=FS)
    assert (rec.data.tolist(), rec.labels[row]) == (X.tolist(), "left arm")


def test_names_that_all_end_in_a_colon(read):
    rec = read(table(**{"Time(s):": RAMP / FS, "RF(uV):": X[0]}))
    assert (rec.fs, rec.channels, rec.units) == (FS, ["RF"], ["uV"])


def test_thousands_are_not_taken_for_decimals(read):
    for first, late in (("0,5;0,25", "1.234;0,5"), ("1\t2", "1,234\t5")):
        with pytest.raises(ValueError, match="line 101.*not a plain number"):
            read(f"{first}\n" * 100 + late + "\n", fs=FS)
    assert read("1\t2\n" * 100 + "0,5\t5\n", fs=FS).data[0, -1] == 0.5


def test_a_channel_in_each_row(read):
    with pytest.warns(ReadWarning, match="600 columns and 2 rows.*time_axis=1"):
        read(rows(X.T), fs=FS)
    np.testing.assert_array_equal(read(rows(X.T), fs=FS, time_axis=1).data, X)


def test_events_stay_on_their_samples(read):
    text = "t,a,b\n" + rows(X[:, :200], "{t},") + "# go\n" + rows(X[:, 200:], "{t},", first=200)
    rec = read(text)
    assert rec.events == mk.preprocess.resample(rec, new_fs=500).events == (Event(0.1, "go"),)
    assert as_signal(rec).like(X[:, ::2]).events == (Event(0.05, "go"),)
    with pytest.warns(ReadWarning, match="used as asked"):
        assert read(text, fs=1000).events == (Event(0.2, "go"),)


def test_a_recording_pickled_without_events():
    old = copy.copy(mk.Recording(X, FS, ["a", "b"], ["", ""]))
    del vars(old)["events"]
    assert dataclasses.replace(pickle.loads(pickle.dumps(old)), fs=1).events == ()
