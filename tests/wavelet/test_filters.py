"""The wavelets that go through filters: orthogonal transforms and packets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern.wavelet import bands, forward, inverse, inverse_packets, max_levels, packets
from support import layouts

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore:Level value")]

ORTHOGONAL = [
    f"{family}{order}"
    for family, first, last in [("db", 1, 20), ("sym", 2, 20), ("coif", 1, 17)]
    for order in range(first, last + 1)
]
SOME = ["db2", "db3", "sym5", "sym8", "coif2", "db20"]
PERIODIC = {"mode": "periodization"}
twin = mk.reference.wavelet


def close(got, expected, scale=1.0):
    assert (got.shape, got.dtype) == (expected.shape, expected.dtype)
    assert_allclose(got, expected, rtol=0, atol=scale * (3e-5 if got.itemsize == 4 else 1e-9))


@pytest.mark.parametrize("wavelet", ORTHOGONAL)
def test_every_wavelet_equals_pywavelets_and_the_twin(rng, wavelet):
    pywt = pytest.importorskip("pywt")
    x = rng.normal(size=(24, 136))
    signals = np.concatenate(pywt.wavedec(x, wavelet, "periodization", 3), axis=-1)
    image = pywt.coeffs_to_array(pywt.wavedec2(x, wavelet, "periodization", 3))[0]
    for ndim, expected in (1, signals), (2, image):
        for module in mk.wavelet, twin:
            c = module.forward(x, wavelet, 3, ndim=ndim, **PERIODIC)
            assert_allclose(c, expected, rtol=0, atol=1e-13)
            close(module.inverse(c, wavelet, 3, ndim=ndim, **PERIODIC), x)


@given(
    st.sampled_from(SOME),
    st.sampled_from([np.int16, np.float32, np.float64]),
    st.tuples(st.integers(1, 2), st.integers(1, 40), st.integers(1, 150)),
    st.integers(1, 2),
    st.integers(0, 8),
)
def test_any_shape_equals_the_twin_and_comes_back(wavelet, dtype, shape, ndim, levels):
    x = np.random.default_rng(shape).integers(-999, 999, shape).astype(dtype)
    settings = {"levels": min(levels, max_levels(shape[-ndim:])), "ndim": ndim, **PERIODIC}
    c = forward(x, wavelet, **settings)
    close(c, twin.forward(x, wavelet, **settings), 999)
    close(inverse(x, wavelet, **settings), twin.inverse(x, wavelet, **settings), 999)
    close(inverse(c, wavelet, **settings), x.astype(c.dtype), 999)


@pytest.mark.parametrize("wavelet", ["db3", "sym4", "coif17"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_pieces_and_strips_join(rng, wavelet, dtype):
    for shape, ndim in [*(((17, n), 1) for n in (257, 1023, 1025, 2050)), ((210, 256), 2)]:
        x, settings = rng.normal(size=shape).astype(dtype), {"ndim": ndim, **PERIODIC}
        c = forward(x, wavelet, 2, **settings)
        close(c, twin.forward(x, wavelet, 2, **settings))
        close(inverse(c, wavelet, 2, **settings), x)


@pytest.mark.parametrize("wavelet", SOME)
def test_energy_is_kept_and_a_constant_has_no_detail(rng, wavelet):
    x = rng.normal(size=512)
    for c in forward(x, wavelet, 9, **PERIODIC), packets(x, wavelet, 9):
        assert np.sum(c**2) == pytest.approx(x @ x, rel=1e-10)
    c = forward(np.full((37, 21), 5), wavelet, 3, **PERIODIC)
    c[bands(c.shape, 3)[0]] -= 40
    assert_allclose(c, 0, atol=1e-9)


@pytest.mark.parametrize("wavelet", [*SOME, "haar", "bior4.4", "bior6.8"])
@pytest.mark.parametrize(("n", "levels"), [(256, 4), (8, 3), (250, 4), (1031, 3), (9, 1)])
def test_packets_equal_pywavelets_at_any_length(rng, wavelet, n, levels):
    pywt = pytest.importorskip("pywt")
    x = rng.normal(size=(5, n))
    nodes = pywt.WaveletPacket(x, wavelet, "periodization", levels).get_level(levels, "freq")
    expected = np.stack([node.data for node in nodes], axis=-2)
    assert_allclose(packets(x, wavelet, levels), expected, rtol=0, atol=1e-13)
    close(inverse_packets(expected, wavelet, n), x)


@given(
    st.sampled_from([*SOME, "cdf97"]),
    st.sampled_from([np.int16, np.float32, np.float64]),
    st.tuples(st.integers(0, 20), st.integers(1, 200)),
    st.integers(0, 7),
)
def test_packets_equal_the_twin_both_ways(wavelet, dtype, shape, levels):
    rng, n = np.random.default_rng(shape), shape[-1]
    x, levels = rng.integers(-999, 999, shape).astype(dtype), min(levels, n.bit_length() - 1)
    p = packets(x, wavelet, levels)
    close(p, twin.packets(x, wavelet, levels), 999)
    other = rng.normal(size=p.shape).astype(p.dtype)
    close(inverse_packets(other, wavelet, n), twin.inverse_packets(other, wavelet, n))


def test_packets_are_in_order_of_frequency():
    tones = np.sin(np.pi * (np.arange(16)[:, None] + 0.5) / 16 * np.arange(1024))
    assert (packets(tones, "db20", 4) ** 2).sum(-1).argmax(-1).tolist() == list(range(16))


CALLS = {
    "signals": lambda x, **more: forward(x, "sym5", ndim=1, **PERIODIC, **more),
    "signals back": lambda x, **more: inverse(x, "sym5", ndim=1, **PERIODIC, **more),
    "images": lambda x, **more: forward(x, "db4", ndim=2, **PERIODIC, **more),
    "images back": lambda x, **more: inverse(x, "db4", ndim=2, **PERIODIC, **more),
    "packets": lambda x, **more: packets(x, "coif2", 3, **more),
    "packets back": lambda x, **more: inverse_packets(x, "coif2", **more),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_result_depends_on_neither_layout_batch_nor_workers(rng, call):
    x = rng.normal(size=(401, 2, 250))
    expected = call(x)
    assert_array_equal(call(x, workers=2), expected)
    assert_array_equal([call(window) for window in x[:9]], expected[:9])
    for name, form in layouts(x[:9]).items():
        assert_array_equal(call(form), expected[:9], name)
        assert_array_equal(form, x[:9], name)
    out = np.empty_like(expected)
    assert call(x, out=out) is out
    assert_array_equal(out, expected)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("at", [(0, 0, 0), (3, 1, 17), (8, 1, 32)])
def test_what_is_not_finite_is_refused_with_its_index(call, at):
    for dtype, bad in (np.float64, np.nan), (np.float32, -np.inf):
        x = np.ones((9, 2, 33), dtype)
        x[at] = bad
        with pytest.raises(ValueError, match=rf"[xc]\[{at[0]}, {at[1]}, {at[2]}\] is {bad}"):
            call(x)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: forward(np.ones(64), "db4"), "pass mode='periodization'"),
        (lambda: inverse(np.ones(64), "coif1", mode="symmetric"), "pass mode='periodization'"),
        (lambda: forward(np.ones(64), "db4", 7, **PERIODIC), "from 0 to 6"),
        (lambda: forward(np.full(64, 1e308), "db4", **PERIODIC), "scale them down"),
        (lambda: packets(np.ones(63), "db4", 6), "from 0 to 5 for 63 samples, not 6"),
        (lambda: packets(np.ones(1)), "too short"),
        (lambda: packets(np.ones((3, 0)), levels=0), "too short"),
        (lambda: packets(np.ones(64), "cdf53"), "choose another wavelet"),
        (lambda: packets(np.ones(64), "sym1"), "unknown wavelet 'sym1'"),
        (lambda: packets(np.ones(64), "db04"), "unknown wavelet 'db04'"),
        (lambda: inverse_packets(np.ones((3, 8))), r"2\*\*levels bands"),
        (lambda: inverse_packets(np.ones((4, 8)), samples=28), "samples must be at least 29"),
        (lambda: inverse_packets(np.ones((4, 8)), samples=33), "samples must be at most 32"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
