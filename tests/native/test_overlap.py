"""A C caller's buffers may overlap: the result is right, or the call is refused."""

import ctypes

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myokern as mk
from support import c_library

F64, I64, INVALID = 10, 6, 1
X = np.random.default_rng(0).normal(0, 99, (6, 64)).round()
size = ctypes.c_size_t


@pytest.fixture(scope="module")
def c():
    return c_library()


def at(array):
    return ctypes.c_void_p(array.ctypes.data)


def shared(values, shift):
    """`values`, and an output that starts `shift` doubles into them."""
    memory = np.zeros(4000)
    raw = np.frombuffer(values.tobytes(), np.uint8)
    memory[1000:].view(np.uint8)[: raw.size] = raw
    return memory[1000:], memory[1000 + shift :]


shifts = pytest.mark.parametrize("shift", [-3, 0, 1, 70])


@shifts
def test_cumulants_and_features(c, shift):
    x, out = shared(X, shift)
    assert c.mk_cumulants(at(x), F64, size(6), size(64), 2, 0, at(out)) == 0
    assert_array_equal(out[: 6 * 19], mk.hos.cumulants(X).ravel())

    plan, (x, out) = ctypes.c_void_p(), shared(X, shift)
    c.mk_features_create(b"hudgins", size(2), size(64), ctypes.c_double(), 0, ctypes.byref(plan))
    assert c.mk_features_extract(plan, at(x), F64, size(3), at(out)) == 0
    c.mk_features_free(plan)
    assert_array_equal(out[:24], mk.features.extract(X.reshape(3, 2, 64), "hudgins").ravel())


@shifts
@pytest.mark.parametrize(("name", "dtype"), [(b"cdf97", F64), (b"cdf53", I64)])
def test_wavelets(c, shift, name, dtype):
    x, out = shared(X if dtype == F64 else X.astype("i8"), shift)
    for transform in (c.mk_wavelet_forward, c.mk_wavelet_inverse):
        assert transform(at(x), dtype, size(6), size(64), name, 2, 2, None, at(out)) == INVALID


@shifts
def test_spiht_and_neighbours(c, shift):
    stream = mk.spiht.encode(X, levels=2)
    data, out = shared(np.frombuffer(stream, np.uint8), shift)
    shape = ctypes.byref(size()), ctypes.byref(size())
    assert c.mk_spiht_decode(at(data), size(len(stream)), at(out), size(X.size), *shape) == 0
    assert_array_equal(out[: X.size], mk.spiht.decode(stream).ravel())

    points, index, found = X.reshape(-1, 2), ctypes.c_void_p(), np.zeros((192, 3), "i8")
    c.mk_index_create(at(points), F64, size(192), size(2), ctypes.byref(index))
    queries, out = shared(points, shift)
    query = [index, at(queries), F64, size(192), size(3), at(out)]
    assert c.mk_index_query(*query, at(found)) == 0
    assert_array_equal(found, mk.neighbors.Index(points).query(points, k=3)[1])
    assert c.mk_index_query(*query, at(out[1:])) == INVALID
    c.mk_index_free(index)


def test_emd(c):
    x, imfs = shared(X[0], 0)
    residue, count = np.zeros(64), ctypes.byref(size())
    assert c.mk_emd(at(x), size(64), size(2), size(0), at(imfs), at(residue), count) == 0
    assert_array_equal(imfs[:128], mk.emd.decompose(X[0], 2).imfs.ravel())
    assert c.mk_emd(at(X), size(64), size(2), size(0), at(imfs), at(imfs[70:]), count) == INVALID
