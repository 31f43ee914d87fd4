import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from myokern.wavelet import bands, forward, inverse, max_levels
from support import layouts

pytestmark = pytest.mark.kernel

LINEAR = ["cdf97", "haar", "bior6.8"]
WAVELETS = [*LINEAR, "cdf53"]
MODES = ["symmetric", "periodization"]
PYWT_NAMES = {"cdf97": "bior4.4"}


def counts(rng, shape, dtype=np.float64):
    return rng.integers(-32768, 32768, shape).astype(dtype)


def check_both_ways(x, wavelet, levels, ndim, mode):
    settings = {"ndim": ndim, "mode": mode}
    c = forward(x, wavelet, levels, **settings)
    assert c.shape == x.shape
    np.testing.assert_array_equal(c, mk.reference.wavelet.forward(x, wavelet, levels, **settings))
    y = inverse(c, wavelet, levels, **settings)
    np.testing.assert_array_equal(y, mk.reference.wavelet.inverse(c, wavelet, levels, **settings))
    tolerance = 0 if wavelet == "cdf53" else 1e-5 if x.dtype == np.float32 else 1e-13
    np.testing.assert_allclose(y, x, rtol=0, atol=tolerance * 32768)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("wavelet", WAVELETS)
def test_every_small_length_round_trips(rng, wavelet, mode):
    for shape in [*((n,) for n in range(1, 41)), (151,), (37, 5)]:
        x = counts(rng, shape) if wavelet == "cdf53" else rng.normal(size=shape)
        for levels in range(max_levels(shape) + 1):
            y = inverse(forward(x, wavelet, levels, mode=mode), wavelet, levels, mode=mode)
            assert y.shape == shape
            assert np.abs(y - x).max() < 1e-10


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_equals_the_reference_around_every_piece_boundary(rng, wavelet, mode, dtype):
    for n in [*range(253, 261), 319, 320, 321, 383, 384, 385, 65664, 65730]:
        check_both_ways(counts(rng, n, dtype), wavelet, 2, 1, mode)
    check_both_ways(counts(rng, (5, 601), dtype), wavelet, 4, 2, mode)
    check_both_ways(counts(rng, (1100, 3), dtype), wavelet, 11, 2, mode)


@given(
    st.sampled_from(WAVELETS),
    st.sampled_from(MODES),
    st.sampled_from([np.int16, np.float32, np.float64]),
    st.tuples(st.integers(1, 3), st.integers(1, 40), st.integers(1, 70)),
    st.integers(1, 2),
    st.integers(0, 7),
)
def test_equals_the_reference_for_any_shape(wavelet, mode, dtype, shape, ndim, levels):
    x = counts(np.random.default_rng(shape), shape, dtype)
    check_both_ways(x, wavelet, min(levels, max_levels(shape[-ndim:])), ndim, mode)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", LINEAR)
@pytest.mark.parametrize("shape", [(8,), (1000,), (64, 64), (16, 200)])
def test_periodization_equals_pywavelets(rng, wavelet, shape):
    pywt = pytest.importorskip("pywt")
    x = rng.normal(size=shape)
    name = PYWT_NAMES.get(wavelet, wavelet)
    if len(shape) == 1:
        expected = pywt.wavedec(x, name, "periodization", 3)
    else:
        low, *details = pywt.wavedec2(x, name, "periodization", 3)
        expected = [low, *(band for level in details for band in level)]
    c = forward(x, wavelet, 3, mode="periodization")
    for where, band in zip(bands(shape, 3), expected, strict=True):
        np.testing.assert_allclose(c[where], band, rtol=0, atol=1e-10)


@pytest.mark.parametrize("wavelet", ["cdf97", "bior6.8"])
@pytest.mark.parametrize("n", [2, 3, 8, 37])
def test_symmetric_mode_is_pywavelets_on_the_mirrored_signal(rng, wavelet, n):
    pywt = pytest.importorskip("pywt")
    x = rng.normal(size=n)
    low, high = pywt.dwt(np.r_[x, x[-2:0:-1]], PYWT_NAMES.get(wavelet, wavelet), "periodization")
    expected = np.r_[low[: (n + 1) // 2], high[: n // 2]]
    np.testing.assert_allclose(forward(x, wavelet, 1), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("wavelet", WAVELETS)
def test_a_constant_has_no_detail_at_odd_lengths(wavelet, mode):
    c = forward(np.full((37, 21), 5), wavelet, 3, mode=mode)
    expected = np.zeros_like(c)
    expected[bands(c.shape, 3)[0]] = 5 if wavelet == "cdf53" else 40
    np.testing.assert_allclose(c, expected, atol=1e-12)


def test_integer_transform_at_the_rails():
    x = np.array([-32768, 32767, -32768], np.int16)
    c = forward(x, "cdf53", 1)
    assert c.dtype == np.int64
    assert c.tolist() == [0, 0, 65535]
    assert inverse(c, "cdf53", 1).tolist() == x.tolist()
    wide = np.array([1, -1, -1, 1, -1, 1, 1]) * (2**58 - 1)
    assert inverse(forward(wide, "cdf53"), "cdf53").tolist() == wide.tolist()


def test_coefficients_are_the_same_bits_on_every_cpu():
    x = (np.arange(61 * 47) ** 2 % 1009 - 504.0).reshape(61, 47)
    digest = hashlib.sha256()
    for wavelet in WAVELETS:
        digest.update(forward(x, wavelet).tobytes() + inverse(x, wavelet).tobytes())
    assert digest.hexdigest()[:16] == "14b676448a0145e8"


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("wavelet", ["cdf97", "cdf53"])
@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.int64, np.float32, np.float64])
def test_any_layout_gives_the_same_and_is_not_changed(rng, dtype, wavelet, ndim):
    x = rng.integers(0, 200, (20, 33)).astype(dtype)
    for transform in (forward, inverse):
        expected = transform(x, wavelet, ndim=ndim)
        real = np.float32 if dtype is np.float32 else np.float64
        assert expected.dtype == (np.int64 if wavelet == "cdf53" else real)
        for name, form in layouts(x).items():
            np.testing.assert_array_equal(transform(form, wavelet, ndim=ndim), expected, name)
            np.testing.assert_array_equal(form, x, name)


@pytest.mark.parametrize("ndim", [1, 2])
def test_a_result_depends_on_neither_batch_nor_workers(rng, ndim):
    w = mk.windows(rng.normal(size=(9, 20000)), size=250, hop=100).copy()
    w[3, 4, 5], w[7, 0, 0] = np.nan, np.inf
    for transform in (forward, inverse):
        alone = [transform(window, ndim=ndim) for window in w]
        np.testing.assert_array_equal(transform(w, ndim=ndim, workers=2), alone)
    finite = np.isfinite(forward(w, ndim=ndim)).all(axis=(-1, -2)[:ndim])
    assert (~finite).sum() == 2


@pytest.mark.parametrize(("wavelet", "dtype"), [("haar", np.float64), ("cdf53", np.int64)])
def test_out(rng, wavelet, dtype):
    x = counts(rng, (8, 8), dtype)
    out = np.empty_like(x)
    assert forward(x, wavelet, out=out) is out
    np.testing.assert_array_equal(out, forward(x, wavelet))
    with pytest.raises(ValueError, match="overlaps"):
        forward(x, wavelet, out=x)
    for bad in (out.T, out[:4], out.astype(np.int32), []):
        with pytest.raises(ValueError, match="out must be"):
            forward(x, wavelet, out=bad)


@pytest.mark.parametrize("wavelet", ["cdf97", "cdf53"])
@pytest.mark.parametrize("shape", [(0,), (0, 8), (8, 0), (0, 4, 4)])
def test_empty_arrays_stay_empty(wavelet, shape):
    assert inverse(forward(np.zeros(shape), wavelet), wavelet).shape == shape


@pytest.mark.parametrize(
    ("x", "settings", "message"),
    [
        (np.zeros(8), {"levels": 4}, "from 0 to 3 for 8 values, not 4"),
        (np.zeros((37, 5)), {"levels": 10**30}, "from 0 to 6 for 37 x 5 values"),
        (np.zeros(8), {"levels": -1}, "levels must be at least 0"),
        (np.zeros(8), {"wavelet": "db21"}, "unknown wavelet 'db21': choose from 'cdf97'"),
        (np.zeros(8), {"mode": "zero"}, "unknown mode 'zero'"),
        (np.zeros(8), {"ndim": 2}, "needs at least as many axes"),
        (np.zeros((2, 2, 2)), {"ndim": 3}, "ndim must be 1 or 2"),
        (np.zeros(8), {"workers": 0}, "workers must be"),
        (1.0, {}, "needs at least as many axes"),
        ([0.5, 1], {"wavelet": "cdf53"}, "needs whole numbers"),
        ([1, np.nan], {"wavelet": "cdf53"}, r"x\[1\] is nan"),
        ([2**58, 0], {"wavelet": "cdf53"}, r"below 2\*\*58"),
    ],
)
def test_bad_arguments_are_named(x, settings, message):
    with pytest.raises(ValueError, match=message):
        forward(x, **settings)
