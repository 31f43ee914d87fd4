"""Chunked results against those in memory, on threads and on two worker processes."""

import os
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myokern as mk

da = pytest.importorskip("dask.array")

DATA = mk.datasets.simulate(classes=3, channels=3, repetitions=2, duration=3, dtype=np.int16)
X = DATA.data
NAMES = ["MAV", "WL", "MNF", "CCC"]


@pytest.fixture(scope="module")
def model():
    return mk.recipes.hudgins_lda(DATA.fs).fit(*DATA.windows(200, 100)[:2])


@settings(max_examples=40)
@given(
    lengths=st.lists(st.integers(1, 150), min_size=1, max_size=6),
    size=st.integers(4, 120),
    hop=st.integers(1, 130),
)
def test_any_chunking_gives_the_same_features(lengths, size, hop):
    x = X[:, : sum(lengths)]
    lazy = mk.dask.features(
        da.from_array(x, chunks=(2, tuple(lengths))), NAMES, size=size, hop=hop, fs=1000
    )
    expected = mk.features.extract(mk.windows(x, size, hop), NAMES, fs=1000)
    assert lazy.shape == expected.shape
    got = lazy.compute(scheduler="sync")
    assert (got.shape, got.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(got, expected, rtol=1e-12)  # Windows share their sums.


def test_prediction(model):
    chunked, w = da.from_array(X, chunks=(1, 2500)), mk.windows(X, 200, 64)
    np.testing.assert_array_equal(
        mk.dask.predict(model, chunked, hop=64), model.predict(w), strict=True
    )
    chances = mk.dask.predict(model, chunked, hop=64, method="predict_proba")
    np.testing.assert_array_equal(chances, model.predict_proba(w))


def test_mistakes_show_before_any_work(model):
    with pytest.raises(ValueError, match="fs="):
        mk.dask.features(X, "MNF", size=64, hop=64)
    with pytest.raises(ValueError, match="transpose"):
        mk.dask.features(X.T, "MAV", size=64, hop=64)
    with pytest.raises(ValueError, match="channels"):
        mk.dask.predict(model, X[:2], hop=64)


@pytest.mark.parametrize("length", [0, 5, 10_003])
def test_lossless_round_trip(tmp_path, length):
    x, path = X[:, :length], tmp_path / "x.myo"
    size = mk.dask.compress(
        da.from_array(x, chunks=(1, 5000)), path, batch=1, fs=500, channels=list("abc"), units="uV"
    )
    assert size == path.stat().st_size
    rec = mk.read(path)
    assert (rec.fs, rec.channels, rec.units) == (500, ["a", "b", "c"], ["uV"] * 3)
    np.testing.assert_array_equal(rec.data, x, strict=True)
    np.testing.assert_array_equal(mk.dask.decompress(path, chunk=1), x, strict=True)


def test_lossy_promises_hold_for_the_whole_file(tmp_path):
    chunked, path = da.from_array(X[:, :10_003], chunks=(3, 5000)), tmp_path / "x.myo"
    mk.dask.compress(chunked, path, prd=5)
    assert (
        3
        < mk.metrics.prd(
            chunked.compute(), mk.dask.decompress(path).compute(), per_channel=True
        ).max()
        <= 5
    )
    size = mk.dask.compress(
        chunked, path, bits_per_sample=2, channels=["x" * 60 + c for c in "abc"]
    )
    assert 1.9 < 8 * size / chunked.size <= 2


def test_a_failure_leaves_the_old_file(tmp_path):
    x = X.astype(float)
    x[0, -1] = np.nan
    path = tmp_path / "x.myo"
    path.write_bytes(b"old")
    with pytest.raises(ValueError, match=r"starts at sample 10000: x\[0, 7999\] is nan"):
        mk.dask.compress(da.from_array(x, chunks=(3, 5000)), path, batch=1, prd=5)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("x.myo", b"old")]


@pytest.mark.parametrize("view", [lambda m: m, lambda m: np.asarray(m)[::-1, 100:]])
def test_a_memory_map_stays_on_disk(tmp_path, view):
    np.save(tmp_path / "x.npy", np.tile(X, 100))
    x = view(np.load(tmp_path / "x.npy", mmap_mode="r"))
    mk.dask.features(X, "MAV", size=200, hop=5000)  # Imports are not to count.
    tracemalloc.start()
    lazy = mk.dask.features(x, "MAV", size=200, hop=5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sent = pickle.dumps(lazy)
    assert max(peak, len(sent)) < x.nbytes / 10
    expected = mk.features.extract(mk.windows(x, 200, 5000), "MAV")
    np.testing.assert_array_equal(lazy, expected)
    np.testing.assert_array_equal(pickle.loads(sent), expected)


def test_a_recording_brings_its_rate_and_names(tmp_path):
    recording = mk.Recording(X, 500.0, list("abc"), ["uV"] * 3)
    expected = mk.features.extract(mk.windows(X, 64, 64), "MNF", 500)
    np.testing.assert_array_equal(mk.dask.features(recording, "MNF", size=64, hop=64), expected)
    mk.dask.compress(recording, tmp_path / "x.myo")
    back = mk.read(tmp_path / "x.myo")
    assert (back.fs, back.channels, back.units) == (500, list("abc"), ["uV"] * 3)
    with pytest.raises(ValueError, match="recorded at 500 Hz"):
        mk.dask.compress(recording, tmp_path / "x.myo", fs=1000)


@pytest.mark.parametrize("options", [{"effort": "fast"}, {"preserve": "spectrum", "prd": 8}])
def test_effort_and_preserve_reach_the_codec(tmp_path, options):
    mk.dask.compress(da.from_array(X, chunks=(3, 9000)), tmp_path / "x.myo", **options)
    halves = [mk.codec.decode(mk.codec.encode(half, **options)) for half in np.hsplit(X, 2)]
    np.testing.assert_array_equal(mk.dask.decompress(tmp_path / "x.myo"), np.hstack(halves))
    assert (tmp_path / "x.myo").stat().st_size != mk.dask.compress(X, tmp_path / "default.myo")


def test_on_two_worker_processes(tmp_path, model):
    distributed = pytest.importorskip("distributed")
    zarr = pytest.importorskip("zarr", minversion="3")
    stored = zarr.create_array(
        tmp_path / "x.zarr",
        shape=X.shape,
        dtype=X.dtype,
        chunks=(3, 4100),
        serializer=mk.zarr.ZarrCodec(),
        compressors=None,
    )
    stored[...] = X
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard a health page listens, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert len(set(client.run(os.getpid).values())) == 2
        features = mk.dask.features(stored, NAMES, size=200, hop=64, fs=1000).compute()
        labels = mk.dask.predict(model, stored, hop=64).compute()
        mk.dask.compress(stored, tmp_path / "x.myo")
        decoded = mk.dask.decompress(tmp_path / "x.myo").compute()
    w = mk.windows(X, 200, 64)
    np.testing.assert_allclose(features, mk.features.extract(w, NAMES, fs=1000), rtol=1e-12)
    np.testing.assert_array_equal(labels, model.predict(w))
    np.testing.assert_array_equal(decoded, X)


@pytest.mark.parametrize("form", ["frame", "time_axis"])
def test_samples_down_the_rows_come_back_so(form, rng, tmp_path):
    x = rng.integers(-99, 99, (30_000, 3)).astype("i2")
    if form == "frame":
        frame = pytest.importorskip("pandas").DataFrame(x, columns=list("abc"))
        mk.dask.compress(frame, tmp_path / "x.myo")
        assert mk.codec.info((tmp_path / "x.myo").read_bytes()).channels == tuple("abc")
    else:
        mk.dask.compress(x, tmp_path / "x.myo", time_axis=0)
    np.testing.assert_array_equal(mk.codec.decode((tmp_path / "x.myo").read_bytes()), x)
    np.testing.assert_array_equal(mk.dask.decompress(tmp_path / "x.myo", chunk=9000), x)
