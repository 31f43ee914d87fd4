"""The codec inside Zarr and numcodecs."""

import hashlib

import numpy as np
import pytest

import myokern as mk
from support import run_python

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
