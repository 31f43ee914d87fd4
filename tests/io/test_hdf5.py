"""What HDF5's own features and conventions do to a signal, and the like in NPZ and MAT."""

import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import myokern as mk
from io_support import save_mat_5, save_mat_7_3
from myokern.io import Event, ReadWarning

pytestmark = pytest.mark.filterwarnings("error::myokern.io.ReadWarning")
h5py = pytest.importorskip("h5py")

X = np.random.default_rng(7).integers(-900, 900, (12, 200)).astype(np.int16)


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        yield file


def read(file, **options):
    file.flush()
    return mk.read(file.filename, **options)


def test_nwb(file):
    series = file.create_group("acquisition/Legs")
    series["data"], series["starting_time"], series["channel_conversion"] = X[:2].T, 0.0, [1, 2.0]
    series["data"].attrs.update(conversion=1e-6, offset=0.5, unit="volts", resolution=-1.0)
    series["starting_time"].attrs.update(rate=2000.0, unit="seconds")
    rec = read(file)
    np.testing.assert_allclose(rec.data, X[:2] * [[1e-6], [2e-6]] + 0.5)
    assert (rec.fs, rec.units) == (2000, ["volts"] * 2)


def test_netcdf(file):
    file["emg"], file["time"] = np.where(np.arange(200) == 7, -9999, X[:2]), np.arange(200) * 2
    file["emg"].attrs.update(scale_factor=[0.25], add_offset=[1.0], _FillValue=[-9999], units="mV")
    file["time"].attrs["units"] = "milliseconds since 2024-01-01"
    with pytest.warns(ReadWarning, match="'emg' has 2 missing value"):
        rec = read(file)
    np.testing.assert_array_equal(rec.data, np.where(np.arange(200) == 7, np.nan, X[:2] / 4 + 1))
    assert rec.fs == 500


def test_a_scale_of_no_convention_is_named(file):
    file["emg"] = X
    file["emg"].attrs.update(gain=500, fs=100)
    with pytest.warns(ReadWarning, match="its attribute 'gain' is not applied"):
        np.testing.assert_array_equal(read(file).data, X)


def test_numbered_vectors_are_in_natural_order(file):
    names, units = [f"ch{i + 1}" for i in range(12)], ["mV"] * 9 + ["N"] * 3
    file.update(zip(names, X, strict=True), units=units, fs=100)
    rec = read(file)
    assert (rec.channels, rec.units, rec.data.tolist()) == (names, units, X.tolist())


def test_other_vectors_have_no_order_to_give_their_units(file):
    file.update(TA=X[0], SOL=X[1], units=["mV", "V"], fs=100)
    with pytest.warns(ReadWarning, match="keeps no order, so its units go to SOL, TA"):
        read(file)


def test_each_vector_has_its_own_attributes(file):
    file.update(a=X[0], b=X[1], c=X[2])
    for name, about in {"a": ("mV", 100), "b": ("N", 100), "c": ("V", 50)}.items():
        file[name].attrs["unit"], file[name].attrs["fs"] = about
    with pytest.warns(ReadWarning, match="'c' at 50 Hz"):
        assert read(file).units == ["mV", "N"]


def test_a_link_within_the_file_is_followed(file):
    file.update({"raw/run1": X[:2], "force": X[2:5], "fs": 100, "emg": h5py.SoftLink("/raw/run1")})
    np.testing.assert_array_equal(read(file).data, X[:2])
    del file["emg"], file["force"]
    file["latest"] = h5py.SoftLink("/raw/run1")
    np.testing.assert_array_equal(read(file).data, X[:2])


@pytest.mark.parametrize(
    ("emg", "why"),
    [
        (h5py.ExternalLink("other.h5", "/x"), "is a link into another file"),
        (h5py.SoftLink("/nowhere"), "is a link that leads nowhere"),
        (X * 1j, "holds complex numbers"),
    ],
)
def test_no_other_array_passes_for_one_that_cannot_be_read(file, emg, why):
    file.update(emg=emg, force=X[:3], fs=100)
    for variable in (None, "emg"):
        with pytest.raises(ValueError, match=f"'emg' {why}.*variable="):
            read(file, variable=variable)
    assert read(file, variable="force").omitted == ["emg"]


@pytest.mark.parametrize(
    ("emg", "why"), [(scipy.sparse.csc_matrix(X * 1.0), "sparse"), (X * 1j, "complex")]
)
def test_nor_in_a_mat_file(tmp_path, emg, why):
    scipy.io.savemat(tmp_path / "x.mat", {"emg": emg, "force": X[:3], "fs": 100})
    with pytest.raises(ValueError, match=f"'emg' .*{why}"):
        mk.read(tmp_path / "x.mat")


def test_only_what_is_needed_is_read(file):
    file.update(emg=X, fs=100)
    file.create_dataset("video", (10**5, 10**4, 10**4), "u1", chunks=(1, 100, 100))
    file.create_dataset("audio", (10**13,), "i2", chunks=(1000,))
    odd = file.create_dataset(
        "odd", (200,), "f4", chunks=(200,), compression=40000, allow_unknown_filter=True
    )
    odd.id.write_direct_chunk((0,), b"garbled")
    for variable in (None, "emg"):
        rec = read(file, variable=variable)
        assert (rec.data.tolist(), sorted(rec.omitted)) == (X.tolist(), ["audio", "odd", "video"])
    with pytest.raises(ValueError, match="'odd' cannot be read.*needs a filter"):
        read(file, variable="odd")


@pytest.mark.parametrize("name", ["x.npz", "x.mat"])
def test_nor_is_more_of_an_npz_or_mat_file(tmp_path, name):
    variables = {"emg": X, "fs": 100, "video": np.zeros((40, 500, 500), np.uint8)}
    np.savez(tmp_path / name, **variables) if "npz" in name else save_mat_5(
        tmp_path / name, variables
    )
    tracemalloc.start()
    rec, peak = mk.read(tmp_path / name), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (rec.data.tolist(), rec.omitted, peak < 4e6) == (X.tolist(), ["video"], True)


def test_chunks_that_were_never_written(file):
    file.create_dataset("emg", (2, 400), "i2", chunks=(2, 100))[:, :200] = X[:2]
    with pytest.warns(ReadWarning, match="a part of 'emg' was never written"):
        read(file, fs=100)


@pytest.mark.parametrize("dtype", ["S2", h5py.string_dtype("ascii"), h5py.string_dtype()])
def test_latin_1(file, dtype):
    file[b"S\xf3leo"], file["TA"] = X[0], X[1]
    file.attrs.create("unit", b"\xb5V", dtype=dtype)
    rec = read(file, fs=100)
    assert (rec.channels, rec.units) == (["Sóleo", "TA"], ["µV"] * 2)


def test_a_table_with_many_named_columns(tmp_path):
    names = [f"grid electrode number {i}" for i in range(400)]
    table = np.rec.fromarrays(X[np.arange(400) % 12], names=names)
    np.save(tmp_path / "x.npy", table)
    np.savez(tmp_path / "x.npz", grid=table)
    with zipfile.ZipFile(tmp_path / "x.npz", "a") as archive:
        archive.writestr("notes.txt", "not an array")
    assert mk.read(tmp_path / "x.npy", 100).channels == names
    assert mk.read(tmp_path / "x.npz", 100).data.shape == (400, 200)


@pytest.mark.parametrize("save", [save_mat_5, save_mat_7_3])
@pytest.mark.parametrize("order", [(0, 2, 1), (1, 0, 2), (2, 0, 1)])
def test_epochs_end_to_end(tmp_path, save, order):
    epochs = X[:3].reshape(3, 4, 50).transpose(order)
    about = {"srate": 100.0, "xmin": -0.1, "epochlabels": ["a", "b", "b", "c"]}
    save(tmp_path / "x.mat", {"EMG": {"data": epochs, "nbchan": 3.0, "other": X, **about}})
    with pytest.warns(ReadWarning, match="4 epochs are joined end to end, at 0.5, 1, 1.5 s"):
        rec = mk.read(tmp_path / "x.mat")
    assert (rec.data.tolist(), rec.labels[::50].tolist()) == (X[:3].tolist(), [*"abbc"])
    assert rec.events == tuple(Event((10 + 50 * i) / 100, text) for i, text in enumerate("abbc"))
    save(tmp_path / "x.mat", {"emg": epochs, "fs": 100.0})
    with pytest.raises(ValueError, match="if it holds epochs, save the channels' names"):
        mk.read(tmp_path / "x.mat")


def test_unsigned_counts_and_a_scale_that_cannot_be_applied(tmp_path):
    counts = np.resize(np.int16([-5, 12, 7]), (2, 300))
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["one"], file["two"] = counts, counts
        file["one"].attrs.update(scale_factor=0.1, _Unsigned="true")
        file["two"].attrs.update(scale_factor=[0.1, 0.2], add_offset=3)
    assert mk.read(tmp_path / "x.h5", fs=100, variable="one").data[0, 0] == pytest.approx(6553.1)
    with pytest.warns(UserWarning, match="read as stored"):
        assert (mk.read(tmp_path / "x.h5", fs=100, variable="two").data == counts).all()
