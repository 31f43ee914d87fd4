"""Every function on what real recordings hold, and in each form that one may come in."""

import ctypes
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import myokern as mk
from myokern import preprocess as pp
from myokern.reference import preprocess as twin
from support import c_library

BAND, NOTCH, SMOOTH = pp.bandpass_sos(1000), pp.notch_sos(1000), pp.bandpass_sos(1000, None, 6)


def scipy_filter(sos):
    return lambda x: signal.sosfiltfilt(
        sos, x, padlen=None if x.shape[-1] > 30 else x.shape[-1] - 1
    )


def interpolated(x):
    length = x.shape[-1]
    return np.array([np.interp(np.linspace(0, length - 1, 101), range(length), row) for row in x])


def over_peak(x):
    peak = abs(x).max(-1, keepdims=True)
    return x / np.where(peak > 0, peak, 1)


# Each kernel with its keywords, and what it must give.
KERNELS = {
    "apply_sos": ({"sos": BAND, "causal": True}, lambda x: signal.sosfilt(BAND, x)),
    "bandpass": ({"fs": 1000}, scipy_filter(BAND)),
    "highpass": ({"fs": 1000, "cutoff": 9}, scipy_filter(pp.bandpass_sos(1000, 9, None))),
    "lowpass": ({"fs": 1000, "cutoff": 6}, scipy_filter(SMOOTH)),
    "notch": ({"fs": 1000}, scipy_filter(NOTCH)),
    "linear_envelope": ({"fs": 1000}, lambda x: twin.linear_envelope(x, SMOOTH)),
    "rms_envelope": ({"size": 50}, lambda x: twin.rms_envelope(x, 50)),
    "gaussian_envelope": ({"size": 150}, lambda x: twin.gaussian_envelope(x, 150)),
    "teager_kaiser": ({}, twin.teager_kaiser),
    "teager_kaiser_envelope": ({"size": 50}, lambda x: twin.teager_kaiser_envelope(x, 50)),
    "resample": ({"fs": 1000, "new_fs": 400}, lambda x: twin.resample(x, 2, 5)),
}
STEPS = KERNELS | {
    "rectify": ({}, abs),
    "normalize_peak": ({}, over_peak),
    "normalize_mvc": ({"mvc": 4}, lambda x: x / 4),
    "normalize_time": ({}, interpolated),
    "middle_third": ({}, lambda x: x[:, x.shape[1] // 3 : x.shape[1] - x.shape[1] // 3]),
}


def run(name, x, **more):
    keywords = STEPS[name][0] | more
    return getattr(pp, name)(x, **{key: v for key, v in keywords.items() if v is not None})


@pytest.mark.kernel
@pytest.mark.parametrize("length", [2, 3, 1500])
@pytest.mark.parametrize("name", STEPS)
def test_offsets_dropouts_spikes_clipping_and_flat_channels(rng, name, length):
    x = rng.normal(0, 30, (7, length)).round()
    x[0] += 30_000
    x[1] = (x[1] + 2048) * (abs(np.arange(length) - 700) > 200)
    x[2, length // 2] = -32768
    x[3] = (x[3] * 3000).clip(-32768, 32767)
    x[4], x[5] = 0, 511
    expected = STEPS[name][1](x)
    level = np.maximum(abs(expected), abs(x).max(-1, keepdims=True)).max(-1, keepdims=True)
    for dtype, error in [(np.float64, 1e-11), (np.int16, 1e-11), (np.int32, 1e-11), ("f4", 1e-7)]:
        assert (abs(run(name, x.astype(dtype)) - expected) <= error * level).all()


@pytest.mark.kernel
@pytest.mark.parametrize("name", KERNELS)
def test_a_long_recording_neither_drifts_nor_depends_on_workers(rng, name):
    period = rng.integers(1000, 3000, (3, 5000)).astype(np.int16)
    x = np.tile(period, 60)
    y = run(name, x)
    assert_array_equal(run(name, x, workers=3, out=np.empty_like(y)), y)
    periods = y.reshape(3, 60, -1)
    assert_allclose(periods[:, -3], periods[:, 2], rtol=0, atol=1e-9 * abs(y).max())


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
@pytest.mark.parametrize("name", [*KERNELS, "rectify", "normalize_peak", "normalize_mvc"])
def test_samples_are_read_in_place(rng, name, dtype):
    x = rng.integers(-99, 99, (4, 100_000)).astype(dtype)
    size = run(name, x).nbytes
    tracemalloc.start()
    try:
        run(name, x)
        assert tracemalloc.get_traced_memory()[1] < size + x.nbytes / 4
    finally:
        tracemalloc.stop()


@pytest.fixture
def recording(rng):
    x = rng.normal(size=(2, 900)) * np.repeat([1, 20, 1], 300)
    labels = np.repeat([0, 1, 0], 300)
    return mk.Recording(x, 1000, ["biceps", "triceps"], ["mV", "mV"], labels=labels)


@pytest.mark.parametrize("name", STEPS)
def test_a_recording_or_a_frame_comes_back_as_one(recording, name):
    expected = run(name, recording.data)
    y = run(name, recording, fs=None)
    assert_array_equal(y.data, expected)
    assert y.channels == recording.channels
    assert len(y.labels) == expected.shape[1]
    assert y.fs == pytest.approx({"resample": 400, "normalize_time": 1e5 / 899}.get(name, 1000))
    units = {"normalize_peak": "", "normalize_mvc": "MVC"}
    assert y.units[0] == ("mV²" if "teager" in name else units.get(name, "mV"))

    frame = pytest.importorskip("pandas").DataFrame(recording.data.T, columns=recording.channels)
    y = run(name, frame)
    assert_array_equal(y.to_numpy().T, expected)
    assert list(y.columns) == recording.channels


def test_bursts_and_trials_take_a_recording(recording):
    assert_array_equal(pp.bursts(recording), pp.bursts(recording.data, 1000, workers=2))
    assert pp.cut(recording, ignore={0}).windows[0].shape == (2, 300)
    assert pp.labelled_windows(recording, size=200, hop=100).labels.tolist() == [0, 0, 1, 1, 0, 0]
    with pytest.raises(ValueError, match="recorded at 1000 Hz"):
        pp.bandpass(recording, 2000)
    with pytest.raises(ValueError, match=r"labels\[1\] is nan"):
        pp.cut([1, 2, 3], ["a", np.nan, "b"])


def test_an_mvc_recording_is_matched_by_name_and_unit(recording):
    mvc = mk.Recording(np.array([[1, 5], [2, -1]]), 1000, ["triceps", "biceps"], ["mV", "mV"])
    assert_array_equal(pp.normalize_mvc(recording, mvc).data, recording.data / [[2], [5]])
    for unit, scale in [("Volts", 1e-3), ("MilliVolt", 1), ("µV", 1e3)]:
        other = mk.Recording(mvc.data * scale, 1000, mvc.channels, unit)
        assert_allclose(pp.normalize_mvc(recording, other).data, recording.data / [[2], [5]])
    with pytest.raises(ValueError, match="'biceps' of mvc is in N, but in mV in x"):
        pp.normalize_mvc(recording, mk.Recording(mvc.data, 1000, mvc.channels, "N"))


@pytest.mark.kernel
@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize(
    "name",
    ["filter", "linear_envelope", "rms_envelope", "gaussian_envelope", "teager_kaiser_envelope"],
)
def test_the_c_interface(rng, name, causal):
    library = c_library()
    library.mk_last_error.restype = ctypes.c_char_p
    size, float64, invalid = ctypes.c_size_t, 10, 1
    x, out = rng.normal(size=(3, 500)), np.empty((3, 500))
    if name in ("filter", "linear_envelope"):
        own = [ctypes.c_void_p(SMOOTH.ctypes.data), size(len(SMOOTH))]
        expected = (twin.apply_sos if name == "filter" else twin.linear_envelope)(
            x, SMOOTH, causal=causal
        )
    else:
        own = [size(40), *[ctypes.c_double(0)] * (name == "gaussian_envelope")]
        expected = getattr(twin, name)(x, 40, causal=causal)

    def call(target, flags=int(causal)):
        source, target = ctypes.c_void_p(x.ctypes.data), ctypes.c_void_p(target.ctypes.data)
        return getattr(library, f"mk_{name}")(
            source, float64, size(3), size(500), *own, flags, target
        )

    assert call(out) == 0
    assert_allclose(out, expected, atol=1e-11)
    assert call(x[1:]) == invalid
    assert b"overlap" in library.mk_last_error()
    assert call(out, flags=2) == invalid
    if name in ("filter", "linear_envelope"):
        x[2, 7] = np.inf
        assert call(out) == invalid
        assert b"x[2][7]" in library.mk_last_error()
