"""`write`: what comes back from each format, and what other programs make of the files."""

import os
import signal
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from hypothesis import given, settings
from hypothesis import strategies as st

import myokern as mk
from myokern.io import Event, WriteWarning, _lazy
from support import linux_only, run_python

pytestmark = pytest.mark.filterwarnings("error::myokern.io.ReadWarning")

FORMATS = ["myo", "edf", "bdf", "csv", "mat", "npz", "wav"]
FS = 1925.926


def recording(samples=3000, fs=FS, dtype=np.float64):
    x = np.random.default_rng(samples).normal(0, 300, (3, samples)).astype(dtype)
    part = np.arange(samples) * 4 // samples
    return mk.Recording(
        x,
        fs,
        ["Tibialis", "Sóleo (left)", "Avanti sensor 12: Gastrocnemius"],
        ["µV", "mV", ""],
        labels=np.array(["rest", "=fist", "007", "open hand"])[part],
        repetitions=part // 2,
        events=[Event(-0.5, "before"), Event(0.25, 'heel, "left"', 0.125), Event(0.25, "12")],
    )


def write(rec, path, **options):
    """What was written, and the warnings as one text."""
    if path.suffix in (".edf", ".bdf"):
        pytest.importorskip("edfio")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        written = mk.write(rec, path, **options)
    return written, "\n".join(str(w.message) for w in caught)


def assert_same(back, rec, error=0.0):
    assert (back.channels, back.units, back.events) == (rec.channels, rec.units, rec.events)
    assert back.fs == pytest.approx(rec.fs, rel=1e-12)
    for key in ("labels", "repetitions"):
        np.testing.assert_array_equal(getattr(back, key), getattr(rec, key))
    assert back.data.shape == rec.data.shape
    worst = np.abs(back.data - rec.data.astype(float)).max(1)
    np.testing.assert_allclose(worst, error, rtol=1e-3, atol=1e-12 * np.max(error))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_everything_comes_back(tmp_path, format, dtype):
    rec = recording(dtype=dtype)
    written, said = write(rec, tmp_path / f"x.{format}")
    back = mk.read(written.path)
    assert_same(back, rec, written.max_error)
    assert (written.not_kept, back.omitted) == ([], [])
    assert written.bytes == written.path.stat().st_size
    rounds = format in ("edf", "bdf") and dtype != np.int16
    assert written.max_error.any() == ("are rounded" in said) == rounds
    assert written.prd == pytest.approx(mk.metrics.prd(rec.data, back.data), rel=1e-6)
    if format in ("myo", "mat", "npz", "wav"):
        assert back.data.dtype == dtype


@pytest.mark.parametrize("format", FORMATS)
def test_metadata_is_kept_or_named(tmp_path, format):
    rec = replace(recording(), metadata={"subject": "Zoë", "gain": [1, 2.5]})
    written, said = write(rec, tmp_path / f"x.{format}")
    lost = format in ("edf", "bdf", "csv")
    assert mk.read(written.path).metadata == ({} if lost else rec.metadata)
    assert ("does not keep metadata" in said) == lost


TEXTS = st.sampled_from(
    [
        *["TA", "EMG 1", "time", "label", "Trigger", "Status", "EDF Annotations", "event", "ch2"],
        *["", " a ", "a\nb", "1", "0", "-1", "1e5", "nan", "NA", "=A1", "'=A1", "#1", "%MVC"],
        *[
            "a,b",
            "a;b",
            'a"b',
            "x (mV)",
            "µV",
            "mV",
            "N",
            "s",
            "肱二头肌",
            "long name " * 9,
            "label: 1",
        ],
    ]
) | st.text(st.characters(exclude_categories=["Cs"], max_codepoint=0x24F), max_size=6)


@st.composite
def recordings(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, samples = draw(st.integers(1, 4)), draw(st.sampled_from([2, 3, 4, 97, 256, 1001]))
    dtype = draw(st.sampled_from(["u1", "i2", ">i2", "u2", "i4", "i8", "f4", "f8"]))
    scale = draw(st.sampled_from([1e-7, 1e-3, 1, 3e4, 1e9])) if "f" in dtype else 40
    x = np.abs(rng.normal(draw(st.sampled_from([0, 3])), 1, (count, samples))) * scale
    x = (x * (1 if "u" in dtype else rng.choice([-1, 1], x.shape))).astype(dtype)
    fs = draw(st.sampled_from([200, 2048, FS, 52000 / 27, 44100, 59.94]))

    def tags():
        values = st.lists(st.integers(-3, 300), min_size=3, max_size=3)
        values |= st.lists(TEXTS, min_size=3, max_size=3) | st.just([0.5, np.nan, 2.0])
        values = draw(st.none() | st.just([True, False, True]) | values)
        return values and np.array(values)[np.sort(rng.integers(0, 3, samples))]

    times = st.floats(-1, 3).map(lambda time: round(time, 12))
    events = draw(st.lists(st.builds(Event, times, TEXTS, times.map(abs)), max_size=4))
    names, units = (draw(st.lists(TEXTS, min_size=count, max_size=count)) for _ in range(2))
    if draw(st.booleans()):
        names, units = [f"M{i}" for i in range(count)], ["mV"] * count
    events.sort(key=lambda event: event.time)
    return mk.Recording(x, fs, names, units, labels=tags(), repetitions=tags(), events=events)


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=int(os.environ.get("MYOKERN_FUZZ_EXAMPLES", "40")))
@given(rec=recordings())
def test_any_recording_comes_back_or_a_warning_says_what_does_not(tmp_path_factory, format, rec):
    written, said = write(rec, tmp_path_factory.getbasetemp() / f"any.{format}")
    lost = " ".join(written.not_kept)
    assert all(item in said for item in written.not_kept)
    if "channels" in lost or "name or unit" in lost:
        assert format == "csv"
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        back = mk.read(written.path)
    for key, word in (("channels", "name"), ("units", "unit"), ("events", "event")):
        assert getattr(back, key) == getattr(rec, key) or word in lost
    for key in ("labels", "repetitions"):
        if "label" not in lost and key not in lost:
            np.testing.assert_array_equal(getattr(back, key), getattr(rec, key))
    assert back.fs == pytest.approx(rec.fs, rel=1e-12)
    assert back.data.shape == rec.data.shape
    slack = 1e-14 * np.abs(rec.data).max(1) * (format in ("edf", "bdf"))
    assert (np.abs(back.data - rec.data.astype(float)).max(1) <= written.max_error + slack).all()


@pytest.mark.parametrize("format", FORMATS)
def test_the_length_of_the_pieces_changes_nothing(tmp_path, monkeypatch, format):
    whole = write(recording(), tmp_path / f"whole.{format}")[0]
    monkeypatch.setattr(_lazy, "PIECE_VALUES", 700)
    pieces = write(recording(), tmp_path / f"pieces.{format}")[0]
    assert_same(mk.read(pieces.path), mk.read(whole.path))


@pytest.mark.parametrize("format", ["edf", "bdf"])
@pytest.mark.parametrize(
    ("samples", "fs"), [(3000, FS), (10007, FS), (7, FS), (4096, 2048), (4099, 2048), (1, 1000)]
)
def test_other_programs_see_every_sample(tmp_path, format, samples, fs):
    pyedflib, mne = pytest.importorskip("pyedflib"), pytest.importorskip("mne")
    rec = replace(recording(samples, fs), events=[Event(0.0, "go", 1 / fs)])
    written, said = write(rec, tmp_path / f"x.{format}")
    assert "'Sóleo (left)' as 'Soleo (left)'" in said
    step = np.ptp(rec.data, axis=1) / 2 ** (16 if format == "edf" else 24)
    assert (written.max_error <= 0.51 * step + 1e-5).all()
    bound = written.max_error[:, None] + 1e-9
    rate = pytest.approx(fs, rel=1e-3 if "a rate of" in said else 1e-6)

    with pyedflib.EdfReader(str(written.path)) as file:
        assert file.getNSamples().tolist() == [samples] * 3
        assert file.getSampleFrequency(0) == rate
        assert (np.abs([file.readSignal(i) for i in range(3)] - rec.data) <= bound).all()
        assert (file.getLabel(0), file.getPhysicalDimension(0)) == ("Tibialis", "uV")
        assert {"go", "label: rest"} <= set(file.readAnnotations()[2])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of annotations that end a rounding after the samples
        raw = mne.io.read_raw(written.path, preload=True, verbose="error")
    assert (raw.n_times, raw.info["sfreq"]) == (samples, rate)
    assert (np.abs(raw.get_data() / [[1e-6], [1e-3], [1]] - rec.data) <= bound).all()
    assert {"go", "label: rest"} <= set(raw.annotations.description)


def test_a_prime_length_too_long_for_one_record_is_filled_up(tmp_path, monkeypatch):
    monkeypatch.setattr("myokern.io._write.edf._MOST_BYTES", 30_000)
    rec = recording(10007)
    written, said = write(rec, tmp_path / "x.bdf")
    assert "more at the end, marked BAD_ACQ_SKIP" in said
    assert_same(mk.read(written.path), rec, written.max_error)


def test_edf_keeps_counts_exactly_and_volts_finely(tmp_path):
    noise = np.random.default_rng(0).normal(0, 1, 500)
    x = [np.rint(noise * 900) + 40_000, noise * 3e-6, np.full(500, 0.123456789), np.zeros(500)]
    written = write(np.array(x), tmp_path / "x.edf", fs=500)[0]
    assert written.max_error[[0, 3]].tolist() == [0, 0]
    assert written.max_error[1] < np.ptp(x[1]) / 65535
    assert np.abs(mk.read(written.path).data - x).max() < 1e-8


def test_edf_has_no_nan(tmp_path):
    written, said = write(np.array([[1.0, np.nan, -2, np.inf]]), tmp_path / "x.edf", fs=100)
    assert "does not keep 2 samples that are NaN or infinite" in said
    assert mk.read(written.path).data[0, :3].round(3).tolist() == [1, 0, -2]


def test_scipy_and_pandas_open_the_files(tmp_path):
    rec = recording(dtype=np.int16)
    mat = scipy.io.loadmat(write(rec, tmp_path / "x.mat")[0].path, squeeze_me=True)
    assert (mat["fs"], mat["channels"].tolist(), mat["labels"][0]) == (
        FS,
        rec.channels,
        "rest     ",
    )
    np.testing.assert_array_equal(mat["emg"], rec.data, strict=True)

    written, said = write(rec, tmp_path / "x.wav")
    assert "other programs see 1926 Hz" in said
    with pytest.warns(scipy.io.wavfile.WavFileWarning, match="not understood"):  # the cue points
        rate, samples = scipy.io.wavfile.read(written.path)
    assert (rate, samples.T.tolist()) == (1926, rec.data.tolist())

    frame = pytest.importorskip("pandas").read_csv(write(rec, tmp_path / "x.csv")[0].path)
    assert frame["Tibialis (µV)"].tolist() == rec.data[0].tolist()
    assert frame["label"].unique().tolist() == ["rest", "'=fist", "'007", "open hand"]
    assert frame["event"].dropna().to_dict() == {0: "before", 481: 'heel, "left"', 482: "'12"}


def test_a_large_wav_is_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr("myokern.io._write.wav._RIFF_BYTES", 1000)
    rec = recording(dtype=np.int16)
    path = write(rec, tmp_path / "x.wav")[0].path
    assert_same(mk.read(path), rec)
    soundfile = pytest.importorskip("soundfile")
    assert soundfile.info(path).format == "RF64"
    np.testing.assert_array_equal(soundfile.read(path, dtype="int16")[0].T, rec.data)


def test_a_wav_that_an_editor_has_cut_loses_its_description(tmp_path):
    path = write(recording(dtype=np.int16), tmp_path / "x.wav")[0].path
    path.write_bytes(path.read_bytes().replace(b'"samples": 3000', b'"samples": 4000'))
    with pytest.warns(mk.io.ReadWarning, match="no longer fit"):
        back = mk.read(path)
    assert (back.fs, back.channels[0], back.labels) == (1926, "ch1", None)
    assert [event.text for event in back.events] == ['heel, "left"', "12"]


def test_what_a_csv_cannot_say_is_named(tmp_path):
    rec = mk.Recording(recording().data, 1000, ["EMG 1", "Force", "EMG 2"], ["mV", "N", "furlong"])
    said = write(rec, tmp_path / "x.csv")[1]
    assert "'Force' are channels (read them with channels=)" in said
    assert "'EMG 2' in 'furlong'" in said


@pytest.mark.parametrize("format", FORMATS)
def test_a_name_that_is_there_twice(tmp_path, format):
    written, said = write(
        mk.Recording(recording().data[:2], 100, ["TA"] * 2), tmp_path / f"x.{format}"
    )
    assert "the name 'TA' (as 'TA #2')" in said
    assert mk.read(written.path).channels == ["TA", "TA #2"]


def test_npy_keeps_only_the_samples(tmp_path):
    with pytest.warns(WriteWarning, match="the rate, names, units, labels, repetitions, events"):
        mk.write(recording(), tmp_path / "x.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), recording().data)


def test_a_lossy_stream_reports_its_real_error(tmp_path):
    written = mk.write(recording(), tmp_path / "x.myo", prd=5)
    back = mk.read(written.path)
    assert_same(back, recording(), written.max_error)
    assert 3 < written.prd == mk.metrics.prd(recording().data, back.data) <= 5


def test_bad_arguments(tmp_path):
    rec, path = recording(), tmp_path / "x.edf"
    with pytest.raises(TypeError, match="recording first"):
        mk.write(path, rec)
    with pytest.raises(ValueError, match=r"x.c3d: the name must end in one of .myo, .edf"):
        mk.write(rec, tmp_path / "x.c3d")
    with pytest.raises(TypeError, match="prd= is for .myo"):
        mk.write(rec, path, prd=5)
    with pytest.raises(ValueError, match="x.edf: this format needs a sampling rate"):
        mk.write(replace(rec, fs=np.nan), path)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        mk.write(rec, tmp_path / "nowhere" / "x.npz")
    assert not list(tmp_path.iterdir())


def test_a_table_may_have_a_column_named_file(tmp_path):
    mk.io.write_table({"file": ["a", "b"], "rms": np.ones((2, 3))}, tmp_path / "x.npz")
    with np.load(tmp_path / "x.npz") as archive:
        assert (archive["file"].tolist(), archive["rms"].shape) == (["a", "b"], (2, 3))
    with pytest.raises(ValueError, match="vectors of one length"):
        mk.io.write_table({"a": [1, 2], "b": [1]}, tmp_path / "x.csv")


@linux_only
def test_a_disk_that_fills_in_the_last_bytes_leaves_the_old_file(tmp_path):
    code = """
        import pathlib, resource, sys, warnings
        import numpy as np, scipy.io, myokern as mk
        warnings.simplefilter("ignore")
        rec = mk.Recording(np.random.default_rng(0).normal(0, 1, (2, 3000)), 1000)
        most = resource.getrlimit(resource.RLIMIT_FSIZE)
        for format in mk.io.WRITE_FORMATS:
            path = pathlib.Path(sys.argv[1], "x." + format)
            size = mk.write(rec, path).bytes
            path.write_text("mine")
            resource.setrlimit(resource.RLIMIT_FSIZE, (size - 3, most[1]))
            try:
                mk.write(rec, path)
            except OSError as error:
                print(error.filename == str(path), path.read_text())
            resource.setrlimit(resource.RLIMIT_FSIZE, most)
    """
    assert run_python(code, tmp_path).splitlines() == ["True mine"] * 8
    assert len(list(tmp_path.iterdir())) == 8


@linux_only
def test_sigterm_leaves_no_draft(tmp_path):
    code = (
        "import os, signal, sys, myokern as mk\n"
        "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGTERM)\n"
        "mk.write([[1, 2, 3]], sys.argv[1], fs=100)"
    )
    (path := tmp_path / "x.csv").write_text("mine")
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == -signal.SIGTERM
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "mine")
    mk.write([[1, 2, 3]], path, fs=100)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(("unit", "volts"), [("mv", 1e-3), ("microvolts", 1e-6), ("Volts", 1)])
def test_mne_reads_any_spelling_of_volts_at_its_scale(tmp_path, rng, unit, volts, recwarn):
    x = rng.normal(size=(2, 1000))
    mk.write(mk.Recording(x, 1000, units=unit), tmp_path / "x.bdf")
    raw = pytest.importorskip("mne").io.read_raw_bdf(tmp_path / "x.bdf", verbose="error")
    np.testing.assert_allclose(raw.get_data() / volts, x, atol=1e-5)
    assert mk.read(tmp_path / "x.bdf").units == [unit] * 2
