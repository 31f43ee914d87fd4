"""Lossy targets in Zarr, beside gaps, at edges and through writes of parts of chunks."""

import hashlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myokern as mk
from support import ROOT

zarr = pytest.importorskip("zarr", minversion="3")

X = mk.datasets.simulate(classes=2, channels=3, repetitions=1, duration=2, dtype=np.int16).data
X = X[:, :2500] // 4
CHUNK = 1024
TARGETS = [{"prd": 5}, {"max_error": 4}, {"bits_per_sample": 4}]
formats = pytest.mark.parametrize("zarr_format", [2, 3])
targets = pytest.mark.parametrize("target", TARGETS, ids=lambda target: next(iter(target)))


def coding(zarr_format, **options):
    if zarr_format == 2:
        return {"compressors": mk.zarr.NumcodecsCodec(**options)}
    return {"serializer": mk.zarr.ZarrCodec(**options), "compressors": None}


def empty(zarr_format, like, fill, *, store=None, chunks=(3, CHUNK), **options):
    return zarr.create_array(
        {} if store is None else store,
        shape=like.shape,
        dtype=like.dtype,
        chunks=chunks,
        fill_value=fill,
        zarr_format=zarr_format,
        **coding(zarr_format, **options),
    )


def stored(store):
    return [value.to_bytes() for key, value in sorted(store.items()) if key[-1].isdigit()]


def assert_holds(x, y, gaps, target):
    """The gaps are as they were, and each channel of each chunk meets the target beside them."""
    np.testing.assert_array_equal(y[gaps], x[gaps])
    assert np.isfinite(y[~gaps]).all()
    for start in range(0, x.shape[1], CHUNK):
        for a, b, gap in zip(*(z[:, start : start + CHUNK] for z in (x, y, gaps)), strict=True):
            assert mk.metrics.max_error(a[~gap], b[~gap]) <= target.get("max_error", np.inf)
            if "max_error" not in target:
                assert mk.metrics.prd(a[~gap], b[~gap]) <= target.get("prd", 60)


@formats
@targets
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dtype", "offset", "fill"),
    [("i2", 0, -9999), ("u2", 30_000, 0), ("f4", 0, 1e20), ("f8", 0, -np.inf)],
)
def test_a_gap_stays_a_gap(zarr_format, target, dtype, offset, fill):
    x = (X + float(offset)).astype(dtype)
    x[1, 300:700] = x[:, 1100:1105] = x[0, 2200] = x[2, 2490:] = fill
    array = empty(zarr_format, x, fill, store=(store := {}), **target)
    array[...] = x
    assert_holds(x, array[...], x == x.dtype.type(fill), target)
    assert max(map(len, stored(store))) <= target.get("bits_per_sample", 8) * 3 * CHUNK / 8


@formats
@targets
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("offset", [0, 20_000])
@pytest.mark.parametrize("start", [1, 5, 700])
def test_a_write_may_start_inside_a_chunk(zarr_format, target, offset, start):
    x = X + np.int16(offset)
    array = empty(zarr_format, x, 0, **target)
    array[:, start:] = x[:, start:]
    x[:, :start] = 0
    assert_holds(x, array[...], np.broadcast_to(np.arange(2500) < start, x.shape), target)


@formats
@targets
def test_one_nan_in_an_edge_chunk(zarr_format, target):
    x = X + 20_000.0
    x[0, 2300] = np.nan
    array = empty(zarr_format, x, 0, **target)
    array[...] = x
    assert_holds(x, array[...], np.isnan(x), target)


@formats
@targets
def test_no_sample_becomes_the_fill_value(zarr_format, target):
    """It lies within the signal's range, but the signal never takes it."""
    x = np.where(X == -30, -31, X)
    x[:, 100:200] = x[:, 1100:1200] = x[:, 2100:2200] = -30
    target = {"max_error": 2} if "max_error" in target else target  # -30 is on its grid
    array = empty(zarr_format, x, -30, store=(store := {}), **target)
    array[...] = x
    np.testing.assert_array_equal(array[...] == -30, x == -30)
    assert max(map(len, stored(store))) <= target.get("bits_per_sample", 8) * 3 * CHUNK / 8


@formats
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", [X, (X * 0.37).astype("f4")], ids=["i2", "f4"])
def test_max_error_holds_while_appending_and_costs_little(zarr_format, x):
    array = empty(zarr_format, x[:, :0], 0, store=(store := {}), max_error=4)
    for start in range(0, 2048, 128):
        array.append(x[:, start : start + 128], axis=1)
    assert 3 < mk.metrics.max_error(x[:, :2048], array[...]) <= 4
    apart = sum(len(mk.codec.encode(x[:, at : at + CHUNK], max_error=4)) for at in (0, CHUNK))
    assert sum(map(len, stored(store))) < 1.08 * apart


@formats
@pytest.mark.parametrize("options", [{"prd": 5}, {"max_error": 4, "method": "mdct"}])
@pytest.mark.parametrize("time_axis", [0, -1])
@pytest.mark.parametrize("first", [5, 500])
def test_other_targets_warn_when_samples_are_coded_again(zarr_format, options, time_axis, first):
    flip = np.s_[::-1] if time_axis == 0 else np.s_[:]
    x = X.T if time_axis == 0 else X
    array = empty(zarr_format, x, 0, chunks=(3, CHUNK)[flip], time_axis=time_axis, **options)
    head, rest = np.s_[:, :first][flip], np.s_[:, first:][flip]
    array[head] = x[head]
    with pytest.warns(UserWarning, match="written in parts"):
        array[rest] = x[rest]
    with warnings.catch_warnings(action="error"):
        kept = array[...]
        array[...] = x
    assert kept.shape == x.shape


@formats
@targets
def test_a_chunk_without_gaps_is_a_plain_stream_even_at_an_edge(zarr_format, target):
    x = X + np.int16(500)
    array = empty(zarr_format, x, 0, store=(store := {}), chunks=(2, CHUNK), **target)
    array[...] = x
    last = mk.codec.decode(stored(store)[-1])
    np.testing.assert_array_equal(last[0, :452], array[2, 2048:])
    assert not last[1:].any()
    assert not last[:, 452:].any()
    assert {chunk[:3] for chunk in stored(store)} == {mk.codec.encode(x)[:3]}


def test_a_frozen_chunk_with_gaps_decodes_to_the_same_bits():
    y = mk.zarr.NumcodecsCodec().decode((ROOT / "tests/scale/frozen/gaps-v2.chunk").read_bytes())
    assert np.argwhere(y == -9999).tolist() == [[0, 7], *([1, t] for t in range(50, 90))]
    digest = "cc3bd24a4aeb1399788b511280deee98d8c134152cbccbee5da5a037daee3343"
    assert hashlib.sha256(y.tobytes()).hexdigest() == digest


@given(st.integers(0, 70), st.binary(min_size=1, max_size=4), st.booleans())
def test_a_damaged_record_of_gaps_is_an_error_or_harmless(at, junk, cut):
    data = (ROOT / "tests/scale/frozen/gaps-v2.chunk").read_bytes()
    codec = mk.zarr.NumcodecsCodec()
    try:
        y = codec.decode(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))
    except mk.CorruptStreamError:
        return
    np.testing.assert_array_equal(y, codec.decode(data))


def stretches(least):
    bounds = st.tuples(st.integers(0, 2500 - least), st.integers(least, 1500))
    rows = st.sampled_from([np.s_[:], np.s_[:1], np.s_[1:]])
    return st.tuples(rows, bounds.map(lambda b: slice(b[0], b[0] + b[1])))


@given(
    zarr_format=st.sampled_from([2, 3]),
    target=st.sampled_from(TARGETS[:2]),
    kind=st.sampled_from(
        [("i2", 0, -9999), ("i2", 9000, 0), ("u2", 9000, 65535), ("f4", 0, np.nan), ("f8", 9e3, 0)]
    ),
    rows=st.sampled_from([2, 3]),
    gaps=st.lists(stretches(1), max_size=3),
    writes=st.lists(stretches(1), min_size=1, max_size=3),
)
def test_any_writes_meet_the_target_or_warn(zarr_format, target, kind, rows, gaps, writes):
    dtype, offset, fill = kind
    x = (X + float(offset)).astype(dtype)
    missing, written = np.zeros((2, *x.shape), bool)
    for gap in gaps:
        x[gap], missing[gap] = fill, True
    array = empty(zarr_format, x, fill, chunks=(rows, CHUNK), **target)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for part in writes:
            array[part], written[part] = x[part], True
    x[~written] = fill
    if any("written in parts" in str(warning.message) for warning in caught):
        assert "prd" in target
        assert len(writes) > 1
        target = {"max_error": np.inf}
    assert_holds(x, array[...], missing | ~written, target)


@settings(max_examples=15)
@given(
    zarr_format=st.sampled_from([2, 3]),
    target=st.sampled_from(TARGETS[:2]),
    encoding=st.sampled_from(
        [{}, {"_FillValue": -9999.0}, {"dtype": "i2", "_FillValue": -32768, "add_offset": 0.0}]
    ),
    gaps=st.lists(stretches(1), min_size=1, max_size=3),
    lazy=st.booleans(),
    first=st.sampled_from([2500, CHUNK, 700]),
)
def test_through_xarray_and_dask(zarr_format, target, encoding, gaps, lazy, first):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("dask.array")
    x = X + 5000.0
    for gap in gaps:
        x[gap] = np.nan
    whole = xarray.Dataset({"emg": (("time", "channel"), x.T)})
    head, rest = whole.isel(time=slice(first)), whole.isel(time=slice(first, None))
    options = coding(zarr_format, time_axis=0, **target)
    store = zarr.storage.MemoryStore()
    with warnings.catch_warnings(record=True, action="always") as caught:
        (head.chunk(time=CHUNK) if lazy else head).to_zarr(
            store,
            zarr_format=zarr_format,
            consolidated=False,
            encoding={"emg": {"chunks": (CHUNK, 3), **options, **encoding}},
        )
        if first < 2500:
            rest.to_zarr(store, append_dim="time", consolidated=False)
    y = xarray.open_zarr(store, consolidated=False).emg.values.T
    if any("written in parts" in str(warning.message) for warning in caught):
        assert ("prd" in target, first) == (True, 700)
        target = {"max_error": np.inf}
    assert_holds(x, y, np.isnan(x), target)


@given(
    dtype=st.sampled_from(["i1", "u1", "i2", "u8", "i8", "f2", "f4", "f8"]),
    max_error=st.sampled_from([1e-3, 0.6, 1, 7.5, 300, 1e30]),
    seed=st.integers(0, 99),
)
def test_max_error_holds_to_the_limits_of_each_type_and_again(dtype, max_error, seed):
    rng = np.random.default_rng(seed)
    x = np.frombuffer(rng.bytes(400 * int(dtype[1])), dtype).reshape(2, -1).copy()
    x[~np.isfinite(x)] = 0
    codec = mk.zarr.NumcodecsCodec(max_error=max_error, time_axis=-1)
    y = x
    for _ in range(3):
        y = codec.decode(codec.encode(y))
        assert np.abs(x.astype(object) - y.astype(object)).max() <= max_error


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_short_gap_within_the_signals_range_stays_a_gap(zarr_format, rng):
    x = rng.normal(0, 6000, (3, CHUNK)).astype(np.int16)
    x[1, 100:105] = x[1, 150:155] = -9999
    array = empty(zarr_format, x, -9999, prd=5)
    array[:] = x
    assert ((array[:] == -9999) == (x == -9999)).all()
