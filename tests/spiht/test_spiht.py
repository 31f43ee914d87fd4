import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from myokern.spiht import HEADER_BYTES, CorruptStreamError, decode, encode
from support import layouts

pytestmark = pytest.mark.kernel

reference = mk.reference.spiht


def heavy_tailed(rng, shape, dtype=np.float64):
    return (rng.standard_t(2, shape) * 20).clip(-30000, 30000).astype(dtype)


def header(flags=2, levels=1, rows=4, cols=4, unit=0, planes=5):
    return struct.pack("<4sBBIIhB", b"MSP\x01", flags, levels, rows, cols, unit, planes)


def test_every_small_shape_matches_the_reference_and_is_lossless(rng):
    shapes = [(n,) for n in range(1, 41)] + [(r, c) for r in range(1, 12) for c in range(1, 12)]
    for shape in [*shapes, (151,), (37, 5), (5, 37), (22, 46)]:
        c = heavy_tailed(rng, shape) // 8
        c = c.astype(np.int32)
        for levels in range(mk.wavelet.max_levels(shape) + 1):
            data = encode(c, levels)
            assert data == reference.encode(c, levels), (shape, levels)
            np.testing.assert_array_equal(decode(data), c.astype(np.int64), strict=True)


@given(
    st.lists(st.integers(1, 48), min_size=1, max_size=2).map(tuple),
    st.sampled_from([np.int16, np.float32, np.float64]),
    st.integers(0, 6),
    st.integers(8 * HEADER_BYTES, 6000),
)
def test_the_budget_holds_and_both_coders_agree(shape, dtype, levels, max_bits):
    c = heavy_tailed(np.random.default_rng(max_bits), shape, dtype)
    levels = min(levels, mk.wavelet.max_levels(shape))
    data = encode(c, levels, max_bits)
    assert data == encode(c, levels)[: max_bits // 8]
    assert data == reference.encode(c, levels, max_bits)
    np.testing.assert_array_equal(decode(data), reference.decode(data), strict=True)


@pytest.mark.parametrize("shape", [(13, 10), (75,)])
def test_every_prefix_decodes(rng, shape):
    c = heavy_tailed(rng, shape, np.int16)
    data = encode(c, 2)
    for size in range(HEADER_BYTES, len(data) + 1):
        got = decode(data[:size])
        np.testing.assert_array_equal(got, reference.decode(data[:size]))
        assert (np.abs(got - c) <= np.abs(c)).all()
        assert encode(c, 2, 8 * size + 7) == data[:size]
    for size in range(HEADER_BYTES):
        with pytest.raises(CorruptStreamError, match="cut short"):
            decode(data[:size])


def test_the_example_in_the_docs_is_frozen():
    c = np.array([[26, 6, 13, 10], [-7, 7, 6, 4], [4, -4, 4, -3], [2, -2, -2, 0]])
    # Traced from the published algorithm: the LIP, the LIS and the refinement of two planes.
    planes = ["10 0 0 0  0 0 0", "0 0 0  1 10 10 0 0  0 0  1"]
    bits = np.unpackbits(np.frombuffer(encode(c, 1)[HEADER_BYTES:], np.uint8), bitorder="little")
    assert "".join(map(str, bits)).startswith("".join(planes).replace(" ", ""))
    assert encode(c, 1).hex() == "4d535001220104000000040000000000050158b0abcda07e7d200302"


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        (
            "4d53500111020100000007000000ecff1821cd82ae0c",
            np.float32([9.75, -3.25, 0.75, 2.25, 0.0, -1.25, 4.75]),
        ),
        (
            "4d535001220307000000030000000000043790a8715dc61d14eb2176838d06",
            (np.arange(21, dtype=np.int64) ** 3 % 17 - 8).reshape(7, 3),
        ),
        (
            "4d53500102010200000003000000cdff35e8606508",
            np.array([[1.5625, -0.875, 0.375], [0.0, 0.625, -2.0625]]),
        ),
    ],
)
def test_frozen_streams_decode(stream, expected):
    np.testing.assert_array_equal(decode(bytes.fromhex(stream)), expected, strict=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_come_back_to_their_precision_at_any_scale(rng, dtype):
    info = np.finfo(dtype)
    for peak in (info.max, 1, info.tiny * 2.0**60, info.tiny, info.smallest_subnormal):
        c = (rng.uniform(-1, 1, (9, 9)) * peak).astype(dtype)
        c[3, 3], c[0, 0] = peak, -0.0
        data = encode(c)
        assert data == reference.encode(c)
        got = decode(data)
        assert got.dtype == dtype
        assert np.abs(got - c).max() <= max(float(peak) * info.eps, info.tiny)


def test_each_extra_bit_a_sample_about_halves_the_error(rng):
    x = rng.normal(size=(64, 64)).cumsum(axis=1)
    c = mk.wavelet.forward(x)
    errors = [(mk.wavelet.inverse(decode(encode(c, 4, b * x.size))) - x).std() for b in range(3, 9)]
    np.testing.assert_allclose(np.diff(np.log2(errors)), -1, atol=0.15)


def test_with_cdf53_it_is_a_lossless_coder(rng):
    x = rng.integers(-32768, 32768, (37, 50), dtype=np.int16)
    c = decode(encode(mk.wavelet.forward(x, "cdf53")))
    np.testing.assert_array_equal(mk.wavelet.inverse(c, "cdf53"), x)


@pytest.mark.parametrize("shape", [(0,), (0, 3), (3, 0), (6, 6)])
def test_nothing_to_send_is_a_header(shape):
    data = encode(np.zeros(shape))
    assert len(data) == HEADER_BYTES
    assert data == reference.encode(np.zeros(shape))
    np.testing.assert_array_equal(decode(data), np.zeros(shape), strict=True)


@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float32, np.float64])
def test_any_layout_gives_the_same_stream(rng, dtype):
    c = heavy_tailed(rng, (9, 14), dtype)
    data = encode(c)
    for name, form in layouts(c).items():
        assert encode(form) == data, name
    for buffer in (bytearray(data), memoryview(data)):
        np.testing.assert_array_equal(decode(buffer), decode(data))


@given(st.integers(1, 20), st.integers(1, 20), st.integers(0, 53), st.binary(max_size=400))
def test_any_bits_decode_as_the_reference_has_it(rows, cols, planes, bits):
    levels = planes % (mk.wavelet.max_levels((rows, cols)) + 1)
    for body in (bits, b"\xff" * len(bits)):
        data = header(2, levels, rows, cols, 1023 - planes, planes) + body
        assert np.isfinite(decode(data)).all()
        np.testing.assert_array_equal(decode(data), reference.decode(data))


@pytest.mark.parametrize(
    "fields",
    [
        {"flags": 0},
        {"flags": 1},
        {"flags": 0x32},
        {"levels": 3},
        {"rows": 2**32 - 1, "cols": 2**32 - 1},
        {"rows": 2**32 - 1, "cols": 0},
        {"planes": 54},
        {"unit": 1020},
        {"unit": -1023},
        {"flags": 0x12, "unit": 124},
        {"flags": 0x22, "unit": -1},
    ],
)
def test_a_damaged_header_is_refused(fields):
    with pytest.raises(CorruptStreamError, match="damaged"):
        decode(header(**fields) + b"\xff" * 8)


def test_foreign_newer_and_huge_streams_are_refused():
    with pytest.raises(CorruptStreamError, match="not a raw SPIHT stream"):
        decode(b"RIFF" + bytes(40))
    with pytest.raises(CorruptStreamError, match="version 2 .* newer myokern"):
        decode(b"MSP\x02" + header()[4:])
    with pytest.raises(ValueError, match="raise max_coefficients"):
        decode(header(rows=2**15, cols=2**15))
    with pytest.raises(ValueError, match="16 coefficients, above the limit of 15"):
        decode(header(), max_coefficients=15)
    assert decode(header(), max_coefficients=16).shape == (4, 4)


@pytest.mark.parametrize(
    ("c", "settings", "message"),
    [
        (np.ones(8), {"max_bits": 135}, "header alone takes 136 bits"),
        (np.ones(8), {"levels": 4}, "levels must be from 0 to 3"),
        (np.ones((2, 2, 2)), {}, "one signal or one image"),
        ([[0, 1], [np.nan, np.inf]], {}, r"c\[1, 0\] is nan"),
        ([0, -np.inf], {}, r"c\[1\] is -inf"),
        ([2**53], {}, r"below 2\*\*53"),
    ],
)
def test_bad_arguments_are_named(c, settings, message):
    with pytest.raises(ValueError, match=message):
        encode(c, **settings)
