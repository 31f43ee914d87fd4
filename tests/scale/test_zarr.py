"""The codec inside Zarr and numcodecs."""

import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from support import ROOT, run_python

zarr = pytest.importorskip("zarr", minversion="3")

X = mk.datasets.simulate(classes=2, channels=3, repetitions=2, duration=2.5, dtype=np.int16).data


def store(path, x, chunks=(2, 4096), fill_value=0, **options):
    array = zarr.create_array(
        path,
        shape=x.shape,
        dtype=x.dtype,
        chunks=chunks,
        fill_value=fill_value,
        serializer=mk.zarr.ZarrCodec(**options),
        compressors=None,
    )
    array[...] = x
    return zarr.open(path)


def test_a_reader_needs_no_import_of_ours(tmp_path):
    store(tmp_path / "v3", X)
    old = zarr.create_array(
        tmp_path / "v2",
        shape=X.shape,
        dtype=X.dtype,
        chunks=(3, 4096),
        zarr_format=2,
        compressors=mk.zarr.NumcodecsCodec(),
    )
    old[...] = X
    code = """
        import hashlib, sys, zarr
        for path in sys.argv[1:]:
            print(hashlib.md5(zarr.open(path)[...].tobytes()).hexdigest())
    """
    digest = hashlib.md5(X.tobytes()).hexdigest()
    assert run_python(code, tmp_path / "v3", tmp_path / "v2").split() == [digest] * 2
    for name in ("v3", "v2"):
        assert (
            sum(f.stat().st_size for f in (tmp_path / name).rglob("*") if f.is_file())
            < 0.7 * X.nbytes
        )


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i2", "i4", "f4", "f8"])
def test_lossless_to_the_bit(tmp_path, dtype):
    x = X.astype(dtype)
    if x.dtype.kind == "f":
        x[0, :2], x[:, -1] = (np.nan, np.inf), -0.0
    assert store(tmp_path, x)[...].astype(dtype).tobytes() == x.tobytes()


def test_a_chunk_is_a_myo_stream_and_parts_can_be_rewritten(tmp_path):
    array = store(tmp_path, X)
    np.testing.assert_array_equal(mk.codec.decode((tmp_path / "c/0/0").read_bytes()), X[:2, :4096])
    array[1, 4000:4200] = 0
    expected = X.copy()
    expected[1, 4000:4200] = 0
    np.testing.assert_array_equal(array[...], expected)


@pytest.mark.parametrize("fill", [0, np.nan])
def test_padding_does_not_loosen_the_promise(tmp_path, fill):
    x = X + 20_000.0
    y = store(tmp_path, x, fill_value=fill, prd=np.float32(5))[...]
    assert 3 < mk.metrics.prd(x[:, 8192:], y[:, 8192:], per_channel=True).max() <= 5


def test_a_set_rate_survives_a_tiny_last_chunk(tmp_path):
    x = X[:, :4099]
    assert mk.metrics.prd(x, store(tmp_path, x, bits_per_sample=4)[...]) < 10
    assert (tmp_path / "c/0/0").stat().st_size <= 4096


def test_a_damaged_or_foreign_chunk_is_an_error(tmp_path):
    array = store(tmp_path, X)
    chunk = tmp_path / "c/0/0"
    for content in (chunk.read_bytes()[:-30], mk.codec.encode(X), mk.codec.encode(X[:2, :9] / 2)):
        chunk.write_bytes(content)
        with pytest.raises(mk.codec.CorruptStreamError):
            array[:2, :10]


def test_bad_configurations_are_refused_at_once(tmp_path):
    for make in (mk.zarr.ZarrCodec, mk.zarr.NumcodecsCodec):
        with pytest.raises(ValueError, match="prd"):
            make(prd=5, max_error=1)
    with pytest.raises(ValueError, match="integers or floats"):
        store(tmp_path, X > 0)


@pytest.mark.parametrize("order", "CF")
def test_numcodecs(order):
    numcodecs = pytest.importorskip("numcodecs")
    codec = numcodecs.get_codec(mk.zarr.NumcodecsCodec(max_error=2).get_config())
    x = X if order == "C" else X.T
    out = np.empty_like(x)
    codec.decode(codec.encode(x), out=out)
    assert mk.metrics.max_error(x, out) == 2
    exact = mk.zarr.NumcodecsCodec()
    assert bytes(exact.decode(exact.encode(b"plain bytes"))) == b"plain bytes"


UNEVEN = (X * np.array([[1], [0.02], [3]])).astype(np.int16)


def test_samples_down_the_rows_get_word_of_the_layout(tmp_path):
    with pytest.warns(mk.LayoutWarning, match="time_axis=0"):
        store(tmp_path, UNEVEN.T[:300].copy(), chunks=(50, 3), prd=5)
    with pytest.warns(mk.LayoutWarning, match="time_axis=0"):
        mk.zarr.NumcodecsCodec(prd=5).encode(UNEVEN.T[:400].copy())


def store_v2(path, x, chunks, fill_value=0, filters=None, **options):
    array = zarr.create_array(
        path,
        shape=x.shape,
        dtype=x.dtype,
        chunks=chunks,
        fill_value=fill_value,
        zarr_format=2,
        filters=filters,
        compressors=mk.zarr.NumcodecsCodec(**options),
    )
    array[...] = x
    return zarr.open(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [store, store_v2])
def test_with_time_axis_0_the_target_holds_in_each_channel(tmp_path, write):
    y = write(tmp_path, UNEVEN.T.copy(), chunks=(4096, 3), prd=5, time_axis=0)[...]
    assert 3 < mk.metrics.prd(UNEVEN, y.T, per_channel=True).max() <= 5


@pytest.mark.parametrize("write", [store, store_v2])
def test_a_tall_lossless_chunk_reads_back(tmp_path, write):
    x = np.resize(X, (80_000, 2))
    with pytest.warns(mk.LayoutWarning):
        np.testing.assert_array_equal(write(tmp_path, x, chunks=x.shape)[...], x)


@pytest.mark.parametrize("write", [store, store_v2])
@pytest.mark.parametrize("fill", [0, np.nan])
@pytest.mark.parametrize("target", [{"prd": 5}, {"max_error": 2}, {"bits_per_sample": 3}])
def test_padding_and_dropouts_leave_the_bound_on_the_real_samples(tmp_path, write, fill, target):
    x = X + 20_000.0
    x[1, 500:900] = np.nan
    y = write(tmp_path, x, chunks=(2, 4096), fill_value=fill, **target)[...]
    np.testing.assert_array_equal(np.isnan(y), np.isnan(x))
    for start in range(0, x.shape[1], 4096):
        for a, b in zip(x[:, start : start + 4096], y[:, start : start + 4096], strict=True):
            a, b = a[~np.isnan(a)], b[~np.isnan(a)]
            assert mk.metrics.prd(a, b) <= target.get("prd", 50)
            assert mk.metrics.max_error(a, b) <= target.get("max_error", np.inf)
    chunks = [f for f in tmp_path.rglob("*") if f.is_file() and f.name[0].isdigit()]
    assert max(f.stat().st_size for f in chunks) <= target.get("bits_per_sample", 64) * 1024


def test_a_frozen_chunk_with_nan_decodes_to_the_same_bits():
    y = mk.zarr.NumcodecsCodec().decode((ROOT / "tests/scale/frozen/nan-v1.chunk").read_bytes())
    assert np.argwhere(np.isnan(y)).tolist() == [[1, t] for t in range(50, 90)]
    digest = "a4043c8fd2e5b4c3552da4d9e16363e321c27c2754f7f817d2f80fd9ba8201dc"
    assert hashlib.sha256(y.tobytes()).hexdigest() == digest


@given(st.integers(0, 60), st.binary(min_size=1, max_size=4), st.booleans())
def test_a_damaged_record_of_nan_is_an_error_or_harmless(at, junk, cut):
    x = X[:, :200].astype(np.float32)
    x[0, 50:70] = np.nan
    codec = mk.zarr.NumcodecsCodec(max_error=2)
    data = codec.encode(x)
    try:
        y = codec.decode(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))
    except mk.CorruptStreamError:
        return
    np.testing.assert_array_equal(y, codec.decode(data))


@pytest.mark.parametrize("x", [X, X // 64, X // 64 + 2100, X.astype("f4"), X.astype("i4")])
def test_shuffled_bytes_are_no_samples(tmp_path, x):
    filters = [pytest.importorskip("numcodecs").Shuffle(x.itemsize)]
    with pytest.raises(ValueError, match="needs samples"):
        store_v2(tmp_path / "lossy", x, (3, 4096), filters=filters, max_error=2)
    np.testing.assert_array_equal(store_v2(tmp_path / "exact", x, (3, 4096), filters=filters), x)


def test_unsigned_8_bit_samples_are_taken_with_a_warning():
    x = (X[0] / np.abs(X[0]).max() * 100 + 128).astype(np.uint8)
    codec = mk.zarr.NumcodecsCodec(max_error=2)
    with pytest.warns(UserWarning, match="8-bit samples"):
        assert mk.metrics.max_error(x, codec.decode(codec.encode(x))) <= 2


def test_a_configuration_names_only_what_1_0_0_knows_unless_asked():
    assert set(mk.zarr.NumcodecsCodec(prd=5).get_config()) == {
        *("id", "method", "prd", "bits_per_sample", "max_error")
    }


@pytest.mark.parametrize("write", [store, store_v2])
@pytest.mark.parametrize("options", [{"effort": "fast"}, {"preserve": "spectrum", "prd": 8}])
def test_effort_and_preserve_reach_the_codec(tmp_path, write, options):
    y = write(tmp_path, X[:, :8192], chunks=(3, 8192), **options)[...]
    (chunk,) = [f for f in tmp_path.rglob("*") if f.is_file() and f.name[0].isdigit()]
    assert chunk.read_bytes() == mk.codec.encode(X[:, :8192], **options)
    np.testing.assert_array_equal(y, mk.codec.decode(chunk.read_bytes()))
