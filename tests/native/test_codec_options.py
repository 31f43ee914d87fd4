"""The codec's C option handles, and the first release's structs beside them."""

import ctypes as ct

import numpy as np
import pytest

import myokern as mk
from codec_support import counts, same_bits
from support import c_library

I16, OK, INVALID = 2, 0, 1
X = counts(2, 3000)
size, double = ct.c_size_t, ct.c_double
SHAPE = (I16, size(2), size(3000))


class EncodeOptions(ct.Structure):
    _fields_ = (
        ("method", ct.c_char_p),
        *((name, double) for name in ("prd", "bits_per_sample", "max_error", "fs")),
        ("block_length", size),
        ("workers", ct.c_int),
    )


@pytest.fixture(scope="module")
def c():
    library = c_library()
    library.mk_codec_bound.restype = library.mk_encode_bound.restype = size
    library.mk_last_error.restype = ct.c_char_p
    return library


@pytest.fixture
def options(c):
    handle = ct.c_void_p()
    assert c.mk_codec_options_create(ct.byref(handle)) == OK
    yield handle
    c.mk_codec_options_free(handle)


def at(array):
    return ct.c_void_p(array.ctypes.data)


def encoded(function, options, x=X, out=None):
    out, used = np.zeros(20_000, np.uint8) if out is None else out, size()
    assert function(at(x), *SHAPE, options, at(out), size(out.size), ct.byref(used)) == OK
    return out[: used.value].tobytes()


@pytest.mark.parametrize(
    "chosen",
    [
        {},
        {"max_error": 2.0, "fs": 1000.0, "block_length": 700},
        {"prd": 5.0, "preserve": "spectrum"},
        {"bits_per_sample": 3.0, "method": "spiht", "side": 32},
        {"effort": "default"},
    ],
)
def test_setters_give_the_stream_that_python_does(c, options, chosen):
    for name, value in chosen.items():
        if name == "side":
            assert c.mk_codec_set_parameter(options, b"side", double(value)) == OK
        else:
            convert = {str: str.encode, float: double, int: size}[type(value)]
            assert getattr(c, f"mk_codec_set_{name}")(options, convert(value)) == OK
    data = encoded(c.mk_codec_encode, options)
    assert data == mk.codec.encode(X, **chosen)
    assert len(data) <= c.mk_codec_bound(*SHAPE, options)
    y = np.empty((2, 900), np.int16)
    where = size(len(data)), ct.c_uint64(100), size(900)
    assert c.mk_codec_decode(data, *where, options, at(y), size(y.nbytes)) == OK
    assert same_bits(y, mk.codec.decode(data, 100, 1000))


def test_the_old_struct_gives_the_same_stream(c):
    given = EncodeOptions(b"mdct", prd=5, fs=1000, block_length=700)
    expected = mk.codec.encode(X, method="mdct", prd=5, fs=1000, block_length=700)
    assert encoded(c.mk_encode, ct.byref(given)) == expected


@pytest.mark.parametrize(
    "bad",
    [
        {"prd": -1},
        {"prd": np.nan},
        {"prd": 5, "max_error": 1},
        {"method": b"zip"},
        {"method": b"mdct"},
        {"fs": -1},
        {"block_length": 2**30},
    ],
)
def test_the_bound_of_bad_options_is_zero(c, bad):
    assert c.mk_encode_bound(*SHAPE, None) > X.nbytes
    assert c.mk_encode_bound(*SHAPE, ct.byref(EncodeOptions(**bad))) == 0


def test_unknown_names_and_limits(c, options):
    for setter in (c.mk_codec_set_method, c.mk_codec_set_effort, c.mk_codec_set_preserve):
        assert setter(options, b"best") == INVALID
        assert b"'best': choose" in c.mk_last_error()
        assert setter(None, None) == INVALID
    data, info = mk.codec.encode(X), ct.create_string_buffer(64)
    assert c.mk_codec_set_limit(options, 0, ct.c_uint64(1)) == OK
    assert c.mk_codec_info(data, size(len(data)), options, info) != OK
    assert b"channels" in c.mk_last_error()
    assert c.mk_codec_set_limit(options, 0, ct.c_uint64(0)) == OK
    assert c.mk_codec_info(data, size(len(data)), options, info) == OK


def test_overlapping_buffers(c):
    memory = np.zeros(20_000, np.uint8)
    memory[: X.nbytes] = X.view(np.uint8).ravel()
    data = encoded(c.mk_encode, None, memory, memory)
    assert data == mk.codec.encode(X)
    where = size(len(data)), ct.c_uint64(0), size(3000)
    assert c.mk_decode(at(memory), *where, None, at(memory[10:]), size(X.nbytes)) == INVALID
    assert b"overlap" in c.mk_last_error()


@pytest.mark.parametrize("lost", [0, 30])
def test_a_decoder_that_skips_damage_reports_a_lost_tail(c, options, lost):
    encoder, decoder, used = ct.c_void_p(), ct.c_void_p(), size()
    out = np.zeros(20_000, np.uint8)
    assert c.mk_codec_encoder(I16, size(2), options, ct.byref(encoder)) == OK
    for _ in range(2):
        assert c.mk_encoder_push(encoder, at(X), size(3000)) == c.mk_encoder_flush(encoder) == OK
    assert c.mk_encoder_finish(encoder) == OK
    assert c.mk_encoder_take(encoder, at(out), size(out.size), ct.byref(used)) == OK
    c.mk_encoder_free(encoder)
    out[used.value - lost :] = 0

    assert c.mk_codec_decoder(options, 1, ct.byref(decoder)) == OK
    assert c.mk_decoder_push(decoder, at(out), used) == OK
    y, lengths = np.empty_like(X), []
    for _ in range(3):
        assert c.mk_decoder_take(decoder, at(y), size(y.nbytes), None, ct.byref(used)) == OK
        lengths.append(used.value)
    assert lengths == [3000, 0 if lost else 3000, 0]
    assert same_bits(y, X)
    assert (c.mk_decoder_finish(decoder) == OK) == (lost == 0)
    c.mk_decoder_free(decoder)
