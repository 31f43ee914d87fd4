"""Binary formats, each written here by its own library."""

import contextlib
import pickle
import sys
import wave

import numpy as np
import pytest
import scipy.io

import myokern as mk
from myokern.io import Event, ReadWarning

pytestmark = pytest.mark.filterwarnings("error::myokern.io.ReadWarning")

X = np.random.default_rng(2).integers(-2000, 2000, (2, 200)).astype(np.int16)
Y = np.repeat([3, 4], 100)


@pytest.mark.parametrize("stored", [X, X.T, X.astype(">i2"), X.astype(np.float32)])
def test_npy_keeps_its_type_and_time_is_the_longer_axis(tmp_path, stored):
    np.save(tmp_path / "x.npy", stored)
    rec = mk.read(tmp_path / "x.npy", fs=500)
    np.testing.assert_array_equal(rec.data, X)
    assert rec.data.dtype == stored.dtype.newbyteorder("=")
    assert (rec.channels, rec.units, rec.duration) == (["ch1", "ch2"], ["", ""], 0.4)
    assert rec.data.flags.c_contiguous


def test_npy_shapes(tmp_path):
    path = tmp_path / "x.npy"
    np.save(path, X.T)
    assert mk.read(path, 1, time_axis=1).data.shape == (200, 2)
    np.save(path, X[0])
    assert mk.read(path, 1).data.shape == (1, 200)
    np.save(path, np.rec.fromarrays([np.arange(200) / 250, *X], names="time,a,b"))
    assert (mk.read(path).fs, mk.read(path).channels) == (250, ["a", "b"])
    np.save(path, X[None])
    with pytest.raises(ValueError, match=r"shape \(1, 2, 200\)"):
        mk.read(path, 1)


def save(path, **variables):
    if path.suffix == ".npz":
        np.savez(path, **variables)
    else:
        scipy.io.savemat(path, variables)
    return path


@pytest.mark.parametrize("name", ["x.npz", "x.mat"])
def test_named_arrays(tmp_path, name):
    path = tmp_path / name
    names = ["Biceps", "Event"]
    rec = mk.read(
        save(path, EMG=X.T, glove=X * 2, Fs=500, channels=names, units="mV", stimulus=Y * 1.0)
    )
    np.testing.assert_array_equal(rec.data, X)
    assert (rec.fs, rec.channels, rec.units, rec.omitted) == (500, names, ["mV"] * 2, ["glove"])
    assert rec.labels.tolist() == Y.tolist()

    rec = mk.read(save(path, time=np.arange(200) / 250, left=X[0], right=X[1]))
    assert (rec.fs, rec.channels) == (250, ["left", "right"])

    save(path, gait=X, seated=X[:, :50], fs=1000, pose=Y)
    with pytest.raises(ValueError, match="gait, seated.*variable="):
        mk.read(path)
    assert mk.read(path, variable="seated").data.shape == (2, 50)
    assert mk.read(path, variable="gait", labels="pose").labels.tolist() == Y.tolist()
    with pytest.raises(ValueError, match="'pose' has 200 values, but the signal has 50"):
        mk.read(path, variable="seated", labels="pose")


def test_mat_struct_and_cell_array(tmp_path):
    trial = {"data": X, "srate": 500, "labels": np.array(["TA", "Soleus"], object)}
    rec = mk.read(save(tmp_path / "x.mat", trial=trial))
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 500, ["TA", "Soleus"])


def test_mat_version_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    path = tmp_path / "x.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["s/emg"], file["s/fs"] = X, [[500.0]]
        for name in ("TA", "Soleus"):
            file[f"#refs#/{name}"] = np.array([[ord(c)] for c in name], np.uint16)
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        cells = [[file["#refs#/TA"].ref], [file["#refs#/Soleus"].ref]]
        file.create_dataset("s/channels", data=cells, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    rec = mk.read(path)
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 500, ["TA", "Soleus"])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    sprung = tmp_path / "sprung"
    objects = np.array([Trap(sprung)], object)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", emg=objects, fs=1)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(Trap(sprung)))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(ValueError, match="pickl"):
            mk.read(tmp_path / name, 1)
    with pytest.warns(ReadWarning, match="'notes' is left out"):
        assert mk.read(save(tmp_path / "d.npz", emg=X, notes=objects), 1).omitted == ["notes"]
    assert not sprung.exists()


def write_wav(path, width=2):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(int(v).to_bytes(width, "little", signed=True) for v in X.T.flat))


@pytest.mark.parametrize("width", [2, 3, 4])
def test_wav_gives_the_stored_integers(tmp_path, width):
    write_wav(tmp_path / "x.WAV", width)
    rec = mk.read(tmp_path / "x.WAV")
    assert (rec.data.tolist(), rec.fs) == (X.tolist(), 8000)


@pytest.mark.parametrize("lost", [40, 41, 42])
def test_wav_cut_short(tmp_path, lost):
    path = tmp_path / "x.wav"
    write_wav(path)
    path.write_bytes(path.read_bytes()[:-lost])
    kept = 200 - -(-lost // 4)
    with pytest.warns(ReadWarning, match=f"promises 200 samples, but there are {kept}"):
        np.testing.assert_array_equal(mk.read(path).data, X[:, :kept])


def write_edf(path):
    edfio = pytest.importorskip("edfio")
    file, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    common = {
        "physical_dimension": "uV",
        "physical_range": (-1000, 1000),
        "digital_range": (-2000, 2000),
    }
    signals = [
        signal(X[0] / 2, 100, label="EMG chin", **common),
        signal(X[1] / 2, 100, label="Leg", transducer_type="EMG electrode", **common),
        signal(X[0, :100] / 2, 50, label="EMG slow", **common),
        signal(X[1] / 2, 100, label="EEG Fpz", **common),
    ]
    file(signals, annotations=[edfio.EdfAnnotation(1, None, "go")]).write(path)


@pytest.mark.parametrize("name", ["x.edf", "x.bdf"])
def test_edf(tmp_path, name):
    write_edf(tmp_path / name)
    with pytest.warns(ReadWarning, match="'EMG slow' at 50 Hz"):
        rec = mk.read(tmp_path / name)
    np.testing.assert_allclose(rec.data, X / 2, atol=1e-9)
    assert (rec.fs, rec.channels, rec.units) == (100, ["EMG chin", "Leg"], ["uV", "uV"])
    assert rec.omitted == ["EMG slow", "EEG Fpz"]
    assert rec.events == (Event(1, "go"),)


def test_wfdb(tmp_path):
    wfdb = pytest.importorskip("wfdb")
    scale = {"fmt": ["16"] * 2, "adc_gain": [100] * 2, "baseline": [10] * 2}
    wfdb.wrsamp("x", 500, ["mV"] * 2, ["TA", "SOL"], d_signal=X.T, write_dir=str(tmp_path), **scale)
    for name in ("x.hea", "x.dat", "x"):
        rec = mk.read(tmp_path / name)
        np.testing.assert_allclose(rec.data, (X - 10) / 100)
        assert (rec.fs, rec.channels, rec.units) == (500, ["TA", "SOL"], ["mV", "mV"])
    (tmp_path / "x.dat").unlink()
    with pytest.raises(FileNotFoundError, match="x.dat"):
        mk.read(tmp_path / "x.hea")


def write_c3d(path):
    c3d = pytest.importorskip("ezc3d").c3d()
    parameters = c3d["parameters"]
    parameters["POINT"]["RATE"]["value"], parameters["POINT"]["LABELS"]["value"] = [100], ["heel"]
    parameters["ANALOG"]["RATE"]["value"] = [1000]
    parameters["ANALOG"]["LABELS"]["value"] = ["EMG1", "Fz", "EMG2"]
    c3d["data"]["points"] = np.ones((4, 1, 20))
    c3d["data"]["analogs"] = X[None, [0, 0, 1]].astype(float)
    with contextlib.chdir(path.parent):  # On Windows ezc3d cannot write to a path with accents.
        c3d.write(path.name)


def test_c3d(tmp_path):
    write_c3d(tmp_path / "x.c3d")
    rec = mk.read(tmp_path / "x.c3d")
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 1000, ["EMG1", "EMG2"])
    assert rec.omitted == ["Fz", "marker trajectories"]


def write_xlsx(path, sheets=("Trial",)):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["A sheet of notes is no rival"])
    for title in sheets:
        sheet = book.create_sheet(title)
        for row in [["Walking"], [], ["Time", "TA", "SOL"], ["s", "mV", "mV"]]:
            sheet.append(row)
        for i, (a, b) in enumerate(X.T.tolist()):
            sheet.append([i / 500, a, None if (title, i) == ("Gap", 100) else b])
    book.save(path)


def test_xlsx(tmp_path):
    path = tmp_path / "x.xlsx"
    write_xlsx(path)
    rec = mk.read(path)
    assert (rec.data.tolist(), rec.fs, rec.channels, rec.units) == (
        X.tolist(),
        500,
        ["TA", "SOL"],
        ["mV"] * 2,
    )
    write_xlsx(path, ["Trial", "Gap"])
    with pytest.raises(ValueError, match="Trial, Gap.*sheet="):
        mk.read(path)
    with pytest.raises(ValueError, match="no sheet 'Rest'"):
        mk.read(path, sheet="Rest")
    with pytest.warns(ReadWarning, match="'SOL' has 1 empty"):
        assert np.isnan(mk.read(path, sheet="gap").data).nonzero() == (1, 100)


WRITERS = {
    "npy": lambda path: np.save(path, X),
    "npz": lambda path: save(path, emg=X),
    "mat": lambda path: save(path, emg=X),
    "wav": write_wav,
    "edf": write_edf,
    "c3d": write_c3d,
    "xlsx": write_xlsx,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_damaged_file_is_an_error_or_a_warning_that_names_it(tmp_path, suffix):
    path = tmp_path / f"broken.{suffix}"
    WRITERS[suffix](path)
    whole = path.read_bytes()
    for damaged in (whole[:3], whole[:30], whole[: len(whole) // 2], b"not what it says" * 99):
        path.write_bytes(damaged)
        with pytest.raises((ValueError, ReadWarning), match=f"broken.{suffix}: "):
            mk.read(path, fs=8000)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "edfio", None)
    (tmp_path / "x.edf").write_bytes(b"0")
    with pytest.raises(ImportError, match="needs edfio.*pip install edfio"):
        mk.read(tmp_path / "x.edf")
