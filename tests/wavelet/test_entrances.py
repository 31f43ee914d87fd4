"""The wavelets through a Recording, a DataFrame and the C interface."""

import ctypes
import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern.wavelet import denoise, forward, inverse, inverse_packets, packets
from support import c_library

X = np.random.default_rng(0).normal(0, 99, (3, 203)).round()
RECORDING = mk.Recording(X, 1000, ["a", "b", "c"], ["mV"] * 3)
SIGNALS = {"forward": partial(forward, ndim=1), "packets": packets, "denoise": denoise}


@pytest.fixture
def frame():
    return pytest.importorskip("pandas").DataFrame(
        X.T.copy(), np.arange(203) / 1000, RECORDING.channels
    )


def test_a_recording_is_its_channels():
    assert_array_equal(forward(RECORDING, ndim=1), forward(X, ndim=1))
    assert_array_equal(packets(RECORDING), packets(X))
    clean = denoise(RECORDING)
    assert (clean.fs, clean.channels) == (1000, RECORDING.channels)
    assert_array_equal(clean.data, denoise(X))
    with pytest.warns(mk.LayoutWarning, match="pass ndim=1"):
        forward(RECORDING)


@pytest.mark.parametrize("wavelet", ["cdf97", "cdf53", "db4"])
def test_a_dataframe_of_signals_has_time_down_its_rows(frame, wavelet):
    settings = {"wavelet": wavelet, "ndim": 1, "mode": "periodization"}
    c = forward(frame, **settings)
    assert_array_equal(c["b"], forward(X[1], **settings))
    assert_allclose(inverse(c, **settings)["b"], X[1], atol=1e-10)
    out = np.empty_like(c.to_numpy(), order="C")
    assert forward(frame, **settings, out=out) is out
    assert_array_equal(out, c)


def test_a_dataframe_is_an_image_unless_ndim_is_one(frame):
    assert_array_equal(forward(frame), forward(X.T), strict=True)


def test_packets_and_denoising_keep_a_dataframes_columns(frame):
    p = packets(frame, levels=2)
    assert_array_equal(p["c", 3], packets(X, levels=2)[2, 3])
    assert_allclose(inverse_packets(p, samples=203)["b"], X[1], atol=1e-10)
    with pytest.raises(ValueError, match="every band"):
        inverse_packets(p.iloc[:, 1:])
    assert denoise(frame).index.equals(frame.index)
    assert_array_equal(denoise(frame)["b"], denoise(X[1]))
    frame.iloc[7, 2] = np.nan
    with pytest.raises(ValueError, match=r"x\[7, 2\] is nan"):
        packets(frame)


@pytest.mark.parametrize("call", SIGNALS.values(), ids=SIGNALS)
def test_a_transposed_array_is_doubted_but_no_image_or_batch(call):
    with pytest.warns(mk.LayoutWarning):
        call(np.ones((400, 8)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        forward(np.ones((400, 8)))
        call(np.ones((400, 2, 8)))


@pytest.mark.parametrize("rule", ["universal", "sure"])
def test_a_spike_or_clipping_changes_denoising_only_nearby(rng, rule):
    x = np.sin(np.arange(8192) / 60) + rng.normal(0, 0.2, 8192)
    spoilt = x.copy()
    spoilt[6000] += 1000
    spoilt[7000:7500] = 5
    clean, got = (denoise(y, threshold=rule) for y in (x, spoilt))
    assert (got - clean)[:5800].std() < 0.02  # a tenth of the noise
    assert got[6000] == pytest.approx(1000, rel=0.01)


def test_a_drift_does_not_mislead_steins_rule(rng):
    ramp = np.linspace(0, 1000, 4096)
    assert (denoise(ramp + rng.normal(size=4096), threshold="sure") - ramp).std() < 0.4


def test_the_c_interface_gives_the_same_packets():
    library = c_library()
    float64, invalid = 10, 1

    def call(function, x, levels, out):
        source, target = (ctypes.c_void_p(array.ctypes.data) for array in (x, out))
        return function(source, float64, *map(ctypes.c_size_t, X.shape), b"sym5", levels, target)

    p, back = np.empty((3, 8, 26)), np.empty_like(X)
    assert call(library.mk_wavelet_packets, X, 3, p) == 0
    assert_array_equal(p, packets(X, "sym5", 3))
    assert call(library.mk_wavelet_inverse_packets, p, 3, back) == 0
    assert_allclose(back, X, atol=1e-9)
    for function in library.mk_wavelet_packets, library.mk_wavelet_inverse_packets:
        assert call(function, p, 3, p) == invalid
        assert call(function, p, 8, back) == invalid
