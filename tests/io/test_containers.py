"""Formats that hold several streams, segments or files: made-up ones, and then real ones."""

import gzip
import json
import struct
import sys
import warnings

import numpy as np
import pytest

import myokern as mk
from io_support import (
    FS,
    LAYOUTS,
    brainvision,
    c3d,
    edf,
    labview,
    labview_segment,
    save_mat_5,
    save_mat_7_3,
    smr,
    xdf,
)
from myokern.io import Event, ReadWarning

pytestmark = pytest.mark.filterwarnings("error::myokern.io.ReadWarning")

X = np.random.default_rng(8).integers(-2000, 2000, (2, 1200)).astype(np.int16)
EMG = {"name": "Arm", "type": "EMG", "nominal_srate": 100}


@pytest.fixture
def read(tmp_path):
    def read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return mk.read(tmp_path / name, **options)

    return read


def test_xdf_markers_fall_on_their_samples_after_a_pause(read):
    pytest.importorskip("pyxdf")
    times = 500 + np.arange(1200) / 92.9 + 300 * (np.arange(1200) >= 700)
    jittered = times + np.random.default_rng(0).normal(0, 0.002, 1200)
    channel = "<channel><label>{}</label><unit>microvolts</unit></channel>".format
    content = xdf(
        ({"name": "IMU", "type": "Mocap", "nominal_srate": 100}, times + 3, X * 2),
        (EMG | {"desc": f"<channels>{channel('TA')}{channel('SOL')}</channels>"}, jittered, X),
        ({"name": "Cues", "type": "Markers"}, [times[100], 600, times[900]], ["a", "paused", "b"]),
    )
    with pytest.warns(ReadWarning) as caught:
        rec = read("a.xdf", content)
    said = " ".join(str(w.message) for w in caught)
    assert "claims 100 Hz, but its time stamps give 92.9" in said
    assert "has pauses" in said
    assert (rec.data.tolist(), rec.channels) == (X.tolist(), ["Arm: TA", "Arm: SOL"])
    assert (rec.fs, rec.units[0]) == (pytest.approx(92.9, abs=0.02), "microvolts")
    assert [round(event.time * rec.fs) for event in rec.events] == [100, 700, 900]
    assert rec.omitted == ["IMU: ch1", "IMU: ch2"]


def test_xdf_streams_of_one_rate_are_not_stacked(read):
    pytest.importorskip("pyxdf")
    times = np.arange(1200) / 100
    content = xdf(
        (EMG, times, X),
        (EMG | {"name": "Leg"}, times + 2, X[:1]),
        ({"name": "Cues"}, [3.0], ["go"]),
    )
    with pytest.warns(ReadWarning, match="other stream: 'Leg: ch1'"):
        assert read("a.xdf", content).events == (Event(3, "go"),)
    rec = read("a.xdfz", gzip.compress(content), variable="leg")
    assert (rec.channels, rec.events, rec.omitted) == (["ch1"], (Event(1, "go"),), ["Arm"])
    with pytest.raises(ValueError, match="differ in stream"):
        read("a.xdf", content, channels=["Arm: ch1", "Leg: ch1"])
    with pytest.warns(ReadWarning, match="cut short"):
        rec = read("a.xdf", xdf((EMG, times, X))[:-3])
    np.testing.assert_array_equal(rec.data, X[:, :1150])


@pytest.mark.parametrize(
    ("dtype", "layout"),
    [("i2", {}), ("f4", {"encoding": "cp1252"}), ("i4", {"orientation": "VECTORIZED"})],
)
def test_brainvision(tmp_path, dtype, layout):
    path = brainvision(tmp_path, X.astype(dtype), **layout)
    for name in ("a.vhdr", "a.eeg", "a.vmrk"):
        rec = mk.read(tmp_path / name)
        assert (rec.data.tolist(), rec.fs) == ((X * [[0.5], [1]]).tolist(), 2000)
    assert (rec.channels, rec.units, rec.omitted) == (["TA", "SOL"], ["µV", "mV"], ["coordinates"])
    assert rec.events == (Event(0.01, "Stimulus/S 1"), Event(0.02, "Comment/a,b", 0.005))
    (tmp_path / "a.vmrk").unlink()
    with pytest.warns(ReadWarning, match="marker file a.vmrk is missing"):
        mk.read(path)
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(FileNotFoundError, match="a.vhdr names it.*a.eeg"):
        mk.read(path, fs=1000)


def test_tdms(tmp_path):
    nptdms = pytest.importorskip("nptdms")
    timed, path = {"wf_increment": 1 / 2048, "unit_string": "Volts"}, tmp_path / "a.tdms"
    with nptdms.TdmsWriter(str(path)) as writer:
        for part in np.hsplit(X / 8, 2):
            named = zip(["TA", "SOL"], part, strict=True)
            writer.write_segment([nptdms.ChannelObject("Run", n, x, timed) for n, x in named])
        log = {"Time": np.arange(50) / 25, "Angle": X[0, :50] / 3}
        writer.write_segment([nptdms.ChannelObject("Slow", n, x) for n, x in log.items()])
    with pytest.warns(ReadWarning, match="'Slow: Angle' at 25 Hz"):
        rec = mk.read(path)
    assert (rec.data.tolist(), rec.fs, rec.units) == ((X / 8).tolist(), 2048, ["Volts"] * 2)
    assert mk.read(path, variable="Slow").channels == ["Angle"]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.warns(ReadWarning, match="cut short"):
        assert mk.read(path, variable="Run").channels == ["TA", "SOL"]


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    pandas, path = pytest.importorskip("pandas"), tmp_path / "a.parquet"
    labels = pandas.Categorical(np.repeat(["rest", "fist"], 600))
    frame = pandas.DataFrame({"TA (mV)": X[0], "SOL": X[1], "label": labels, "ok": X[0] > 0})
    stamps = pandas.date_range("2024-01-01", periods=1200, freq="2ms", tz="UTC")
    for index in (stamps, stamps - stamps[0], np.arange(1200) / 500):
        frame.set_index(index).to_parquet(path)
        rec = mk.read(path)
        assert (rec.data.tolist(), rec.fs, rec.units) == (X.tolist(), 500, ["mV", ""])
        assert (rec.labels.tolist(), rec.omitted) == (labels.tolist(), ["ok"])
    frame.attrs["fs"] = 250
    frame.to_parquet(path)
    assert mk.read(path).fs == 250
    frame.assign(emg=[[1, 2]] * 1200).to_parquet(path)
    with pytest.raises(ValueError, match="'emg' is of the type list"):
        mk.read(path)


@pytest.mark.parametrize(
    ("name", "module"),
    [
        *[("a.xdf", "pyxdf"), ("a.acq", "bioread"), ("a.smr", "neo.rawio")],
        *[("a.tdms", "nptdms"), ("a.parquet", "pyarrow.parquet")],
    ],
)
def test_a_missing_library_is_named(read, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}"):
        read(name, b"\0" * 99)


@pytest.mark.parametrize("timed", [True, False])
def test_labview_segments(read, timed):
    parts = X[:, :400], X[:, 400:]
    text = labview(parts[0], 0, timed=timed)
    rec = read("a.lvm", (text + labview_segment(parts[1], 400, timed)).replace(".", ","))
    assert (rec.data.tolist(), rec.fs) == (X.tolist(), FS)
    assert (rec.channels, rec.units, rec.omitted) == (["M1", "M2"], ["Volts"] * 2, [])
    with pytest.warns(ReadWarning, match="pauses.*at 0.2 s"):
        read("a.lvm", text + labview_segment(parts[1], 9000, timed))


def test_labview_with_times_for_each_channel_and_a_rounded_step(read):
    body = "".join(f"{i / 2048:.6f},{a},{i / 2048:.6f},{b}\n" for i, (a, b) in enumerate(X.T))
    rec = read(
        "a.lvm",
        "LabVIEW Measurement,\nX_Columns,Multi\n***End_of_Header***,\n,\nChannels,2,,,\n"
        "Y_Unit_Label,mV,,N,\nDelta_X,0.000488,,0.000488,\n***End_of_Header***,,,,\n"
        "X_Value,TA,X_Value,Grip,Comment\n" + body.replace("\n", ",start\n", 1),
    )
    assert (rec.data.tolist(), rec.fs, rec.units) == (X.tolist(), 2048, ["mV", "N"])
    assert rec.events == (Event(0, "start"),)
    with pytest.warns(ReadWarning, match="Delta_X is rounded, so 2049.2 Hz may be off by 2"):
        read("a.lvm", labview(X, 0, timed=False, step="0.000488"))


def test_motion_analysis_gives_counts_and_their_size(read):
    rec = read("a.anc", LAYOUTS["motion_analysis"](X, 4))
    assert (rec.data.tolist(), rec.channels) == (X.tolist(), ["L M1", "L M2"])
    assert rec.metadata["volts_per_count"]["L M2"] == pytest.approx(2.5 / 2048)


@pytest.mark.parametrize("save", [save_mat_5, save_mat_7_3])
def test_spike2_export(tmp_path, save):
    pytest.importorskip("h5py")

    def wave(title, values, start):
        about = {"interval": 0.001, "scale": 0.5, "offset": 1.0, "units": "mV", "start": start}
        return {"title": title, **about, "length": len(values), "values": values[:, None]}

    keys = {"times": np.array([[10.5], [11.0]]), "codes": np.array([[65, 0, 0, 0], [49, 0, 0, 0]])}
    spikes = {"interval": 1e-4, "values": X[:, :32], **keys}
    variables = {
        "a_Ch10": wave("SOL", X[1, :-1], 10.0005),
        "a_Ch2": wave("TA", X[0], 10.0),
        "a_Ch31": {"title": "Keyboard", "length": 2, **keys},
        "a_Ch5": {"title": "MU1", "length": 2, **spikes},
    }
    save(tmp_path / "a.mat", variables)
    with pytest.warns(ReadWarning, match="the last sample of TA"):
        rec = mk.read(tmp_path / "a.mat")
    assert (rec.data.tolist(), rec.fs) == ((X[:, :-1] / 2 + 1).tolist(), 1000)
    assert (rec.channels, rec.units, rec.omitted) == (["TA", "SOL"], ["mV"] * 2, ["MU1"])
    assert rec.events == (Event(0.5, "Keyboard A"), Event(1, "Keyboard 1"))


def test_spike2_markers_around_a_pause(read):
    pytest.importorskip("neo")
    parts = [
        (first, first + 59_900, 600, x.tobytes())
        for first, x in ((0, X[0, :600]), (10**6, X[0, 600:]))
    ]
    keys = struct.pack("<4i", 10_000, 0x0741, 1_010_000, ord("b"))
    note = struct.pack("<ii8s", 500_000, 0, b"300\0old")
    content = smr(
        ("TA", 1, 0, parts),
        ("Keyboard", 5, 0, [(10_000, 1_010_000, 2, keys)]),
        ("Notes", 8, 8, [(500_000, 500_000, 1, note)]),
        ("Stim", 3, 0, [(200, 200, 1, struct.pack("<i", 200))]),
    )
    with pytest.warns(ReadWarning, match="pauses.*at 0.6 s"):
        rec = read("a.smr", content)
    np.testing.assert_allclose(rec.data, X[:1] / 2 + 1, rtol=1e-6, atol=1e-6)
    assert (rec.fs, rec.channels, rec.units) == (1000, ["TA"], ["mV"])
    expected = {"Stim": 0.002, "Keyboard A": 0.1, "300": 0.6, "Keyboard b": 0.7}
    assert {event.text: event.time for event in rec.events} == expected


@pytest.mark.parametrize(("word", "value"), [(2, 2), (9, 1), (9, 0)])
def test_a_c3d_header_that_contradicts_itself(read, word, value):
    content = bytearray(c3d(X, {"ANALOG:RATE": [600.0]}, subframes=6))
    content[2 * word : 2 * word + 2] = value.to_bytes(2, "little")
    rec = read("a.c3d", bytes(content))
    assert (rec.data.tolist(), rec.fs) == (X.tolist(), 600)


def test_force_plates_are_named_unless_channels_are(read):
    plates = {"FORCE_PLATFORM:USED": [1], "FORCE_PLATFORM:CHANNEL": [[2]]}
    content = c3d(X, {"ANALOG:LABELS": [b"TA", b"A2"], **plates})
    with pytest.warns(ReadWarning, match="force plates, not muscles: A2; "):
        assert read("a.c3d", content).channels == ["TA", "A2"]
    assert read("a.c3d", content, channels="A2").channels == ["A2"]


def test_edf_with_annotations_alone(tmp_path):
    edfio = pytest.importorskip("edfio")
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "go")]).write(tmp_path / "a.edf")
    with pytest.raises(ValueError, match="a.edf: the file has no signals, only annotations"):
        mk.read(tmp_path / "a.edf")


def test_edf_headers_and_record_times(read):
    pytest.importorskip("edfio")
    plain = edf(X[0, :40])
    longer = plain[:184] + b"768".ljust(8) + plain[192:512]
    np.testing.assert_allclose(
        read("a.edf", longer + bytes(256) + plain[512:]).data[0], X[0, :40] / 1e3
    )
    with pytest.warns(ReadWarning, match="claims 552 bytes, but the file's size fits only 512"):
        assert read("a.edf", plain[:184] + b"552".ljust(8) + plain[192:]).data.shape == (1, 40)
    with pytest.raises(ValueError, match="a duration of '0'"):
        read("a.edf", edf(X[0, :40], duration=b"0"))
    notes = [b"+0\x14\x14", b"+9\x14\x14\0+9.05\x14go\x14"]
    with pytest.warns(ReadWarning, match="pauses"):  # although it claims to have none
        rec = read("a.edf", edf(X[0, :20], reserved=b"EDF+C", notes=notes))
    assert rec.events == ((pytest.approx(0.15), "go", 0),)


def test_wfdb_segments(read, tmp_path):
    pytest.importorskip("wfdb")
    for name, x, unit in (("s1", X[:, :50], "mV"), ("s2", X[:, 50:90], "uV")):
        (tmp_path / f"{name}.dat").write_bytes(x.tobytes("F"))
        signals = (f"{name}.dat 16 1/{unit} 16 0 0 0 0 {muscle}\n" for muscle in ("TA", "SOL"))
        (tmp_path / f"{name}.hea").write_text(f"{name} 2 500 {x.shape[1]}\n" + "".join(signals))
    rec = read("a.hea", "a/2 2 500 90\ns1 50\ns2 40\n")
    np.testing.assert_allclose(rec.data, np.hstack([X[:, :50], X[:, 50:90] / 1000]))
    assert (rec.fs, rec.channels, rec.units) == (500, ["TA", "SOL"], ["mV"] * 2)
    for layout in ("a/3 2 500 100\n", "a/4 2 500 100\nlayout 0\n"):
        with pytest.warns(ReadWarning, match="1 gap.* of 10 frames"):
            gapped = read("a.hea", layout + "s1 50\n~ 10\ns2 40\n")
        np.testing.assert_array_equal(gapped.data, np.insert(rec.data, [50] * 10, np.nan, axis=1))


def test_wfdb_defaults_null_signals_and_invalid_samples(read, tmp_path):
    pytest.importorskip("wfdb")
    (tmp_path / "a.dat").write_bytes(bytes([1, 2, 255]))
    (tmp_path / "a.atr").touch()
    # The first value of a signal of differences is by default its zero.
    rec = read("a.hea", "a 2 500\na.dat 8 1 8 100\n~ 0 1 8 0 0 0 0 Spare\n")
    assert (rec.data.tolist(), rec.omitted) == ([[1, 3, 2]], ["Spare", "a.atr"])
    (tmp_path / "a.dat").write_bytes(np.array([5, -32768, *range(9)], "<i2").tobytes())
    with pytest.warns(ReadWarning) as caught:
        read("a.hea", "a 1 500 4\na.dat 16 1\n")
    assert "there are 11; the rest is left out" in str(caught[0].message)
    assert "1 invalid sample" in str(caught[1].message)


def test_a_bids_dataset(tmp_path):
    pytest.importorskip("edfio")
    stem = "sub-01/emg/sub-01_task-grip_"
    files = {
        "dataset_description.json": "{}",
        "participants.tsv": "participant_id\tage\nsub-01\t31\n",
        "task-grip_emg.json": '{"PowerLineFrequency": 50, "TaskName": "any"}',
        "task-walk_events.tsv": "onset\tduration\n9\t0\n",
        "sourcedata/raw.csv": "1,2\n",
        "derivatives/clean/sub-01/emg/sub-01_task-grip_emg.edf": "",
        "sub-01/sub-01_scans.tsv": "filename\n",
        stem + "emg.json": '{"TaskName": "grip"}',
        stem
        + "channels.tsv": "name\ttype\tunits\tstatus\nFDS\tEMG\tuV\tbad\nEMG ref\tMISC\tV\tgood\n",
        stem
        + "events.tsv": "onset\tduration\ttrial_type\tvalue\n0.1\t0.2\tgrip\t1\n0.4\tn/a\tn/a\t7\n",
        stem + "physio.json": json.dumps(
            {"Columns": ["emg", "pulse"], "SamplingFrequency": 50, "StartTime": -1}
        ),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    signals = mk.Recording(X, FS, ["FDS", "EMG ref"], events=[(0.1, "grip", 0.2), (0.5, "own")])
    emg, physio = tmp_path / f"{stem}emg.edf", tmp_path / f"{stem}physio.tsv.gz"
    mk.write(signals, emg)
    np.savetxt(physio, X.T, "%d", "\t")
    assert mk.io.find(tmp_path) == mk.io.find(tmp_path / "sub-01") == [emg, physio]

    with pytest.warns(ReadWarning, match="marks 'FDS' as bad"):
        rec = mk.read(emg)
    assert (rec.channels, rec.units, rec.omitted) == (["FDS"], ["uV"], ["EMG ref"])
    assert rec.events == (Event(0.1, "grip", 0.2), Event(0.4, "7"), Event(0.5, "own"))
    assert rec.metadata == {"PowerLineFrequency": 50, "TaskName": "grip"}
    rec = mk.read(physio)
    assert (rec.data.tolist(), rec.fs, rec.events[0].time) == (X[:1].tolist(), 50, 1.1)
    for copy in ("physio.tsv.myo", "physio.npz"):
        assert mk.read(mk.write(rec, tmp_path / (stem + copy)).path).events == rec.events
    for table in ("participants.tsv", stem + "events.tsv"):
        with pytest.raises(ValueError, match="a table of a BIDS dataset"):
            mk.read(tmp_path / table, fs=100)


def test_find(tmp_path):
    for name in ("b/t10.csv", "b/t2.EDF", "b/README.txt", "b/.t3.csv", "b/t.eeg", "c/notes.md"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = mk.io.find([tmp_path / "b", tmp_path / "*" / "t1*"])
    assert [path.name for path in found] == ["t2.EDF", "t10.csv"]
    assert mk.io.find(str(tmp_path), [".md"]) == [tmp_path / "c/notes.md"]
    with pytest.raises(ValueError, match="c: the folder has no recordings"):
        mk.io.find(tmp_path / "c")


@pytest.mark.parametrize(
    ("name", "library", "fs", "shape", "first", "start", "events", "warning"),
    [
        ("spike2_export.mat", "scipy", 200, (5, 20000), "O1 uV", [-3.997803], (6, 4.995), ""),
        ("spike2.smr", "neo", 25000, (1, 327858), "DIA SMU uV", [-61.340332], (0,), "1000 Hz"),
        ("recorder.vhdr", "numpy", 5000, (4, 200000), "LECR µV", [69.5], (16, 8.6292), ""),
        ("biopac.acq", "bioread", 1000, (1, 7901), "EMG (30 - 500 Hz) mV", [-0.023193],
         (2, 0), "pauses"),
        ("motionmonitor.c3d", "numpy", 980, (16, 5880), "A1 V", [-0.005371, 0.002083],
         (0,), "plates"),
        ("motion_analysis.anc", "numpy", 1000, (28, 5346), "f1x ", [30, 29], (0,), ""),
        ("myo_unix_time.txt", "numpy", 200, (8, 1323), "ch1 ", [-1, -2], (0,), ""),
        ("epochs_3d.mat", "scipy", 500, (3, 270000), "ch1 ", [214, 212], (180, 0), "180 epochs"),
        ("minimal.xdf", "pyxdf", 10, (3, 9), "ch1 ", [192, 12], (9, 0.1), ""),
        ("empty_streams.xdf", "pyxdf", 1, (1, 10), "ch:00 ", [0, 1], (1, -0.199932), ""),
        ("walking.c3d", "numpy", 1000, (38, 3150), "Fx1 N", [0], (12, 0.06), "plates"),
    ],
)  # fmt: skip
def test_real_exports(data, name, library, fs, shape, first, start, events, warning):
    pytest.importorskip(library)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rec = mk.read(data / "exports" / name)
    said = [str(w.message) for w in caught if w.category is ReadWarning]
    assert [warning in text for text in said] == [True] * bool(warning)
    assert rec.fs == pytest.approx(fs, rel=0.005 if "unix" in name else 0)
    assert (rec.data.shape, f"{rec.channels[0]} {rec.units[0]}") == (shape, first)
    np.testing.assert_allclose(rec.data[0, : len(start)], start, atol=1e-6)
    assert (len(rec.events), *(e.time for e in rec.events[:1])) == pytest.approx(events, abs=1e-6)


def test_real_brainvision_agrees_with_mne(data):
    path = data / "exports/recorder.vhdr"
    raw, rec = pytest.importorskip("mne").io.read_raw(path, verbose="error"), mk.read(path)
    np.testing.assert_allclose(rec.data, raw.get_data() * 1e6, rtol=1e-6)
    theirs = [(a["onset"], a["description"]) for a in raw.annotations][-16:]
    assert theirs == [(pytest.approx(event.time), event.text) for event in rec.events]
