import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from codec_support import DTYPES, counts, emg, random_bits, same_bits
from myokern import codec, reference
from support import layouts

pytestmark = pytest.mark.kernel


def round_trip(x, **options):
    data = codec.encode(x, **options)
    assert same_bits(codec.decode(data), x)
    assert len(data) <= codec.max_size(x.shape, x.dtype, **options)
    return data


@pytest.mark.parametrize(
    "shape",
    [(0,), (1,), (999,), (3, 0), (0, 5), (2, 1), (2, 999), (300, 50), (2, 3, 100), (70, 2100)],
)
def test_shapes(shape):
    round_trip(
        counts(int(np.prod(shape[:-1])) or 1, shape[-1])[: np.prod(shape[:-1], dtype=int)].reshape(
            shape
        )
    )


@pytest.mark.parametrize("samples", [*range(2, 20), 255, 256, 2047, 2048, 8191, 8193, 32769])
def test_lengths_round_the_segment_and_block_edges(samples):
    round_trip(counts(2, samples))


@pytest.mark.parametrize("dtype", DTYPES)
def test_full_scale_noise_stays_within_the_bound(rng, dtype):
    round_trip(random_bits(rng, (3, 5000), dtype), block_length=2048)


@pytest.mark.parametrize("dtype", DTYPES[:8])
def test_integers_at_their_rails(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    quiet = np.abs(counts(1, 3000, 5)[0]).astype(dtype)
    square = np.resize(np.array([low] * 7 + [high] * 9, dtype), 3000)
    x = np.stack(
        [quiet + np.array(low, dtype), np.array(high, dtype) - quiet, square, square[::-1]]
    )
    assert len(round_trip(x)) < 4 * 3000 * 4 / 8


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("whole", [False, True])
def test_special_floats_keep_their_bits(rng, dtype, whole):
    x = (np.rint(emg(2, 3000, 20)) / 8 if whole else emg(2, 3000, 20)).astype(dtype)
    plain = len(codec.encode(x))
    tiny = np.finfo(dtype).smallest_subnormal
    x[0, 5:11] = [np.nan, np.inf, -np.inf, -0.0, 0.0, -np.nan]
    x[1, 1000:1500] = np.nan
    x.view(f"u{x.itemsize}")[1, 7] = 2 ** (8 * x.itemsize) - 3
    assert len(round_trip(x)) < plain + 100
    x[0, 20:23] = [tiny, -tiny, np.finfo(dtype).max]
    round_trip(x)


@pytest.mark.parametrize("value", [0, -7, np.nan, -0.0, 1e300])
def test_a_flat_channel_costs_a_few_bytes(value):
    assert len(round_trip(np.full((2, 30000), value))) < 120


def uneven_codes(k):
    codes = np.sort(np.random.default_rng(1).choice(30000, 2000, replace=False))
    return codes[k + 1000].astype(np.int16)


SCALINGS = {
    "every 4th code": lambda k: (4 * k + 3).astype(np.int16),
    "left-justified": lambda k: k.astype(np.int32) << 16,
    "rescaled by 16.67": lambda k: np.rint(k * 50 / 3).astype(np.int16),
    "rescaled by 1.18": lambda k: np.floor(k * 1.18 + 0.3).astype(np.int16),
    "uneven codes": uneven_codes,
    "whole floats": lambda k: k.astype(np.float64),
    "times a step": lambda k: k * 0.000195,
    "over a gain": lambda k: k / 1234.5,
    "float32 times a step": lambda k: k.astype(np.float32) * np.float32(0.000195),
    "float32, widened": lambda k: (k * 0.000195).astype(np.float32).astype(np.float64),
    "with an offset": lambda k: (k + 2048) * (3.3 / 4096) - 1.65,
    "float32 with an offset": lambda k: (k * 0.0123 + 4.567).astype(np.float32),
    "printed to 4 decimals": lambda k: np.round(k * 0.000746, 4),
    "signed zeros": lambda k: np.where((k == 0) & (np.arange(k.shape[1]) % 2 == 1), -0.0, k * 0.1),
}


@pytest.mark.parametrize("name", SCALINGS)
def test_scaled_codes_compress_like_the_integers_behind_them(name):
    k = counts(2, 30000, 100).astype(np.int64)
    assert len(round_trip(SCALINGS[name](k))) < 1.04 * len(codec.encode(k))


def test_one_stray_value_does_not_spoil_a_sparse_code_set():
    x = np.rint(counts(1, 20000, 50) * (50 / 3)).astype(np.int16)
    plain = len(codec.encode(x))
    x[0, 777] += 5
    assert len(round_trip(x)) < plain + 20


def test_size_is_near_the_entropy_of_a_known_process(rng):
    noise = 20 * rng.standard_normal((2, 30000))
    x = np.zeros_like(noise)
    for t in range(2, x.shape[1]):
        x[0, t] = 1.6 * x[0, t - 1] - 0.8 * x[0, t - 2] + noise[0, t]
    x[1] = 0.9 * np.roll(x[0], 1) + noise[1]
    entropy = np.log2(20 * np.sqrt(2 * np.pi * np.e))
    assert entropy < 8 * len(round_trip(np.rint(x).astype(np.int16))) / x.size < entropy + 0.06


def test_plain_floats_and_wide_integers_still_shrink():
    x = emg(2, 8000)
    assert len(round_trip(x.astype(np.float32))) < 0.8 * 4 * x.size
    assert len(round_trip(x.astype(np.float32).astype(float))) < 0.8 * 4 * x.size
    assert len(round_trip(x)) < 0.9 * 8 * x.size
    assert len(round_trip(np.rint(x * 2**19).astype(np.int32))) < 0.88 * 4 * x.size


@pytest.mark.parametrize("dtype", ["i2", "f8"])
def test_any_layout_gives_the_same_bytes(dtype):
    x = counts(3, 500).astype(dtype)
    for name, form in layouts(x).items():
        assert codec.encode(form) == codec.encode(x), name
    assert same_bits(x, counts(3, 500).astype(dtype))


@given(
    st.sampled_from(DTYPES).flatmap(
        lambda dtype: hnp.arrays(dtype, st.tuples(st.integers(1, 3), st.integers(0, 600)))
    )
)
def test_any_array_comes_back_from_both_decoders(x):
    assert same_bits(reference.codec.decode(round_trip(x)), x)


@given(
    st.sampled_from(["f2", "f4", "f8"]), st.floats(-300, 300), st.floats(-1e3, 1e3), st.booleans()
)
def test_floats_of_any_scale(dtype, exponent, offset, whole):
    x = counts(1, 700, 30) if whole else emg(1, 700, 30)
    with np.errstate(over="ignore"):
        round_trip(
            ((x + offset) * 10.0 ** (exponent / {"f2": 40, "f4": 7, "f8": 1}[dtype])).astype(dtype)
        )
