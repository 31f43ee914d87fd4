"""Every layout of text gives every sample back, or says what it does not."""

import gzip
import re
import warnings

import numpy as np
import pytest

import myokern as mk
from io_support import FS, LAYOUTS, labchart_header, rows, vicon
from myokern.io import Event, ReadWarning, _text, _vendors
from myokern.io._read import load
from myokern.io._source import Options, Source
from myokern.io._text import files, layout, store
from support import ROOT, run_python

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(3).normal(0, 0.5, (2, 120)).round(6)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "export.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mk.read(path, **options)

    return read


@pytest.mark.parametrize("name", LAYOUTS)
def test_random_tables_come_back_whole(read, name, monkeypatch):
    rng = np.random.default_rng(list(name.encode()))
    lengths, headers = [3, 59, 61, 250, 700, 1500], [0, 1, 70, 130, 0, 500]
    for length, more in zip(lengths, rng.permutation(headers), strict=True):
        monkeypatch.setattr(files, "_CHUNK_BYTES", int(rng.choice([97, 4099, 1 << 18])))
        monkeypatch.setattr(store, "_BATCH_CELLS", int(rng.choice([100, 1 << 16])))
        x = rng.normal(0, rng.choice([0.01, 1, 300]), (rng.integers(1, 7), length)).round(6)
        text = LAYOUTS[name](x, more)
        if rng.random() < 0.4 and "{" not in text:
            text = (text if "\t" in text else text.replace(",", ";")).replace(".", ",")
        text = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\r\r\n"]))
        rec = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        np.testing.assert_array_equal(rec.data, x, err_msg=text[:600])
        assert rec.fs == FS


@pytest.mark.parametrize("name", ["comments", "labelled", "vicon"])
def test_thousands_of_lines_in_the_header_and_the_table(read, name):
    x = np.tile(X, 100)
    assert x.shape[1] > layout._WORDY_ROWS
    np.testing.assert_array_equal(read(LAYOUTS[name](x, 4500)).data, x)


def test_every_text_export_has_a_writer(tmp_path):
    formats = set()
    for writer in LAYOUTS.values():
        (tmp_path / "a.txt").write_text(writer(X, 1), "utf-8")
        formats.add(load(tmp_path / "a.txt", Options())[1])
    assert formats == {"delimited text", *(export.name for export in _vendors.TEXT_EXPORTS)}


@pytest.mark.parametrize(
    ("name", "channel", "unit"),
    [
        ("biopac", "M1, raw", "mV"),
        ("biopac_untimed", "M1", ""),
        ("bts", "Left M1", "mV"),
        ("emgworks", "S1: EMG 1", "V"),
        ("labchart", "M1", "mV"),
        ("shimmer", "EMG1_EMG_CH1_24BIT_CAL", "mV"),
        ("shimmer_capture", "EMG CH1_CAL", "mVolts"),
    ],
)
def test_names_and_units(read, name, channel, unit):
    rec = read(LAYOUTS[name](X, 2))
    assert (rec.channels[0], rec.units) == (channel, [unit] * 2)


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name != "vicon"])
def test_a_file_cut_anywhere_in_a_row_gives_only_true_samples(read, name):
    text = LAYOUTS[name](X, 0)
    start = sum(map(len, text.splitlines(keepends=True)[:-20]))
    last = text.index(f"{X[1, 100]:.6f}", start) + len(f"{X[1, 100]:.6f}")
    for end in range(start + 3, last, 3):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = read(text[:end]).data
        known = np.isfinite(data)
        np.testing.assert_array_equal(data[known], X[:, : data.shape[1]][known])
        assert known[:, :100].all()
        assert any(re.search("cut short|empty|promises", str(w.message)) for w in caught)


@pytest.mark.parametrize("name", ["biometrics", "biopac", "bts", "emgworks"])
def test_fewer_rows_than_the_header_promises(read, name):
    with pytest.warns(ReadWarning, match="promises 120 samples, but there are 100"):
        rec = read("".join(LAYOUTS[name](X, 0).splitlines(keepends=True)[:-20]))
    np.testing.assert_array_equal(rec.data, X[:, :100])


def test_cut_within_a_character_or_a_gzip_stream(read):
    text = LAYOUTS["comments"](np.tile(X, 20), 0)
    for content in (text.encode("utf-16")[:-7], gzip.compress(text.encode())[:-60]):
        with pytest.warns(ReadWarning, match="cut short"):
            data = read(content).data
        assert 1000 < data.shape[1] < 2400
        np.testing.assert_array_equal(data, np.tile(X, 20)[:, : data.shape[1]])


def test_a_reader_that_loses_lines_is_caught(tmp_path):
    def careless(text):
        text.header(1)
        return Source([])

    def greedy(text):
        text.header(5)
        return _text.read_table(text, _text.find_table(text))

    def read(reader):
        return _text.read_text(path, Options(), [_text.TextExport("x", lambda head: True, reader)])

    (path := tmp_path / "a.csv").write_text(LAYOUTS["comments"](X, 0))
    with pytest.raises(ValueError, match="has 121 lines, but the reader accounts for 1 "):
        read(careless)
    assert "4 row(s) of numbers, from line 2 on" in read(greedy).notes[0]


def test_the_recipe_for_a_new_layout_works(tmp_path):
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    sample, module = re.findall(r"^```(?:py|text)\n(.*?)^```", page, re.S | re.M)
    (tmp_path / "acme.py").write_text(module, "utf-8")
    (tmp_path / "walk.acm").write_text(sample, "utf-8")
    code = """
        import importlib, sys
        import myokern as mk
        from myokern.io import _vendors
        _vendors.__path__.append(sys.argv[1])
        source = open(_vendors.__file__, encoding="utf-8").read()
        exec(source, vars(_vendors))
        formats = importlib.reload(sys.modules["myokern.io._formats"])
        reader = importlib.reload(sys.modules["myokern.io._read"])
        rec = reader.read(sys.argv[1] + "/walk.acm")
        print(rec.fs, rec.channels, rec.units, rec.data.tolist(), ".acm" in formats.SUFFIXES)
    """
    expected = "2000.0 ['TA', 'SOL'] ['uV', 'uV'] [[12.0, -31.0], [-4.0, 9.0]] True"
    assert run_python(code, tmp_path) == expected


def labchart_block(x, comments=(), **header):
    lines = rows(x, "{t}\t", "", "\t").splitlines()
    for row, comment in comments:
        lines[row] += f"\t{comment}"
    return labchart_header(x, **header) + "\n".join(lines) + "\n"


def test_labchart_blocks_are_joined_with_their_comments(read):
    first = labchart_block(X, [(0, "#* start "), (100, '#1 5" step #2 again')])
    second = labchart_block(X[:, :40], [(20, "#* stop")], scale="2.000 V")
    with pytest.warns(ReadWarning, match="2 blocks are joined end to end, at 0.06 s"):
        rec = read(first + second)
    np.testing.assert_allclose(rec.data, np.hstack([X, 1000 * X[:, :40]]))
    assert rec.units == ["mV", "mV"]
    assert [(round(e.time * FS), e.text) for e in rec.events] == [
        *[(0, "start"), (100, '5" step'), (100, "again"), (140, "stop")]
    ]


def test_labchart_blocks_that_differ(read):
    slow = labchart_header(X, "1 ms") + rows(X[:, :30], "", "", "\t")
    with pytest.warns(ReadWarning, match=r"block\(s\) 2 at 1000 Hz.*fs=1000"):
        assert read(labchart_block(X) + slow).omitted == ["block 2"]
    with pytest.warns(ReadWarning, match=r"block\(s\) 1 at 2000 Hz"):
        np.testing.assert_array_equal(read(labchart_block(X) + slow, fs=1000).data, X[:, :30])
    with pytest.warns(ReadWarning) as caught:
        rec = read(labchart_block(X[:1]) + labchart_block(X))
    assert any("'M2' is missing from block 1" in str(w.message) for w in caught)
    np.testing.assert_array_equal(rec.data[1], np.r_[X[1] * np.nan, X[1]])


@pytest.mark.parametrize("before", ["", "1\t{t}\t", "{t}\t1/2/2024\t", "12:00:0{t}\t"])
def test_labchart_with_other_leading_columns(read, before):
    rec = read(labchart_header(X) + "UnitName=\t*\tN\n" + rows(X, before, "", "\t"))
    assert (rec.data.tolist(), rec.fs, rec.units) == (X.tolist(), FS, ["mV", "N"])


def test_biopac_lengths_are_no_sample_even_with_no_other_header(read):
    rec = read("milliSec\tCH1\tCH2\n\t120\t120\n" + rows(X, "{ms}\t", "", "\t"))
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), FS, ["CH1", "CH2"])
    with pytest.warns(ReadWarning, match="line 2 has no time.*promises 7 samples"):
        read("sec,a,b\n,7,5\n" + rows(X, "{t},"))


@pytest.mark.parametrize("count", ["2 channels\n", ""])
@pytest.mark.parametrize("lengths", ["\t120\t120\n", ""])
def test_biopac_with_pieces_missing(read, count, lengths):
    header = f"0.5 msec/sample\n{count}CH1\n\nTA\nmV\nmilliSec\tCH1\tCH2\n{lengths}"
    rec = read(header + rows(X, "{ms}\t", "", "\t"))
    assert (rec.data.tolist(), rec.fs) == (X.tolist(), FS)
    assert (rec.channels, rec.units) == (["CH1", "TA"], ["", "mV"])


def test_vicon_events_count_from_the_first_sample_of_a_cropped_trial(read):
    rec = read(vicon(X, 2, first=2 * FS // 5))
    assert rec.events == (Event(0.1, "Left Foot Strike"), Event(1.1, "Left Foot Strike"))
    assert rec.omitted == ["Frame", "Sub Frame", "Fz", "Trajectories"]


def test_vicon_markers_are_not_taken_for_an_empty_devices_section(read):
    with pytest.raises(ValueError, match="Devices section.*has no rows"):
        read(vicon(X[:, :0], 9))


def test_vicon_rows_after_a_stray_word_are_not_lost_in_silence(read):
    with pytest.warns(ReadWarning, match="in no section"):
        read(vicon(X, 0).replace("\n5,0,700.5", "\noops\n5,0,700.5"))


@pytest.mark.parametrize(
    ("name", "library", "fs", "shape", "first", "unit", "start"),
    [
        ("bts.emt", None, 1000, (1, 1000), "Voltage:LDA~2", "V", [0, 0.006]),
        ("biopac.mat", None, 2000, (13, 4000), "TA", "mV", [0.002899]),
        ("otbiolab.mat", None, 2048, (2, 67584), "acquired data", "%(MVC)", [0.06524]),
        ("opensignals.h5", "h5py", 1000, (1, 126900), "CH2", "", [2068, 2073]),
    ],
)
def test_real_laboratory_exports(data, name, library, fs, shape, first, unit, start):
    if library:
        pytest.importorskip(library)
    rec = mk.read(data / "exports" / name)
    assert (rec.fs, rec.data.shape, rec.channels[0], rec.units[0]) == (fs, shape, first, unit)
    np.testing.assert_allclose(rec.data[0, : len(start)], start, rtol=1e-4)


def test_real_labchart_export(data):
    with pytest.warns(ReadWarning, match="2 blocks"):
        rec = mk.read(data / "exports" / "labchart.txt")
    assert (rec.fs, rec.data.shape, rec.channels, rec.units) == (100, (1, 2400), ["EMG"], ["mV"])
    assert (len(rec.omitted), len(rec.events), rec.events[0]) == (8, 22, Event(1.93, "INSPI"))
    assert rec.events[11] == (pytest.approx(13.47), "INSPI", 0)
