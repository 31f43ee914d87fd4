"""Delimited text, as people and spreadsheets save it."""

import gzip
import tracemalloc

import numpy as np
import pytest

import myokern as mk
from myokern.io import ReadWarning
from myokern.io._text import files, store

pytestmark = pytest.mark.filterwarnings("error")

# Longer than the head, so that both the careful and the fast parser see each spelling.
X = np.random.default_rng(1).normal(0, 40, (2, 150)).round(3)
LABELS = ["rest"] * 75 + ["poignée"] * 75
HEADER = "Time (s),Biceps (µV),Tríceps (µV),label"
ROWS = [f"{i / 2000},{a},{b},{c}" for i, (a, b, c) in enumerate(zip(*X, LABELS, strict=True))]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, *args, name="emg.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mk.read(path, *args, **options)

    return read


def with_row(index, row):
    return "\n".join([HEADER, *ROWS[:index], row, *ROWS[index + 1 :]]) + "\n"


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": CLEAN.replace("é", "e\u0301").replace("í", "i\u0301"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "quotes": quoted(CLEAN),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "title": 'Session 3, left arm\n5" electrodes\n\n' + CLEAN,
    "padded title": "EMG report,,,\n,,,\n" + CLEAN,
    "settings": "Subject,7\nGain:,1000\nDate,2024-02-01\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "commented header": "# made by savetxt\n# " + CLEAN,
    "comment in the data": CLEAN.replace(ROWS[100], "# marker\n" + ROWS[100]),
    "units row": CLEAN.replace(HEADER, "Time,Biceps,Tríceps,label\n[s],[µV],[µV],-"),
    "empty units row": CLEAN.replace(HEADER, HEADER + "\n-,-,-,-"),
    "unit under its name": CLEAN.replace("Biceps (µV)", '"Biceps\n(µV)"'),
    "blank lines": "\n" + CLEAN.replace(ROWS[5], "\n  \n" + ROWS[5]) + "\n\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "separator rows": CLEAN + ",,,\n,,,\n",
    "letter case": CLEAN.replace("Time (s)", "TIME (S)").replace("label", "Label"),
    "index column": "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_recording(read, spelling):
    rec = read(SPELLINGS[spelling])
    np.testing.assert_array_equal(rec.data, X)
    assert (rec.fs, rec.channels, rec.units) == (2000, ["Biceps", "Tríceps"], ["µV", "µV"])
    assert rec.labels.tolist() == LABELS


def test_gzip(read):
    np.testing.assert_array_equal(read(gzip.compress(CLEAN.encode()), name="a.csv.gz").data, X)


def test_a_legacy_code_page_is_a_stated_guess(read):
    with pytest.warns(ReadWarning, match="cp1252.*encoding="):
        rec = read(CLEAN.encode("cp1252"))
    assert (rec.channels[1], rec.units[0], rec.labels[-1]) == ("Tríceps", "µV", "poignée")
    assert read("Бицепс\n1\n2\n".encode("cp1251"), 1, encoding="cp1251").channels == ["Бицепс"]


@pytest.mark.parametrize("index", [0, 7, 120, 149])
@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#DIV/0!"])
def test_an_empty_cell_is_nan_in_its_place(read, index, gap):
    with pytest.warns(ReadWarning, match=f"'Biceps' has 1 empty .* sample {index};"):
        rec = read(with_row(index, f"{index / 2000},{gap},{X[1, index]},rest"))
    expected = X.copy()
    expected[0, index] = np.nan
    np.testing.assert_array_equal(rec.data, expected)


@pytest.mark.parametrize("index", [0, 7, 120])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.5,about 3,4,rest", "column 'Biceps': 'about 3' is not a plain number"),
        ('0.5,"1,234.5",4,rest', "'1,234.5' is not a plain number"),
        ("0.5,1_0,4,rest", "'1_0' is not a plain number"),
        ("0.5,1,2,rest,9", "has 5 cells"),
        ("0.5,1", "too few cells"),
        ('0.5,1,2,"rest', "quote"),
    ],
)
def test_a_bad_row_is_named(read, index, row, message):
    with pytest.raises(ValueError, match=f"emg.csv: line {index + 2}\\b.*{message}"):
        read(with_row(index, row))


def test_text_may_follow_the_data_but_not_interrupt_it(read):
    with pytest.warns(ReadWarning, match="from line 152"):
        np.testing.assert_array_equal(read(CLEAN + "End of export\n").data, X)
    with pytest.raises(ValueError, match="line 152 is text in the middle"):
        read(CLEAN + CLEAN)


def test_skipped_rows_that_may_be_lost_samples_are_reported(read):
    with pytest.warns(ReadWarning, match="empty rows .* line 3"):
        assert read("a,b\n1,5\n,\n3,2\n", 1).data.tolist() == [[1, 3], [5, 2]]
    with pytest.warns(ReadWarning, match="blank lines"):
        assert read("a\n1\n7\n\n3\n", 1).data.tolist() == [[1, 7, 3]]


def test_channels_that_end_early_across_blocks(read, monkeypatch):
    monkeypatch.setattr(files, "_CHUNK_BYTES", 300)
    monkeypatch.setattr(store, "_BATCH_CELLS", 50)
    rows = [f"{a},{b if i < 90 else ''},{'go' if i == 130 else ''}" for i, (a, b) in enumerate(X.T)]
    text = "EMG,force,marker\n" + "\n".join(rows)
    np.testing.assert_array_equal(read(text, 1).data, X[:1])
    np.testing.assert_array_equal(read(text, 1, "force").data, X[1:, :90])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n-2\n0.25\n", [[1.5, -2, 0.25]]),
        ("emg\n1,5\n-0,2\n0,05\n", [[1.5, -0.2, 0.05]]),
        ("512,498\n510,503\n515,501\n", [[512, 510, 515], [498, 503, 501]]),
        ("1,5 -2,5\n0,5 3,25\n", [[1.5, 0.5], [-2.5, 3.25]]),
        ("# a b\n1 2\n7 -4\n3 3\n", [[1, 7, 3], [2, -4, 3]]),
        ("0,1,2\n3,4,5\n6,7,8\n", [[0, 3, 6], [1, 4, 7], [2, 5, 8]]),
        ("n,1,2\n0,7,9\n1,4,3\n", [[7, 4], [9, 3]]),
        ("Sample,Trigger,DI1,a\n0,0,1,7\n1,1,0,4\n", [[7, 4]]),
        ("EMG 1,Force (N),emg2\n1,2,3\n4,5,6\n", [[1, 4], [3, 6]]),
        ("12,2024\na,b\n1,5\n7,3\n2,2\n", [[1, 7, 2], [5, 3, 2]]),
        ("TS,DI\n0.5,0.1\n-0.5,0.3\n0.2,0.2\n", [[0.5, -0.5, 0.2], [0.1, 0.3, 0.2]]),
        ("Time,EMG,Knee\nhh,raw,grad\n0,4,5\n0.001,2,6\n", [[4, 2]]),
        ("EMG,EMG trigger,EMG label\n4,0,fist\n2,1,fist\n", [[4, 2]]),
        ("Date,1.2.2024\na,b\n1,5\n7,3\n", [[1, 7], [5, 3]]),
        ("a,fs\n4,1000\n2,1000\n", [[4, 2]]),
        ("cnt,a\n" + "".join(f"{i},{i % 2}\n" for i in range(60)), [[0, 1] * 30]),
        ("a,note,Marker\n" + "1,,0\n" * 100 + "2,hello,go\n", [[1] * 100 + [2]]),
        ("a;b\n" + "0;0\n" * 100 + "0,5;2\n", [[0] * 100 + [0.5], [0] * 100 + [2]]),
    ],
)
def test_small_tables(read, text, expected):
    assert read(text, 1000).data.tolist() == expected


def test_the_column_numbers_that_pandas_writes_are_no_sample(read):
    with pytest.warns(ReadWarning, match="counts the columns"):
        assert read("0,1,2\n0.25,0.75,-0.11\n0.15,0.35,0.45\n", 1).data.shape == (3, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        (HEADER, "no rows of numbers"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "names 2 columns, but the rows below have 4"),
        ("a\tb\n1,234\t5\n999\t6\n2,500\t7\n", "decimals or thousands"),
        ("time,frame\n0,1\n0.001,2\n", "no signal .*channels="),
        (bytes(range(256)) * 4, "neither text nor a known format"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, 1000)


def timed(heading, times):
    noise = np.random.default_rng(0).normal(size=len(times))
    return heading + "".join(f"{t},{v:.3f}\n" for t, v in zip(times, noise, strict=True))


@pytest.mark.parametrize(
    ("heading", "times", "fs"),
    [
        ("time,a\n", [f"{i / 2048:.3f}" for i in range(4000)], 2048),
        ("time,a\n", [f"{5 + i / 1500:.4f}" for i in range(300)], 1500),
        ("Time [ms],a\n", [i / 2 for i in range(20)], 2000),
        ("time_us,a\n", [i * 500 for i in range(20)], 2000),
        ("timestamp,a\n", [1700000000000 + 4 * i for i in range(20)], 250),
        ("timestamp,a\n", [f"{1700000000 + i / 200:.6f}" for i in range(500)], 200),
        ("Time,a\n", [f"2024-02-01 10:00:{i / 500:06.3f}" for i in range(20)], 500),
        ("", [i / 1000 for i in range(20)], 1000),
        ("Sampling rate (Hz): 1,200\nn,a\n", range(20), 1200),
        ("# fs = 2 kHz\nn,a\n", range(20), 2000),
        ("Recorded at 600 Hz\nn,a\n", range(20), 600),
        ("time,FS 2\n", [i / 100 for i in range(20)], 100),
        ("Frequency,1500\nn,a\n", range(20), 1500),
    ],
)
def test_the_rate(read, heading, times, fs):
    rec = read(timed(heading, times))
    assert (rec.fs, rec.data.shape) == (fs, (1, len(times)))


@pytest.mark.parametrize("heading", ["sample,a\n", "time,a\n", "Cutoff frequency: 450 Hz\nn,a\n"])
def test_an_unknown_rate_is_asked_for(read, heading):
    with pytest.raises(ValueError, match="no sampling rate.*pass fs="):
        read(timed(heading, range(20)))
    assert read(timed(heading, range(20)), fs=200).fs == 200


def test_lost_samples_do_not_bend_the_rate(read):
    with pytest.warns(ReadWarning, match="jumps in 1 place.*after sample 99"):
        assert read(timed("t,a\n", [i / 1000 for i in range(400) if not 100 <= i < 160])).fs == 1000


def test_fs_overrides_the_file_with_a_warning(read):
    with pytest.warns(ReadWarning, match="gives 2000 Hz, but 500 Hz"):
        assert read(CLEAN, 500).fs == 500
    with pytest.raises(ValueError, match="fs must be a positive"):
        read(CLEAN, 0)


def test_channels_by_name_or_index(read):
    for channels in (["tríceps", "Biceps (µV)"], [1, 0], np.array([-1, 0])):
        np.testing.assert_array_equal(read(CLEAN, channels=channels).data, X[::-1])
    assert read(CLEAN, channels="Biceps").omitted == ["Tríceps"]
    for channels, message in [
        ("Bicep", "did you mean 'Biceps'"),
        ([2], "0 to 1"),
        ("label", "text"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(CLEAN, channels=channels)
    with pytest.raises(TypeError, match="names and indices"):
        read(CLEAN, channels=[0.5])


def test_labels_are_never_channels(read):
    rec = read("a,pose,Rep\n0.5,3,1\n0.1,4,2\n", 1, labels="pose")
    assert (rec.channels, rec.labels.tolist(), rec.repetitions.tolist()) == (["a"], [3, 4], [1, 2])
    assert rec.labels.dtype == rec.repetitions.dtype == np.int64
    with pytest.warns(ReadWarning, match="both 'Rest' and 'rest'"):
        read("a,label\n1,rest\n5,Rest\n", 1)


def test_memory_stays_within_two_and_a_half_times_the_array(tmp_path, rng):
    block = "".join(",".join(map(str, row)) + "\n" for row in rng.normal(size=(1000, 8)).round(5))
    path = tmp_path / "long.csv"
    path.write_text(block * 100)
    tracemalloc.start()
    rec = mk.read(path, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(rec.data, np.loadtxt(path, delimiter=",").T)
    assert peak < 2.5 * rec.data.nbytes
