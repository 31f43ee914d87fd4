"""C3D, EDF, WFDB and WAV against their specifications, in files built byte by byte."""

import os
import struct
import warnings

import numpy as np
import pytest

import myokern as mk
from io_support import FS, c3d, edf, wav
from myokern.io import Event, ReadWarning

pytestmark = pytest.mark.filterwarnings("error::myokern.io.ReadWarning")

X = np.random.default_rng(6).integers(-2000, 2000, (2, 40)).astype(np.int16)


@pytest.fixture
def read(tmp_path):
    """In a folder whose name is awkward, for libraries and for Windows."""
    folder = tmp_path / "séance [1] 筋"
    folder.mkdir()

    def read(name, content, **options):
        (folder / name).write_bytes(content)
        if name.endswith(".edf"):
            pytest.importorskip("edfio")
        rec = mk.read(folder / name, **options)
        if os.path.isdir("/proc/self/fd"):
            psutil = pytest.importorskip("psutil")
            held = [*psutil.Process().open_files(), *psutil.Process().memory_maps()]
            assert not [item.path for item in held if folder.name in item.path]
        (folder / name).unlink()  # which Windows refuses while it is open
        return rec

    read.folder = folder
    return read


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("processor", [84, 85, 86])
@pytest.mark.parametrize(
    ("format", "offsets"), [(b"SIGNED", [-100, 2048]), (b"UNSIGNED", [32768, 40000])]
)
def test_c3d_values(read, processor, floats, format, offsets):
    stated = {"ANALOG:FORMAT": [format], "ANALOG:OFFSET": offsets, "ANALOG:GEN_SCALE": [0.5]}
    stated["ANALOG:SCALE"] = [0.25, -2.0]
    counts = X + np.array(offsets)[:, None]
    rec = read("x.c3d", c3d(counts, stated, processor=processor, floats=floats))
    assert (rec.data.tolist(), rec.fs) == ((X * [[0.125], [-1]]).tolist(), 200)


def test_c3d_that_does_not_say_unsigned(read):
    with pytest.warns(ReadWarning, match="read as unsigned"):
        rec = read("x.c3d", c3d(X + np.int64(32767), {"ANALOG:OFFSET": [32767] * 2}))
    np.testing.assert_array_equal(rec.data, X)


LONG = np.tile(X[:1], 1751)[:, :70001]


@pytest.mark.parametrize(
    "stated",
    [
        {"TRIAL:ACTUAL_START_FIELD": [1, 0], "TRIAL:ACTUAL_END_FIELD": [70001 - 65536, 1]},
        {"POINT:LONG_FRAMES": [70001.0]},
        {"POINT:FRAMES": [70001.0]},
    ],
)
def test_c3d_with_more_frames_than_the_header_can_count(read, stated):
    np.testing.assert_array_equal(read("x.c3d", c3d(LONG, stated, subframes=1)).data, LONG)


def test_c3d_with_no_length_or_a_stale_one(read):
    with pytest.warns(ReadWarning, match="all 70001 frames"):
        np.testing.assert_array_equal(read("x.c3d", c3d(LONG, subframes=1)).data, LONG)
    np.testing.assert_array_equal(read("x.c3d", c3d(X, {"POINT:LONG_FRAMES": [7e4]})).data, X)


def test_c3d_cut_short(read):
    with pytest.warns(ReadWarning, match="promises 20 frames, but there are 12"):
        np.testing.assert_array_equal(read("x.c3d", c3d(X)[: 1024 + 12 * 16 + 5]).data, X[:, :24])


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_c3d_texts_and_events(read, encoding):
    texts = {"ANALOG:LABELS": ["Sóleo", ""], "ANALOG:UNITS": ["µV"]}
    texts |= {"EVENT:CONTEXTS": ["Left", "General"], "EVENT:LABELS": ["Foot Off", "Départ"]}
    stated = {key: [text.encode(encoding) for text in value] for key, value in texts.items()}
    rec = read("x.c3d", c3d(X, stated | {"EVENT:TIMES": [[1, 0.6], [0, 60.55]]}, first=6051))
    assert (rec.channels, rec.units) == (["Sóleo", "ch2"], ["µV", ""])
    assert [event.text for event in rec.events] == ["Départ", "Left Foot Off"]
    assert [event.time for event in rec.events] == pytest.approx([0.05, 0.1], abs=1e-5)


def test_real_c3d_agrees_with_ezc3d(data):
    path = data / "files/gait.c3d"
    theirs = pytest.importorskip("ezc3d").c3d(str(path))["data"]["analogs"][0]
    np.testing.assert_allclose(mk.read(path, channels=range(28)).data, theirs, rtol=1e-6)


@pytest.mark.parametrize(
    "fields",
    [
        {"low": b"-3,2", "high": b"3,2", "duration": b"0,1"},
        {"least": b"-3200.0", "most": b"3200\0\0\0\0", "samples": b"10.0"},
        {"low": b"3.2", "high": b"-3.2", "least": b"3200", "most": b"-3200"},
    ],
)
def test_edf_numbers_as_writers_spell_them(read, fields):
    rec = read("x.edf", edf(X[0], **fields))
    np.testing.assert_allclose(rec.data, X[:1] / 1000, atol=1e-12)
    assert (rec.fs, rec.units) == (100, ["mV"])


@pytest.mark.parametrize("fields", [{"low": b""}, {"low": b"3.2"}, {"most": b"-3200"}])
def test_edf_counts_are_not_passed_off_as_volts(read, fields):
    with pytest.warns(ReadWarning, match="read as counts"):
        rec = read("x.edf", edf(X[0], **fields))
    assert (rec.data.tolist(), rec.units) == (X[:1].tolist(), [""])


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_edf_texts(read, encoding):
    notes = [b"+0.%d\x14\x14\0" % (i + 5) for i in range(4)]
    notes[1] += "+0.75\x150.5\x14Départ\x14go\x14\0".encode(encoding)
    texts = {"label": "Sóleo".encode(encoding), "unit": "µV".encode(encoding)}
    rec = read("x.edf", edf(X[0], reserved=b"EDF+C", notes=notes, **texts))
    assert (rec.channels, rec.units) == (["Sóleo"], ["µV"])
    assert rec.events == (Event(0.25, "Départ", 0.5), Event(0.25, "go", 0.5))


@pytest.mark.parametrize("reserved", [b"EDF+D", b"EDF+D recorder 2"])
def test_edf_pauses_and_the_events_after_them(read, reserved):
    notes = [b"+%s\x14\x14\0" % start for start in (b"0", b"0.1", b"10", b"10.1")]
    notes[2] += b"+5\x14paused\x14\0+10.05\x14go\x14\0"
    with pytest.warns(ReadWarning, match="2 parts are joined end to end, at 0.2 s"):
        rec = read("x.edf", edf(X[0], reserved=reserved, notes=notes))
    assert [event.time for event in rec.events] == pytest.approx([0.2, 0.25])


def test_edf_cut_short(read):
    with pytest.warns(ReadWarning, match="promises 4 records, but there are 3"):
        np.testing.assert_allclose(read("x.edf", edf(X[0])[:-3]).data, X[:1, :30] / 1000, atol=1e-9)


@pytest.fixture
def record(read):
    pytest.importorskip("wfdb")
    (read.folder / "données.dat").write_bytes(X.T.astype("<i2").tobytes())
    return lambda header, encoding="utf-8": read("données.hea", header.encode(encoding))


SIGNALS = (
    "données.dat 16 10/µV 16 5 0 0 0 Sóleo left\ndonnées.dat 16 1E1(-5)/N.m 16 7 0 0 0 Couple\n"
)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
@pytest.mark.parametrize("first", ["données 2 500 40\n", "données 2 5e2/1000(3)\r\n# note\n"])
def test_wfdb_headers_beyond_ascii(record, first, encoding):
    rec = record(first + SIGNALS, encoding)
    np.testing.assert_allclose(rec.data, (X - [[5], [-5]]) / 10)
    assert (rec.fs, rec.channels, rec.units) == (500, ["Sóleo left", "Couple"], ["µV", "N.m"])


def test_wfdb_segments(read, record):
    (read.folder / "part.hea").write_text("part 2 500 40\n" + SIGNALS, "utf-8")
    rec = record("données/2 2 500 80\npart 40\npart 40\n")
    np.testing.assert_allclose(rec.data, np.tile((X - [[5], [-5]]) / 10, 2))
    assert rec.units == ["µV", "N.m"]


def test_wfdb_cut_short_or_with_no_gain(record):
    with pytest.warns(ReadWarning, match="promises 99 samples, but there are 40"):
        assert record("données 2 500 99\n" + SIGNALS).data.shape == (2, 40)
    with pytest.warns(ReadWarning, match="has no gain"):
        rec = record("données 2 500 40\n" + "données.dat 16\n" * 2)
    np.testing.assert_allclose(rec.data, X / 200)


@pytest.mark.parametrize("form", [b"RIFF", b"RIFX", b"RF64"])
def test_wav_whole_and_cut_short(read, form):
    rec = read("x.wav", wav(X, form=form))
    assert (rec.data.tolist(), rec.fs, rec.data.dtype) == (X.tolist(), FS, np.int16)
    with pytest.warns(ReadWarning, match="promises 40 samples, but there are 37"):
        np.testing.assert_array_equal(read("x.wav", wav(X, form=form)[:-9]).data, X[:, :37])


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav_agrees_with_scipy(tmp_path, dtype):
    from scipy.io import wavfile

    wavfile.write(tmp_path / "a.wav", FS, X.T.astype(dtype))
    (tmp_path / "b.wav").write_bytes(wav(X.astype(dtype), tag=0xFFFE))
    for name in ("a.wav", "b.wav"):
        np.testing.assert_array_equal(mk.read(tmp_path / name).data, X.astype(dtype), strict=True)


def test_wav_whose_size_was_never_brought_up_to_date(read):
    with pytest.warns(ReadWarning, match="promises 0 samples, but there are 40"):
        np.testing.assert_array_equal(read("x.wav", wav(X, size=0)).data, X)
    with pytest.warns(ReadWarning, match="120 bytes follow"):
        np.testing.assert_array_equal(read("x.wav", wav(X, size=40)).data, X[:, :10])


def test_wav_cue_points(read):
    cue = b"cue " + struct.pack("<III16xI", 28, 1, 7, 20)
    labels = b"LIST" + struct.pack("<I4s4sII", 20, b"adtl", b"labl", 7, 7) + b"go\0\0"
    assert read("x.wav", wav(X, after=cue + labels)).events == (Event(0.01, "go"),)


def test_myo_with_time_first_or_cut_short(read, rng):
    x = rng.integers(-99, 99, (2, 3000)).astype(np.int16)
    np.testing.assert_array_equal(read("x.myo", mk.codec.encode(x.T, fs=FS, time_axis=0)).data, x)
    with pytest.warns(ReadWarning, match="cut short"):
        data = read("x.myo", mk.codec.encode(x, fs=FS, block_length=1024)[:-200]).data
    np.testing.assert_array_equal(data, x[:, :2048])


NOTES = [b"+0.%d\x14\x14\0+1\x152\x14go\x14" % i for i in range(4)]
SAMPLES = {
    "c3d": c3d(X, {"ANALOG:LABELS": [b"a", b"b"], "EVENT:TIMES": [[0, 0.1]], "POINT:FRAMES": [20]}),
    "edf": edf(X[0], reserved=b"EDF+D", notes=NOTES),
    "wav": wav(X, form=b"RF64", after=b"cue " + struct.pack("<III16xI", 28, 1, 7, 20)),
}


@pytest.mark.parametrize("suffix", SAMPLES)
def test_any_damage_is_read_or_refused(tmp_path, rng, suffix):
    if suffix == "edf":
        pytest.importorskip("edfio")
    path, whole = tmp_path / f"x.{suffix}", np.frombuffer(SAMPLES[suffix], np.uint8)
    telling = np.flatnonzero((whole != 0) & (whole != 32))
    outcomes = set()
    for _ in range(int(os.environ.get("MYOKERN_FUZZ_EXAMPLES", "100")) * 3):
        content = whole.copy()
        content[rng.choice(telling, 3)] = rng.choice([0, 1, 44, 45, 57, 127, 128, 255], 3)
        path.write_bytes(content[: rng.choice([whole.size, rng.integers(1, whole.size)])].tobytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReadWarning)
            try:
                rec = mk.read(path)
            except ValueError as error:
                assert str(error).startswith(str(path))  # noqa: PT017
                outcomes.add("refused")
            else:
                assert 0 < rec.fs < np.inf
                assert len(rec.data) == len(rec.channels)
                outcomes.add("read")
    assert outcomes == {"read", "refused"}
