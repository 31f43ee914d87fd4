"""MAT and HDF5: what belongs to a signal, and each vendor's layout."""

import numpy as np
import pytest

import myokern as mk
from io_support import save_mat_5, save_mat_7_3
from myokern.io import Event, ReadWarning

pytestmark = pytest.mark.filterwarnings("error::myokern.io.ReadWarning")

X = np.random.default_rng(5).normal(0, 1, (2, 200))
EMPTY = np.zeros((0, 0))


@pytest.fixture(params=["5", "7.3"])
def read(request, tmp_path):
    if request.param == "7.3":
        pytest.importorskip("h5py")

    def read(variables, **options):
        (save_mat_5 if request.param == "5" else save_mat_7_3)(tmp_path / "x.mat", variables)
        return mk.read(tmp_path / "x.mat", **options)

    return read


@pytest.mark.parametrize(
    "variables",
    [
        {"emg": {"data": X}, "acc": {"fs": 148.0}},
        {"emg": {"data": X}, "acc": {"data": X, "time": np.arange(200) / 148}},
        {"emg": {"data": X}, "acc": {"header": {"fs": 148.0}}, "acc_info": {"fs": 148.0}},
        {"emg": {"data": X}, "data": X[0, :50], "fs": 148.0},
        {"emg": X, "fs_acc": 148.0, "isi": 0.05},
        {"emg": X, "fs": EMPTY},
    ],
)
def test_a_rate_is_never_borrowed(read, variables):
    with pytest.raises(ValueError, match="no sampling rate"):
        read(variables)


def test_nor_are_names_and_units(read):
    other = {"units": "g", "channels": ["x", "y"], "z": X[0]}
    rec = read({"emg": {"data": X, "fs": 500.0}, "acc": other})
    assert (rec.channels, rec.units) == (["ch1", "ch2"], ["", ""])
    assert sorted(rec.omitted) == ["acc.channels", "acc.units", "acc.z"]
    with pytest.raises(ValueError, match="no sampling rate"):
        read({"emg": {"data": X, "fs": 500.0}, "acc": other}, channels="acc.z")


@pytest.mark.parametrize(
    "variables",
    [
        {"emg": X, "isi": 0.5, "isi_units": "ms"},
        {"emg": X, "dt": 0.0005},
        {"emg": X, "sampfreq": 2000.0},
        {"emg": X, "SampleFrequency_Hz": 2000.0},
        {"emg": X, "fs": "2000 Hz"},
        {"emg": X, "freq": 50.0, "fs": 2000.0},
        {"emg": X, "fs": 148.0, "fs_emg": 2000.0},
        {"emg": X, "header": {"srate": 2000.0}},
        {"emg": X, "info": {"acc": {"fs": 148.0}, "emg": {"fs": 2000.0}}},
        {"trial": {"emg": X}, "fs": 2000.0},
        {"emg": {"data": X, "fs": 2000.0}, "fs": 148.0},
        {"emg": X, "fs": EMPTY, "time": np.arange(200) / 2000},
    ],
)
def test_the_rate_under_its_usual_names(read, variables):
    rec = read(variables)
    assert (rec.fs, rec.data.tolist()) == (2000, X.tolist())


def test_an_empty_array_is_no_signal(read):
    with pytest.warns(ReadWarning, match="'emg' is empty, so 'data' is read"):
        rec = read({"emg": EMPTY, "data": X, "fs": 500.0, "units": ["mV", ""]})
    assert (rec.data.tolist(), rec.units, rec.omitted) == (X.tolist(), ["mV", ""], ["emg"])


def test_cells_and_arrays_of_structs(read):
    rec = read({"emg": list(X), "fs": 500.0})
    assert (rec.data.tolist(), rec.channels) == (X.tolist(), ["emg(1)", "emg(2)"])
    trials = {"trials": ({"emg": X, "fs": 500.0}, {"emg": X[:, :50], "fs": 250.0})}
    with pytest.raises(ValueError, match=r"trials\(1\).emg, trials\(2\).emg.*variable="):
        read(trials)
    rec = read(trials, variable="trials(2)")
    assert (rec.fs, rec.data.shape) == (250, (2, 50))
    assert sorted(rec.omitted) == ["trials(1).emg", "trials(1).fs"]


def labchart(data):
    """Three channels in two blocks. The second is slow, and the third was off."""
    return {
        "data": data,
        "datastart": np.array([[1.0, 151], [101, 231], [-1, -1]]),
        "dataend": np.array([[100.0, 230], [150, 270], [-1, -1]]),
        "samplerate": np.array([[1000.0, 1000], [500, 500], [0, 0]]),
        "tickrate": np.array([[1000.0], [1000]]),
        "titles": ["EMG", "Force", "Spare"],
        "unittext": ["N", "V"],
        "unittextmap": np.array([[2.0, 2], [1, 1], [-1, -1]]),
        "com": np.array([[-1.0, 1, 30, 1, 2], [1, 2, 10, 1, 1]]),
        "comtext": ["stop", "go"],
    }


def test_labchart(read):
    data = X.ravel()[:270]
    with pytest.warns(ReadWarning, match="2 blocks are joined end to end, at 0.1 s"):
        rec, force = read(labchart(data)), read(labchart(data), channels="Force")
    np.testing.assert_array_equal(rec.data, [np.r_[data[:100], data[150:230]]])
    np.testing.assert_array_equal(force.data, [np.r_[data[100:150], data[230:]]])
    assert (rec.fs, rec.units, force.fs, force.units) == (1000, ["V"], 500, ["N"])
    assert rec.events == (Event(0.03, "go"), Event(0.11, "stop"))
    assert rec.omitted == ["Force", "Spare"]


def test_labchart_values_that_no_index_reaches(read):
    with pytest.warns(ReadWarning) as caught:
        read(labchart(X.ravel()))
    assert any("130 of the 400 values in 'data'" in str(w.message) for w in caught)


def test_labchart_counts_in_a_file_of_version_4(tmp_path):
    counts = np.arange(-20, 20, dtype=np.int16)
    one = {"datastart": 1.0, "dataend": 40.0, "samplerate": 500.0, "titles": "TA", "com": EMPTY}
    scale = {"scaleunits": 0.5, "scaleoffset": 3.0}
    save_mat_5(tmp_path / "x.mat", {"data": counts, **one, **scale}, format="4")
    rec = mk.read(tmp_path / "x.mat")
    assert (rec.data.tolist(), rec.channels) == ([((counts + 3) / 2).tolist()], ["TA"])


def test_labchart_in_its_simple_form(read):
    block = {"data": X, "titles": ["TA", "SOL"], "units": ["V", "V"], "comtick": 11.0}
    block |= {"ticktimes": np.arange(200) / 500, "comtext": "go"}
    with pytest.warns(ReadWarning, match="2 blocks"):
        rec = read({f"{key}_block{i}": value for i in (1, 2) for key, value in block.items()})
    assert (rec.data.tolist(), rec.fs, rec.omitted) == (np.tile(X, 2).tolist(), 500, [])
    assert [event.time for event in rec.events] == pytest.approx([0.02, 0.42])


@pytest.mark.parametrize(("chans", "frames"), [(2, 4), (1, 4), (2, 1)])
def test_ced_signal(read, chans, frames):
    x, points = X[:chans], 200 // frames
    wave = {
        "values": np.squeeze(x.reshape(chans, frames, points).transpose(2, 0, 1)),
        **{"interval": 0.0005, "start": -0.01, "points": points, "chans": chans, "frames": frames},
        "chaninfo": tuple({"number": i, "title": f"M{i}", "units": "mV"} for i in range(chans)),
        "frameinfo": tuple({"state": i, "label": f"State {i}"} for i in range(frames)),
    }
    if frames > 1:
        with pytest.warns(ReadWarning, match="4 frames are joined end to end"):
            rec = read({"S1_wave_data": wave})
    else:
        rec = read({"S1_wave_data": wave})
    assert (rec.data.tolist(), rec.fs, rec.units) == (x.tolist(), 2000, ["mV"] * chans)
    assert rec.events[-1] == (pytest.approx(0.11 - points / 2000), f"State {frames - 1}", 0)


def test_megawin_and_its_padded_names(tmp_path):
    path = tmp_path / "x.mat"
    variables = {"datablock1__": {"data": X.T}, "sampfreq__": 1000.0, "sources": ["TA", "SOL"]}
    save_mat_5(path, variables | {"units": ["uV", "uV"], "extra__": X[:, :9]})
    path.write_bytes(path.read_bytes().replace(b"__", b"\0\0"))
    for variable in (None, "datablock1", "datablock1.data"):
        rec = mk.read(path, variable=variable)
        assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 1000, ["TA", "SOL"])
        assert (rec.units, rec.omitted) == (["uV", "uV"], ["extra"])
    assert mk.read(path, variable="extra").data.shape == (2, 9)


def test_otbiolab(read):
    described = ["Grid [left] (1)[uV]", "acquired data[ %(MVC)]"]
    rec = read({"Data": [X.T], "Description": described, "SamplingFrequency": 2048.0})
    assert (rec.data.tolist(), rec.fs) == (X.tolist(), 2048)
    assert (rec.channels, rec.units) == (["Grid [left] (1)", "acquired data"], ["uV", "%(MVC)"])


def test_biopac_with_fewer_samples_than_channels(read):
    stated = {"isi": 0.5, "isi_units": "ms", "labels": [*"abc"], "units": ["mV"] * 3}
    rec = read({"data": X[:, :3], **stated})
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X[:, :3].T.tolist(), 2000, [*"abc"])


def test_opensignals_with_two_devices(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "x.h5", "w") as file:
        for device, sensors in (("A", {10: "EMG", 2: "EMG"}), ("B", {1: "ECG"})):
            file.create_group(device).attrs["sampling rate"] = 1000
            file[f"{device}/raw/nSeq"] = np.arange(200)[:, None]
            for number, sensor in sensors.items():
                file[f"{device}/raw/channel_{number}"] = X[int(number == 10), :, None]
                file[f"{device}/raw/channel_{number}"].attrs["sensor"] = np.bytes_(sensor)
        file["A/events/sync"] = np.zeros((0, 2))
    rec = mk.read(tmp_path / "x.h5")
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 1000, ["A: CH2", "A: CH10"])
    assert rec.omitted == ["A: nSeq", "B: nSeq", "B: CH1", "A.events.sync"]


def test_plain_hdf5_with_a_ring_and_a_link_to_another_file(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["run/emg"], file["run/muscles"] = X.T, ["TA", "Sóleo"]
        file["run/emg"].attrs.update({"fs": 500, "unit": "mV"})
        file["run/ring"], file["far"] = file["run"], h5py.ExternalLink("other.h5", "/emg")
    rec = mk.read(tmp_path / "x.h5", variable="/run/emg")
    assert (rec.data.tolist(), rec.fs, rec.channels) == (X.tolist(), 500, ["TA", "Sóleo"])
    assert (rec.units, rec.omitted) == (["mV", "mV"], ["far", "run.ring"])


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_cut_short_gives_its_whole_variables(tmp_path, compressed):
    path = tmp_path / "x.mat"
    save_mat_5(path, {"emg": X, "fs": 500.0, "glove": X}, do_compression=compressed)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.warns(ReadWarning, match="cut short, and all after 'fs' is lost"):
        np.testing.assert_array_equal(mk.read(path).data, X)


def test_an_npy_file_cut_short(tmp_path):
    path = tmp_path / "x.npy"
    for stored in (np.ascontiguousarray(X.T), np.asfortranarray(X)):
        np.save(path, stored)
        path.write_bytes(path.read_bytes()[:-100])
        with pytest.warns(ReadWarning, match="promises 200 samples, but there are 193"):
            np.testing.assert_array_equal(mk.read(path, 1).data, X[:, :193])
    np.save(path, X)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="cut short"):
        mk.read(path, 1)
